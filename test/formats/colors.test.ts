import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { load, open, saveToBytes } from '../../lib/index.js';
import { binaryStl, PLY_FORMATS, plyFile, typed } from '../support/mesh-files.js';
import { expectSameInAnyChunks, readModel } from '../support/read-model.js';
import { scratchFolder } from '../support/scratch.js';

const toSrgb = (value) => (value <= 0.0031308 ? 12.92 * value : 1.055 * value ** (1 / 2.4) - 0.055);
const toBytes = (color) => color.map((value, at) => Math.round(255 * (at < 3 ? toSrgb(value) : value)));
const colorsOf = ({ corners }) => corners('COLOR_0')?.map(toBytes);
const thrice = (colors) => colors.flatMap((color) => [color, color, color]);
const [RED, GREEN, BLUE, WHITE] = [
  [255, 0, 0],
  [0, 255, 0],
  [0, 0, 255],
  [255, 255, 255],
];

describe('binary STL', () => {
  const [O, X, Y, Z] = [
    [0, 0, 0],
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 1],
  ];
  const TETRAHEDRON = [
    [O, Y, X],
    [O, X, Z],
    [O, Z, Y],
    [X, Y, Z],
  ].map((corners) => corners.flat());
  const MAGICS = 'part COLOR=\xc8\x50\xa0\xff';
  const inputsOf = (options) => {
    const bytes = binaryStl(TETRAHEDRON, options);
    return [bytes, join(scratchFolder({ 'a.stl': bytes }), 'a.stl')];
  };

  test.each([
    ['Magics', MAGICS, [0x001f, 0x7e80, 0x8000, 0], [RED, [0, 165, 255], [200, 80, 160], [0, 0, 0]]],
    ['VisCAM', '', [0x801f, 0xfe80, 0x2020, 0], [BLUE, [255, 165, 0], WHITE, WHITE]],
  ])(
    'facets have the colours of %s, and a Mesh still welds by position',
    async (_, header, spares, colors) => {
      for (const input of inputsOf({ header, spares })) {
        expect(colorsOf((await readModel(input)).primitives[0])).toEqual(thrice(colors));
        const mesh = await load(input);
        expect([mesh.vertexCount, await mesh.isWatertight()]).toEqual([4, true]);
        expect(
          colors.map((_, face) => toBytes(mesh.face(face).material.baseColorFactor.slice(0, 3))),
        ).toEqual(colors);
      }
    },
  );

  test.each([
    ['', 0, undefined],
    ['', 0x2020, undefined],
    ['', 0x1234, undefined],
    ['', 0xffff, undefined],
    ['COLOR=    ', 0, undefined],
    ['', 0x83e0, GREEN],
    [MAGICS, 0, [200, 80, 160]],
    [MAGICS, 0x2020, [200, 80, 160]],
  ])('with the header %j and %i in every facet, the material is %j', async (header, spare, color) => {
    for (const input of inputsOf({ header, spares: Array(4).fill(spare) })) {
      const { gltf, primitives } = await readModel(input);
      const factor =
        gltf.materials?.[gltf.meshes[0].primitives[0].material].pbrMetallicRoughness.baseColorFactor;
      expect([colorsOf(primitives[0]), factor && toBytes(factor.slice(0, 3))]).toEqual([undefined, color]);
    }
  });

  test('colours stay with their facets when one is left out', async () => {
    const bytes = binaryStl([Array(9).fill(Number.NaN), ...TETRAHEDRON.slice(2)], {
      spares: [0xfc00, 0x83e0, 0x801f],
    });
    expect(colorsOf((await readModel(bytes)).primitives[0])).toEqual(thrice([GREEN, BLUE]));
  });
});

describe('OBJ', () => {
  const objOf = (ends, rest = '') =>
    Buffer.from(`v 0 0 0 ${ends[0]}\nv 1 0 0 ${ends[1]}\nv 0 1 0 ${ends[2]}\n${rest}f 1 2 3\n`);
  const PLAIN = ['', '', ''];

  test.each([
    ['#MRGB ffe64600ff00FF00\n#MRGB 000000ff\n', [[230, 70, 0], GREEN, BLUE], []],
    ['#MRGB ffff0000\n', [RED, WHITE, WHITE], ['WRONG_COUNT']],
    ['#MRGB deadbeef follows\n# MRGB ffff0000\n', undefined, []],
  ])('the comments %j give the colours %j', async (comments, colors, codes) => {
    const model = await readModel(objOf(PLAIN, comments));
    expect([colorsOf(model.primitives[0]), model.codes]).toEqual([colors, codes]);
    await expectSameInAnyChunks('obj', objOf(PLAIN, comments));
  });

  test.each([
    [['1 0 0 0.2', '0 1 0', '0 0 1 0']],
    [['255 0 0 51', '0 255 0 255', '0 0 255 0']],
    [['255 0 0 0.2', '0 255 0 1', '0 0 255 0']],
  ])('%j have alpha, which shows and is written back', async (ends) => {
    for (const bytes of [objOf(ends), await saveToBytes(await open(objOf(ends)), { format: 'obj' })]) {
      const { gltf, primitives } = await readModel(bytes);
      expect(colorsOf(primitives[0])).toEqual([
        [...RED, 51],
        [...GREEN, 255],
        [...BLUE, 0],
      ]);
      expect(gltf.materials[gltf.meshes[0].primitives[0].material].alphaMode).toBe('BLEND');
    }
    await expectSameInAnyChunks('obj', objOf(ends));
  });

  test.each(['1 0 0 1', '1 0 0 0', '1 0 0 0.6 0.8 0'])('%j throughout is opaque', async (end) => {
    const { gltf, primitives } = await readModel(objOf([end, end, end]));
    expect([colorsOf(primitives[0]), gltf.materials]).toEqual([thrice([RED]), undefined]);
  });
});

describe.each(PLY_FORMATS)('%s PLY', (format) => {
  const CORNERS = [
    [0, 0, 0],
    [2, 0, 0],
    [2, 2, 0],
    [0, 2, 0],
    [3, 1, 0],
  ];
  const verticesWith = (properties, valuesOf) => ({
    properties: [...typed('float', 'x y z'), ...properties],
    rows: CORNERS.map((corner, at) => [...corner, ...valuesOf(at)]),
  });
  const facesIn = (type, first, second) => ({
    properties: ['list uchar int vertex_indices', ...typed(type, 'red green blue')],
    rows: [
      [[0, 1, 2, 3], ...first],
      [[1, 4, 2], ...second],
    ],
  });
  const ORDER = [0, 1, 2, 0, 2, 3, 1, 4, 2];
  const read = async (elements) => (await readModel(plyFile(format, elements))).primitives[0];

  test.each([
    ['uchar', [255, 51, 0], [0, 255, 0]],
    ['float', [1, 0.2, 0], [0, 1, 0]],
    ['ushort', [65535, 13107, 0], [0, 65535, 0]],
  ])('faces show their %s colours, and vertices keep all else', async (type, first, second) => {
    const vertex = verticesWith(typed('float', 'nx ny nz s t quality'), (at) => [
      at % 2,
      0,
      1 - (at % 2),
      at,
      1,
      10 * at,
    ]);
    const elements = { vertex, face: facesIn(type, first, second) };
    const primitive = await read(elements);
    expect(colorsOf(primitive)).toEqual(thrice([[255, 51, 0], [255, 51, 0], GREEN]));
    expect(['POSITION', 'NORMAL', 'TEXCOORD_0', '_QUALITY'].map(primitive.corners)).toEqual([
      ORDER.map((at) => CORNERS[at]),
      ORDER.map((at) => [at % 2, 0, 1 - (at % 2)]),
      ORDER.map((at) => [at, 0]),
      ORDER.map((at) => [10 * at]),
    ]);
    expect(primitive.attributes.POSITION.count).toBe(7);
    await expectSameInAnyChunks('ply', plyFile(format, elements));
  });

  test('vertex colours come first, unless they are all alike', async () => {
    const shown = async (colorOf) =>
      colorsOf(
        await read({
          vertex: verticesWith(typed('uchar', 'red green blue'), colorOf),
          face: facesIn('uchar', RED, GREEN),
        }),
      );
    expect(await shown((at) => [0, 0, at])).toEqual(ORDER.map((at) => [0, 0, at]));
    expect(await shown(() => WHITE)).toEqual(thrice([RED, RED, GREEN]));
  });

  test.each([
    [
      [64, 255, 104, 51],
      [64, 255, 104, 51],
    ],
    [
      [64, 255, 104, 13107],
      [64, 255, 104, 51],
    ],
    [
      [257, 0, 0, 13107],
      [1, 0, 0, 51],
    ],
  ])('the 16-bit colour %j is %j', async (values, color) => {
    const vertex = verticesWith(typed('ushort', 'red green blue alpha'), () => values);
    expect(colorsOf(await read({ vertex }))[0]).toEqual(color);
  });
});
