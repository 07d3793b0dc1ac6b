import fc from 'fast-check';
import { MeshoptEncoder } from 'meshoptimizer';
import { expect, test } from 'vitest';
import { heightField } from '../../benchmarks/scenes/height-field.js';
import { AccessorData, Mode } from '../../lib/native/geometry.js';
import { orderGeometry } from '../../lib/native/order.js';
import { randomStream, seeded } from '../support/random.js';
import { rotated, triangles } from './meshopt-data.js';

/** Each vertex carries its old number. */
function numbered(mode, positions, indices) {
  const numbers = Uint32Array.from({ length: positions.length / 3 }, (_, at) => at);
  return {
    mode,
    attributes: {
      POSITION: new AccessorData(positions, 'VEC3'),
      _NUMBER: new AccessorData(numbers, 'SCALAR'),
    },
    indices: indices && new AccessorData(indices, 'SCALAR'),
    targets: [],
  };
}

const oldIndices = ({ indices, attributes }) =>
  Array.from(indices.array, (at) => attributes._NUMBER.array[at]);

function shuffled(array, size, seed) {
  const random = randomStream(seed);
  const result = array.slice();
  for (let at = array.length - size; at > 0; at -= size) {
    const other = size * Math.floor((random() * at) / size);
    for (let k = 0; k < size; k++) [result[at + k], result[other + k]] = [result[other + k], result[at + k]];
  }
  return result;
}

/** In a queue of 16 vertices. */
function cacheMisses(indices, count) {
  const entered = new Int32Array(count).fill(-17);
  let misses = 0;
  for (const index of indices) if (misses - entered[index] > 16) entered[index] = misses++;
  return misses;
}

test('any triangles stay the same, with their vertices in the order of first use', async () => {
  const property = fc.asyncProperty(
    fc.integer({ min: 1, max: 600 }),
    fc.nat(),
    fc.constantFrom(4, 200, 5000),
    async (...parameters) => {
      const indices = Uint32Array.from(triangles(...parameters));
      const result = await orderGeometry(numbered(Mode.TRIANGLES, new Float32Array(3 * 5001), indices));
      expect(rotated(oldIndices(result)).sort()).toEqual(rotated(indices).sort());
      const used = [...new Set(result.indices.array)];
      expect(used).toEqual(Array.from({ length: result.attributes.POSITION.count }, (_, at) => at));
    },
  );
  await fc.assert(property, seeded(30));
});

test("a shuffled mesh of several cells misses the cache no more often than in meshoptimizer's order", async () => {
  const { attributes, indices, count } = heightField(370);
  const input = shuffled(indices, 3, 1);
  const result = await orderGeometry(numbered(Mode.TRIANGLES, attributes.POSITION, input));
  const sum = (list) => list.reduce((total, index) => total + index, 0);
  expect(sum(oldIndices(result))).toBe(sum(indices));
  await MeshoptEncoder.ready;
  MeshoptEncoder.reorderMesh(input, true, false);
  expect(cacheMisses(result.indices.array, count)).toBeLessThanOrEqual(cacheMisses(input, count));
});

test('lines keep their order, and lose unused vertices', async () => {
  const result = await orderGeometry(
    numbered(Mode.LINE_STRIP, new Float32Array(18), Uint8Array.of(5, 2, 5, 0)),
  );
  expect([...result.indices.array]).toEqual([0, 1, 0, 2]);
  expect([...result.attributes._NUMBER.array]).toEqual([5, 2, 0]);
});

test('the points of a lattice follow each other without a jump', async () => {
  const lattice = Float32Array.from(
    { length: 3 * 4096 },
    (_, at) => (Math.floor(at / 3) >> (4 * (at % 3))) & 15,
  );
  const { POSITION } = (await orderGeometry(numbered(Mode.POINTS, shuffled(lattice, 3, 2)))).attributes;
  const steps = Array.from({ length: 4095 }, (_, at) =>
    Math.hypot(...POSITION.get(at).map((x, k) => x - POSITION.get(at + 1)[k])),
  );
  expect(new Set(steps)).toEqual(new Set([1]));
});

test('points that are nowhere stay', async () => {
  const positions = Float32Array.of(1, 1, 1, Number.NaN, 0, 0, Infinity, -Infinity, 0, 0, 0, 0);
  const { _NUMBER } = (await orderGeometry(numbered(Mode.POINTS, positions))).attributes;
  expect([..._NUMBER.array].sort()).toEqual([0, 1, 2, 3]);
});

test('a cloud of several cells keeps each point once, and next to a near one', async () => {
  const random = randomStream(3);
  const count = 300_000;
  const { POSITION, _NUMBER } = (
    await orderGeometry(numbered(Mode.POINTS, new Float32Array(3 * count).map(random)))
  ).attributes;
  expect(_NUMBER.array.sort().filter((number, at) => number === at)).toHaveLength(count);
  const { array } = POSITION;
  const path = array.reduce((sum, value, at) => (at < 3 ? 0 : sum + Math.abs(value - array[at - 3])), 0);
  // The cube holds a point in each box of this side.
  expect(path / count).toBeLessThan(2 / Math.cbrt(count));
});
