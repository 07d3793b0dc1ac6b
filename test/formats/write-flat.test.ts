// The OBJ, STL and PLY writers, read back with three.js and with our own readers.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { MTLLoader } from 'three/examples/jsm/loaders/MTLLoader.js';
import { OBJLoader } from 'three/examples/jsm/loaders/OBJLoader.js';
import { PLYLoader } from 'three/examples/jsm/loaders/PLYLoader.js';
import { STLLoader } from 'three/examples/jsm/loaders/STLLoader.js';
import { describe, expect, test } from 'vitest';
import { AssetBuilder } from '../../lib/edit/builder/index.js';
import { derive } from '../../lib/edit/derive.js';
import { save, saveToBytes } from '../../lib/formats/save.js';
import { inspect, open } from '../../lib/index.js';
import { corpusPath, describeCorpus, expectedFigures } from '../support/corpus.js';
import { expectFigures } from '../support/figures.js';
import { randomStream } from '../support/random.js';
import { near, readModel } from '../support/read-model.js';
import { scratchFolder } from '../support/scratch.js';

const POSITION = [0, 0, 0, 1, 0, 0, 0, 1, 0];
const TEXCOORD_0 = [0, 0, 1, 0, 0, 0.25];
const PNG = await sharp(Buffer.of(1, 2, 3), { raw: { width: 1, height: 1, channels: 3 } })
  .png()
  .toBuffer();

const TARGETS = [
  { format: 'obj' },
  ...['stl', 'ply'].flatMap((format) => [{ format }, { format, ascii: true }]),
];

function build(primitives, nodes = [{}], builder = new AssetBuilder()) {
  const mesh = builder.addMesh({ name: 'part', primitives });
  for (const node of nodes) builder.addNode({ mesh, ...node });
  return builder.build();
}

/** An attribute of each corner, as three.js reads it. */
function readWithThree(bytes, format, name = 'position') {
  const { buffer } = Uint8Array.from(bytes);
  const geometries =
    format === 'obj'
      ? new OBJLoader().parse(Buffer.from(bytes).toString()).children.map(({ geometry }) => geometry)
      : [new (format === 'stl' ? STLLoader : PLYLoader)().parse(buffer)];
  return geometries.flatMap((geometry) =>
    Array.from((geometry.index ? geometry.toNonIndexed() : geometry).attributes[name].array),
  );
}

describe.each(TARGETS)('%j', (target) => {
  const { format } = target;

  test('bakes each instance, and keeps mirrored ones facing outwards', async () => {
    const NORMAL = [0, 0, 1, 0, 0, 1, 0, 0, 1];
    const asset = await build(
      [{ attributes: { POSITION, NORMAL } }],
      [{ translation: [5, 0, 0] }, { scale: [2, 1, -3] }],
    );
    const bytes = await saveToBytes(asset, target);
    expect(readWithThree(bytes, format)).toEqual(
      near([5, 0, 0, 6, 0, 0, 5, 1, 0, 0, 0, 0, 0, 1, 0, 2, 0, 0]),
    );
    expect(readWithThree(bytes, format, 'normal')).toEqual(
      near([...NORMAL, ...NORMAL.map((value) => -value)]),
    );
  });

  test('turns strips and fans into triangles', async () => {
    const attributes = { POSITION: [...POSITION, 1, 1, 0] };
    const asset = await build([
      { mode: 5, attributes },
      { mode: 6, attributes, indices: [0, 1, 3, 2] },
    ]);
    const bytes = await saveToBytes(asset, target);
    expect(readWithThree(bytes, format).length).toBe(36);
    expect(await inspect(bytes)).toMatchObject({ format, triangles: 4, area: 2, warnings: [] });
  });

  test('keeps every bit of every position, across many jobs', async () => {
    const random = randomStream(4);
    const positions = Float32Array.from(
      { length: 9 * 70_000 },
      (_, at) => (random() - 0.5) * 10 ** ((at % 80) - 43),
    );
    const asset = await open(
      await saveToBytes(await build([{ attributes: { POSITION: positions } }]), target),
    );
    expect(
      Buffer.compare(Buffer.from((await asset.readAccessor(0)).array.buffer), Buffer.from(positions.buffer)),
    ).toBe(0);
  });

  test('writes an empty model', async () => {
    const path = join(scratchFolder(), `empty.${format}`);
    await save(await new AssetBuilder().build(), path, target);
    expect(await inspect(path)).toMatchObject({ triangles: 0, bounds: null, warnings: [] });
  });
});

describe.each(TARGETS.filter(({ format }) => format !== 'stl'))('%j', (target) => {
  test('writes colours as sRGB, and UVs with V upwards', async () => {
    const COLOR_0 = [1, 0, 0, 0, 0.033105, 0, 0, 0, 1];
    const bytes = await saveToBytes(await build([{ attributes: { POSITION, TEXCOORD_0, COLOR_0 } }]), target);
    expect(readWithThree(bytes, target.format, 'uv')).toEqual([0, 1, 1, 1, 0, 0.75]);
    expect((await readModel(bytes)).primitives[0].corners('COLOR_0').flat()).toEqual(near(COLOR_0));
    if (target.format === 'obj' || target.ascii)
      expect(Buffer.from(bytes).toString()).toMatch(/ 0 (0\.2\d*|51) 0\n/);
  });

  test.each([
    [0, [2, 0], 0, [2, 0]],
    [1, [0, 1, 2, 0], 1, [0, 1, 2, 0]],
    [2, [0, 1, 2], 1, [0, 1, 1, 2, 2, 0]],
    [3, [0, 1, 2], 1, [0, 1, 1, 2]],
  ])('keeps mode %i', async (mode, indices, modeRead, vertices) => {
    const { primitives } = await readModel(
      await saveToBytes(await build([{ mode, indices, attributes: { POSITION } }]), target),
    );
    expect(primitives.map((primitive) => [primitive.mode, primitive.corners()])).toEqual([
      [modeRead, vertices.map((vertex) => POSITION.slice(3 * vertex, 3 * vertex + 3))],
    ]);
  });
});

test('STL warns of all that it drops', async () => {
  const builder = new AssetBuilder();
  const primitives = [
    { attributes: { POSITION, TEXCOORD_0 }, material: builder.addMaterial({}) },
    { mode: 0, attributes: { POSITION } },
  ];
  const { warnings } = await save(await build(primitives, [{}], builder), join(scratchFolder(), 'a.stl'));
  expect(warnings.map(({ code, message }) => `${code}: ${message}`)).toEqual(
    ['materials', 'the values of "TEXCOORD_0"', 'points and lines'].map(
      (what) => `FEATURE_DROPPED: STL cannot hold ${what}, so they are left out`,
    ),
  );
});

test('PLY has the attributes that a step adds', async () => {
  const asset = await build([{ attributes: { POSITION } }]);
  const addColors = async ({ attributes, ...geometry }) => ({
    ...geometry,
    attributes: { ...attributes, COLOR_0: attributes.POSITION },
  });
  const { primitives } = await readModel(
    await saveToBytes(await derive(asset, () => addColors), { format: 'ply' }),
  );
  expect(primitives[0].corners('COLOR_0').flat()).toEqual(POSITION);
});

describe('OBJ', () => {
  async function saveTextured(name = 'paint') {
    const builder = new AssetBuilder();
    const index = builder.addTexture({ image: PNG });
    const texture = { index, extensions: { KHR_texture_transform: { offset: [2, 0] } } };
    const pbrMetallicRoughness = {
      baseColorFactor: [1, 0.5, 0.25, 0.75],
      metallicFactor: 0.5,
      roughnessFactor: 0.25,
      baseColorTexture: texture,
      metallicRoughnessTexture: texture,
    };
    const materials = [
      builder.addMaterial({
        name,
        pbrMetallicRoughness,
        alphaMode: 'BLEND',
        emissiveFactor: [0, 1, 0],
        occlusionTexture: texture,
      }),
      builder.addMaterial({ name }),
      undefined,
    ];
    const primitives = materials.map((material, at) => ({
      attributes: at === 1 ? { POSITION } : { POSITION, TEXCOORD_0 },
      material,
    }));
    builder.addNode({ mesh: builder.addMesh({ name, primitives }) });
    const folder = scratchFolder();
    const asset = await builder.build();
    asset.gltf.images[0].name = name;
    const { warnings } = await save(asset, join(folder, 'my model.obj'));
    return {
      folder,
      warnings,
      text: (extension) => readFileSync(join(folder, `my model.${extension}`), 'utf8'),
    };
  }

  test('keeps materials and textures, and bakes the texture transform', async () => {
    const { folder, warnings, text } = await saveTextured();
    expect(readdirSync(folder).sort()).toEqual(['my model.mtl', 'my model.obj', 'my model.paint.png']);
    expect(readFileSync(join(folder, 'my model.paint.png'))).toEqual(PNG);
    expect(warnings).toMatchObject([
      { code: 'FEATURE_DROPPED', message: expect.stringContaining('occlusionTexture') },
    ]);
    expect(new MTLLoader().parse(text('mtl'), '').materialsInfo.paint).toMatchObject({
      kd: [1, 0.5, 0.25],
      map_kd: 'my model.paint.png',
    });

    const { gltf, primitives, codes } = await readModel(join(folder, 'my model.obj'));
    expect([primitives.map(({ material }) => material), codes]).toEqual([
      ['paint', 'paint_1', 'default'],
      [],
    ]);
    expect(primitives.map(({ corners }) => corners('TEXCOORD_0')?.flat())).toEqual([
      [2, 0, 3, 0, 2, 0.25],
      undefined,
      TEXCOORD_0,
    ]);
    expect(gltf.materials[0]).toEqual({
      name: 'paint',
      alphaMode: 'BLEND',
      emissiveFactor: [0, 1, 0],
      pbrMetallicRoughness: {
        baseColorFactor: [1, 0.5, 0.25, 0.75],
        metallicFactor: 0.5,
        roughnessFactor: 0.25,
        baseColorTexture: { index: 0 },
        metallicRoughnessTexture: { index: 0 },
      },
    });
  });

  test.each(['../../evil\nv 9 9 9\rmap_Kd /etc/passwd', 'a\u2028f 1 1 1\0 # b\\'])(
    'the name %j starts no line and steers no path',
    async (name) => {
      const [plain, odd] = [await saveTextured(), await saveTextured(name)];
      const keywords = (text) => text.split(/[\r\n\u2028]/).map((line) => line.split(' ')[0]);
      for (const extension of ['obj', 'mtl'])
        expect(keywords(odd.text(extension))).toEqual(keywords(plain.text(extension)));
      expect(readdirSync(odd.folder).filter((file) => /^my model\.[\w.]+$/.test(file)).length).toBe(3);
      const { primitives, codes } = await readModel(join(odd.folder, 'my model.obj'));
      expect([primitives.length, codes]).toEqual([3, []]);
    },
  );

  test('keeps the primitives of each instance together, under the name of the mesh', async () => {
    const asset = await build([{ attributes: { POSITION } }, { attributes: { POSITION } }], [{}, {}]);
    const text = Buffer.from(await saveToBytes(asset, { format: 'obj' })).toString();
    expect(text.match(/^[of] .*/gm)).toEqual([
      'o part',
      'f 1 2 3',
      'f 4 5 6',
      'o part',
      'f 7 8 9',
      'f 10 11 12',
    ]);
  });

  test('writes the shortest digits', async () => {
    const bytes = await saveToBytes(
      await build([{ mode: 0, attributes: { POSITION: [0.1, -1e-7, 1 / 3] } }]),
      { format: 'obj' },
    );
    expect(Buffer.from(bytes).toString()).toContain('\nv 0.1 -1e-07 0.33333334\n');
  });

  test('leaves out a missing image, with a warning', async () => {
    const json = JSON.parse(
      Buffer.from(
        await saveToBytes(await open(join((await saveTextured()).folder, 'my model.obj')), {
          format: 'gltf',
        }),
      ).toString(),
    );
    json.images = [{ uri: 'gone.png' }];
    const folder = scratchFolder({ 'in.gltf': JSON.stringify(json) });
    const asset = await open(join(folder, 'in.gltf'));
    const { files, warnings } = await save(asset, join(folder, 'out.obj')).finally(() => asset.close());
    expect([files.length, warnings.map(({ code }) => code)]).toEqual([2, ['MISSING_IMAGE']]);
  });
});

describeCorpus('corpus files', () => {
  const names = Object.keys(expectedFigures).filter((_, at) => at % 20 === 0);

  test.each(names)('%s keeps its figures as OBJ, STL and PLY', async (name) => {
    const { triangles, area } = expectedFigures[name];
    const asset = await open(corpusPath(name));
    for (const format of ['obj', 'stl', 'ply']) {
      const path = join(scratchFolder(), `out.${format}`);
      await save(asset, path);
      expectFigures(await inspect(path), format === 'stl' ? { triangles, area } : expectedFigures[name]);
    }
    await asset.close();
  });
});
