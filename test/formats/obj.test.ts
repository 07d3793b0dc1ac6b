import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { OBJLoader } from 'three/examples/jsm/loaders/OBJLoader.js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { configure, inspect, open } from '../../lib/index.js';
import { RICH_OBJ, spellings } from '../support/mesh-files.js';
import { randomStream } from '../support/random.js';
import {
  contentOf,
  expectSameInAnyChunks,
  near,
  parseBytes,
  readAs,
  readModel,
} from '../support/read-model.js';
import { scratchFolder } from '../support/scratch.js';

const read = readAs('obj');
const TRIANGLE = 'v 0 0 0\nv 1 0 0\nv 0 1 0\n';

describe('structure', () => {
  test('a primitive holds the elements that agree in group, material, mode and attributes', async () => {
    const { primitives } = await read(RICH_OBJ);
    const rows = primitives.map(({ name, material, mode, attributes, indices }) =>
      [name, material, mode, Object.keys(attributes).join('+'), indices.length].join(' '),
    );
    expect(rows).toEqual([
      'front grün 4 POSITION+NORMAL+TEXCOORD_0+COLOR_0 12',
      'front grün 4 POSITION+NORMAL+COLOR_0 3',
      'back plain 4 POSITION+NORMAL+COLOR_0 3',
      'back plain 1 POSITION+COLOR_0 4',
      'back plain 0 POSITION+COLOR_0 2',
      'second plain 4 POSITION+COLOR_0 3',
    ]);
  });

  test('an object with several groups is their parent', async () => {
    const { nodes, scenes } = (await read(RICH_OBJ)).gltf;
    expect(scenes[0].nodes.map((node) => nodes[node].name)).toEqual(['Würfel', 'second']);
    expect(nodes[0].mesh).toBeUndefined();
    expect(nodes[0].children.map((node) => nodes[node])).toEqual([
      { name: 'front', mesh: 0 },
      { name: 'back', mesh: 1 },
    ]);
  });

  test('a group or material that comes back goes on where it left off', async () => {
    const { primitives } = await read(
      `${TRIANGLE}g a\nusemtl x\nf 1 2 3\ng b\nf 2 3 1\ng unused\ng a\nusemtl y\nf 1 3 2\nusemtl x\nf 3 1 2`,
    );
    expect(
      primitives.map(({ name, material, corners }) => `${name} ${material} ${corners().flat().join('')}`),
    ).toEqual(['a x 000100010010000100', 'a y 000010100', 'b x 100010000']);
  });

  test.each([
    ['Material #25', 'Material #25'],
    ['a#b', 'a#b'],
    ['red paint  # the door', 'red paint'],
    ['__proto__', '__proto__'],
  ])('the name in "g %s" is "%s"', async (written, name) => {
    expect((await read(`${TRIANGLE}g ${written}\nf 1 2 3`)).primitives[0].name).toBe(name);
  });

  test('many groups each become a mesh', async () => {
    const text = Array.from({ length: 2000 }, (_, at) => `g g${at}\n${TRIANGLE}f -3 -2 -1\n`).join('');
    const { meshes } = (await open(Buffer.from(text), { format: 'obj' })).gltf;
    expect([meshes.length, meshes[1999].name]).toEqual([2000, 'g1999']);
  });

  test.each(['', '# nothing\n', 'o empty\nusemtl none\n'])('%j is an empty model', async (text) => {
    const folder = scratchFolder({ 'empty.OBJ': text });
    expect(await inspect(join(folder, 'empty.OBJ'))).toMatchObject({
      format: 'obj',
      triangles: 0,
      bounds: null,
    });
  });
});

describe('vertices', () => {
  test('negative indices count from their own line', async () => {
    const { primitives } = await read(`${TRIANGLE}f -3 -2 -1\nv 5 5 5\nf -3 -2 -1\nv 9 9 9\n`);
    expect(primitives[0].corners().flat().join('')).toBe('000100010100010555');
  });

  test('a face may come before its vertices', async () => {
    expect((await read(`f 3 2 1\n${TRIANGLE}`)).primitives[0].corners().flat().join('')).toBe('010100000');
  });

  test('corners share a vertex only if all their indices agree', async () => {
    const normals = Array.from({ length: 40 }, (_, at) => `vn 0 ${Math.sin(at)} ${Math.cos(at)}\n`).join('');
    const faces = Array.from({ length: 80 }, (_, at) => `f 1//${(at % 40) + 1} 2//1 3//1\n`).join('');
    const [{ attributes, corners }] = (await read(TRIANGLE + normals + faces)).primitives;
    expect(attributes.POSITION.count).toBe(42);
    expect(corners('NORMAL')[3 * 79]).toEqual(near([0, Math.sin(39), Math.cos(39)]));
  });

  test.each([['1 0.5 0'], ['255 127.5 0']])(
    'the colour %s is sRGB, and a vertex without one is white',
    async (color) => {
      const { primitives } = await read(`v 0 0 0\nv 1 0 0 ${color}\nv 0 1 0 0.3\nf 1 2 3`);
      expect(primitives[0].corners('COLOR_0')).toEqual(
        near([
          [1, 1, 1],
          [1, 0.214041, 0],
          [1, 1, 1],
        ]),
      );
    },
  );

  test('normals get unit length, and a zero one that of its face', async () => {
    const { primitives, codes } = await read(
      `${TRIANGLE}vn 3 0 4\nvn 0 0 0\nvn nan nan nan\nf 1//1 3//2 2//3`,
    );
    expect(primitives[0].corners('NORMAL')).toEqual(
      near([
        [0.6, 0, 0.8],
        [0, 0, -1],
        [0, 0, -1],
      ]),
    );
    expect(codes).toEqual(['INVALID_NORMAL']);
  });

  test('faces without normals are smooth within a smoothing group, also across materials', async () => {
    const roof = (first, second) =>
      read(
        `v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\ns ${first}\nusemtl a\nf 1 2 3\ns ${second}\nusemtl b\nf 1 3 4`,
      );
    const firstNormals = ({ primitives }) => primitives.map(({ corners }) => corners('NORMAL')?.[0]);
    const between = [Math.SQRT1_2, 0, Math.SQRT1_2];
    expect(firstNormals(await roof(1, 1))).toEqual(near([between, between]));
    expect(firstNormals(await roof(1, 2))).toEqual([
      [0, 0, 1],
      [1, 0, 0],
    ]);
    expect(firstNormals(await roof('off', 0))).toEqual([undefined, undefined]);
  });

  test('vertices without elements are a point cloud', async () => {
    const [{ mode, corners }] = (await read('v 1 2 3\nvn 0 1 0\nv 4 5 6\nvn 1 0 0\n')).primitives;
    expect([mode, corners(), corners('NORMAL')]).toEqual([
      0,
      [
        [1, 2, 3],
        [4, 5, 6],
      ],
      [
        [0, 1, 0],
        [1, 0, 0],
      ],
    ]);
  });

  test('a backslash at the end of a comment continues nothing', async () => {
    expect((await read(`# C:\\models\\\n${TRIANGLE}f 1 2 3`)).primitives[0].indices).toEqual([0, 1, 2]);
  });
});

test.each(Object.entries(spellings(RICH_OBJ)))('saved as %s, a file reads the same', async (_, bytes) => {
  const model = await readModel(bytes);
  expect(model.format).toBe('obj');
  expect(contentOf(model)).toEqual(contentOf(await read(RICH_OBJ)));
  await expectSameInAnyChunks('obj', bytes);
});

describe('faults', () => {
  test.each([
    ['f 1 2 4\n', 'INDEX_OUT_OF_RANGE', /vertex 4 is used, but the file has 3/],
    ['f 1 2 18446744073709551617\n', 'INDEX_OUT_OF_RANGE', /or above/],
    ['f 1 2 -4\nv 1 1 1\n', 'INDEX_OUT_OF_RANGE', /before the first vertex/],
    ['f 0 1 2\n', 'INVALID_OBJ', /index from 1/],
    ['f 1 2 3.5\n', 'INVALID_OBJ', /"3.5"/],
    ['v 1 two 3\n', 'INVALID_OBJ', /expected a number, not "two"/],
    ['v 1 2\n', 'INVALID_OBJ', /the end of the line/],
    ['v 1,234.5 2 3\nf 1 2 4\n', 'INVALID_OBJ', /not a number/],
    ['v\u00a01 2 3\n', 'INVALID_OBJ', /a space after "v"/],
    ['v 1 2', 'TRUNCATED', /cut off/],
    ['f 1 2', 'TRUNCATED', /cut off/],
  ])('%j is %s, with its line', async (text, code, message) => {
    const file = `v 0 \\\n0 0\nv 1 0 0\nv 0 1 0\n${text}`;
    await expect(read(file)).rejects.toMatchObject({
      code,
      line: 5,
      message: expect.stringMatching(message),
    });
    await expectSameInAnyChunks('obj', file);
  });

  test.each([
    ['f 1 2', 'DEGENERATE_ELEMENT'],
    ['curv 0 1 1 2', 'FREE_FORM_GEOMETRY'],
    ['zap 1', 'UNKNOWN_STATEMENT'],
    ['v 3.1+e2 0 0', 'INVALID_NUMBER'],
    ['v nan 0 0\nf 1 2 4', 'NON_FINITE_VERTEX'],
  ])('%j is left out, with the warning %s', async (text, code) => {
    const { primitives, codes } = await read(`${TRIANGLE}${text}\nf 1 2 3\n`);
    expect([primitives[0].corners().flat().join(''), codes]).toEqual(['000100010', [code]]);
  });

  test('UVs and normals that do not exist cost no face', async () => {
    const { primitives, codes } = await read(`${TRIANGLE}vt 1 0\nf 1/1/1 2/9/2 3/-9/3`);
    expect([primitives[0].corners('TEXCOORD_0'), primitives[0].corners('NORMAL')]).toEqual([
      [
        [1, 1],
        [0, 0],
        [0, 0],
      ],
      undefined,
    ]);
    expect(codes).toEqual(['MISSING_ATTRIBUTE']);
  });

  test.each([
    ['Dear Sir,\nplease find attached\n', 'INVALID_OBJ', /not a Wavefront OBJ/],
    ['<!DOCTYPE html><html>', 'UNKNOWN_FORMAT', /HTML/],
    [Buffer.from([0xff, 0xfe, 0, 0, 0x76, 0, 0, 0]), 'UNSUPPORTED_FEATURE', /UTF-32/],
  ])('%j in a file named .obj says what is wrong', async (content, code, message) => {
    const path = join(scratchFolder({ 'a.obj': content }), 'a.obj');
    await expect(open(path)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test.each([
    [{ maxElements: 2 }, /maxElements/],
    [{ maxPolygonVertices: 4 }, /maxPolygonVertices/],
    [{ maxDecodedBytes: 20_000 }, /maxDecodedBytes/],
  ])('the limit %j holds', async (limits, message) => {
    await expect(read(RICH_OBJ, { limits })).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringMatching(message),
    });
  });
});

describe('large files', () => {
  function randomObj(vertices, faces) {
    const random = randomStream(3);
    const lines = (count, line) => Array.from({ length: count }, line).join('\n');
    const index = () => 1 + Math.floor(random() * vertices);
    const face = () => `f ${[0, 1, 2].map(() => `${index()}/${index()}`).join(' ')}`;
    return [
      lines(
        vertices,
        () => `v ${random().toFixed(5)} ${random().toFixed(3)} -${random().toFixed(7)}\nvt ${index()} 1`,
      ),
      lines(faces, face),
    ].join('\n');
  }

  test('agree with three.js, at any thread count', async () => {
    const text = randomObj(2000, 4000);
    const { threads } = configure();
    onTestFinished(() => void configure({ threads }));
    const models = [];
    for (const count of [1, 5]) {
      configure({ threads: count });
      const { positions, uvs, indices } = await parseBytes('obj', text, 2000);
      const corners = (values, width) =>
        Float32Array.from(
          { length: width * indices.length },
          (_, at) => values[width * indices[Math.floor(at / width)] + (at % width)],
        );
      models.push([
        corners(positions, 3).join(),
        corners(uvs, 2)
          .filter((_, at) => at % 2 === 0)
          .join(),
        indices.join(),
      ]);
    }
    const { position, uv } = new OBJLoader().parse(text).children[0].geometry.attributes;
    expect(models[0].slice(0, 2)).toEqual([
      position.array.join(),
      uv.array.filter((_, at) => at % 2 === 0).join(),
    ]);
    expect(models[1]).toEqual(models[0]);
  });

  const CLOUD = `v 1 2 3\n${'v 4 5 6\n'.repeat(400_000)}`;

  test('hand their arrays to the first reader, and can still be read again', async () => {
    const progress = [];
    const asset = await open(join(scratchFolder({ 'a.obj': CLOUD }), 'a.obj'), {
      onProgress: (step) => progress.push(step),
    });
    onTestFinished(() => asset.close());
    expect(progress.at(-1)).toEqual({ stage: 'parse', done: CLOUD.length, total: CLOUD.length });
    for (let round = 0; round < 2; round++) {
      const reads = await Promise.all(
        [{}, {}, { start: 0, count: 1 }].map((range) => asset.readAccessor(0, range)),
      );
      expect(reads.map((data) => data.get(0))).toEqual(Array(3).fill([1, 2, 3]));
      expect(reads[0].array.buffer === reads[1].array.buffer).toBe(false);
      for (const { array } of reads) array.fill(0);
    }
  });

  test('that change before a second read are an error', async () => {
    const path = join(scratchFolder({ 'a.obj': CLOUD }), 'a.obj');
    const asset = await open(path);
    onTestFinished(() => asset.close());
    await asset.readAccessor(0);
    writeFileSync(path, CLOUD.replace('v', '#'));
    await expect(asset.readAccessor(0)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });
});
