import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { FileContext } from '../../lib/context.js';
import { addPrimitive, showMesh } from '../../lib/edit/assembly.js';
import { derive } from '../../lib/edit/derive.js';
import { Draft } from '../../lib/edit/draft.js';
import { AccessorData, AssetBuilder, saveToBytes } from '../../lib/index.js';
import { bytesSource } from '../../lib/io/byte-source.js';
import { changed, IDENTITY, openJson, RED_PNG, richDocument, validationErrors } from '../gltf/documents.js';

const TRIANGLE = [0, 0, 0, 2, 0, 0, 0, 1, -1];
const triangle = (more = {}, attributes = {}) => ({
  primitives: [{ attributes: { POSITION: TRIANGLE, ...attributes }, ...more }],
});

async function primitivesOf(asset) {
  const primitives = [];
  for await (const primitive of asset.primitives()) primitives.push(primitive);
  return primitives;
}

async function everything() {
  const builder = new AssetBuilder();
  const webp = await sharp(RED_PNG).webp().toBuffer();
  const material = builder.addMaterial({
    pbrMetallicRoughness: {
      baseColorTexture: { index: builder.addTexture({ image: RED_PNG, sampler: { wrapS: 33071 } }) },
    },
    emissiveTexture: { index: builder.addTexture({ image: webp }) },
  });
  const attributes = {
    TEXCOORD_0: [0, 0, 1, 0, 0, 1],
    COLOR_0: new Uint8Array([255, 0, 0, 0, 255, 0, 0, 0, 255]),
    JOINTS_0: Array(12).fill(0),
    WEIGHTS_0: [1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0],
    _HEAT: new Uint8Array([1, 2, 3]),
  };
  const mesh = builder.addMesh(
    triangle({ indices: new Uint8Array([0, 1, 2]), material, targets: [{ POSITION: TRIANGLE }] }, attributes),
  );
  const joint = builder.addNode({ translation: new Float32Array([1, 2, 3]) });
  const node = builder.addNode({
    mesh,
    skin: builder.addSkin({ joints: [joint], inverseBindMatrices: IDENTITY }),
  });
  const camera = builder.addCamera({ type: 'perspective', perspective: { yfov: 1, znear: 0.1 } });
  builder.addNode(
    { camera, extensions: { KHR_lights_punctual: { light: builder.addLight({ type: 'spot' }) } } },
    joint,
  );
  const times = [0, 1];
  builder.addAnimation({
    name: 'Wave',
    channels: [
      { node: joint, path: 'rotation', times, values: [0, 0, 0, 1, 0, 1, 0, 0] },
      { node, path: 'weights', times, values: [0, 1], interpolation: 'STEP' },
      { pointer: '/materials/0/emissiveFactor', times, values: [0, 0, 0, 1, 1, 1] },
    ],
  });
  return builder.build();
}

test('builds every kind of object', async () => {
  const asset = await everything();
  const { gltf } = asset;
  expect(asset.warnings).toEqual([]);
  expect(gltf).toMatchObject({
    scene: 0,
    scenes: [{ nodes: [0, 1] }],
    nodes: [{ children: [2], translation: [1, 2, 3] }, {}, {}],
    extensionsUsed: ['EXT_texture_webp', 'KHR_animation_pointer', 'KHR_lights_punctual'],
    extensionsRequired: ['EXT_texture_webp'],
  });
  expect(gltf.accessors[0]).toMatchObject({ min: [0, 0, -1], max: [2, 1, 0] });
  expect(gltf.accessors[gltf.animations[0].samplers[2].output].type).toBe('VEC3');
  for (const { byteOffset, byteStride = 4 } of gltf.bufferViews)
    expect([byteOffset % 4, byteStride % 4]).toEqual([0, 0]);

  const [{ attributes, indices }] = await primitivesOf(asset);
  expect([...attributes.POSITION.array]).toEqual(TRIANGLE);
  expect([attributes.COLOR_0.get(1), attributes._HEAT.get(2), [...indices.array]]).toEqual([
    [0, 1, 0],
    [3],
    [0, 1, 2],
  ]);
  expect([...(await asset.image(0).pixels()).data]).toEqual([255, 0, 0, 255]);
});

test('what it builds is valid once saved', async () => {
  expect(await validationErrors(await saveToBytes(await everything()))).toEqual([]);
});

test('stores identical data once, and copies it', async () => {
  const builder = new AssetBuilder();
  const arrays = [TRIANGLE, TRIANGLE, TRIANGLE.with(8, 5)].map((values) => new Float32Array(values));
  for (const POSITION of arrays) builder.addMesh({ primitives: [{ attributes: { POSITION } }] });
  for (let i = 0; i < 2; i++) builder.addTexture({ image: Buffer.from(RED_PNG) });
  const asset = await builder.build();
  expect(asset.gltf.accessors.map(({ bufferView }) => bufferView)).toEqual([0, 0, 1]);
  expect(asset.gltf.bufferViews).toHaveLength(3);
  arrays[2].fill(9);
  expect((await asset.readAccessor(2)).get(2)).toEqual([0, 1, 5]);
});

test('bounds and padding hold across the slices of a large array', async () => {
  const count = 300_000;
  const POSITION = new Int16Array(count * 3).fill(7);
  POSITION.set([-5, 9, 7], (count - 1) * 3);
  const builder = new AssetBuilder();
  builder.addMesh({ primitives: [{ attributes: { POSITION }, mode: 0 }] });
  const asset = await builder.build();
  expect(asset.gltf).toMatchObject({
    accessors: [{ min: [-5, 7, 7], max: [7, 9, 7] }],
    extensionsRequired: ['KHR_mesh_quantization'],
  });
  expect(Buffer.from((await asset.readAccessor(0)).array.buffer).equals(Buffer.from(POSITION.buffer))).toBe(
    true,
  );
});

test('pads the columns of small matrices', async () => {
  const builder = new AssetBuilder();
  const values = new Uint8Array(18).map((_, i) => i);
  const index = builder.addAccessor(new AccessorData(values, 'MAT3'));
  expect((await (await builder.build()).readAccessor(index)).array).toEqual(values);
});

describe('with a base', () => {
  test('adds to a copy of it', async () => {
    const base = await openJson(richDocument());
    const before = structuredClone(base.gltf);
    const builder = new AssetBuilder(base);
    const [, decoded] = await primitivesOf(base);
    decoded.attributes.POSITION.set(2, [0, 8, 0]);
    const root = builder.addNode({ mesh: builder.addMesh({ primitives: [decoded] }) });
    const child = builder.addNode(
      { mesh: builder.addMesh({ primitives: [{ attributes: { POSITION: 0 }, indices: 2 }] }) },
      1,
    );
    expect(builder.addLight({ type: 'point' })).toBe(1);
    const asset = await builder.build();

    expect(base.gltf).toEqual(before);
    expect([asset.gltf.scenes[0].nodes, asset.gltf.nodes[1].children]).toEqual([
      [0, 1, 3, root],
      [2, child],
    ]);
    expect((await primitivesOf(asset)).map(({ attributes }) => attributes.POSITION.get(2)[1])).toEqual([
      1, 1, 8, 1,
    ]);
    expect((await builder.build()).gltf).toEqual(asset.gltf);
    await base.close();
    await expect(asset.readAccessor(0)).rejects.toMatchObject({ code: 'CLOSED' });
  });

  test('is not blamed for its faults', async () => {
    const pointer = '/animations/0/channels/1/target/extensions/KHR_animation_pointer/pointer';
    const base = await openJson(changed(richDocument(), { [pointer]: '/materials/7/emissiveFactor' }));
    expect((await new AssetBuilder(base).build()).warnings).toMatchObject([{ code: 'INVALID_POINTER' }]);
  });

  test('goes on showing a base that has no scene', async () => {
    const builder = new AssetBuilder(
      await openJson(changed(richDocument(), { '/scenes': undefined, '/scene': undefined })),
    );
    builder.addNode({});
    expect((await builder.build()).gltf.scenes).toEqual([{ nodes: [0, 1, 3, 4] }]);
  });

  test("leaves new meshes out of the base's steps", async () => {
    const toPoints = async (geometry) => ({ ...geometry, mode: 0 });
    const builder = new AssetBuilder(await derive(await openJson(richDocument()), () => toPoints));
    builder.addMesh(triangle());
    expect((await primitivesOf(await builder.build())).map(({ mode }) => mode)).toEqual([0, 0, 4]);
  });
});

test.each([
  [(b) => b.addMesh({ primitives: [] }), /primitives/],
  [(b) => b.addMesh({ primitives: [{ attributes: {} }] }), /POSITION/],
  [(b) => b.addMesh(triangle({}, { POSITION: [0, 0] })), /multiple of 3/],
  [(b) => b.addMesh(triangle({}, { POSITION: new Float64Array(9) })), /glTF can store/],
  [(b) => b.addMesh(triangle({}, { POSITION: new Float32Array(9).fill(Number.NaN, 4, 5) })), /not finite/],
  [(b) => b.addMesh(triangle({}, { NORMAL: [0, 0, 1] })), /NORMAL to be 3, not 1/],
  [(b) => b.addMesh(triangle({ indices: [0, 1, 3] })), /reach 3/],
  [(b) => b.addMesh(triangle({ indices: [0, 1, -2] })), /whole numbers/],
  [(b) => b.addMesh(triangle({ indices: new Float32Array(3) })), /unsigned/],
  [(b) => b.addMesh(triangle({ material: 0 })), /index into materials.*primitives\/0\/material/],
  [(b) => b.addMaterial({ alphaMode: 'GLASS' }), /one of OPAQUE/],
  [(b) => b.addNode({}, 0), /parent/],
  [(b) => b.addNode({ children: [0] }), /cycle/],
  [(b) => b.addTexture({ image: Buffer.from('<svg/>') }), /PNG/],
  [
    (b) =>
      b.addAnimation({
        channels: [{ node: b.addNode({}), path: 'scale', times: [1, 0], values: Array(6).fill(1) }],
      }),
    /must rise/,
  ],
  [
    (b) =>
      b.addAnimation({
        channels: [{ node: b.addNode({}), path: 'scale', times: [0, 1], values: [1, 1, 1] }],
      }),
    /2 keyframes/,
  ],
  [
    (b) => {
      const POSITION = new Float32Array(9);
      b.addMesh(triangle({}, { POSITION }));
      structuredClone(POSITION, { transfer: [POSITION.buffer] });
    },
    /released before build/,
  ],
])('mistake %# is named', async (add, message) => {
  const builder = new AssetBuilder();
  const building = (async () => {
    add(builder);
    await builder.build();
  })();
  await expect(building).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringMatching(message),
  });
});

test('a draft shares one buffer between views of one array, and reads sources lazily', async () => {
  const draft = new Draft();
  const all = new Float32Array([...TRIANGLE, ...TRIANGLE.map((value) => value + 1)]);
  const source = bytesSource(new Uint8Array([9, 2, 1, 0]));
  const indices = { source, byteOffset: 1, count: 3, type: 'SCALAR', componentType: 5121 };
  for (const part of [all.subarray(0, 9), all.subarray(9)]) {
    showMesh(draft, [
      addPrimitive(draft, { attributes: { POSITION: new AccessorData(part, 'VEC3') }, indices }),
    ]);
  }
  const asset = draft.toAsset({ format: 'test', context: new FileContext(undefined) });
  expect(asset.gltf.buffers).toEqual([{ byteLength: 72 }, { byteLength: 4 }]);
  const [, second] = await primitivesOf(asset);
  expect([second.attributes.POSITION.get(1), [...second.indices.array]]).toEqual([
    [3, 1, 1],
    [2, 1, 0],
  ]);
});
