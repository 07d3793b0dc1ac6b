import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { inspect } from '../../lib/formats/inspect.js';
import { open } from '../../lib/formats/open.js';
import { memoryFileSystem } from '../../lib/io/memory.js';
import { nameDecoder } from '../../lib/io/names.js';
import { serve, staticFiles } from '../support/http.js';
import { scratchFolder } from '../support/scratch.js';
import { failureOf, legacyZipOf, modelFiles, textOf, triangleFiles, zipOf } from '../support/storage.js';

const NAMES = {
  gbk: ['砖墙', '木板', '材质 #25', '地面_01', '默认'],
  big5: ['磚牆', '木頭', '許功蓋', '材質_1', '地板'],
  shiftjis: ['表面', 'テクスチャ', '髪の毛', '材質1', 'ソファ'],
  cp949: ['벽돌', '나무', '바닥_01', '기본 재질', '유리'],
  cp1251: ['кирпич', 'Стена', 'ДЕРЕВО', 'пол_2', 'Материал.001'],
  cp866: ['кирпич', 'Стена', 'ДЕРЕВО', 'пол_2', 'Материал.001'],
  cp1252: ['Würfel', 'béton', 'Größe', 'Decoração', 'Matériau.001', 'é', 'Ø12 trä'],
  cp850: ['Würfel', 'béton', 'Größe', 'Decoração', 'Matériau.001'],
};

const asWritten = (name, page) => iconv.encode(name, page).toString('latin1');
/** Each file holds its own name. */
const filesNamed = (...names) => Object.fromEntries(names.map((name) => [name, name]));

/** The files of a model, as a reader gets them, with a function that gives the content of one or why there is none. */
async function finderOf(input, options = {}) {
  const warnings = [];
  const seen = [];
  const read = async (opened) => {
    seen.push(opened.files);
    return open(Buffer.from('v 0 0 0\n'));
  };
  const formats = [{ name: 'spy', extensions: ['.obj'], detect: (head) => head[0] !== 0x50, read }];
  await open(input, { ...options, formats, onWarning: ({ code }) => warnings.push(code) });
  const [files] = seen;
  const find = async (name, namedIn?) => {
    const found = await files.find(name, namedIn);
    return typeof found === 'string' ? found : textOf(found.source);
  };
  return { files, find, warnings };
}

describe.each(Object.entries(NAMES))('names in %s', (page, names) => {
  const encoded = names.map((name) => iconv.encode(name, page));

  test('are told by their letters, together and mostly alone', async () => {
    expect(encoded.map(await nameDecoder(encoded))).toEqual(names);
    const alone = await Promise.all(encoded.map(async (bytes) => (await nameDecoder([bytes]))(bytes)));
    expect(names.filter((name) => !alone.includes(name)).length).toBeLessThanOrEqual(
      page === 'cp1252' ? 0 : 1,
    );
  });

  test('find files that are named in UTF-8, which tell the code page', async () => {
    for (const [index, name] of names.entries()) {
      const fs = memoryFileSystem(filesNamed('a.obj', ...names.map((other) => `${other}/${other}.png`)));
      const { files, find } = await finderOf('a.obj', { fs });
      expect(await find(asWritten(`${name}\\${name}.png`, page))).toBe(`${name}/${name}.png`);
      expect((await files.nameDecoder([encoded[index]]))(encoded[index])).toBe(name);
    }
  });

  test('of entries are listed readably, and found from UTF-8 and from the same bytes', async () => {
    const pictures = names.map((name) => `${name}.png`);
    const { files, find } = await finderOf(await legacyZipOf(filesNamed('a.obj', ...pictures), page));
    expect(await files.neighbours()).toEqual(['a.obj', ...pictures]);
    for (const name of pictures)
      expect([await find(name), await find(asWritten(name, page))]).toEqual([name, name]);
  });

  test.runIf(process.platform === 'linux')('on a disk are found', async () => {
    const folder = scratchFolder(filesNamed('a.obj'));
    const path = Buffer.concat([Buffer.from(`${folder}/`), encoded[1]]);
    mkdirSync(path);
    writeFileSync(Buffer.concat([path, Buffer.from('/'), encoded[1]]), 'found');
    const { find } = await finderOf(join(folder, 'a.obj'));
    const name = `${names[1]}/${names[1]}`;
    expect([await find(name), await find(asWritten(name, page))]).toEqual(['found', 'found']);
  });
});

test.each([
  ['cp866', 'cp1251', ['я.png', 'стена.png']],
  ['cp850', 'cp1252', ['ü.png', 'Größe.png']],
])('entries in %s are found from text in %s', async (ofEntries, ofText, names) => {
  const { find } = await finderOf(await legacyZipOf(filesNamed('a.obj', ...names), ofEntries));
  for (const name of names) expect(await find(asWritten(name, ofText))).toBe(name);
});

test('UTF-8 stays UTF-8 among other names, unless it is so by chance', async () => {
  const [latin, chinese] = [iconv.encode('béton', 'cp1252'), iconv.encode('木板', 'gbk')];
  expect((await nameDecoder([latin]))(Buffer.from('стена'))).toBe('стена');
  expect([iconv.encode('木', 'gbk'), Buffer.from('木')].map(await nameDecoder([chinese]))).toEqual([
    '木',
    '木',
  ]);
});

describe.each([
  ['on the disk', (files, main) => finderOf(join(scratchFolder(files), main))],
  ['in memory', (files, main) => finderOf(main, { fs: memoryFileSystem(files) })],
])('%s', (_where, finder) => {
  test.each([
    ['skin.png', 'm/Skin.PNG'],
    ['Tex\\SKIN.png', 'm/tex/skin.png'],
    ['skin.png', 'm/Textures/skin.png'],
    ['C:\\Users\\me\\Skin.png', 'm/textures/skin.png'],
    ['old/skin.png', 'm/a_textures/skin.png'],
  ])('%s is found as %s, with a warning', async (name, path) => {
    const { find, warnings } = await finder(filesNamed('m/a.obj', 'm/textures/other.png', path), 'm/a.obj');
    expect([await find(name), warnings]).toEqual([path, ['GUESSED_FILE']]);
  });

  test('the file that is named comes first, without a warning', async () => {
    const { find, warnings } = await finder(filesNamed('a.obj', 'skin.png', 'textures/skin.png'), 'a.obj');
    expect([await find('skin.png'), await find('C:\\skin.png'), warnings]).toEqual([
      'skin.png',
      'skin.png',
      [],
    ]);
  });

  test('nothing is taken from outside, or from another model', async () => {
    const others = [
      'textures/x.png',
      'X.png',
      'm/b/x.png',
      'm/b/textures/x.png',
      'm/b_textures/x.png',
      'm/textures/y.png',
    ];
    const { find, warnings } = await finder(filesNamed('m/a.obj', 'm/b.obj', ...others), 'm/a.obj');
    for (const name of ['x.png', 'a/y.png']) expect(await find(name)).toMatch(/^no such file/);
    expect(await find('../x.png')).toMatch(/leads out/);
    expect(warnings).toEqual([]);
  });

  test.runIf(process.platform === 'linux')('two spellings are named, and neither is taken', async () => {
    const { find } = await finder(filesNamed('a.obj', 'Skin.png', 'SKIN.png'), 'a.obj');
    expect(await find('skin.png')).toContain('any of "SKIN.png", "Skin.png"');
  });
});

test.skipIf(process.platform === 'win32')('a guess follows no link out', async () => {
  const folder = scratchFolder(filesNamed('m/a.obj', 'private/x.png'));
  symlinkSync('../private', join(folder, 'm/textures'));
  symlinkSync('../private/x.png', join(folder, 'm/Y.png'));
  const { find } = await finderOf(join(folder, 'm/a.obj'));
  expect(await find('x.png')).toMatch(/^no such file/);
  expect(await find('y.png')).toMatch(/through a link/);
});

test('a folder above is searched only where it is permitted, and has no model of its own', async () => {
  const files = filesNamed('source/a.obj', 'textures/x.png', 'y.png');
  const found = async (extra) => {
    const { find } = await finderOf(await zipOf({ ...files, ...extra }), { entry: 'source/a.obj' });
    return [await find('x.png'), await find('y.png')];
  };
  expect(await found({})).toEqual(['textures/x.png', 'y.png']);
  expect(await found({ 'a.obj': '' })).toEqual(['textures/x.png', 'no such file']);
});

test('a web server is asked for other code pages and the textures folder', async () => {
  const { url } = await serve(staticFiles(filesNamed('a.obj', '砖墙.png', 'textures/x.png')));
  const files = await modelFiles(`${url}/a.obj`);
  expect(await files.find(asWritten('砖墙.png', 'gbk'))).toMatchObject({ path: '砖墙.png' });
  expect(await files.find('x.png')).toMatchObject({ path: 'textures/x.png' });
  expect(await files.neighbours()).toBeUndefined();
});

describe('the buffer of a glTF', () => {
  const { 'triangle.bin': bin } = triangleFiles();
  const inspectWith = (uri, others) =>
    inspect(join(scratchFolder({ 'a.gltf': triangleFiles('', uri)['triangle.gltf'], ...others }), 'a.gltf'));

  test.each([
    ['data.bin', { 'Data.BIN': bin }],
    ['%D7%A9%C7%BD.bin', { '砖墙.bin': bin }],
    ['buffers/data.bin', { 'data.bin': bin }],
    ['data.bin', { 'data.bin.gz': gzipSync(bin) }],
  ])('%s is found (%#)', async (uri, others) => {
    expect(await inspectWith(uri, others)).toMatchObject({ area: 0.5, warnings: [{ code: 'GUESSED_FILE' }] });
  });

  test('is not that of another model, and the message says what to send', async () => {
    const error = await failureOf(() => inspectWith('a/data.bin', { 'b.gltf': '', 'data.bin': bin }));
    expect(error.code).toBe('NOT_FOUND');
    expect(error.reason).toContain('the model needs "data.bin" beside it, or both in a ZIP');
  });
});
