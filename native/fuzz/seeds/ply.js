import { PLY_FORMATS, plyFile, spellings } from '../../../test/support/mesh-files.js';

const corners = [
  [0, 0, 0],
  [2, 0, 0],
  [1, 0.5, 0],
  [1, 2, 0],
];
const typed = (type, names) => names.split(' ').map((name) => `${type} ${name}`);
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
