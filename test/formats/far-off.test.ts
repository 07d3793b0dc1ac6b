import { describe, expect, test } from 'vitest';
import { inspect, load, open, saveToBytes, steps } from '../../lib/index.js';
import { asciiStl, PLY_FORMATS, plyFile, typed } from '../support/mesh-files.js';
import { expectSameInAnyChunks, near, readModel } from '../support/read-model.js';

const squareAt = (x, y, z, side = 0.2) =>
  [
    [0, 0],
    [1, 0],
    [1, 1],
    [0, 1],
  ].map(([u, v]) => [x + u * side, y + v * side, z].map((value) => Number(value.toFixed(3))));
const SURVEY = squareAt(500_000.123, -5_400_000.456, 312.789);
const trianglesOf = ([a, b, c, d]) => [
  [a, b, c],
  [a, c, d],
];
const objOf = (points, faces = 'f 1 2 3 4') =>
  Buffer.from(`${points.map((point) => `v ${point.join(' ')}\n`).join('')}${faces}\n`);
const plyOf = (format) => (points) =>
  plyFile(format, {
    vertex: { properties: typed('double', 'x y z'), rows: points },
    face: { properties: ['list uchar int vertex_indices'], rows: [[[0, 1, 2, 3]]] },
  });
const FILES = [
  ['OBJ', 'obj', objOf],
  [
    'ASCII STL',
    'stl',
    (points) => Buffer.from(asciiStl(trianglesOf(points).map((corners) => corners.flat()))),
  ],
  ...PLY_FORMATS.map((format) => [`${format} PLY`, 'ply', plyOf(format)]),
];

async function worldCorners(bytes) {
  const { gltf, primitives } = await readModel(bytes);
  const { translation = [0, 0, 0] } = gltf.nodes[0];
  return primitives[0].corners().map((corner) => corner.map((value, axis) => value + translation[axis]));
}

describe.each(FILES)('%s', (_, format, fileOf) => {
  test.each([
    ['millions away', SURVEY],
    ['tens of thousands away', squareAt(70_000.001, 20_000.002, 0)],
    ['centred on the earth', squareAt(4_075_580.385, 931_853.795, 4_801_568.135)],
  ])('a square %s keeps its area and its corners', async (_, square) => {
    const bytes = fileOf(square);
    expect(await inspect(bytes)).toMatchObject({ area: expect.closeTo(0.04, 6), warnings: [] });
    expect(await worldCorners(bytes)).toEqual(near(trianglesOf(square).flat(), 4));
    await expectSameInAnyChunks(format, bytes);
  });

  test.each([
    ['near the origin', squareAt(9000.123, 1.5, 0)],
    ['that is large, and starts far off', squareAt(300_000.1, 300_000.1, 0, -299_999.987)],
  ])('a square %s has the nearest float32 values, and no translation', async (_, square) => {
    const { gltf, primitives } = await readModel(fileOf(square));
    expect(gltf.nodes[0].translation).toBeUndefined();
    expect(primitives[0].corners().flat()).toEqual(trianglesOf(square).flat(2).map(Math.fround));
  });
});

test.each([
  [{ format: 'obj' }, 'v '],
  [{ format: 'stl', ascii: true }, 'vertex '],
  [{ format: 'ply', ascii: true }, '\n'],
])('written as %j, directly or after GLB, the digits come back', async (options, start) => {
  for (const bytes of [objOf(SURVEY), await saveToBytes(await open(objOf(SURVEY)))]) {
    const text = Buffer.from(await saveToBytes(await open(bytes), options)).toString();
    for (const point of SURVEY) expect(text).toContain(`${start}${point.join(' ')}\n`);
  }
});

test('binary PLY gets doubles when it needs them, and only then', async () => {
  const write = async (points) =>
    Buffer.from(await saveToBytes(await open(objOf(points)), { format: 'ply' }));
  const far = await write(SURVEY);
  expect(far.includes(Buffer.from(Float64Array.from(SURVEY.flat()).buffer))).toBe(true);
  expect([far.includes('double x'), (await write(squareAt(1, 2, 3))).includes('float x')]).toEqual([
    true,
    true,
  ]);
});

test.each([
  ['unused', 'f 2 3 4 5'],
  ['in a cloud', ''],
])('a stray 0 0 0 that is %s does not spoil the others', async (_, faces) => {
  expect((await worldCorners(objOf([[0, 0, 0], ...SURVEY], faces))).at(-1)).toEqual(near(SURVEY[3], 4));
});

test('the origin is on the roots alone', async () => {
  const bytes = objOf(SURVEY, 'o a\ng one\nf 1 2 3\ng two\nf 1 3 4\no b\nf 1 2 4');
  expect((await inspect(bytes)).bounds).toEqual({ min: near(SURVEY[0], 4), max: near(SURVEY[2], 4) });
});

test('a survey too wide for float32 even so says that', async () => {
  expect((await readModel(objOf(squareAt(500_000, 5_400_000, 0, 90_000.001)))).codes).toEqual([
    'PRECISION_LOST',
  ]);
});

test.each([
  ['a survey', SURVEY, ['PRECISION_LOST']],
  ['a wall in millimetres', squareAt(200_000, 0, 0, 3000), []],
])('a part at the origin and %s far from it', async (_, far, codes) => {
  const bytes = objOf([...squareAt(0, 0, 0), ...far], 'o near\nf 1 2 3 4\no far\nf 5 6 7 8');
  expect((await readModel(bytes)).codes).toEqual(codes);
});

test('a Mesh and binary STL warn, unless the model is centred first', async () => {
  const asset = await open(objOf(SURVEY));
  const codes = [];
  await saveToBytes(asset, { format: 'stl', onWarning: ({ code }) => codes.push(code) });
  expect(codes).toEqual(['PRECISION_LOST']);
  expect(await load(await steps.transform(asset, { center: true }))).toMatchObject({
    area: expect.closeTo(0.04, 6),
    warnings: [],
  });
  const mesh = await load(objOf(SURVEY));
  expect([mesh.center, mesh.warnings]).toMatchObject([near(SURVEY[0], -1), [{ code: 'PRECISION_LOST' }]]);
});
