import { describe, expect, test } from 'vitest';
import { open, steps } from '../../lib/index.js';
import { after, ballPart, errorsBetween, everyPlace, RoundingScene, tail } from '../precision/scenes.js';
import { DrawnModel, furthestFrom } from '../support/drawn-points.js';
import { jsonOf, validatorErrors } from '../support/gltf-readers.js';
import { dataUri, PNG, primitivesOf } from '../support/scenes.js';

const [INT8, UINT8, INT16, UINT16, FLOAT] = [5120, 5121, 5122, 5123, 5126];

const quantized = (maker, options = {}) => after(maker.open(), (asset) => steps.quantize(asset, options));

function typesOf(glb, semantic) {
  const { meshes, accessors } = jsonOf(glb);
  return meshes.map(({ primitives }) => accessors[primitives[0].attributes[semantic]]?.componentType);
}

describe.each([
  ['nodes, instances and morph targets', everyPlace],
  ['a skin', tail],
])('%s', (_, make) => {
  test.each([5e-5, 1e-3])('stay within an error of %d, and use it', async (error) => {
    const maker = make();
    const glb = await quantized(maker, { error });
    expect(new Set(typesOf(glb, 'POSITION'))).toEqual(new Set([INT16]));
    expect(jsonOf(glb).extensionsRequired).toContain('KHR_mesh_quantization');
    expect(await validatorErrors(glb)).toEqual([]);
    const { rest, motion } = await errorsBetween(maker.glb(), glb);
    expect(rest).toBeLessThanOrEqual(error);
    expect(rest).toBeGreaterThan(error / 10);
    expect(motion).toBeLessThanOrEqual(20 * error);
  });

  test('are not rounded a second time', async () => {
    const once = await quantized(make());
    const twice = await after(open(once), steps.quantize);
    expect(await errorsBetween(once, twice, 4)).toEqual({ rest: 0, motion: 0 });
    expect(twice.length).toBeLessThanOrEqual(once.length);
  });
});

test('a node that is animated or has children keeps its transform', async () => {
  const maker = everyPlace();
  const { nodes } = jsonOf(await quantized(maker));
  const { mesh, children, ...transform } = maker.json.nodes[2];
  expect(nodes[2]).toMatchObject(transform);
  expect(nodes[nodes[2].children.at(-1)].mesh).toBe(mesh);
});

test.each([
  ['a mesh of its own', false],
  ['the same primitive', true],
])('a bolt of 1 cm on a site of 1 km keeps its shape, in %s', async (_, joined) => {
  const maker = new RoundingScene();
  const [site, bolt] = [ballPart(0, 12, 500, [0, 0, 0]), ballPart(0, 12, 0.005, [3, 2, 1])];
  const count = site.positions.length / 3;
  const both = Object.fromEntries(
    ['positions', 'normals', 'uvs'].map((key) => [key, [...site[key], ...bolt[key]]]),
  );
  both.indices = Uint16Array.of(...site.indices, ...bolt.indices.map((index) => index + count));
  for (const shape of joined ? [both] : [site, bolt]) maker.node({ mesh: maker.shape(shape) });
  const drawn = (await DrawnModel.of(await quantized(maker))).points();
  const used = [...bolt.indices].flatMap((index) => bolt.positions.slice(3 * index, 3 * index + 3));
  expect(furthestFrom(used, drawn, 1)).toBeLessThan(1e-4);
});

test('neither wrong bounds nor an unused vertex loosen the error', async () => {
  const maker = new RoundingScene();
  const shape = ballPart();
  shape.positions.splice(3 * 5, 3, 90, 0, 0);
  shape.indices = shape.indices.map((index) => (index === 5 ? 4 : index));
  maker.node({ mesh: maker.shape(shape) });
  Object.assign(maker.json.accessors[maker.json.meshes[0].primitives[0].attributes.POSITION], {
    min: [0, 0, 0],
    max: [1e4, 0, 0],
  });
  expect((await errorsBetween(maker.glb(), await quantized(maker))).rest).toBeLessThanOrEqual(5e-5);
});

test('positions stay floats where something measures in the space of the mesh', async () => {
  const maker = new RoundingScene();
  maker.json.materials = [{ extensions: { KHR_materials_volume: { thicknessFactor: 0.2 } } }];
  maker.json.extensionsUsed = ['KHR_materials_volume', 'ACME_collider'];
  maker.node({ mesh: maker.shape(undefined, { material: 0 }) });
  maker.node({ mesh: maker.shape(), extensions: { ACME_collider: { radius: 0.5 } } });
  maker.node({ mesh: maker.shape() });
  const glb = await quantized(maker);
  expect(typesOf(glb, 'POSITION')).toEqual([FLOAT, FLOAT, INT16]);
  expect(jsonOf(glb).nodes.slice(0, 2)).toEqual(maker.json.nodes.slice(0, 2));
});

test('UVs keep their values, and texture transforms stay as they are', async () => {
  const maker = new RoundingScene();
  const texture = (scale) => ({ index: 0, extensions: { KHR_texture_transform: { scale: [scale, scale] } } });
  Object.assign(maker.json, {
    extensionsUsed: ['KHR_texture_transform'],
    materials: [2, 2, 500].map((scale) => ({ emissiveTexture: texture(scale) })),
    textures: [{ source: 0 }],
    images: [{ uri: dataUri(PNG) }],
  });
  const shapes = [1, 40, 1].map((repeats) => ({
    ...ballPart(),
    uvs: ballPart().uvs.map((uv) => uv * repeats),
  }));
  for (const [material, shape] of shapes.entries()) maker.node({ mesh: maker.shape(shape, { material }) });
  const glb = await quantized(maker);
  expect(typesOf(glb, 'TEXCOORD_0')).toEqual([UINT16, FLOAT, FLOAT]);
  expect(jsonOf(glb).materials).toEqual(maker.json.materials);
  for (const { mesh, attributes } of await primitivesOf(await open(glb))) {
    const moves = attributes.TEXCOORD_0.array.map((uv, at) => Math.abs(uv - shapes[mesh].uvs[at]));
    expect(Math.max(...moves) * [2, 2, 500][mesh]).toBeLessThanOrEqual(1 / 2048);
  }
});

test('colours get 8 bits unless they are dark or beyond 1, and custom data stays exact', async () => {
  const maker = new RoundingScene();
  const { normals } = ballPart();
  const ids = normals.map((value) => 1000.123 * value);
  for (const brightest of [1, 0.01, 4]) {
    const COLOR_0 = maker.floats(
      normals.map((value) => brightest * Math.abs(value)),
      'VEC3',
    );
    maker.node({
      mesh: maker.shape(undefined, { attributes: { COLOR_0, _DATA: maker.floats(ids, 'VEC3') } }),
    });
  }
  const glb = await quantized(maker);
  expect(typesOf(glb, 'COLOR_0')).toEqual([UINT8, UINT16, FLOAT]);
  expect(typesOf(glb, 'NORMAL')).toEqual([INT8, INT8, INT8]);
  expect((await primitivesOf(await open(glb)))[0].attributes._DATA.array).toEqual(Float32Array.from(ids));
});

test('weights add up to exactly one, and joints become bytes', async () => {
  const glb = await quantized(tail(), { error: 0.01 });
  expect([typesOf(glb, 'JOINTS_0'), typesOf(glb, 'WEIGHTS_0')]).toEqual([[UINT8], [UINT8]]);
  const asset = await open(glb);
  const { array } = await asset.readAccessor(asset.gltf.meshes[0].primitives[0].attributes.WEIGHTS_0);
  for (let at = 0; at < array.length; at += 4)
    expect(array[at] + array[at + 1] + array[at + 2] + array[at + 3]).toBe(255);
});

test('positions that are not finite are kept', async () => {
  const maker = new RoundingScene();
  const shape = ballPart();
  shape.positions.splice(90, 2, NaN, Infinity);
  maker.node({ mesh: maker.shape(shape) });
  Object.assign(maker.json.accessors[maker.json.meshes[0].primitives[0].attributes.POSITION], {
    min: [0, 0, 0],
    max: [1, 1, 1],
  });
  const [{ attributes }] = await primitivesOf(await open(await quantized(maker)));
  expect([...attributes.POSITION.array.subarray(90, 92)]).toEqual([NaN, Infinity]);
});
