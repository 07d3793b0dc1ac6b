import fc from 'fast-check';
import { BufferAttribute, BufferGeometry } from 'three';
import { mergeVertices } from 'three/addons/utils/BufferGeometryUtils.js';
import { describe, expect, test } from 'vitest';
import { AccessorData } from '../../lib/native/geometry.js';
import { checkWeldOptions, weldGeometry } from '../../lib/native/weld.js';
import { randomStream, seeded } from '../support/random.js';
import { cornersOf, elementsOf, geometryOf, looseTerrain, sameBytes, vec2, vec3 } from './shapes.js';

const indicesOf = async (geometry, options = {}) => [
  ...(await weldGeometry(geometry, options)).indices.array,
];
const countOf = async (geometry, options = {}) =>
  (await weldGeometry(geometry, options)).attributes.POSITION.count;

/** The definition: each vertex joins the first kept one that is within every tolerance. */
function weldByDefinition(attributes, tolerances) {
  const columns = attributes.map(elementsOf);
  const squared = (a, b) => a.reduce((sum, value, at) => sum + (value - b[at]) ** 2, 0);
  const kept = [];
  return columns[0].map((_, vertex) => {
    const found = kept.findIndex((other) =>
      columns.every((column, at) => squared(column[vertex], column[other]) <= tolerances[at] ** 2),
    );
    return found >= 0 ? found : kept.push(vertex) - 1;
  });
}

describe('exact', () => {
  test('keeps every corner, for any mix of types, indexed or not', async () => {
    const arrays = fc.constantFrom(Int8Array, Uint8Array, Int16Array, Uint16Array, Uint32Array, Float32Array);
    const types = fc.constantFrom(['SCALAR', 1], ['VEC2', 2], ['VEC3', 3], ['VEC4', 4], ['MAT3', 9]);
    const layouts = fc.array(fc.tuple(arrays, types), { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(layouts, fc.nat(), fc.boolean(), async (layout, seed, indexed) => {
      const random = randomStream(seed);
      const columns = layout.map(
        ([Type, [type, size]]) =>
          new AccessorData(
            Type.from({ length: 60 * size }, () => (random() < 0.1 ? 77 : 0)),
            type,
          ),
      );
      const indices = indexed
        ? new AccessorData(
            Uint8Array.from({ length: 90 }, () => random() * 60),
            'SCALAR',
          )
        : undefined;
      const geometry = { mode: 5, attributes: { ...columns }, indices, targets: [] };
      const welded = await weldGeometry(geometry, {});

      const numbers = weldByDefinition(columns, [0, 0, 0]);
      expect([...welded.indices.array]).toEqual(
        indexed ? Array.from(indices.array, (at) => numbers[at]) : numbers,
      );
      expect(welded.mode).toBe(5);
      for (const [at, column] of columns.entries()) {
        expect(cornersOf(welded, welded.attributes[at])).toEqual(cornersOf(geometry, column));
      }
    });
    await fc.assert(property, seeded());
  });

  test('agrees with three.js on a mesh of several chunks', async () => {
    const positions = looseTerrain(120);
    const expected = mergeVertices(
      new BufferGeometry().setAttribute('position', new BufferAttribute(positions, 3)),
    );
    const welded = await weldGeometry(geometryOf(positions), {});
    expect(welded.attributes.POSITION.count).toBe(121 * 121);
    expect(sameBytes(welded.attributes.POSITION.array, expected.attributes.position.array)).toBe(true);
    expect(sameBytes(welded.indices.array, expected.index.array)).toBe(true);
  });

  test('takes -0 for 0 in floats only', async () => {
    expect(await indicesOf(geometryOf([0, 1, 0, -0, 1, -0, -0, -1, 0]))).toEqual([0, 0, 1]);
    const ids = new AccessorData(Uint32Array.of(0, 2 ** 31), 'SCALAR');
    expect(await indicesOf(geometryOf([0, 0, 0, 0, 0, 0], undefined, { _ID: ids }))).toEqual([0, 1]);
  });

  test('keeps apart vertices that differ only in a morph target', async () => {
    const targets = [{ POSITION: vec3([1, 0, 0, 2, 0, 0, 1, 0, 0]) }];
    const welded = await weldGeometry(geometryOf(new Array(9).fill(0), undefined, { targets }), {});
    expect([...welded.indices.array]).toEqual([0, 1, 0]);
    expect([...welded.targets[0].POSITION.array]).toEqual([1, 0, 0, 2, 0, 0]);
  });

  test.each([
    [65_535, Uint16Array],
    [65_536, Uint32Array],
  ])(
    'never writes the reserved index for %i vertices, and reuses what did not change',
    async (count, Type) => {
      const geometry = geometryOf(Float32Array.from({ length: 3 * count }, (_, at) => at));
      const welded = await weldGeometry(geometry, {});
      expect(welded.indices.array).toBeInstanceOf(Type);
      expect(welded.attributes.POSITION).toBe(geometry.attributes.POSITION);
    },
  );

  test('carries an attribute named __proto__', async () => {
    const attributes = Object.fromEntries([['__proto__', vec2([1, 2, 1, 2])]]);
    const welded = await weldGeometry({ mode: 0, attributes, targets: [] }, { attributeTolerances: {} });
    expect(Object.entries(welded.attributes).map(([name, { count }]) => [name, count])).toEqual([
      ['__proto__', 1],
    ]);
  });

  test('copes with rows that differ only in their signs, which defeat plain hashes', async () => {
    const signs = Float32Array.from({ length: 16 << 16 }, (_, at) => (((at >> 4) >> (at & 15)) & 1 ? -1 : 1));
    const geometry = { mode: 0, attributes: { POSITION: new AccessorData(signs, 'MAT4') }, targets: [] };
    expect(await countOf(geometry)).toBe(1 << 16);
  });

  test('takes an empty geometry, and refuses broken ones', async () => {
    expect(await indicesOf(geometryOf([]))).toEqual([]);
    await expect(weldGeometry(geometryOf([0, 0, 0], [0, 1, 0]), {})).rejects.toMatchObject({
      code: 'INDEX_OUT_OF_RANGE',
    });
    const uneven = geometryOf([0, 0, 0, 1, 1, 1], undefined, { NORMAL: vec3([0, 0, 1]) });
    await expect(weldGeometry(uneven, {})).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  });
});

describe('with tolerances', () => {
  test('matches the definition', async () => {
    const tolerance = fc.constantFrom(0, 0.05, 0.125, 0.3, 2);
    const property = fc.asyncProperty(
      fc.nat(),
      tolerance,
      tolerance,
      fc.constantFrom(4, 8, 1e6),
      async (seed, near, nearUv, steps) => {
        const random = randomStream(seed);
        const values = (length) => Array.from({ length }, () => Math.floor(random() * steps) / steps - 0.5);
        const geometry = geometryOf(values(900), undefined, { TEXCOORD_0: vec2(values(600)) });
        const indices = await indicesOf(geometry, {
          tolerance: near,
          attributeTolerances: { TEXCOORD_0: nearUv },
        });
        expect(indices).toEqual(weldByDefinition(Object.values(geometry.attributes), [near, nearUv]));
      },
    );
    await fc.assert(property, seeded(40));
  });

  test('measures normalised integers as fractions, and morph targets like their attribute', async () => {
    const COLOR_0 = new AccessorData(Uint8Array.of(0, 0, 0, 2, 0, 0, 9, 0, 0, 0, 0, 0), 'VEC3', true);
    const targets = [{ POSITION: vec3([0, 0, 0, 0.05, 0, 0, 0, 0, 0, 1, 0, 0]) }];
    const geometry = geometryOf(new Array(12).fill(0), undefined, { COLOR_0, targets });
    expect(await indicesOf(geometry, { tolerance: 0.1, attributeTolerances: { COLOR_0: 0.01 } })).toEqual([
      0, 0, 1, 2,
    ]);
  });

  test('is not upset by NaN, infinity or huge coordinates', async () => {
    const xs = [Number.NaN, 0, Infinity, 3e38, -3e38, 1e-30, Number.NaN, 3e38, Infinity, 1, 2, 3, 4];
    const geometry = geometryOf(xs.flatMap((x) => [x, 0, 0]));
    expect(await indicesOf(geometry, { tolerance: 1e-20 })).toEqual([0, 1, 2, 3, 4, 1, 0, 3, 2, 5, 6, 7, 8]);
    expect(await indicesOf(geometry, { tolerance: 1e300 })).toEqual([0, 1, 2, 1, 1, 1, 0, 1, 2, 1, 1, 1, 1]);
  });

  // Comparing all pairs would take minutes here.
  test('handles 200,000 points that are all within the tolerance', async () => {
    const count = 200_000;
    const positions = new Float32Array(3 * count).map(randomStream(1));
    expect(await countOf(geometryOf(positions), { tolerance: 2 })).toBe(1);

    const TEXCOORD_0 = vec2(
      new Float32Array(2 * count).map((_, at) => (at & 1 ? 0 : (at >> 2) + (at & 2) / 16)),
    );
    const seamed = geometryOf(positions, undefined, { TEXCOORD_0 });
    expect(await countOf(seamed, { tolerance: 2 })).toBe(count);
    expect(await countOf(seamed, { tolerance: 2, attributeTolerances: { TEXCOORD_0: 0.25 } })).toBe(
      count / 2,
    );
  });

  test('stays within the tolerance where a crowd in many dimensions cuts the search short', async () => {
    const count = 20_000;
    const crowd = new AccessorData(new Float32Array(16 * count).map(randomStream(2)), 'MAT4');
    const geometry = { mode: 0, attributes: { _CROWD: crowd }, targets: [] };
    const { attributes, indices } = await weldGeometry(geometry, { attributeTolerances: { _CROWD: 0.6 } });
    const moves = cornersOf({ indices }, attributes._CROWD).map((to, vertex) =>
      Math.hypot(...crowd.get(vertex).map((value, at) => value - to[at])),
    );
    expect(attributes._CROWD.count).toBeLessThan(count);
    expect(Math.max(...moves)).toBeLessThanOrEqual(0.6);
  });

  test.each([
    null,
    { tolerance: -1 },
    { tolerance: Number.NaN },
    { attributeTolerances: [] },
    { attributeTolerances: { NORMAL: '1' } },
  ])('refuses %j', (options) => {
    expect(() => checkWeldOptions(options)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
  });
});
