import { join } from 'node:path';
import fc from 'fast-check';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { inspect } from '../../lib/index.js';
import { PLY_FORMATS, PLY_TYPES, plyFile, spellings, typed } from '../support/mesh-files.js';
import { seeded } from '../support/random.js';
import { contentOf, expectSameInAnyChunks, near, readModel } from '../support/read-model.js';
import { scratchFolder } from '../support/scratch.js';

const CORNERS = [
  [0, 0, 0],
  [2, 0, 0],
  [2, 2, 0],
  [0, 2, 0],
];
const INDICES = 'list uchar int vertex_indices';
const vertex = { properties: typed('float', 'x y z'), rows: CORNERS };
const face = { properties: [INDICES], rows: [[[0, 1, 2]], [[0, 2, 3]]] };
const failure = (code, message) => ({ code, message: expect.stringMatching(message) });

describe.each(PLY_FORMATS)('%s', (format) => {
  const read = (elements, options = {}) => readModel(plyFile(format, elements), options);
  const onePoint = async (properties, values) =>
    (
      await read({
        vertex: { properties: [...vertex.properties, ...properties], rows: [[0, 0, 0, ...values]] },
      })
    ).primitives[0];

  test('properties may have any type and order, among others that are unknown', async () => {
    const type = fc.constantFrom(...Object.keys(PLY_TYPES));
    const names = fc.shuffledSubarray(['x', 'y', 'z', 'quality', 'tags'], { minLength: 5 });
    const property = fc.asyncProperty(
      names,
      fc.array(type, { minLength: 8, maxLength: 8 }),
      fc.boolean(),
      async (order, types, facesFirst) => {
        const vertices = {
          properties: order.map((name, at) =>
            name === 'tags' ? `list ${types[5]} ${types[at]} tags` : `${types[at]} ${name}`,
          ),
          rows: CORNERS.map(([x, y, z], at) =>
            order.map((name) => ({ x, y, z, quality: 7, tags: Array(at).fill(1) })[name]),
          ),
        };
        const faces = {
          properties: ['short before', `list ${types[6]} ${types[7]} vertex_index`, 'double after'],
          rows: [
            [1, [3, 2, 1, 0], 2],
            [3, [0, 1, 2], 4],
          ],
        };
        const other = {
          properties: ['list uchar short a', 'float b'],
          rows: [
            [[1, 2], 3],
            [[], 4],
          ],
        };
        const elements = facesFirst
          ? { face: faces, other, vertex: vertices }
          : { vertex: vertices, other, face: faces };
        const { primitives, codes } = await read(elements);
        expect([primitives[0].corners(), codes]).toEqual([
          [3, 2, 1, 3, 1, 0, 0, 1, 2].map((at) => CORNERS[at]),
          ['UNUSED_DATA'],
        ]);
        await expectSameInAnyChunks('ply', plyFile(format, elements));
      },
    );
    await fc.assert(property, seeded(15));
  });

  test('vertices alone are a point cloud, with normals and UVs', async () => {
    const { mode, corners } = await onePoint(typed('float', 'nx ny nz s t'), [0, 2, 0, 0.5, 0.25]);
    expect([mode, corners('NORMAL'), corners('TEXCOORD_0')]).toEqual([0, [[0, 1, 0]], [[0.5, 0.75]]]);
  });

  test.each([
    ['uchar', 'red green blue', [255, 51, 0], [1, 0.033105, 0]],
    ['ushort', 'r g b', [65535, 13107, 0], [1, 0.033105, 0]],
    ['float', 'diffuse_red diffuse_green diffuse_blue', [1, 0.2, 0], [1, 0.033105, 0]],
    ['float', 'red green blue', [255, 51, 0], [1, 0.033105, 0]],
    ['uchar', 'red green blue alpha', [255, 51, 0, 51], [1, 0.033105, 0, 0.2]],
    ['uchar', 'red green blue alpha', [255, 51, 0, 255], [1, 0.033105, 0]],
  ])('the colour %s %s %j becomes linear', async (type, names, values, color) => {
    expect((await onePoint(typed(type, names), values)).corners('COLOR_0')).toEqual(near([color]));
  });

  test('strips become triangles, and edges lines', async () => {
    const { primitives } = await read({
      vertex,
      tristrips: { properties: ['list int int vertex_indices'], rows: [[[0, 1, 3, 2, -1, 1, 1, 2, 3]]] },
      edge: { properties: typed('int', 'vertex1 vertex2'), rows: [[3, 1]] },
    });
    expect(primitives.map(({ mode, corners }) => [mode, corners()])).toEqual([
      [4, [0, 1, 3, 3, 1, 2, 2, 1, 3].map((at) => CORNERS[at])],
      [1, [CORNERS[3], CORNERS[1]]],
    ]);
  });

  test('faces may have UVs of their own, and a texture', async () => {
    const rows = [
      [
        [0, 1, 2],
        [0, 0, 1, 0, 1, 1],
      ],
      [
        [0, 2, 3],
        [0, 0, 0.5, 1, 0, 1],
      ],
    ];
    const bytes = plyFile(
      format,
      { vertex, face: { properties: [INDICES, 'list uchar float texcoord'], rows } },
      ['TextureFile my scan.png'],
    );
    const image = await sharp(Buffer.alloc(3), { raw: { width: 1, height: 1, channels: 3 } })
      .png()
      .toBuffer();
    const { gltf, primitives } = await readModel(
      join(scratchFolder({ 'a.ply': bytes, 'my scan.png': image }), 'a.ply'),
    );
    expect(primitives[0].corners('TEXCOORD_0').flat()).toEqual([0, 1, 1, 1, 1, 0, 0, 1, 0.5, 0, 0, 0]);
    expect([
      primitives[0].attributes.POSITION.count,
      gltf.meshes[0].primitives[0].material,
      gltf.images,
    ]).toEqual([5, 0, [{ uri: 'my%20scan.png' }]]);
    await expectSameInAnyChunks('ply', bytes);
  });

  test('a model without vertices is empty', async () => {
    const bytes = plyFile(format, { vertex: { ...vertex, rows: [] }, face: { ...face, rows: [] } });
    expect(await inspect(bytes)).toMatchObject({ format: 'ply', triangles: 0, bounds: null, warnings: [] });
  });

  test('a cut anywhere is an error that says so', async () => {
    const bytes = plyFile(format, { vertex, face });
    // The text's last two bytes are white space.
    for (let end = 4; end < bytes.length - 2; end++) {
      await expect(readModel(bytes.subarray(0, end))).rejects.toMatchObject(failure('TRUNCATED', /cut off/));
    }
  });

  test.each(['vertex 4', 'face 2'])(
    'a count far beyond the file in place of "%s" is refused',
    async (element) => {
      const text = plyFile(format, { vertex, face })
        .toString('latin1')
        .replace(element, `${element}000000000000000000`);
      await expect(readModel(Buffer.from(text, 'latin1'))).rejects.toMatchObject(
        failure('TRUNCATED', /header counts/),
      );
    },
  );

  test.each([4, -1])('the index %i is out of range', async (index) => {
    const place = format === 'ascii' ? { line: 14 } : { offset: expect.any(Number) };
    await expect(read({ vertex, face: { ...face, rows: [[[0, 1, index]]] } })).rejects.toMatchObject({
      code: 'INDEX_OUT_OF_RANGE',
      ...place,
    });
  });

  test.each([{ maxElements: 3 }, { maxPolygonVertices: 3 }, { maxDecodedBytes: 40 }])(
    'the limit %j holds',
    async (limits) => {
      await expect(
        read({ vertex, face: { ...face, rows: [[[0, 1, 2, 3]]] } }, { limits }),
      ).rejects.toMatchObject(failure('LIMIT_EXCEEDED', Object.keys(limits)[0]));
    },
  );
});

const TEXT = plyFile('ascii', { vertex: { ...vertex, rows: CORNERS.map(([x, y]) => [x, y, 0.5]) }, face }, [
  'Größe',
]).toString();

test.each(Object.entries(spellings(TEXT)))('saved as %s, a file reads the same', async (_, bytes) => {
  expect(contentOf(await readModel(bytes))).toEqual(contentOf(await readModel(Buffer.from(TEXT))));
  await expectSameInAnyChunks('ply', bytes);
});

test.each([
  ['one line', () => ' '],
  ['a line for each value', () => '\n'],
  ['lines of five values', (at) => (at % 5 === 4 ? '\r\n' : '\t')],
])(
  'with its data on %s, a file reads the same, but only if nothing is missing or left over',
  async (_, gapAfter) => {
    const [header, data] = TEXT.split(/(?<=end_header\n)/);
    const words = data.trim().split(/\s+/);
    const fileOf = (list) => Buffer.from(header + list.map((word, at) => word + gapAfter(at)).join(''));
    expect(contentOf(await readModel(fileOf(words)))).toEqual(contentOf(await readModel(Buffer.from(TEXT))));
    await expectSameInAnyChunks('ply', fileOf(words));
    for (const uneven of [words.slice(0, -1), [...words, '7']])
      await expect(readModel(fileOf(uneven))).rejects.toMatchObject({
        code: expect.stringMatching(/TRUNC|PLY/),
      });
  },
);

test.each(['\n', '\r\n', '\r'])(
  'binary data may start with a line feed, after header lines that end in %j',
  async (lineEnd) => {
    const text = plyFile('binary_little_endian', {
      vertex: { properties: typed('uchar', 'x y z'), rows: [[10, 13, 1]] },
    }).toString('latin1');
    const { primitives } = await readModel(
      Buffer.from(text.slice(0, -3).replaceAll('\n', lineEnd) + text.slice(-3), 'latin1'),
    );
    expect(primitives[0].corners()).toEqual([[10, 13, 1]]);
  },
);

test.each([
  ['ascii', 'morse', /unknown format "morse"/],
  ['float y', 'quad y', /unknown property type "quad"/],
  ['float x', 'float w', /lack the properties x and y/],
  ['vertex 4', 'vertex -4', /expected a count/],
  ['vertex_indices', 'corners', /lacks the list vertex_indices/],
  ['property float z', 'property\u00a0float z', /only looks like a space.*line 7/],
  ['end_header\n', '', /no end_header/],
  ['2 0 0.5', '2 0', /expected a number.*line 12/],
  ['3 0 1 2', '3 0 1.5 2', /whole number, not "1.5"/],
])('%j changed to %j is invalid', async (from, to, message) => {
  await expect(readModel(Buffer.from(TEXT.replace(from, to)))).rejects.toMatchObject(
    failure('INVALID_PLY', message),
  );
});

test.each([TEXT.replace('2 0 0.5', '2 0 0.5 9'), `${TEXT}3 0 1 2\n`])(
  'surplus data %# is ignored, with a warning',
  async (text) => {
    expect(await inspect(Buffer.from(text))).toMatchObject({
      triangles: 2,
      area: 4,
      warnings: [{ code: 'TRAILING_DATA' }],
    });
  },
);
