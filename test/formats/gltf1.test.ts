import { describe, expect, test } from 'vitest';
import { inspect, open, saveToBytes } from '../../lib/index.js';
import {
  changed,
  IDENTITY,
  jsonBytes,
  legacyDocument,
  openJson,
  validationErrors,
} from '../gltf/documents.js';
import { corpusFiles, corpusPath, describeCorpus } from '../support/corpus.js';

const valuesOf = async (asset, index) => [...(await asset.readAccessor(index)).array];
const near = (values) => values.map((value) => expect.closeTo(value, 6));

describe('glTF 1.0', () => {
  test('warns of the shaders alone, with or without a version', async () => {
    for (const asset of [{ version: '1.0.1' }, { version: 1 }, undefined]) {
      const { gltf, warnings } = await openJson({ ...legacyDocument(), asset });
      expect([gltf.asset.version, ...warnings.map(({ code }) => code)]).toEqual(['2.0', 'SHADERS_DROPPED']);
    }
  });

  test('vertices keep to the rules of 2.0', async () => {
    const asset = await openJson(legacyDocument());
    const { value } = await asset.primitives({ meshes: [1] }).next();
    const { POSITION, NORMAL, JOINTS_0, WEIGHTS_0, ...others } = value.attributes;
    expect([...POSITION.array]).toEqual([0, 0, 0, 1, 0, 0, 0, 1, 0]);
    expect([...NORMAL.array]).toEqual([0, 0, 1, 0, 0, 1, 0, 0, 1]);
    expect(JOINTS_0.array).toEqual(new Uint16Array([0, 1, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0]));
    expect(WEIGHTS_0.get(1)).toEqual([0.5, 0.5, 0, 0]);
    expect(Object.keys(others)).toEqual(['TEXCOORD_0', '_BATCHID']);
    expect((await asset.readAccessor(2, { start: 2 })).get(0)).toEqual([1, 0, 0, 0]);
  });

  test('nodes have one mesh each, and no matrix where they are animated', async () => {
    const { nodes, extensions } = (await openJson(legacyDocument())).gltf;
    expect(nodes).toEqual([
      { name: 'body', mesh: 0, skin: 0, children: [4] },
      {
        name: 'hip',
        children: [2],
        translation: [1, 2, 3],
        scale: [2, 2, 2],
        rotation: near([0, 0, Math.SQRT1_2, Math.SQRT1_2]),
      },
      { name: 'knee', rotation: [0, 0, 0, 1] },
      { name: 'lamp', camera: 0, extensions: { KHR_lights_punctual: { light: 0 } } },
      { mesh: 1, skin: 0 },
    ]);
    expect(extensions.KHR_lights_punctual.lights).toEqual([
      { name: 'sun', type: 'directional', color: [1, 1, 0] },
    ]);
  });

  test('the bind shape goes into the inverse bind matrices', async () => {
    const asset = await openJson(legacyDocument());
    const [{ joints, inverseBindMatrices }] = asset.gltf.skins;
    const shape = IDENTITY.with(0, 2).with(12, 5);
    expect(joints).toEqual([1, 2]);
    expect(await valuesOf(asset, inverseBindMatrices)).toEqual([...shape.with(13, -1), ...shape]);
  });

  test('one skin with two skeletons becomes two skins', async () => {
    const { gltf } = await openJson(
      changed(legacyDocument(), {
        '/nodes/twin': { meshes: ['front'], skin: 'skin', skeletons: ['hip2'] },
        '/nodes/hip2': { jointName: 'Hip', children: ['knee2'] },
        '/nodes/knee2': { jointName: 'Knee' },
      }),
    );
    expect(gltf.skins.map(({ joints }) => joints)).toEqual([
      [1, 2],
      [5, 6],
    ]);
  });

  test('keyframes get bounds and unit rotations', async () => {
    const asset = await openJson(legacyDocument());
    const [{ input, output }] = asset.gltf.animations[0].samplers;
    expect(asset.gltf.accessors[input]).toMatchObject({ min: [0.5], max: [2] });
    expect(await valuesOf(asset, output)).toEqual([0, 0, 0, 1, 0, 1, 0, 0]);
  });

  test('materials are approximated', async () => {
    const asset = await openJson(legacyDocument());
    expect(asset.material(0)).toMatchObject({
      baseColorFactor: [0, 0.5, 1, 0.25],
      metallicFactor: 0,
      roughnessFactor: 0.5,
      alphaMode: 'BLEND',
      doubleSided: true,
    });
    expect(asset.material(1)).toMatchObject({
      baseColorTexture: { image: 0 },
      alphaMode: 'OPAQUE',
      doubleSided: false,
      extensions: { KHR_materials_unlit: {} },
    });
  });

  test('is valid 2.0 once saved', async () => {
    const rounded = changed(legacyDocument(), { '/accessors/position/max': [0.99, 1.01, 0] });
    expect(await validationErrors(await saveToBytes(await openJson(rounded)))).toEqual([]);
  });

  test('CESIUM_RTC moves the scene', async () => {
    const document = changed(legacyDocument(), { '/extensions/CESIUM_RTC': { center: [6e6, 0, 0] } });
    expect((await inspect(jsonBytes(document))).bounds.max).toEqual([6e6 + 1, 1, 0]);
  });

  test('a static model opens without its buffer', async () => {
    const changes = {
      '/buffers/data/uri': 'absent.bin',
      '/animations': {},
      '/skins/skin/bindShapeMatrix': IDENTITY,
    };
    expect((await openJson(changed(legacyDocument(), changes))).gltf.meshes).toHaveLength(2);
  });

  test.each([
    ['/nodes/body/meshes/1', 'toString', 'INVALID_GLTF'],
    ['/accessors/uv/count', -3, 'INVALID_GLTF'],
    ['/skins/skin/jointNames/1', 'Toe', 'INVALID_GLTF'],
    ['/extensionsUsed/0', 'WEB3D_quantized_attributes', 'UNSUPPORTED_EXTENSION'],
  ])('%s = %j is refused', async (pointer, value, code) => {
    await expect(openJson(changed(legacyDocument(), { [pointer]: value }))).rejects.toMatchObject({
      code,
      pointer,
    });
  });
});

describeCorpus('the 1.0 samples', () => {
  test.each(corpusFiles(/1\.0\/.*\.(gltf|glb)$/))('%s is valid 2.0 once saved', async (name) => {
    const asset = await open(corpusPath(name));
    expect(await validationErrors(await saveToBytes(asset))).toEqual([]);
    await asset.close();
  });

  test.each(corpusFiles(/1\.0\/BoxTextured\/.*\.(gltf|glb)$/))('%s keeps its texture', async (name) => {
    const asset = await open(corpusPath(name));
    const { image } = asset.material(0).baseColorTexture;
    expect(await asset.image(image).info()).toMatchObject({ width: 211, height: 211 });
    await asset.close();
  });
});
