import {
  PLY_FORMATS,
  packedSplats,
  plyFile,
  spellings,
  splatNames,
  typed,
} from '../../../test/support/mesh-files.js';

const corners = [
  [0, 0, 0],
  [2, 0, 0],
  [1, 0.5, 0],
  [1, 2, 0],
];
const indices = 'list uchar int vertex_indices';
const plain = { properties: typed('float', 'x y z'), rows: corners };
const rich = {
  properties: [
    ...typed('double', 'x y z'),
    ...typed('short', 'nx ny nz s t'),
    ...typed('uchar', 'red green blue alpha'),
  ],
  rows: corners.map((corner, at) => [...corner, 0, 0, at, 1, 0, 255, 9, at, 200]),
};

const surveyed = {
  properties: [
    ...typed('double', 'x y z time'),
    'uint64 id',
    'uchar class',
    'int label',
    'float nx',
    'float ny',
    'float nz',
  ],
  rows: corners.map(([x, y], at) => [500000.1 + x, 5400000 + y, 7, 0.1 * at, 2 ** 60, 2, -at, 0, 0, 1]),
};

const models = [
  { vertex: rich },
  {
    vertex: rich,
    face: {
      properties: [indices, 'char flags'],
      rows: [
        [[0, 1, 2], 1],
        [[0, 1, 2, 3], 2],
        [[1], 3],
      ],
    },
  },
  {
    face: {
      properties: [indices, 'list ushort float texcoord', 'uint texnumber'],
      rows: [
        [[0, 1, 2], [0, 0, 1, 0, 1, 1], 0],
        [[0, 2, 3], [], 1],
      ],
    },
    vertex: plain,
  },
  {
    vertex: plain,
    other: { properties: ['list int double values'], rows: [[[1, 2]], [[]]] },
    tristrips: { properties: ['list int int vertex_indices'], rows: [[[0, 1, 2, 3, -1, 1, 2, 3]]] },
    edge: { properties: typed('int', 'vertex1 vertex2'), rows: [[0, 3]] },
  },
  {
    vertex: surveyed,
    face: {
      properties: [indices, ...typed('ushort', 'red green blue alpha')],
      rows: [
        [[0, 1, 2], 1, 2, 3, 4],
        [[0, 1, 2, 3], 300, 2, 3, 4],
      ],
    },
  },
  {
    vertex: surveyed,
    edge: { properties: typed('int64', 'vertex1 vertex2 r g b'), rows: [[0, 3, 9, 9, 9]] },
  },
  {
    vertex: {
      properties: typed('float', splatNames(9).join(' ')),
      rows: [splatNames(9).map((_, at) => at / 8)],
    },
  },
  packedSplats([Array.from({ length: 18 }, (_, at) => at / 9)], [[1, 2 ** 31, 3, 4]], [Array(9).fill(7)]),
];

export default async function seeds() {
  const files = PLY_FORMATS.flatMap((format) =>
    models.map((model) => plyFile(format, model, ['TextureFile a.png'])),
  );
  const onOneLine = Buffer.from(
    files[2].toString().replace(/(?<=end_header\n).*/s, (data) => data.replaceAll('\n', ' ')),
  );
  return [...files, onOneLine, ...Object.values(spellings(files[1].toString()))];
}
