import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { inspect, open } from '../../lib/index.js';
import { asciiStl, binaryStl, spellings } from '../support/mesh-files.js';
import { expectSameInAnyChunks, readAs, readModel } from '../support/read-model.js';
import { scratchFolder } from '../support/scratch.js';

const TRIANGLES = [
  [0, 0, 0, 1.5, 0, 0, 0, 1, 0],
  [1.5, 0, 0, 1, 1, -2.25, 0, 1, 0],
];
const TEXT = asciiStl(TRIANGLES, 'Träger 2');
const read = readAs('stl');
const onDisk = (content) => join(scratchFolder({ 'part.STL': content }), 'part.STL');

/** From the disk, and from bytes, which have no name to tell the format. */
async function expectTriangles(content, codes = []) {
  for (const input of [onDisk(content), Buffer.from(content)]) {
    const model = await readModel(input);
    expect(model.primitives.flatMap(({ corners }) => corners().flat())).toEqual(TRIANGLES.flat());
    expect([model.format, Object.keys(model.primitives[0].attributes), model.codes]).toEqual([
      'stl',
      ['POSITION'],
      codes,
    ]);
    expect(model.gltf.accessors[0]).toMatchObject({ min: [0, 0, -2.25], max: [1.5, 1, 0] });
  }
}

describe('ASCII', () => {
  test.each([
    ...Object.entries(spellings(TEXT)),
    ['upper case', TEXT.toUpperCase()],
    ['one line', TEXT.replace(/\s+/g, ' ')],
    ['"end loop" and "end facet"', TEXT.replaceAll('end', 'end ')],
    ['normals that are no numbers', TEXT.replaceAll('0 0 1', '-1.#IND nan ?')],
    ['no normals', TEXT.replaceAll(' normal 0 0 1', '')],
    ['a name made of keywords', asciiStl(TRIANGLES, 'facet vertex solid')],
    ['zeros after the name and at the end', `${TEXT.replace('\n', `${'\0'.repeat(70)}\n`)}\0\0\x1a`],
  ])('reads %s', async (_, content) => {
    await expectTriangles(content);
    await expectSameInAnyChunks('stl', content);
  });

  test.each([
    ['comments', TEXT.replaceAll('\n', ' # a vertex\n; 3 more\n')],
    ['a name on a line of its own', TEXT.replaceAll('solid ', 'solid\n')],
    ['"outerloop"', TEXT.replaceAll('outer loop', 'outerloop')],
    ['words after endloop and endfacet', TEXT.replace(/end(loop|facet)/g, '$& of a part')],
    ['a signature after the last solid', `${TEXT}\nend of file\nMade with a scanner`],
  ])('skips %s, with a warning', async (_, content) => {
    await expectTriangles(content, ['UNKNOWN_STATEMENT']);
    await expectSameInAnyChunks('stl', content);
  });

  test('text without a facet is no empty model', async () => {
    await expect(read('solid advice\nmeasure twice\n')).rejects.toMatchObject({
      code: 'INVALID_STL',
      line: 2,
    });
  });

  test('each solid with facets is a mesh', async () => {
    const { primitives } = await read(
      `${TEXT}${asciiStl([], 'empty')}\ufeff${asciiStl([TRIANGLES[1]], 'b')}`,
    );
    expect(primitives.map(({ name, indices }) => [name, indices.length])).toEqual([
      ['Träger 2', 6],
      ['b', 3],
    ]);
  });

  test('without endsolid it warns', () =>
    expectTriangles(TEXT.slice(0, TEXT.indexOf('endsolid')), ['MISSING_ENDSOLID']));

  test('a cut anywhere within a facet is an error that says so', async () => {
    for (let end = TEXT.lastIndexOf('facet normal') + 1; end < TEXT.lastIndexOf('endfacet') + 8; end++) {
      await expect(read(TEXT.slice(0, end))).rejects.toMatchObject({
        code: 'TRUNCATED',
        message: expect.stringContaining('cut off'),
      });
    }
  });

  test.each([
    ['    vertex 0 1 0\n', '', 6, /2 vertices instead of 3/],
    ['  endloop', 'vertex 1 1 1\nendloop', 8, /4 vertices instead of 3/],
    ['1.5 0 0', '1.5 x 0', 5, /expected a number, not "x"/],
    ['1.5 0 0', '1 .5 0 -2', 5, /not "-2"/],
    ['vertex', 'the vertex', 4, /not "the"/],
    ['vertex', 'vortex', 7, /2 vertices instead of 3/],
  ])('%j changed to %j is an error at line %i', async (from, to, line, message) => {
    await expect(read(TEXT.replace(from, to))).rejects.toMatchObject({
      code: 'INVALID_STL',
      line,
      message: expect.stringMatching(message),
    });
    await expectSameInAnyChunks('stl', TEXT.replace(from, to));
  });
});

describe('binary', () => {
  const solid = 'solid part facet normal'.padEnd(80);

  test.each([
    ['a plain file', binaryStl(TRIANGLES), []],
    ['a header that starts with "solid"', binaryStl(TRIANGLES, { header: solid }), []],
    ['a header in UTF-16', binaryStl(TRIANGLES, { header: '\xff\xfes\0o\0l\0i\0d\0' }), []],
    ['a zero count', binaryStl(TRIANGLES, { count: 0 }), ['WRONG_COUNT']],
    ['a zero count after "solid"', binaryStl(TRIANGLES, { header: solid, count: 0 }), ['WRONG_COUNT']],
    ['trailing bytes', Buffer.concat([binaryStl(TRIANGLES), Buffer.alloc(77, 7)]), ['TRAILING_DATA']],
    [
      '"solid" and then "endsolid"',
      Buffer.concat([binaryStl(TRIANGLES, { header: solid }), Buffer.from('endsolid')]),
      ['TRAILING_DATA'],
    ],
    [
      'a corner that is NaN',
      binaryStl([TRIANGLES[0], [0, 0, 0, 9, 9, 9, 0, Number.NaN, 0], TRIANGLES[1]]),
      ['NON_FINITE_VERTEX'],
    ],
  ])('reads %s', (_, content, codes) => expectTriangles(content, codes));

  test.each([
    ['within a facet', binaryStl(TRIANGLES).subarray(0, 150)],
    ['after "solid"', binaryStl(TRIANGLES, { header: solid }).subarray(0, 150)],
    ['with a zero count', binaryStl(TRIANGLES, { count: 0 }).subarray(0, 150)],
    ['within its header', binaryStl(TRIANGLES).subarray(0, 60)],
    ['that claims four billion triangles', binaryStl(TRIANGLES, { count: 2 ** 32 - 1 })],
  ])('a file cut off %s says so', async (_, content) => {
    await expect(open(onDisk(content))).rejects.toMatchObject({
      code: 'TRUNCATED',
      message: expect.stringContaining('cut off'),
    });
  });

  test('any range of corners can be read from the file', async () => {
    const asset = await open(onDisk(binaryStl(TRIANGLES)));
    onTestFinished(() => asset.close());
    expect(Array.from((await asset.readAccessor(0, { start: 1, count: 4 })).array)).toEqual(
      TRIANGLES.flat().slice(3, 15),
    );
  });

  test('welding merges by position', async () => {
    const asset = await open(binaryStl(TRIANGLES));
    expect((await asset.primitives({ weld: true }).next()).value.attributes.POSITION.count).toBe(4);
  });

  test('limits.maxElements holds', async () => {
    await expect(open(onDisk(binaryStl(TRIANGLES)), { limits: { maxElements: 5 } })).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
    });
  });
});

test.each([[''], [asciiStl([])], [binaryStl([])]])('empty model %# is an empty result', async (content) => {
  expect(await inspect(onDisk(content))).toMatchObject({
    format: 'stl',
    triangles: 0,
    bounds: null,
    warnings: [],
  });
});

test('a binary file that is cut off says so without a name too', async () => {
  await expect(open(binaryStl(TRIANGLES).subarray(0, 150))).rejects.toMatchObject({ code: 'TRUNCATED' });
});

test('bytes that merely have a count in the right place are no STL', async () => {
  await expect(open(Buffer.alloc(1084))).rejects.toMatchObject({ code: 'UNKNOWN_FORMAT' });
});
