import fc from 'fast-check';
import { validateBytes } from 'gltf-validator';
import { describe, expect, test } from 'vitest';
import { open, saveToBytes } from '../../lib/index.js';
import { PLY_FORMATS, plyFile, typed } from '../support/mesh-files.js';
import { seeded } from '../support/random.js';
import { readModel } from '../support/read-model.js';

const XYZ = typed('float', 'x y z');
const cloudOf = (properties, rows) => ({
  vertex: { properties: [...XYZ, ...properties], rows: rows.map((values, at) => [at, 0, 0, ...values]) },
});
const convert = async (bytes, options = {}) => Buffer.from(await saveToBytes(await open(bytes), options));
const withoutComments = (bytes) =>
  bytes
    .toString('latin1')
    .replace(/^comment .*\n/m, '')
    .replaceAll(' \n', '\n');

describe.each(PLY_FORMATS)('%s', (format) => {
  test('other properties of vertices become attributes with the same values', async () => {
    const bytes = plyFile(
      format,
      cloudOf(
        ['float intensity', 'uchar scalar_Class.2', 'int Intensity'],
        [
          [0.125, 2, -7],
          [192.625, 255, 9],
        ],
      ),
    );
    const glb = await convert(bytes);
    const { primitives, codes } = await readModel(glb);
    const { POSITION: _, ...others } = primitives[0].attributes;
    expect(Object.entries(others).map(([name, { array }]) => [name, ...array])).toEqual([
      ['_INTENSITY', 0.125, 192.625],
      ['_SCALAR_CLASS_2', 2, 255],
      ['_INTENSITY_2', -7, 9],
    ]);
    expect([codes, (await readModel(bytes)).codes, (await validateBytes(glb)).issues.numErrors]).toEqual([
      [],
      [],
      0,
    ]);
  });

  test('every type is written back as it was, also by way of GLB', async () => {
    const values = {
      char: fc.integer({ min: -128, max: 127 }),
      ushort: fc.nat(65535),
      int: fc.integer(),
      uint: fc.nat(2 ** 32 - 1),
      int64: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
      uint64: fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }),
      float: fc.integer().map((value) => Math.fround(value / 77)),
      double: fc.integer().map((value) => value * 1000.0001),
    };
    const properties = Object.keys(values).map((type) => `${type} My_${type}`);
    const extremes = [-128, 65535, -(2 ** 31), 2 ** 32 - 1, -(2n ** 63n), 2n ** 64n - 1n, 1, 0.1];
    const property = fc.asyncProperty(
      fc.array(fc.tuple(...Object.values(values)), { maxLength: 20 }),
      async (rows) => {
        const cloud = cloudOf(properties, [extremes, ...rows]);
        const text = await convert(await convert(plyFile(format, cloud)), { format: 'ply', ascii: true });
        expect(withoutComments(await convert(text, { format: 'ply' }))).toBe(
          withoutComments(plyFile('binary_little_endian', cloud)),
        );
      },
    );
    await fc.assert(property, seeded(8));
  });

  test('a number too long for float32 says where its rest is, and NaN does not reach glTF', async () => {
    const { primitives, codes } = await readModel(
      plyFile(format, cloudOf(['uint time', 'float error'], [[2 ** 30 + 1, Number.NaN]])),
    );
    expect(['_TIME', '_TIME_REMAINDER', '_ERROR'].map(primitives[0].corners)).toEqual([
      [[2 ** 30]],
      [[1, 0]],
      [[0]],
    ]);
    expect(codes).toEqual(['SPLIT_ATTRIBUTE', 'INVALID_NUMBER']);
  });

  test('positions, lengths and indices may have 64 bits', async () => {
    const vertex = {
      properties: typed('int64', 'x y z'),
      rows: [
        [0, 0, 0],
        [-1, 0, 0],
        [0, 2, 0],
      ],
    };
    const faceOf = (last) => ({ properties: ['list uint64 int64 vertex_indices'], rows: [[[0, 1, last]]] });
    expect((await readModel(plyFile(format, { vertex, face: faceOf(2) }))).primitives[0].corners()).toEqual(
      vertex.rows,
    );
    await expect(readModel(plyFile(format, { vertex, face: faceOf(2 ** 32 + 2) }))).rejects.toMatchObject({
      code: 'INDEX_OUT_OF_RANGE',
    });
  });

  test('a cloud with a few edges keeps all its points, and a wireframe gets none', async () => {
    const shown = async (rows) => {
      const bytes = plyFile(format, {
        ...cloudOf(['uchar id'], [[5], [6], [7]]),
        edge: { properties: typed('int', 'vertex1 vertex2'), rows },
      });
      return (await readModel(await convert(bytes))).primitives.map(({ mode, corners }) => [
        mode,
        ...corners('_ID').flat(),
      ]);
    };
    expect(await shown([[2, 0]])).toEqual([
      [1, 7, 5],
      [0, 5, 6, 7],
    ]);
    expect(
      await shown([
        [0, 1],
        [1, 2],
      ]),
    ).toEqual([[1, 5, 6, 6, 7]]);
  });
});

test('so does a cloud in an OBJ file', async () => {
  const { primitives } = await readModel(Buffer.from(`${'v 1 2 3\n'.repeat(5)}l 1 2\n`));
  expect(primitives.map(({ mode, indices }) => [mode, indices.length])).toEqual([
    [1, 2],
    [0, 5],
  ]);
});

test('a declaration in a glTF file can neither add a line to the header nor take the name of a coordinate', async () => {
  const asset = await open(plyFile('ascii', cloudOf(['uchar a', 'uchar b'], [[1, 2]])));
  const gltf = JSON.parse(Buffer.from(await saveToBytes(asset, { format: 'gltf' })).toString());
  gltf.meshes[0].primitives[0].extras.plyProperties = { _A: 'uchar a\nend_header', _B: 'uchar X' };
  const text = (await convert(Buffer.from(JSON.stringify(gltf)), { format: 'ply', ascii: true })).toString();
  expect(text.slice(text.indexOf('float z'))).toBe(
    'float z\nproperty float a\nproperty uchar X_\nend_header\n0 0 0 1 2\n',
  );
});

test('properties beyond the first 256 are left out, with a warning', async () => {
  const names = Array.from({ length: 300 }, (_, at) => `uchar p${at}`);
  const { primitives, codes } = await readModel(plyFile('ascii', cloudOf(names, [names.map(() => 1)])));
  expect([Object.keys(primitives[0].attributes).length, codes]).toEqual([257, ['UNUSED_DATA']]);
});
