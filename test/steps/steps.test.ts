import sharp from 'sharp';
import { Matrix3, Vector2 } from 'three';
import { describe, expect, test } from 'vitest';
import { inspect, load, open, saveToBytes, steps } from '../../lib/index.js';
import { STEPS } from '../../lib/steps/table.js';
import { expectFigures } from '../support/figures.js';
import { bufferOf, spyFileSystem } from '../support/gltf-maker.js';
import { figuresOf, jsonOf, readDocument, validatorErrors } from '../support/gltf-readers.js';
import {
  addSheet,
  codesOf,
  dataUri,
  figures,
  PNG,
  primitivesOf,
  QUAD,
  reopened,
  richScene,
  SceneMaker,
  sheets,
} from '../support/scenes.js';

/** The saved GLB's JSON, once the validator has passed it. */
async function validJson(asset) {
  const glb = await saveToBytes(asset);
  expect(await validatorErrors(glb)).toEqual([]);
  return jsonOf(glb);
}

async function warningsOfSaving(asset) {
  const codes = [];
  await saveToBytes(asset, { onWarning: ({ code }) => codes.push(code) });
  return codes;
}

const closeTo = (values, digits = 5) => values.map((value) => expect.closeTo(value, digits));

describe('all steps', () => {
  test('are in the table, under their names', () => {
    expect(STEPS.map(({ definition }) => definition.name).sort()).toEqual(Object.keys(steps).sort());
  });

  test('check their arguments', async () => {
    const asset = await richScene().open();
    for (const call of [
      () => steps.weld('a.glb'),
      () => steps.weld(asset, { tolerence: 1 }),
      () => steps.weld(asset, { attributeTolerances: { NORMAL: -1 } }),
      () => steps.simplify(asset, { ratio: 2 }),
      () => steps.transform(asset, { scale: 0 }),
      () => steps.draco(asset, { positionBits: 1 }),
      () => steps.textures(asset, { format: 'gif' }),
      () => steps.normals(asset, { replace: 1 }),
      () => steps.prune(asset, null),
    ]) {
      await expect(call()).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    }
  });

  test('that change geometry read nothing until it is pulled', async () => {
    const maker = sheets(1, 3);
    const fs = spyFileSystem({ 'a.gltf': maker.gltf('a.bin'), 'a.bin': maker.bin });
    let asset = await open('a.gltf', { fs });
    for (const name of ['dequantize', 'weld', 'clean', 'normals', 'draco', 'meshopt'])
      asset = await steps[name](asset);
    expect(fs.opened).toEqual(['a.gltf']);
  });

  test('compose in any order, and leave their input alone', async () => {
    const maker = richScene();
    maker.hiddenMesh();
    addSheet(maker, 4);
    const source = await maker.open();
    const before = JSON.stringify(source.gltf);
    const options = { transform: { scale: 2 }, simplify: { ratio: 1 }, textures: { format: 'webp' } };
    const expected = await figures(await steps.transform(source, options.transform));
    // Primes above the number of steps, so that each order has them all.
    for (const stride of [1, 29, 31, 37]) {
      let asset = source;
      for (const at of STEPS.keys()) {
        const step = STEPS[((at + 3) * stride) % STEPS.length];
        asset = await step(asset, options[step.definition.name]);
      }
      const glb = await saveToBytes(asset);
      expect(await validatorErrors(glb)).toEqual([]);
      expectFigures(await figuresOf(glb), expected);
    }
    expect(JSON.stringify(source.gltf)).toBe(before);
  });
});

test('weld, clean and normals show in primitives, inspect and the output', async () => {
  const maker = new SceneMaker();
  maker.shownMesh([...QUAD, ...QUAD.slice(0, 9).map((value) => value + 1e-4)]);
  const asset = await steps.normals(
    await steps.clean(await steps.weld(await maker.open(), { tolerance: 1e-3 })),
  );
  for (const result of [asset, await reopened(asset)]) {
    expect(await inspect(result)).toMatchObject({ triangles: 2, vertices: 4 });
    expect([...(await primitivesOf(result))[0].attributes.NORMAL.array]).toEqual(
      closeTo(Array(4).fill([0, 0, 1]).flat()),
    );
  }
});

test('normals and dequantize copy what they need not change', async () => {
  const compressed = await reopened(await steps.draco(await sheets(1, 5).open()));
  const untouched = await steps.dequantize(await steps.normals(compressed));
  expect(await saveToBytes(untouched)).toEqual(await saveToBytes(compressed));
  expect(await warningsOfSaving(await steps.normals(compressed, { replace: true }))).toEqual([
    'COMPRESSION_DROPPED',
  ]);
});

test('simplify reaches its ratio, within its error', async () => {
  const source = await sheets(1, 30).open();
  const { triangles, area } = await figures(source);
  const light = await figures(await reopened(await steps.simplify(source, { ratio: 0.1 })));
  expect(light.triangles).toBeLessThanOrEqual(triangles / 10);
  expect(light.vertices).toBeLessThan(200);
  expect(light.area).toBeCloseTo(area, 2);
  const bounded = await figures(await steps.simplify(source, { ratio: 0, error: 1e-4, lockBorder: true }));
  expect(bounded.vertices).toBeGreaterThanOrEqual(4 * 29);
});

describe.each([
  ['draco', 'KHR_draco_mesh_compression'],
  ['meshopt', 'EXT_meshopt_compression'],
])('%s', (step, extension) => {
  test('makes a small file that glTF-Transform reads', async () => {
    const maker = sheets(2, 40);
    addSheet(maker, 5, 30);
    maker.shownMesh(QUAD, Uint8Array.of(0, 1, 5), { mode: 3 });
    maker.shownMesh(QUAD, undefined, { mode: 0 });
    maker.shownMesh(QUAD, Uint8Array.of(0, 1, 5, 2), { mode: 5 });
    const source = await maker.open();
    const glb = await saveToBytes(await steps[step](source));
    expect(glb.length).toBeLessThan(maker.glb().length / 4);
    expect(jsonOf(glb).extensionsRequired).toContain(extension);
    expect(await validatorErrors(glb)).toEqual([]);
    expectFigures(await figuresOf(glb), await figures(source));

    const positions = (await readDocument(glb))
      .getRoot()
      .listMeshes()[0]
      .listPrimitives()[0]
      .getAttribute('POSITION');
    const { accessors, meshes } = jsonOf(glb);
    expect(accessors[meshes[0].primitives[0].attributes.POSITION]).toMatchObject({
      min: positions.getMin([]),
      max: positions.getMax([]),
    });
  });

  test('keeps skins and morph targets with their vertices', async () => {
    const maker = richScene();
    maker.json.meshes[0].weights = [1];
    const pose = { animation: 0, time: 1 };
    const glb = await saveToBytes(await steps[step](await steps.weld(await maker.open())));
    const [actual, expected] = [await load(glb, pose), await load(maker.glb(), pose)];
    expect(expected.bounds).toEqual({ min: [0, 2, 0], max: [1, 3, 1] });
    expectFigures(await figures(await actual.toAsset()), await figures(await expected.toAsset()));
  });

  test('is exact with 0 bits, and undone by portable', async () => {
    const source = await sheets(1, 9).open();
    const compressed = await reopened(await steps[step](source, { positionBits: 0 }));
    const plain = await steps.portable(compressed);
    expect((await validJson(plain)).extensionsUsed).toBeUndefined();
    const sorted = async (asset) => (await primitivesOf(asset))[0].attributes.POSITION.array.sort();
    expect(await sorted(await reopened(plain))).toEqual(await sorted(source));
  });
});

test('weights that Draco has rounded add up again once they are stored plainly', async () => {
  const maker = richScene();
  const { attributes } = maker.json.meshes[0].primitives[0];
  attributes.WEIGHTS_0 = maker.floats(
    [0.1, 0.2, 0.3, 0.45, 0.7, 0.9].flatMap((w) => [w / 3, (2 * w) / 3, 1 - w, 0]),
    'VEC4',
  );
  const plain = await reopened(
    await steps.portable(await reopened(await steps.draco(await maker.open(), { genericBits: 5 }))),
  );
  const { WEIGHTS_0 } = (await primitivesOf(plain))[0].attributes;
  for (let vertex = 0; vertex < 6; vertex++)
    expect(WEIGHTS_0.get(vertex).reduce((a, b) => a + b)).toBeCloseTo(1, 6);
});

describe('transform', () => {
  test('scales, turns and centres', async () => {
    const maker = new SceneMaker();
    maker.shownMesh([1, 2, 3, 2, 2, 3, 1, 4, 9]);
    const source = await maker.open();
    const boundsAfter = async (options) =>
      Object.values(
        (await figuresOf(await saveToBytes(await steps.transform(source, options)))).bounds,
      ).flat();
    expect(await boundsAfter({ up: 'z', scale: 2 })).toEqual(closeTo([2, 6, -8, 4, 18, -4]));
    expect(await boundsAfter({ newUp: 'z' })).toEqual(closeTo([1, -9, 2, 2, -3, 4]));
    expect(await boundsAfter({ up: 'z', scale: 2, center: true })).toEqual(closeTo([-1, -6, -2, 1, 6, 2]));
  });

  test('takes skins, animations, cameras and lights along', async () => {
    const asset = await steps.transform(await richScene().open(), { scale: 10 });
    const { cameras, extensions } = await validJson(asset);
    expect(cameras[0].perspective).toEqual({ yfov: 1, znear: 5, zfar: 100 });
    expect(extensions.KHR_lights_punctual.lights[0].range).toBe(50);
    const { bounds } = await load(await saveToBytes(asset), { animation: 'Rise', time: 1 });
    expect(bounds).toEqual({ min: [0, 20, 0], max: [10, 30, 0] });
  });

  test('works where scenes share nodes, and where there are none', async () => {
    const maker = sheets(3, 2);
    maker.json.scenes = [{ nodes: [0, 1] }, { nodes: [1, 2] }];
    const asset = await steps.transform(await maker.open(), { scale: 2 });
    await validJson(asset);
    expect((await inspect(asset, { scene: 1 })).bounds).toMatchObject({
      min: [4, 0, 0],
      max: [10, 2, expect.any(Number)],
    });

    Object.assign(maker.json, { scenes: undefined, scene: undefined, nodes: undefined });
    expect((await inspect(await steps.transform(await maker.open(), { scale: 2 }))).bounds.max[0]).toBe(10);
  });
});

describe('prune and deduplicate', () => {
  test('prune removes all that is unused, with its bytes, and nothing else', async () => {
    const maker = richScene();
    const lean = await validJson(await maker.open());
    maker.textured({ bufferView: maker.view(Buffer.concat([PNG, PNG])), mimeType: 'image/png' });
    maker.json.scenes[0].nodes.pop();
    maker.json.cameras.push(maker.json.cameras[0]);
    const { buffers, ...pruned } = await validJson(await steps.prune(await maker.open()));
    expect(lean).toEqual({ ...pruned, buffers: [{ byteLength: buffers[0].byteLength }] });
  });

  test('prune keeps the parents of a joint outside the scene', async () => {
    const maker = richScene();
    maker.json.scenes[0].nodes = [0];
    maker.json.nodes.push({ name: 'parent', children: [1] });
    const { nodes } = (await steps.prune(await maker.open())).gltf;
    expect(nodes.map(({ name }) => name)).toEqual([undefined, 'joint', 'parent']);
  });

  test('deduplicate merges equal things, and keeps different and animated ones', async () => {
    const maker = new SceneMaker();
    for (const name of ['a', 'b', 'animated']) maker.textured({ uri: dataUri(PNG) }, { name });
    maker.shownMesh(QUAD.with(3, 0.5));
    const input = maker.floats([0], 'SCALAR', { min: [0], max: [0] });
    const extensions = { KHR_animation_pointer: { pointer: '/materials/2/emissiveFactor' } };
    maker.json.extensionsUsed = ['KHR_animation_pointer'];
    maker.json.animations = [
      {
        samplers: [{ input, output: maker.floats([1, 0, 0], 'VEC3') }],
        channels: [{ sampler: 0, target: { path: 'pointer', extensions } }],
      },
    ];
    const source = await maker.open();
    const asset = await steps.deduplicate(source);
    const json = await validJson(asset);
    expect(
      ['images', 'textures', 'materials', 'meshes', 'accessors'].map((name) => json[name].length),
    ).toEqual([1, 1, 2, 3, 5]);
    expect(json.animations[0].channels[0].target.extensions.KHR_animation_pointer.pointer).toBe(
      '/materials/1/emissiveFactor',
    );
    expect(await figures(await reopened(asset))).toEqual(await figures(source));
    expect((await steps.deduplicate(source, { keepNames: true })).gltf.materials).toHaveLength(3);
  });
});

describe('portable', () => {
  const TRANSFORM = { offset: [0.25, 0.5], rotation: 0.5, scale: [2, 3] };
  const withTransform = (transform) => ({ index: 0, extensions: { KHR_texture_transform: transform } });

  function texturedScene(...materials) {
    const maker = new SceneMaker();
    for (const material of materials) maker.textured({ uri: dataUri(PNG) }, material);
    maker.json.extensionsUsed = ['KHR_texture_transform'];
    maker.json.extensionsRequired = ['KHR_texture_transform'];
    return maker;
  }

  test('bakes each transform into a UV set', async () => {
    const asset = await steps.portable(
      await texturedScene({ emissiveTexture: withTransform(TRANSFORM) }).open(),
    );
    const { materials, extensionsUsed } = await validJson(asset);
    expect([extensionsUsed, materials[0].emissiveTexture]).toEqual([undefined, { index: 0, texCoord: 1 }]);
    const { TEXCOORD_0, TEXCOORD_1 } = (await primitivesOf(await reopened(asset)))[0].attributes;
    // The angle turns counter-clockwise in an image, whose v runs down.
    const matrix = new Matrix3()
      .makeTranslation(0.25, 0.5)
      .multiply(new Matrix3().makeRotation(-0.5))
      .multiply(new Matrix3().makeScale(2, 3));
    expect(TEXCOORD_0.get(2)).toEqual([1, 1]);
    expect(TEXCOORD_1.get(2)).toEqual(closeTo(new Vector2(1, 1).applyMatrix3(matrix).toArray()));
  });

  test('keeps baked meshes apart through deduplicate and prune', async () => {
    const materials = [5, 1, 2, 2].map((u) => ({
      pbrMetallicRoughness: { baseColorTexture: withTransform({ offset: [u, 0] }) },
    }));
    const maker = texturedScene(...materials);
    maker.json.scenes[0].nodes.shift();
    const asset = await steps.deduplicate(await steps.prune(await steps.portable(await maker.open())));
    const primitives = await primitivesOf(await reopened(asset));
    expect(primitives.map(({ attributes }) => attributes.TEXCOORD_0.get(0)[0])).toEqual([1, 2]);
  });

  test('reports what it cannot do without', async () => {
    const maker = texturedScene({ emissiveTexture: withTransform(TRANSFORM), extensions: { ACME_glow: {} } });
    maker.json.extensionsUsed.push('ACME_glow');
    const asset = await steps.portable(await maker.open());
    expect([codesOf(asset), await warningsOfSaving(asset)]).toEqual([
      ['TEXTURE_TRANSFORM_KEPT'],
      ['EXTENSION_REQUIRED'],
    ]);
  });

  function instancedScene(attributesOf) {
    const maker = new SceneMaker();
    const node = maker.json.nodes[maker.shownMesh()];
    Object.assign(node, {
      scale: [2, 2, 2],
      extensions: { EXT_mesh_gpu_instancing: { attributes: attributesOf(maker) } },
    });
    maker.json.extensionsUsed = ['EXT_mesh_gpu_instancing'];
    return maker.open();
  }

  test('turns instances into nodes', async () => {
    const source = await instancedScene((maker) => ({
      TRANSLATION: maker.floats([0, 0, 0, 5, 0, 0], 'VEC3'),
      ROTATION: maker.accessor(Int16Array.of(0, 0, 0, 32_767, 0, 23_170, 0, 23_170), 'VEC4', {
        normalized: true,
      }),
      _ID: maker.floats([1, 2]),
    }));
    const asset = await steps.portable(source);
    const { nodes, extensionsUsed, accessors } = await validJson(asset);
    expect([nodes.length, accessors.length, extensionsUsed, codesOf(asset)]).toEqual([
      3,
      1,
      undefined,
      ['INSTANCE_ATTRIBUTE_DROPPED'],
    ]);
    expectFigures(await figuresOf(await saveToBytes(asset)), await figures(source));
  });

  test('refuses millions of instances that the file does not hold', async () => {
    const source = await instancedScene((maker) => ({
      TRANSLATION: maker.raw({ componentType: 5126, type: 'VEC3', count: 1e6 }),
    }));
    await expect(steps.portable(source)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });
});

describe('textures', () => {
  async function sceneWith(alpha, material = {}) {
    const background = { r: 200, g: 100, b: 50, alpha };
    const png = await sharp({ create: { width: 64, height: 32, channels: 4, background } })
      .png()
      .toBuffer();
    const maker = new SceneMaker();
    maker.textured({ bufferView: maker.view(png), mimeType: 'image/png' }, material);
    return maker.open();
  }

  test.each(['png', 'jpeg', 'webp'])(
    'resizes to %s, and keeps the colours under unused alpha',
    async (format) => {
      const asset = await steps.textures(await sceneWith(0), { size: 16, format, quality: 95 });
      const { extensionsRequired, bufferViews } = await validJson(asset);
      expect([extensionsRequired, bufferViews.length]).toEqual([
        format === 'webp' ? ['EXT_texture_webp'] : undefined,
        3,
      ]);
      for (const result of [asset, await reopened(asset)]) {
        expect(await result.image(0).info()).toEqual({ mimeType: `image/${format}`, width: 16, height: 8 });
        expect([...(await result.image(0).pixels()).data.subarray(0, 3)]).toEqual(
          closeTo([200, 100, 50], -1),
        );
      }
    },
  );

  test('goes back from WebP', async () => {
    const webp = await reopened(await steps.textures(await sceneWith(1), { format: 'webp' }));
    const { textures, extensionsUsed } = await validJson(await steps.textures(webp, { format: 'png' }));
    expect([textures, extensionsUsed]).toEqual([[{ source: 0 }], undefined]);
  });

  test('keeps alpha that is in use out of JPEG, and images that fit as they are', async () => {
    const source = await sceneWith(0.5, { alphaMode: 'BLEND' });
    const asset = await steps.textures(source, { format: 'jpeg', size: 64 });
    expect(codesOf(asset)).toEqual(['ALPHA_KEPT']);
    expect(bufferOf(await asset.image(0).bytes())).toEqual(bufferOf(await source.image(0).bytes()));
  });

  test('keeps what is no image, and refuses a broken one', async () => {
    const sceneOf = (bytes) => {
      const maker = new SceneMaker();
      maker.textured({ uri: dataUri(bytes) });
      return maker.open();
    };
    expect(codesOf(await steps.textures(await sceneOf(Buffer.from('<svg/>')), { format: 'webp' }))).toEqual([
      'IMAGE_KEPT',
    ]);
    const broken = await steps.textures(await sceneOf(PNG.subarray(0, 45)), { format: 'webp' });
    await expect(saveToBytes(broken)).rejects.toMatchObject({ code: 'INVALID_IMAGE', pointer: '/images/0' });
  });
});
