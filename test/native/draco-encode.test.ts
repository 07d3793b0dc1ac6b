import { deepStrictEqual } from 'node:assert';
import { describe, expect, onTestFinished, test } from 'vitest';
import { heightField } from '../../benchmarks/scenes/height-field.js';
import { DEFAULT_LIMITS } from '../../lib/limits.js';
import { addon, runNative } from '../../lib/native/addon.js';
import { encodeDraco } from '../../lib/native/draco-encode.js';
import { AccessorData } from '../../lib/native/geometry.js';
import { decodeWithDraco3d } from '../support/draco-reference.js';
import { encodeStream, shapes } from '../support/draco-streams.js';
import { randomStream } from '../support/random.js';
import { gridsFor } from './draco-grids.js';

const job = { limits: DEFAULT_LIMITS, signal: new AbortController().signal };
const floats = (values, type) => new AccessorData(Float32Array.from(values), type);
const triangles = (attributes, indices?) => ({
  mode: 4,
  attributes,
  indices: indices && new AccessorData(Uint32Array.from(indices), 'SCALAR'),
  targets: [],
});
const geometryOf = ({ position, normal, texcoord, indices }) =>
  triangles(
    {
      POSITION: floats(position, 'VEC3'),
      NORMAL: floats(normal, 'VEC3'),
      TEXCOORD_0: floats(texcoord, 'VEC2'),
    },
    indices,
  );

function terrain(side) {
  const { attributes, indices } = heightField(side);
  return {
    position: attributes.POSITION,
    normal: attributes.NORMAL,
    texcoord: attributes.TEXCOORD_0,
    indices,
  };
}

async function encode(geometry, { bits, grids = gridsFor(geometry, bits), keepOrder, ...options } = {}) {
  return (await encodeDraco([{ geometry, grids, keepOrder }], { ...job, ...options }))[0];
}

/** Reads back with draco3d, which must agree with our decoder, and with the promised counts and bounds. */
async function roundTrip(geometry, options?) {
  const { bytes, attributes, vertexCount, indexCount, bounds } = await encode(geometry, options);
  const { request, result } = decodeWithDraco3d(bytes);
  const batch = { requests: [request], limits: DEFAULT_LIMITS, storedBytes: bytes.length };
  deepStrictEqual((await runNative('decodeDraco', batch, { cost: 0 }))[0], result);
  expect([vertexCount, indexCount]).toEqual([result.vertexCount, result.indices?.length ?? 0]);

  const arrayOf = (id) => result.attributes[request.attributes.findIndex((one) => one.id === id)].array;
  const arrays = Object.fromEntries(
    Object.entries(attributes).map(([semantic, id]) => [semantic, arrayOf(id)]),
  );
  const axes = [0, 1, 2].map((axis) => arrays.POSITION.filter((_, at) => at % 3 === axis).sort());
  expect(bounds).toEqual({ min: axes.map((axis) => axis[0]), max: axes.map((axis) => axis.at(-1)) });
  return { ...result, arrays, size: bytes.length };
}

/** Each vertex as text. */
function verticesOf({ arrays, vertexCount }) {
  const rowOf = (array, vertex) => {
    const width = array.length / vertexCount;
    return array.subarray(vertex * width, (vertex + 1) * width).join();
  };
  return Array.from({ length: vertexCount }, (_, vertex) =>
    Object.values(arrays)
      .map((array) => rowOf(array, vertex))
      .join(' '),
  );
}

/** The triangles as text, whatever their order, and the corner at which each starts. */
function facesOf(decoded, keep = (_face) => true) {
  const vertices = verticesOf(decoded);
  const faces = [];
  for (let at = 0; at < decoded.indices.length; at += 3) {
    const [a, b, c] = Array.from(decoded.indices.subarray(at, at + 3), (index) => vertices[index]);
    if (keep(at / 3)) faces.push([`${a}|${b}|${c}`, `${b}|${c}|${a}`, `${c}|${a}|${b}`].sort()[0]);
  }
  return faces.sort();
}

const worstError = (array, source) =>
  array.reduce((worst, value, at) => Math.max(worst, Math.abs(value - source[at])), 0);

/** In order, the values can be held to the source. Edgebreaker must then give the very same triangles. */
async function expectSameFaces(geometry, options) {
  const inOrder = await roundTrip(geometry, { ...options, keepOrder: true });
  deepStrictEqual(inOrder.indices, geometry.indices.array);
  const walked = await roundTrip(geometry, options);
  const { array } = geometry.attributes.POSITION;
  const places = verticesOf({ arrays: [array], vertexCount: array.length / 3 });
  const hasThreePlaces = (face) =>
    new Set(Array.from(inOrder.indices.subarray(3 * face, 3 * face + 3), (index) => places[index])).size ===
    3;
  // What cannot be walked stays whole.
  const isWhole = walked.indices.length === inOrder.indices.length;
  deepStrictEqual(facesOf(walked), facesOf(inOrder, isWhole ? undefined : hasThreePlaces));
  return inOrder;
}

describe('draco3d reads what went in', () => {
  test.each(Object.keys(shapes))('from %s', async (name) => {
    for (const [size, level] of [
      [1, 7],
      [3, 0],
      [9, 1],
      [24, 4],
      [24, 7],
      [12, 8],
      [24, 10],
    ]) {
      const geometry = geometryOf(shapes[name](size));
      if (geometry.indices.count === 0) continue;
      const { arrays } = await expectSameFaces(geometry, { level });
      expect(worstError(arrays.POSITION, geometry.attributes.POSITION.array)).toBeLessThan(
        (8 * 0.501) / 16_383,
      );
      expect(worstError(arrays.TEXCOORD_0, geometry.attributes.TEXCOORD_0.array)).toBeLessThan(0.501 / 4095);
    }
  });

  test('from a mesh that is large enough to be sampled and shared out', async () => {
    for (const level of [7, 10])
      await expectSameFaces(geometryOf(shapes['torus with holes'](115)), { level });
  });

  test('from random triangles, attributes, bits and levels', async () => {
    const random = randomStream(17);
    const below = (limit) => Math.floor(random() * limit);
    const pick = (choices) => choices[below(choices.length)];
    const TYPES = [Int8Array, Uint8Array, Int16Array, Uint16Array, Uint32Array, Float32Array, Float32Array];
    for (let run = 0; run < 400; run++) {
      // Few places and few values make for shared edges, knots, handles and seams.
      const count = 3 + below(pick([4, 12, 60]));
      const data = (Type, width, distinct) => {
        const scale =
          Type === Float32Array ? pick([1, 1, 1e-3, 1e4]) : 2 ** (1 + below(8 * Type.BYTES_PER_ELEMENT));
        const isWhole = random() < 0.2;
        const number = () => (isWhole ? Math.round(random() * scale) : (random() - 0.4) * scale);
        const rows = Array.from({ length: distinct }, () => Array.from({ length: width }, number));
        const values = Array.from({ length: count }, () => pick(rows)).flat();
        return new AccessorData(Type.from(values), ['SCALAR', 'VEC2', 'VEC3', 'VEC4'][width - 1]);
      };
      const others = {
        NORMAL: data(Float32Array, 3, 1 + below(count)),
        TEXCOORD_0: data(pick(TYPES), 2, 1 + below(count)),
        COLOR_0: data(pick(TYPES), 3 + below(2), 1 + below(3)),
        _CUSTOM: data(pick(TYPES), 1 + below(4), 1 + below(count)),
      };
      const entries = Object.entries(others).filter(() => random() < 0.6);
      entries.splice(below(entries.length + 1), 0, [
        'POSITION',
        data(pick([...TYPES, Float32Array]), 3, 2 * count),
      ]);
      const indices = Array.from({ length: 3 * (1 + below(4 * count)) }, () => below(count));
      const geometry = triangles(Object.fromEntries(entries), indices);
      const grids = Object.fromEntries(
        entries.map(([name]) => [name, { bits: pick([0, 2, 11, 2 + below(29)]) }]),
      );

      const { arrays } = await expectSameFaces(geometry, { grids, level: below(11) });
      for (const [name, { array }] of entries) {
        const { bits } = grids[name];
        if (bits === 0 || !(array instanceof Float32Array)) deepStrictEqual(arrays[name], array);
        else if (name !== 'NORMAL') {
          const size = Math.max(...array.map(Math.abs));
          expect(worstError(arrays[name], array)).toBeLessThanOrEqual(size / (2 ** bits - 1) + size * 1e-6);
        }
      }
    }
  });

  test('from a point cloud, which is smaller when its order may change', async () => {
    const random = randomStream(3);
    const POSITION = floats(Array.from({ length: 30_000 }, random), 'VEC3');
    const cloud = { mode: 0, attributes: { POSITION }, targets: [] };
    const [inOrder, sorted] = [await roundTrip(cloud, { keepOrder: true }), await roundTrip(cloud)];
    expect(worstError(inOrder.arrays.POSITION, POSITION.array)).toBeLessThan(0.501 / 16_383);
    expect(verticesOf(sorted).sort()).toEqual(verticesOf(inOrder).sort());
    expect(sorted.size).toBeLessThan(0.85 * inOrder.size);
  });

  test('from a lattice of points, each of which then lies beside the one before', async () => {
    const cells = Array.from({ length: 512 }, (_, at) => (at * 149) % 512).flatMap((cell) => [
      cell & 7,
      (cell >> 3) & 7,
      cell >> 6,
    ]);
    const { POSITION } = (
      await roundTrip({
        mode: 0,
        attributes: { POSITION: new AccessorData(Uint8Array.from(cells), 'VEC3') },
        targets: [],
      })
    ).arrays;
    const walked = POSITION.subarray(3).reduce((sum, value, at) => sum + Math.abs(value - POSITION[at]), 0);
    expect(walked).toBe(511);
  });

  test('from indices that compress to less than draco3d believes', async () => {
    const { indices } = await roundTrip(
      triangles({ POSITION: floats([0, 0, 0, 1, 0, 0, 0, 1, 0], 'VEC3') }, Array(3000).fill(1)),
    );
    expect(indices).toEqual(new Uint32Array(3000).fill(1));
  });
});

describe('values', () => {
  test('normals keep their direction, on the axes and edges of the octahedron too', async () => {
    const parts = [-1, -0.5, -1e-4, 0, 0.3, 1];
    const normals = parts
      .flatMap((x) => parts.flatMap((y) => parts.map((z) => [x, y, z])))
      .filter((v) => Math.hypot(...v) > 0);
    const units = normals.flatMap((normal) => normal.map((part) => part / Math.hypot(...normal)));
    const attributes = { POSITION: floats(units, 'VEC3'), NORMAL: floats(normals.flat(), 'VEC3') };
    for (const normal of [2, 3, 8, 10, 16]) {
      const { arrays } = await roundTrip(
        { mode: 0, attributes, targets: [] },
        { bits: { normal }, keepOrder: true },
      );
      expect(worstError(arrays.NORMAL, units)).toBeLessThan(4.3 / (2 ** normal - 2));
    }
  });

  test.each([2, 8, 12, 24])('weights of %i bits add up to 1 over all their sets', async (generic) => {
    const random = randomStream(generic);
    const geometry = geometryOf(shapes.terrain(8));
    const rows = Array.from({ length: 81 }, () => {
      const row = Array.from({ length: 8 }, (_, at) => (at === 1 || random() < 0.5 ? random() : 0));
      return row.map((weight) => weight / row.reduce((sum, part) => sum + part));
    });
    for (const set of [0, 1])
      geometry.attributes[`WEIGHTS_${set}`] = floats(
        rows.flatMap((row) => row.slice(4 * set, 4 * set + 4)),
        'VEC4',
      );
    const { arrays } = await expectSameFaces(geometry, { bits: { generic } });
    for (const [vertex, row] of rows.entries()) {
      const back = [arrays.WEIGHTS_0, arrays.WEIGHTS_1].flatMap((set) => [
        ...set.subarray(4 * vertex, 4 * vertex + 4),
      ]);
      expect(Math.abs(back.reduce((sum, part) => sum + part) - 1)).toBeLessThan(1e-6);
      expect(worstError(back, row)).toBeLessThan(1 / (2 ** generic - 1) + 2e-7);
      expect(back.filter((_, at) => row[at] === 0).every((weight) => weight === 0)).toBe(true);
    }
  });

  test('feature IDs stay exact, and take little room although they are floats', async () => {
    const geometry = geometryOf(shapes.terrain(30));
    const bare = await encode(geometry);
    const ids = Array.from({ length: 961 }, (_, vertex) => 100_001 + (vertex >> 7));
    geometry.attributes._FEATURE_ID_0 = floats(ids, 'SCALAR');
    const { arrays, size } = await roundTrip(geometry);
    expect(arrays._FEATURE_ID_0.toSorted()).toEqual(Float32Array.from(ids));
    expect(size - bare.bytes.length).toBeLessThan(ids.length / 2);
  });

  test('primitives that share a grid round a shared vertex alike', async () => {
    const grids = { POSITION: { bits: 6, origin: [-8, -8, -8], range: 16 } };
    const withCorner = async (far) =>
      (
        await roundTrip(triangles({ POSITION: floats([0.3, 0.7, 0.9, far, 0, 0, 0, far, 0], 'VEC3') }), {
          grids,
          keepOrder: true,
        })
      ).arrays.POSITION.slice(0, 3);
    expect(await withCorner(7)).toEqual(await withCorner(-2));
    expect(worstError(await withCorner(7), [0.3, 0.7, 0.9])).toBeLessThanOrEqual(8 / 63);
  });

  test('a triangle between joints stays, although it has no area at rest', async () => {
    const POSITION = floats([0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0], 'VEC3');
    const JOINTS_0 = new AccessorData(new Uint8Array(16).fill(1, 12), 'VEC4');
    const indices = [0, 1, 2, 0, 3, 1];
    expect((await encode(triangles({ POSITION }, indices))).indexCount).toBe(3);
    expect((await encode(triangles({ POSITION, JOINTS_0 }, indices))).indexCount).toBe(6);
  });

  test('morph targets keep the order, and otherwise equal vertices merge', async () => {
    const geometry = geometryOf(shapes.seams(12));
    expect((await roundTrip({ ...geometry, targets: [{}] })).indices).toEqual(geometry.indices.array);
    expect((await roundTrip(geometry)).vertexCount).toBeLessThan(geometry.attributes.POSITION.count * 0.6);
  });
});

describe('size', () => {
  test.each([0, 3, 5, 7, 9, 10])('at level %i is at most 1.02 times that of draco3d', async (level) => {
    const { skinned: _, ...others } = shapes;
    for (const [name, shape] of Object.entries({ ...others, field: terrain })) {
      const mesh = shape(40);
      const { bytes } = await encode(geometryOf(mesh), { level });
      expect(bytes.length / encodeStream(mesh, { level }).length, name).toBeLessThan(1.02);
    }
  });

  test('falls as the level rises', async () => {
    const geometry = geometryOf(shapes.torus(40));
    const sizes = [];
    for (const level of [0, 1, 7]) sizes.push((await encode(geometry, { level })).bytes.length);
    expect(sizes).toEqual([...new Set(sizes)].sort((a, b) => b - a));
  });
});

describe('the job', () => {
  test('gives the same bytes on any number of threads', async () => {
    const before = addon().threadCount();
    onTestFinished(() => addon().setThreadCount(before));
    const geometry = geometryOf(shapes.torus(270));
    const streams = [];
    for (const threads of [1, 5]) {
      addon().setThreadCount(threads);
      streams.push((await encode(geometry, { level: 8 })).bytes);
    }
    deepStrictEqual(streams[0], streams[1]);
  });

  test('stops at a signal', async () => {
    const encoding = encode(geometryOf(terrain(400)), { level: 10, signal: AbortSignal.timeout(5) });
    await expect(encoding).rejects.toMatchObject({ code: expect.stringMatching(/ABORTED|TIMEOUT/) });
  });

  test.each(['POSITION', 'NORMAL', 'TEXCOORD_0'])(
    'names the input whose %s is not finite',
    async (semantic) => {
      for (const value of [Number.NaN, Number.NEGATIVE_INFINITY]) {
        const [sound, geometry] = [geometryOf(shapes.terrain(2)), geometryOf(shapes.terrain(2))];
        geometry.attributes[semantic].array[7] = value;
        const inputs = [sound, geometry].map((one) => ({ geometry: one, grids: gridsFor(one) }));
        await expect(
          encodeDraco(inputs, { ...job, place: (item) => ({ pointer: `/${item}` }) }),
        ).rejects.toMatchObject({
          code: 'UNSUPPORTED_FEATURE',
          pointer: '/1',
        });
        const { bytes, attributes } = await encode(geometry, { grids: {}, keepOrder: true });
        expect(decodeWithDraco3d(bytes).result.attributes[attributes[semantic]].array[7]).toBe(value);
      }
    },
  );

  test.each([
    ['INVALID_ARGUMENT', {}, { level: 11 }],
    ['INVALID_ARGUMENT', {}, { bits: { position: 31 } }],
    ['INVALID_ARGUMENT', {}, { grids: { POSITION: { bits: 8, origin: [0, 0], range: 1 } } }],
    ['INVALID_ARGUMENT', {}, { grids: { POSITION: { bits: 8, origin: [0, -1, 0], range: 0.5 } } }],
    ['INVALID_ARGUMENT', { mode: 1 }, {}],
    ['INVALID_ARGUMENT', { attributes: {} }, {}],
    ['INDEX_OUT_OF_RANGE', { indices: new AccessorData(Uint8Array.of(0, 1, 4), 'SCALAR') }, {}],
    ['LIMIT_EXCEEDED', {}, { limits: { ...DEFAULT_LIMITS, maxElements: 3 } }],
    ['UNSUPPORTED_FEATURE', triangles({ POSITION: floats([3e38, 0, 0, -3e38, 0, 0, 0, 1, 0], 'VEC3') }), {}],
  ])('fails with %s (%#)', async (code, change, options) => {
    await expect(encode({ ...geometryOf(shapes.terrain(1)), ...change }, options)).rejects.toMatchObject({
      code,
    });
  });
});
