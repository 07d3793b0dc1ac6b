import fc from 'fast-check';
import { Box3, Euler, Matrix4, Quaternion, Triangle, Vector3 } from 'three';
import { expect, test } from 'vitest';
import { AccessorData } from '../../lib/native/geometry.js';
import { isWatertight, measure, signedVolume } from '../../lib/native/measure.js';
import { unweldGeometry } from '../../lib/native/reshape.js';
import { randomStream, seeded } from '../support/random.js';
import { CUBE, cornersOf, geometryOf, IDENTITY, largestDifference } from './shapes.js';

const itemOf = ({ mode, attributes, indices }, matrices = IDENTITY) => ({
  mode,
  positions: attributes.POSITION,
  indices,
  matrices: Float64Array.from(matrices),
});

test('agrees with three.js for any number of instances, evenly scaled or not', async () => {
  const property = fc.asyncProperty(fc.nat(), fc.integer({ min: 1, max: 150 }), async (seed, instances) => {
    const random = randomStream(seed);
    const vector = (size) => new Vector3(random() - 0.5, random() - 0.5, random() - 0.5).multiplyScalar(size);
    const geometry = geometryOf(
      Array.from({ length: 60 }, random),
      Array.from({ length: 30 }, () => random() * 20),
    );
    const matrices = Array.from({ length: instances }, () => {
      const turn = new Quaternion()
        .setFromEuler(new Euler().setFromVector3(vector(6)))
        .toArray()
        .map(Math.fround);
      const scale = random() < 0.3 ? vector(4) : new Vector3().setScalar(4 * random() - 2);
      return new Matrix4().compose(vector(30), new Quaternion(...turn), scale);
    });

    const box = new Box3();
    let area = 0;
    for (const matrix of matrices) {
      const points = cornersOf(geometry).map((point) => new Vector3(...point).applyMatrix4(matrix));
      for (const point of points) box.expandByPoint(point);
      while (points.length > 0) area += new Triangle(...points.splice(0, 3)).getArea();
    }
    const result = await measure([
      itemOf(
        geometry,
        matrices.flatMap((matrix) => matrix.elements),
      ),
    ]);
    expect(result.triangles).toBe(10 * instances);
    expect(result.area / area).toBeCloseTo(1, 11);
    expect(
      largestDifference([...result.bounds.min, ...result.bounds.max], [...box.min, ...box.max]),
    ).toBeLessThan(1e-12);
  });
  await fc.assert(property, seeded(30));
});

test.each([
  [0, 0, 0],
  [1, 0, 0],
  [2, 0, 0],
  [3, 0, 0],
  [4, 1, 0.5],
  [5, 3, 1],
  [6, 3, 1],
])('mode %i has %i triangles, and bounds without the unused vertex', async (mode, triangles, area) => {
  const geometry = geometryOf([0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0, 9, 9, 9], [0, 1, 2, 3, 3], { mode });
  expect(await measure([itemOf(geometry)])).toEqual({
    triangles,
    area,
    bounds: { min: [0, 0, 0], max: [1, 1, 0] },
  });
});

test.each([1, 5])('leaves out what is not finite, with %i instances', async (instances) => {
  const geometry = geometryOf(
    [Number.NaN, 9, 9, 0, 0, 0, 2, 0, 0, 0, 2, 0, Infinity, 0, 0, 0, 0, 5],
    [0, 4, 5, 1, 2, 3],
  );
  const matrices = [
    ...new Array(instances).fill(IDENTITY),
    IDENTITY.with(12, Infinity),
    IDENTITY.with(0, Number.NaN),
  ];
  expect(await measure([itemOf(geometry, matrices.flat())])).toEqual({
    triangles: 2 * (instances + 2),
    area: 2 * instances,
    bounds: { min: [0, 0, 0], max: [2, 2, 5] },
  });
});

test('adds up many items of quantised positions', async () => {
  const positions = new AccessorData(Int8Array.of(0, 0, 0, 127, 0, 0, 0, -128, 0), 'VEC3', true);
  const items = Array.from({ length: 1500 }, (_, z) => ({
    mode: 4,
    positions,
    matrices: Float64Array.from(IDENTITY.with(14, z)),
  }));
  expect(await measure(items)).toEqual({
    triangles: 1500,
    area: 750,
    bounds: { min: [0, -1, 0], max: [1, 0, 1499] },
  });
});

test('has no bounds for nothing, and checks indices', async () => {
  const empty = { triangles: 0, area: 0, bounds: null };
  expect(await measure([])).toEqual(empty);
  expect(await measure([itemOf(geometryOf([])), itemOf(geometryOf(CUBE.positions), [])])).toEqual(empty);
  await expect(measure([itemOf(geometryOf([0, 0, 0], [0, 0, 1]))])).rejects.toMatchObject({
    code: 'INDEX_OUT_OF_RANGE',
  });
});

test('volume holds far from the origin, and is negative inside out', async () => {
  const far = CUBE.positions.map((value) => 2 * value + 1e6);
  expect(await signedVolume(geometryOf(far, CUBE.indices))).toBeCloseTo(8, 8);
  expect(await signedVolume(geometryOf(far, CUBE.indices.toReversed()))).toBeCloseTo(-8, 8);
});

test.each([
  ['a cube', CUBE.indices, true],
  ['a cube with a collapsed face', [...CUBE.indices, 0, 0, 6], true],
  ['a cube with a hole', CUBE.indices.slice(3), false],
  ['a cube with a flipped face', [2, 3, 0, ...CUBE.indices.slice(3)], false],
  ['a cube with every face twice', [...CUBE.indices, ...CUBE.indices], false],
  ['nothing', [], false],
])('whether %s is watertight, welded or not', async (_, indices, expected) => {
  const geometry = geometryOf(CUBE.positions, indices);
  expect(await isWatertight(geometry)).toBe(expected);
  expect(await isWatertight(await unweldGeometry(geometry))).toBe(expected);
});
