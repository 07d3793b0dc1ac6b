import fc from 'fast-check';
import { MeshoptEncoder } from 'meshoptimizer';
import { afterEach, describe, expect, test } from 'vitest';
import { heightField } from '../../benchmarks/scenes/height-field.js';
import { addon } from '../../lib/native/addon.js';
import { AccessorData, ARRAY_TYPES, Mode } from '../../lib/native/geometry.js';
import { bytesOf } from '../../lib/native/memory.js';
import { encodeMeshopt } from '../../lib/native/meshopt.js';
import { randomStream, seeded } from '../support/random.js';
import { gridOf } from '../support/surfaces.js';
import { elements, reference, rotated, triangles } from './meshopt-data.js';

await MeshoptEncoder.ready;

const EXACT = { filter: 'NONE' };
const threads = addon().threadCount();
afterEach(() => {
  addon().capSimdLevel(2);
  addon().setThreadCount(threads);
});

const encode = (primitives, version = 0, signal = new AbortController().signal) =>
  encodeMeshopt(primitives, version, { signal, place: (item) => ({ pointer: `/${item}` }) });

const loose = (data, coding = EXACT, more = {}) => ({
  mode: Mode.POINTS,
  keepsOrder: true,
  streams: [{ data, coding, kind: '', ...more }],
});

const indexed = (mode, indices, count) => ({
  ...loose(new AccessorData(new Uint8Array(count), 'SCALAR')),
  mode,
  indices,
});

/** The components at a location, with their padding, as meshoptimizer decodes them. */
function read({ views }, { bufferView, byteOffset = 0 }, componentType) {
  const view = views[bufferView];
  const bytes = view.isCompressed ? reference(view.bytes, view) : view.bytes;
  return new ARRAY_TYPES[componentType](bytes.slice(byteOffset).buffer);
}

async function roundTrip(data, coding) {
  const batch = await encode([loose(data, coding)]);
  return read(batch, batch.accessors[0].values, batch.accessors[0].componentType);
}

function unitVectors(count, size, seed) {
  const random = randomStream(seed);
  // Whole numbers give the axes, the octahedron's edges, and components that tie.
  const component = (at) => (at % 4 === 0 ? Math.round(2 * random() - 1) : 2 * random() - 1);
  return Array.from({ length: count }, (_, at) => {
    const vector = Array.from({ length: size }, () => component(at));
    if (vector.every((value) => value === 0)) vector[0] = 1;
    return vector.map((value) => value / Math.hypot(...vector));
  });
}

describe('attributes', () => {
  test.each([0, 1])(
    'of version %i come back exactly, and no larger than from meshoptimizer',
    async (version) => {
      const counts = fc.oneof(fc.integer({ min: 200, max: 700 }), fc.constantFrom(256, 512, 5000));
      const channels = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 64 }));
      const property = fc.asyncProperty(counts, channels, fc.nat(), async (count, period, seed) => {
        const bytes = elements(count, 4 * period, seed);
        const input = [loose(new AccessorData(new Uint32Array(bytes.buffer), 'SCALAR'), EXACT, { period })];
        const batch = await encode(input, version);
        const [view] = batch.views;
        expect(view).toMatchObject({ count, byteStride: 4 * period });
        expect(Buffer.compare(read(batch, { bufferView: 0 }, 5121), bytes)).toBe(0);
        if (!view.isCompressed) return;
        expect(view.bytes[0]).toBe(0xa0 + version);
        const theirs = MeshoptEncoder.encodeVertexBufferLevel(bytes, count, 4 * period, 3, version);
        expect(view.bytes.length).toBeLessThanOrEqual(theirs.length * (version === 0 ? 1 : 1.01));
        addon().capSimdLevel(0);
        expect(Buffer.compare((await encode(input, version)).views[0].bytes, view.bytes)).toBe(0);
        addon().capSimdLevel(2);
      });
      await fc.assert(property, seeded(40));
    },
  );

  test('of any length are padded for vertices, and tightly packed otherwise', async () => {
    for (const count of [1, 2, 15, 17, 257]) {
      const values = Array.from({ length: 3 * count }, (_, at) => 1 + at);
      const data = new AccessorData(Uint16Array.from(values), 'VEC3');
      const batch = await encode([loose(data), loose(data, EXACT, { period: 1 })]);
      const [padded, packed] = batch.accessors.map((one) => [...read(batch, one.values, 5123)]);
      expect(padded.filter((_, at) => at % 4 < 3)).toEqual(values);
      expect(packed.slice(0, values.length)).toEqual(values);
    }
  });
});

describe('indices', () => {
  test('of triangles keep their order and winding, in a view that meshes share', async () => {
    const mesh = fc.tuple(fc.integer({ min: 1, max: 900 }), fc.nat(), fc.constantFrom(4, 300, 70_000));
    const property = fc.asyncProperty(fc.array(mesh, { minLength: 1, maxLength: 4 }), async (meshes) => {
      const lists = meshes.map((parameters) => Uint32Array.from(triangles(...parameters)));
      const batch = await encode(lists.map((list) => indexed(Mode.TRIANGLES, list, Math.max(...list) + 1)));
      expect(batch.views.filter(({ mode }) => mode === 'TRIANGLES').length).toBeLessThanOrEqual(2);
      for (const [at, list] of lists.entries()) {
        const { values, componentType, count } = batch.accessors[2 * at + 1];
        expect(rotated(read(batch, values, componentType).slice(0, count))).toEqual(rotated(list));
      }
    });
    await fc.assert(property, seeded(40));
  });

  test('of triangles in no order survive being encoded in pieces', async () => {
    const list = Uint32Array.from(triangles(140_000, 1, 60_000));
    const batch = await encode([indexed(Mode.TRIANGLES, list, 60_000)]);
    expect(rotated(read(batch, batch.accessors[1].values, 5123)).join()).toBe(rotated(list).join());
  });

  test('of lines come back exactly, and no larger than from meshoptimizer', async () => {
    const property = fc.asyncProperty(fc.nat(), fc.constantFrom(300, 70_000), async (seed, highest) => {
      const list = Uint32Array.from(triangles(200, seed, highest));
      const batch = await encode([indexed(Mode.LINES, list, 70_001)]);
      const { values } = batch.accessors[1];
      expect(read(batch, values, 5125)).toEqual(list);
      const theirs = MeshoptEncoder.encodeIndexSequence(bytesOf(list), list.length, 4);
      expect(batch.views[values.bufferView].bytes.length).toBeLessThanOrEqual(1.01 * theirs.length);
    });
    await fc.assert(property, seeded(20));
  });
});

describe('filters', () => {
  test('the exponential one rounds to the nearest multiple, and keeps 23 bits of a larger value', async () => {
    const values = Float32Array.of(
      0,
      0.3,
      -0.3,
      1e-9,
      1234.567,
      -(2 ** 19) - 0.25,
      2 ** 20 - 1 / 16,
      3e30,
      -7e12,
    );
    const decoded = await roundTrip(new AccessorData(values, 'VEC3'), {
      filter: 'EXPONENTIAL',
      exponent: -3,
    });
    expect([...decoded.slice(0, 7)]).toEqual([0, 0.25, -0.25, 0, 1234.625, -(2 ** 19) - 0.25, 2 ** 20]);
    for (const at of [7, 8]) expect(Math.abs(decoded[at] / values[at] - 1)).toBeLessThanOrEqual(2 ** -23);
  });

  test('bounds are those of the rounded positions that are drawn', async () => {
    const data = new AccessorData(Float32Array.of(0.3, 0, -1.1, 9, 9, 9, 1, 2.2, 0, 0.5, 1, 0), 'VEC3');
    const streams = [{ data, coding: { filter: 'EXPONENTIAL', exponent: -2 }, kind: '', isPositions: true }];
    const { accessors } = await encode([{ mode: Mode.TRIANGLES, indices: Uint8Array.of(0, 2, 3), streams }]);
    expect(accessors[0]).toMatchObject({ count: 3, min: [0.25, 0, -1], max: [1, 2.25, 0] });
  });

  const cases = [
    ...[4, 8, 10, 12, 16].map((bits) => ['OCTAHEDRAL', bits, 3]),
    ...[4, 9, 12, 15, 16].map((bits) => ['QUATERNION', bits, 4]),
  ];
  test.each(cases)('%s at %i bits is near, and loses nothing the second time', async (filter, bits, size) => {
    const vectors = unitVectors(2000, size, bits).map((vector, at) =>
      size === 3 ? [...vector, at % 2 || -1] : vector,
    );
    const once = await roundTrip(new AccessorData(Float32Array.from(vectors.flat()), 'VEC4'), {
      filter,
      bits,
    });
    const twice = await roundTrip(new AccessorData(once, 'VEC4', true), { filter, bits });
    const full = once instanceof Int8Array ? 127 : 32_767;
    const distance = (a, b) =>
      Math.min(
        ...(size === 3 ? [1] : [1, -1]).map((sign) =>
          Math.hypot(...Array.from(a, (x, k) => x - sign * b[k])),
        ),
      );
    const at = (array, index) => [...array.subarray(4 * index, 4 * index + 4)];
    const errors = vectors.map((vector, index) =>
      distance(
        vector,
        at(once, index).map((value) => value / full),
      ),
    );
    expect(Math.max(...errors)).toBeLessThan(2.2 / (2 ** (bits - 1) - 1) + 1 / full);
    expect(Math.max(...vectors.map((_, index) => distance(at(once, index), at(twice, index))))).toBe(0);
  });

  test.each([2, 6, 8, 12, 16])('COLOR at %i bits is within one and a half steps', async (bits) => {
    const random = randomStream(bits);
    const colors = Float32Array.from({ length: 2000 }, (_, at) =>
      at < 400 ? Math.round(random()) : random(),
    );
    const decoded = await roundTrip(new AccessorData(colors, 'VEC4'), { filter: 'COLOR', bits });
    const full = bits <= 8 ? 255 : 65_535;
    const errors = colors.map((value, at) => Math.abs(decoded[at] / full - value));
    expect(Math.max(...errors)).toBeLessThanOrEqual(1.5 / (2 ** bits - 1) + 0.51 / full);
  });

  test.each([
    { filter: 'EXPONENTIAL', exponent: 0 },
    { filter: 'OCTAHEDRAL', bits: 8 },
    { filter: 'QUATERNION', bits: 12 },
    { filter: 'COLOR', bits: 8 },
  ])('$filter refuses NaN and infinity, and says where', async (coding) => {
    for (const value of [Number.NaN, Infinity, -Infinity]) {
      const data = new AccessorData(Float32Array.of(0, value, 0, 1), 'VEC4');
      await expect(encode([loose(data), loose(data, coding)])).rejects.toMatchObject({
        code: 'INVALID_ARGUMENT',
        message: expect.stringContaining('NaN or infinity'),
        pointer: '/1',
      });
    }
  });
});

test.each([2, 4, 6])(
  'a band %i quads wide takes little over a byte a triangle, from any start',
  async (width) => {
    const { indices } = gridOf(width, 200, (u, v) => ({ POSITION: [u, v, 0] }));
    for (let start = 0; start < 6 * width; start += 3) {
      const turned = Uint16Array.from([...indices.slice(start), ...indices.slice(0, start)]);
      const { views } = await encode([
        { ...indexed(Mode.TRIANGLES, turned, 201 * (width + 1)), keepsOrder: false },
      ]);
      expect(views[1].bytes.length / (indices.length / 3)).toBeLessThan(1.2);
    }
  },
);

describe('a mesh of several cells', () => {
  const { attributes, indices } = heightField(400);
  const streams = [
    {
      data: new AccessorData(attributes.POSITION, 'VEC3'),
      coding: { filter: 'EXPONENTIAL', exponent: -13 },
      kind: '',
      isPositions: true,
    },
  ];
  const primitives = [{ mode: Mode.TRIANGLES, indices, streams }];

  test('gives the same bytes on any number of threads, at a byte for each triangle', async () => {
    const results = [];
    for (const count of [1, 3]) {
      addon().setThreadCount(count);
      results.push((await encode(primitives, 1)).views.map(({ bytes }) => bytes));
    }
    expect(Buffer.compare(...results.map((views) => Buffer.concat(views)))).toBe(0);
    expect(results[0][1].length).toBeLessThan((1.02 * indices.length) / 3);
  });

  test('stops at its signal', async () => {
    const controller = new AbortController();
    const job = encode(primitives, 0, controller.signal);
    setImmediate(() => controller.abort());
    await expect(job).rejects.toMatchObject({ code: 'ABORTED' });
  });
});
