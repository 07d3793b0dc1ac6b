import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Mesh } from '../../lib/mesh/mesh.js';
import { seeded } from '../support/random.js';
import { CUBE, IDENTITY, looseTerrain, sameBytes, useThreads } from './shapes.js';

const materials = [{ name: 'red' }, { name: 'blue', extensions: { KHR_materials_unlit: {} } }];

/** Each face as its material and the positions of its corners. */
const facesOf = (mesh) =>
  Array.from({ length: mesh.faceCount }, (_, index) => {
    const { vertices, material } = mesh.face(index);
    return [material?.name, ...vertices.map((vertex) => mesh.vertex(vertex).position)];
  });

/** Few positions, so that equal vertices and every kind of bad face turn up. */
const messyArrays = fc
  .record({
    positions: fc.array(fc.constantFrom(0, 1), { minLength: 18, maxLength: 18 }),
    faces: fc.array(fc.tuple(fc.nat(4), fc.nat(4), fc.nat(4), fc.integer({ min: -1, max: 1 })), {
      maxLength: 150,
      size: 'max',
    }),
  })
  .map(({ positions, faces }) => ({
    positions,
    indices: faces.flatMap((face) => face.slice(0, 3)),
    faceMaterials: faces.map((face) => face[3]),
    materials,
  }));

describe('from arrays', () => {
  test('knows its figures at once', async () => {
    const mesh = await Mesh.from({ ...CUBE, positions: CUBE.positions.map((value) => 2 * value + 1) });
    expect(mesh).toMatchObject({
      vertexCount: 8,
      faceCount: 12,
      area: 24,
      volume: 8,
      center: [2, 2, 2],
      size: [2, 2, 2],
    });
    expect(mesh.bounds).toEqual({ min: [1, 1, 1], max: [3, 3, 3] });
    expect(mesh.indices).toEqual(Uint32Array.from(CUBE.indices));
    expect(mesh.face(1)).toEqual({ vertices: [0, 2, 1], material: undefined });
    expect(await mesh.isWatertight()).toBe(true);
  });

  test('copies its input, and cannot be changed', async () => {
    const positions = Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0);
    const mesh = await Mesh.from({ positions, uvs: [0, 0, 1, 0, 0, 1], colors: positions, materials });
    positions.fill(9);
    expect(mesh.vertex(1)).toEqual({ position: [1, 0, 0], uv: [1, 0], color: [1, 0, 0, 1] });
    expect(mesh.face(0).material).toMatchObject({ name: 'red', metallicFactor: 1 });
    expect(() => Object.assign(mesh, { area: 0 })).toThrow(TypeError);
    expect(() => mesh.bounds.min.fill(5)).toThrow(TypeError);
  });

  test.each([
    [{ positions: [0, 0] }, 'positions.length'],
    [{ positions: 'abc' }, 'positions'],
    [{ positions: [0, 0, 0] }, 'number of corners'],
    [{ ...CUBE, indices: [0, 1, 8] }, 'not 8'],
    [{ ...CUBE, indices: [0, 1, 0.5] }, 'not 0.5'],
    [{ ...CUBE, materials: [{ normalTexture: { index: 0 } }] }, '/materials/0/normalTexture'],
    [{ ...CUBE, normals: [0, 0, 1] }, 'normals.length'],
    [{ ...CUBE, faceMaterials: new Array(12).fill(0) }, 'faceMaterials'],
    [{ ...CUBE, materials: [{ alphaCutoff: 'half' }] }, '/materials/0/alphaCutoff'],
  ])('refuses bad input %#', async (arrays, words) => {
    await expect(Mesh.from(arrays)).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining(words),
    });
  });
});

const OPERATIONS = {
  transform: (mesh, options) => mesh.transform(IDENTITY.with(0, -2).with(4, 0.3), options),
  merge: (mesh, options) => Mesh.merge([mesh, mesh], options),
  weld: (mesh, options) => mesh.weld(options),
  weldNear: (mesh, options) => mesh.weld({ tolerance: 1.2, ...options }),
  unweld: (mesh, options) => mesh.unweld(options),
  flatNormals: (mesh, options) => mesh.flatNormals(options),
  smoothNormals: (mesh, options) => mesh.smoothNormals({ creaseAngle: 50, ...options }),
  clean: async (mesh, options) => (await mesh.weld({ tolerance: 1.2 })).clean(options),
};

describe.each(Object.entries(OPERATIONS))('%s', (_, operate) => {
  test('gives the same bytes at any thread count, and leaves its input alone', async () => {
    const positions = looseTerrain(135);
    const mesh = await Mesh.from({ positions });
    useThreads(1);
    const alone = await operate(mesh);
    useThreads(4);
    const together = await operate(mesh);
    for (const name of ['positions', 'indices', 'faceMaterials', ...(alone.normals ? ['normals'] : [])]) {
      expect(sameBytes(together[name], alone[name]), name).toBe(true);
    }
    expect([together.area, together.volume, together.bounds]).toEqual([
      alone.area,
      alone.volume,
      alone.bounds,
    ]);
    expect(sameBytes(mesh.positions, positions)).toBe(true);
  });

  test('takes an empty mesh, and a signal', async () => {
    const empty = await Mesh.from({ positions: [] });
    expect(await operate(empty)).toMatchObject({
      vertexCount: 0,
      faceCount: 0,
      bounds: null,
      center: null,
      area: 0,
    });
    await expect(operate(empty, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'ABORTED' });
  });
});

test('welding, unwelding and normals keep the corners and the material of every face', async () => {
  const property = fc.asyncProperty(messyArrays, async (arrays) => {
    const mesh = await Mesh.from(arrays);
    const faces = JSON.stringify(facesOf(mesh));
    for (const name of ['weld', 'unweld', 'flatNormals', 'smoothNormals']) {
      expect(JSON.stringify(facesOf(await OPERATIONS[name](mesh)))).toBe(faces);
    }
  });
  await fc.assert(property, seeded(25));
});

describe('clean', () => {
  test('is its four parts in order, and is idempotent', async () => {
    const property = fc.asyncProperty(messyArrays, async (arrays) => {
      const mesh = await Mesh.from(arrays);
      const cleaned = await mesh.clean();
      let stepwise = mesh;
      for (const [kind, count] of Object.entries(cleaned.removed)) {
        stepwise = await stepwise[`remove${kind[0].toUpperCase()}${kind.slice(1)}`]();
        expect(stepwise.removed[kind]).toBe(count);
      }
      expect(facesOf(stepwise)).toEqual(facesOf(cleaned));

      const again = await cleaned.clean();
      expect(Object.values(again.removed)).toEqual([0, 0, 0, 0]);
      expect(facesOf(again)).toEqual(facesOf(cleaned));
      expect(facesOf(mesh).map(String)).toEqual(expect.arrayContaining(facesOf(cleaned).map(String)));
    });
    await fc.assert(property, seeded(25));
  });

  test('reports each kind, and compares faces within a material only', async () => {
    const faces = [
      [0, 1, 2, 0],
      [0, 0, 1, 0], // repeats a vertex
      [0, 1, 8, 0], // on a line
      [1, 2, 0, 0], // a duplicate
      [1, 2, 0, 1],
      [4, 5, 6, 1], // a pair
      [4, 6, 5, 1],
      [0, 1, 3, 0], // two sides of different materials
      [0, 3, 1, 1],
    ];
    const mesh = await Mesh.from({
      positions: [...CUBE.positions, 2, 0, 0],
      indices: faces.flatMap((face) => face.slice(0, 3)),
      faceMaterials: faces.map((face) => face[3]),
      materials,
    });
    const cleaned = await mesh.clean();
    expect(cleaned.removed).toEqual({
      degenerateFaces: 2,
      internalFaces: 2,
      duplicateFaces: 1,
      unreferencedVertices: 5,
    });
    expect([...cleaned.indices]).toEqual([0, 1, 2, 1, 2, 0, 0, 1, 3, 0, 3, 1]);
    expect([...cleaned.faceMaterials]).toEqual([0, 1, 0, 1]);
  });

  test('turns two cubes that touch into one solid', async () => {
    const cube = await Mesh.from(CUBE);
    const both = await Mesh.merge([cube, await cube.transform(IDENTITY.with(0, -1))]);
    const solid = await (await both.weld()).clean();
    expect([await both.isWatertight(), await solid.isWatertight()]).toEqual([false, true]);
    expect(solid).toMatchObject({ area: 10, volume: 2, vertexCount: 12, removed: { internalFaces: 4 } });
  });
});

test('merge keeps materials apart, shares those of one origin, and completes normals', async () => {
  const positions = [0, 0, 0, 1, 0, 0, 0, 1, 0];
  const red = await Mesh.from({ positions, materials, normals: [1, 0, 0, 1, 0, 0, 1, 0, 0] });
  const green = await Mesh.from({ positions, materials: [{ name: 'green' }] });
  const merged = await Mesh.merge([red, await Mesh.from({ positions }), green, await red.unweld()]);
  expect(facesOf(merged).map(([name]) => name)).toEqual(['red', undefined, 'green', 'red']);
  expect(merged.materials).toHaveLength(3);
  expect([merged.vertex(0).normal, merged.vertex(3).normal]).toEqual([
    [1, 0, 0],
    [0, 0, 1],
  ]);
  expect((await Mesh.merge([])).faceCount).toBe(0);
});

test('interleave follows the layout, clamps, and pads with zeros', async () => {
  const mesh = await Mesh.from({ positions: [1, 2, 3], indices: [], normals: [0, -1, 0.5], uvs: [0.25, 7] });
  const { bytes, ...layout } = await mesh.interleave({
    normal: 'snorm8x3',
    position: 'float32x4',
    uv: 'unorm16x2',
  });
  expect(layout).toEqual({ stride: 24, offsets: { normal: 0, position: 4, uv: 20 } });
  expect([
    ...new Int8Array(bytes.buffer, 0, 4),
    ...new Float32Array(bytes.buffer, 4, 4),
    ...new Uint16Array(bytes.buffer, 20),
  ]).toEqual([0, -127, 64, 0, 1, 2, 3, 1, 16_384, 65_535]);
});

test.each([
  (mesh) => mesh.interleave({}),
  (mesh) => mesh.interleave({ color: 'unorm8x4' }),
  (mesh) => mesh.interleave({ position: 'float64x3' }),
  (mesh) => mesh.transform([1, 0, 0]),
  (mesh) => mesh.transform(IDENTITY.with(3, 10)),
  (mesh) => mesh.transform(IDENTITY.with(0, Number.NaN)),
  (mesh) => mesh.smoothNormals({ creaseAngle: 200 }),
  (mesh) => mesh.clean(null),
  (mesh) => Mesh.merge([mesh, {}]),
  async (mesh) => mesh.face(12),
  async (mesh) => mesh.vertex(-1),
])('refuses the bad call %#', async (call) => {
  await expect(call(await Mesh.from(CUBE))).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});
