import { expect, test } from 'vitest';
import { asciiStl, plyFile, typed } from '../support/mesh-files.js';
import { contentOf, expectSameInAnyChunks, readModel } from '../support/read-model.js';

const CORNERS = [
  [0, 0, 0],
  [2.5, -1, 3],
  [1, 3.25, 0.5],
];
const FILES = [
  [
    'obj',
    `g a, 1,2,3\n${CORNERS.map((corner) => `v ${corner.join(' ')}\n`).join('')}vt 0 1\nvn 0 0.6 0.8\nf 1/1/1 2/1/1 3/1/1\n`,
  ],
  ['stl', asciiStl([CORNERS.flat()], 'a, 1,2,3')],
  ['ply', plyFile('ascii', { vertex: { properties: typed('float', 'x y z'), rows: CORNERS } }).toString()],
];
const withDecimalCommas = (text) => text.replace(/(?<=\d)\.(?=\d)/g, ',');
const parted = (text, gap) => text.replace(/(?<=\d) (?=[-\d])/g, gap);

test.each(
  FILES.flatMap(([format, text]) => [
    [format, 'commas and spaces', parted(text, ', '), text],
    [format, 'commas alone', parted(text, ','), text],
    [format, 'commas between spaces', parted(text, ' , '), text],
    [format, 'both kinds of comma', parted(withDecimalCommas(text), ', '), text],
  ]),
)('%s with %s reads the same, with a warning', async (format, _, text, plain) => {
  const model = await readModel(Buffer.from(text));
  expect([contentOf(model), model.codes]).toEqual([
    contentOf(await readModel(Buffer.from(plain))),
    ['COMMA_SEPARATORS'],
  ]);
  await expectSameInAnyChunks(format, text);
});

test.each(FILES)('%s with decimal commas alone needs no guess', async (_, text) => {
  const { primitives, codes } = await readModel(Buffer.from(withDecimalCommas(text)));
  expect([primitives[0].corners(), codes]).toEqual([CORNERS, []]);
});

test('commas that may be either are refused', async () => {
  await expect(readModel(Buffer.from('v 1,5,2,5,3,5\n'))).rejects.toMatchObject({
    code: 'INVALID_OBJ',
    line: 1,
  });
});
