import { BufferAttribute, BufferGeometry, IcosahedronGeometry, Matrix4, Vector3 } from 'three';
import { toCreasedNormals } from 'three/addons/utils/BufferGeometryUtils.js';
import { describe, expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../lib/limits.js';
import { cleanGeometry } from '../../lib/native/clean.js';
import { AccessorData } from '../../lib/native/geometry.js';
import { releaseReplaced } from '../../lib/native/marshal-geometry.js';
import { signedVolume } from '../../lib/native/measure.js';
import { mergeGeometry } from '../../lib/native/merge.js';
import { computeNormals } from '../../lib/native/normals.js';
import { dequantizeGeometry, triangleIndices, unweldGeometry } from '../../lib/native/reshape.js';
import { transformGeometry } from '../../lib/native/transform.js';
import { randomStream } from '../support/random.js';
import {
  CUBE,
  cornersOf,
  elementsOf,
  geometryOf,
  IDENTITY,
  largestDifference,
  vec2,
  vec3,
} from './shapes.js';

const cube = (others = {}) => geometryOf(CUBE.positions, CUBE.indices, others);
const normalsOf = (geometry) => cornersOf(geometry, geometry.attributes.NORMAL).flat();

describe('transform', () => {
  const sheared = new Matrix4().set(2, 1, 0, 5, 0, -3, 0.5, 6, 1, 0, 0.5, 7, 0, 0, 0, 1);
  const random = randomStream(3);
  const units = () =>
    Array.from({ length: 8 }, () => [...new Vector3(random(), random(), random()).normalize()]);

  test('agrees with three.js, and keeps a mirrored solid right side out', async () => {
    const NORMAL = vec3(units().flat());
    const TANGENT = new AccessorData(Float32Array.from(units().flatMap((unit) => [...unit, 1])), 'VEC4');
    const expected = new BufferGeometry()
      .setAttribute('position', new BufferAttribute(Float32Array.from(CUBE.positions), 3))
      .setAttribute('normal', new BufferAttribute(NORMAL.array.slice(), 3))
      .setAttribute(
        'tangent',
        new BufferAttribute(
          TANGENT.array.map((value, at) => (at % 4 === 3 ? -value : value)),
          4,
        ),
      )
      .applyMatrix4(sheared).attributes;

    const result = await transformGeometry(cube({ NORMAL, TANGENT }), sheared.elements);
    for (const [name, { array }] of Object.entries(result.attributes)) {
      expect(largestDifference(array, expected[name.toLowerCase()].array)).toBeLessThan(1e-6);
    }
    expect(sheared.determinant()).toBeLessThan(0);
    expect(await signedVolume(result)).toBeCloseTo(-sheared.determinant(), 6);
  });

  test('gives the same whether morphing comes before or after it', async () => {
    const morphed = ({ attributes, targets }, name) =>
      attributes[name].array.map((value, at) => value + targets[0][name].array[at]);
    const unit = (array) =>
      elementsOf(vec3(array)).flatMap((value) => [...new Vector3(...value).normalize()]);
    const targets = [{ POSITION: vec3(units().flat()), NORMAL: vec3(units().flat()) }];
    const geometry = cube({ NORMAL: vec3(units().flat()), targets });

    const after = await transformGeometry(geometry, sheared.elements);
    const posed = geometryOf(morphed(geometry, 'POSITION'), undefined, {
      NORMAL: vec3(morphed(geometry, 'NORMAL')),
    });
    const before = (await transformGeometry(posed, sheared.elements)).attributes;
    expect(largestDifference(morphed(after, 'POSITION'), before.POSITION.array)).toBeLessThan(1e-5);
    expect(largestDifference(unit(morphed(after, 'NORMAL')), before.NORMAL.array)).toBeLessThan(1e-5);
  });

  test('keeps normals usable when it flattens, and leaves other attributes to their owner', async () => {
    const geometry = geometryOf([0, 0, 1, 1, 0, 1], undefined, {
      NORMAL: vec3([0, 0, 1, 1, 0, 0]),
      TEXCOORD_0: vec2([1, 2, 3, 4]),
    });
    const result = await transformGeometry(geometry, IDENTITY.with(10, 0));
    releaseReplaced(geometry, result);
    expect([...result.attributes.NORMAL.array]).toEqual([0, 0, 1, 1, 0, 0]);
    expect([...result.attributes.TEXCOORD_0.array]).toEqual([1, 2, 3, 4]);
    expect(geometry.attributes.POSITION.array).toHaveLength(0);
  });
});

describe('reshaping', () => {
  test.each([
    [5, [4, 3, 2, 3, 1, 2, 2, 1, 0]],
    [6, [3, 2, 4, 2, 1, 4, 1, 0, 4]],
  ])('mode %i becomes the triangles that glTF defines', async (mode, expected) => {
    const geometry = geometryOf(CUBE.positions, [4, 3, 2, 1, 0], { mode });
    expect([...(await triangleIndices(geometry))]).toEqual(expected);
    const triangles = geometryOf(CUBE.positions, expected);
    const loose = await unweldGeometry(geometry);
    expect([loose.mode, loose.indices, cornersOf(loose)]).toEqual([4, undefined, cornersOf(triangles)]);
  });

  test('unweld keeps lines, and carries morph targets', async () => {
    const targets = [{ POSITION: vec3([1, 1, 1, 2, 2, 2]) }];
    const loose = await unweldGeometry(geometryOf([0, 0, 0, 1, 0, 0], [1, 0, 1], { mode: 3, targets }));
    expect([loose.mode, ...loose.targets[0].POSITION.array]).toEqual([3, 2, 2, 2, 1, 1, 1, 2, 2, 2]);
  });

  test('dequantize converts only the attributes asked for', async () => {
    const bytes = (normalized) => new AccessorData(Uint8Array.of(0, 255), 'VEC2', normalized);
    const geometry = geometryOf([0, 0, 0], undefined, { TEXCOORD_0: bytes(true), JOINTS_0: bytes(false) });
    const { attributes } = await dequantizeGeometry(geometry, (name) => name !== 'JOINTS_0');
    expect(attributes.TEXCOORD_0).toEqual(vec2([0, 1]));
    expect(attributes.JOINTS_0).toBe(geometry.attributes.JOINTS_0);
  });
});

describe('normals', () => {
  test.each([
    [{ shading: 'flat' }, 24],
    [{ shading: 'smooth', creaseAngle: 89 }, 24],
    [{ shading: 'smooth', creaseAngle: 90 }, 8],
    [{ shading: 'smooth' }, 8],
  ])('%j gives a cube %i vertices', async (options, count) => {
    const targets = [{ POSITION: vec3(CUBE.positions) }];
    const result = await computeNormals(cube({ targets }), options);
    expect(result.attributes.NORMAL.count).toBe(count);
    expect(cornersOf(result)).toEqual(cornersOf(cube()));
    expect(result.targets[0].POSITION).toEqual(result.attributes.POSITION);

    const loose = new BufferAttribute(Float32Array.from(cornersOf(cube()).flat()), 3);
    const flat = toCreasedNormals(new BufferGeometry().setAttribute('position', loose), 0.1).attributes.normal
      .array;
    const diagonal = loose.array.map((value) => (2 * value - 1) / Math.sqrt(3));
    expect(largestDifference(normalsOf(result), count === 8 ? diagonal : flat)).toBeLessThan(1e-6);
  });

  test('are smooth across loose triangles, as in three.js', async () => {
    const { position } = new IcosahedronGeometry(1, 0).attributes;
    const expected = toCreasedNormals(new BufferGeometry().setAttribute('position', position), 1.5).attributes
      .normal;
    const result = await computeNormals(geometryOf(position.array), { shading: 'smooth', creaseAngle: 60 });
    expect(largestDifference(normalsOf(result), expected.array)).toBeLessThan(1e-6);
  });

  test.each([{ shading: 'flat' }, { shading: 'smooth' }, { shading: 'smooth', creaseAngle: 30 }])(
    '%j have unit length on degenerate, two-sided and unused vertices',
    async (options) => {
      const positions = [...CUBE.positions, Number.NaN, 0, 0];
      const result = await computeNormals(
        geometryOf(positions, [0, 1, 5, 0, 5, 1, 2, 2, 3, 8, 0, 4]),
        options,
      );
      for (const normal of elementsOf(result.attributes.NORMAL))
        expect(Math.hypot(...normal)).toBeCloseTo(1, 6);
      expect(
        largestDifference(
          normalsOf(result).slice(0, 18),
          [-1, -1, -1, 1, 1, 1].flatMap((y) => [0, y, 0]),
        ),
      ).toBe(0);
    },
  );

  // Comparing all pairs would take minutes here.
  test('handle 200,000 triangles around one vertex, or on one edge', async () => {
    const count = 200_000;
    const positions = new Float32Array(3 * count + 6);
    positions[2] = 1;
    for (let at = 0; at <= count; at++) {
      positions.set([Math.cos((2 * Math.PI * at) / count), Math.sin((2 * Math.PI * at) / count)], 3 + 3 * at);
    }
    const options = { shading: 'smooth', creaseAngle: 30 };
    const cone = await computeNormals(geometryOf(positions, undefined, { mode: 6 }), options);
    expect(largestDifference(cone.attributes.NORMAL.get(0), [0, 0, 1])).toBeLessThan(1e-4);

    const pages = new Uint32Array(3 * count).map((_, at) => at % 3);
    expect(
      (await computeNormals(geometryOf(positions.subarray(0, 9), pages), options)).attributes.NORMAL.count,
    ).toBe(3);
  });
});

describe('clean', () => {
  test('keeps a flat face that a morph target may open', async () => {
    const line = [0, 0, 0, 1, 0, 0, 2, 0, 0];
    const removed = async (others) =>
      (await cleanGeometry(geometryOf(line, [0, 1, 2, 0, 1, 1], others), {})).removed;
    expect(await removed()).toMatchObject({ degenerateFaces: 2, unreferencedVertices: 3 });
    expect(await removed({ targets: [{ POSITION: vec3(line) }] })).toMatchObject({
      degenerateFaces: 1,
      unreferencedVertices: 0,
    });
  });

  test('takes only unused vertices from lines, and leaves a clean strip alone', async () => {
    const { geometry } = await cleanGeometry(geometryOf(CUBE.positions, [6, 1, 1], { mode: 3 }), {});
    expect([geometry.mode, ...geometry.indices.array, ...geometry.attributes.POSITION.array]).toEqual([
      3, 1, 0, 0, 1, 0, 0, 1, 1, 1,
    ]);
    const strip = geometryOf(CUBE.positions, undefined, { mode: 5 });
    expect((await cleanGeometry(strip, {})).geometry).toEqual(strip);
  });
});

describe('merge', () => {
  const triangle = (others) => geometryOf([0, 0, 0, 1, 0, 0, 0, 1, 0], undefined, others);

  test('fills in what a part lacks, and keeps integers that agree', async () => {
    const COLOR_0 = new AccessorData(new Uint8Array(9), 'VEC3', true);
    const _ID = new AccessorData(Uint16Array.of(7, 8, 9), 'SCALAR');
    const targets = [{ POSITION: vec3(new Array(9).fill(1)) }];
    const parts = [
      { geometry: triangle({ COLOR_0, _ID }), material: -1 },
      {
        geometry: triangle({ targets }),
        material: 3,
        matrices: Float64Array.from(IDENTITY.with(0, -2).with(14, 5)),
      },
    ];
    const { geometry, faceMaterials } = await mergeGeometry(parts, { limits: DEFAULT_LIMITS });
    expect([...geometry.indices.array, ...faceMaterials]).toEqual([0, 1, 2, 3, 5, 4, -1, 3]);
    expect(geometry.attributes.POSITION.get(4)).toEqual([-2, 0, 5]);
    expect(geometry.attributes._ID.array).toEqual(Uint16Array.of(7, 8, 9, 0, 0, 0));
    expect(elementsOf(geometry.attributes.COLOR_0).slice(2, 4)).toEqual([
      [0, 0, 0, 1],
      [1, 1, 1, 1],
    ]);
    expect(elementsOf(geometry.targets[0].POSITION).slice(2, 4)).toEqual([
      [0, 0, 0],
      [-2, 1, 1],
    ]);
  });

  test('numbers vertices across jobs', async () => {
    const parts = Array.from({ length: 300 }, (_, material) => ({ geometry: triangle(), material }));
    const { geometry, faceMaterials } = await mergeGeometry(parts, { limits: DEFAULT_LIMITS });
    expect(geometry.indices.array).toEqual(new Uint32Array(900).map((_, at) => at));
    expect(faceMaterials).toEqual(new Int32Array(300).map((_, at) => at));
  });
});
