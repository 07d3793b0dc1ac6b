// OBJ files with their libraries and pictures, as people send them.
import { join } from 'node:path';
import iconv from 'iconv-lite';
import sharp from 'sharp';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '../../lib/index.js';
import { asciiStl, plyFile, typed } from '../support/mesh-files.js';
import { expectSameInAnyChunks, readModel } from '../support/read-model.js';
import { scratchFolder } from '../support/scratch.js';
import { zipOf } from '../support/storage.js';

const GEOMETRY = 'v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\n';
const FACE = 'f 1/1 2/1 3/1\n';
const objOf = (before) => `${GEOMETRY}${before}\n${FACE}`;

/** 16 pixels square. */
const pictureOf = (colorAt) =>
  sharp(Uint8Array.from(Array.from({ length: 256 }, (_, at) => colorAt(at % 16, at >> 4)).flat()), {
    raw: { width: 16, height: 16, channels: 3 },
  });
const SKIN = await pictureOf(() => [230, 70, 0])
  .png()
  .toBuffer();

async function openPath(path) {
  const asset = await open(path);
  onTestFinished(() => asset.close());
  return asset;
}
const onDisk = (files, main = 'a.obj') => openPath(join(scratchFolder(files), main));
const inZip = async (files) => openPath(join(scratchFolder({ 'all.zip': await zipOf(files) }), 'all.zip'));
const codesOf = ({ warnings }) => [...new Set(warnings.map(({ code }) => code))];
const shownMaterial = (asset) => asset.material(asset.gltf.meshes[0].primitives[0].material);

async function pixelAt(asset, slot, x = 0, y = 0) {
  const at = 4 * (16 * y + x);
  return Array.from((await asset.image(slot.image).pixels()).data.subarray(at, at + 3));
}

describe.each([
  ['gbk', '砖墙材质'],
  ['big5', '木頭功能成功'],
  ['shiftjis', 'ゆかの表'],
  ['cp949', '나무바닥'],
  ['cp1251', 'кирпичная стена'],
  ['cp866', 'кирпичная стена'],
  ['cp1252', 'Tür außen'],
  ['cp850', 'Tür está'],
])('in %s', (page, name) => {
  const encode = (text) => iconv.encode(text, page);
  const obj = objOf(`mtllib ${name}.mtl\nusemtl ${name}\ng ${name}`);
  const mtl = `newmtl ${name}\nmap_Kd maps\\${name}.png\n`;

  test.each([
    ['both files', encode(obj), encode(mtl)],
    ['the OBJ alone', encode(obj), mtl],
    ['the MTL alone', obj, encode(mtl)],
  ])('%s find their files and have readable names', async (_, objFile, mtlFile) => {
    const asset = await onDisk({ 'a.obj': objFile, [`${name}.mtl`]: mtlFile, [`maps/${name}.png`]: SKIN });
    const material = shownMaterial(asset);
    const codes = page === 'cp1252' ? [] : ['GUESSED_FILE'];
    expect([material.name, asset.gltf.meshes[0].name, codesOf(asset)]).toEqual([name, name, codes]);
    expect(await pixelAt(asset, material.baseColorTexture)).toEqual([230, 70, 0]);
    await expectSameInAnyChunks('obj', objFile);
  });

  test('a material that no usemtl names has a readable name', async () => {
    const asset = await onDisk({ 'a.obj': objOf('mtllib a.mtl'), 'a.mtl': encode(`newmtl ${name}`) });
    expect(shownMaterial(asset).name).toBe(name);
  });

  test('a PLY file finds its texture, and an STL solid has a readable name', async () => {
    const vertex = { properties: typed('float', 'x y z s t'), rows: Array(3).fill([0, 0, 0, 0, 0]) };
    const face = { properties: ['list uchar int vertex_indices'], rows: [[[0, 1, 2]]] };
    const ply = encode(plyFile('ascii', { vertex, face }, [`TextureFile ${name}.png`]).toString());
    const asset = await onDisk({ 'a.ply': ply, [`${name}.png`]: SKIN }, 'a.ply');
    expect(await pixelAt(asset, shownMaterial(asset).baseColorTexture)).toEqual([230, 70, 0]);
    expect((await readModel(encode(asciiStl([Array(9).fill(0)], name)))).primitives[0].name).toBe(name);
  });
});

test('after a UTF-8 letter, a backslash still continues the line', async () => {
  const asset = await onDisk({
    'a.obj': objOf('mtllib a.mtl\nusemtl 表\\\nb'),
    'a.mtl': 'newmtl 表\\\nb\nKd 1 0 0',
  });
  expect(shownMaterial(asset)).toMatchObject({ name: '表 b', baseColorFactor: [1, 0, 0, 1] });
});

describe.each([
  ['on disk', onDisk],
  ['in a ZIP', inZip],
])('%s', (_, openFiles) => {
  const MTL = 'newmtl m\nmap_Kd skin.png\n';
  const USUAL = { 'a.obj': objOf('mtllib a.mtl\nusemtl m'), 'skin.png': SKIN };
  const RENAMED = { ...USUAL, 'a.obj': objOf('mtllib draft.mtl\nusemtl m') };

  test.each([
    [
      'an MTL renamed like the OBJ, among others',
      { ...RENAMED, 'a.mtl': MTL, 'b.mtl': 'newmtl m' },
      'GUESSED_FILE',
    ],
    ['the only MTL', { ...RENAMED, 'final.mtl': MTL }, 'GUESSED_FILE'],
    ['no mtllib', { ...USUAL, 'a.obj': objOf('usemtl m'), 'a.mtl': MTL }, 'GUESSED_FILE'],
    [
      'a textures folder',
      { 'a.obj': USUAL['a.obj'], 'a.mtl': MTL, 'Textures/Skin.PNG': SKIN },
      'GUESSED_FILE',
    ],
    [
      'one material and no usemtl',
      { ...USUAL, 'a.obj': objOf('mtllib a.mtl'), 'a.mtl': MTL },
      'GUESSED_MATERIAL',
    ],
  ])('with %s, the model has its texture', async (_, files, code) => {
    const asset = await openFiles(files);
    expect([await pixelAt(asset, shownMaterial(asset).baseColorTexture), codesOf(asset)]).toEqual([
      [230, 70, 0],
      [code],
    ]);
  });

  test.each([
    ['two libraries that may be its own', { ...RENAMED, 'b.mtl': MTL, 'c.mtl': MTL }, ['MISSING_MTL']],
    [
      'two materials and no usemtl',
      { ...USUAL, 'a.obj': objOf('mtllib a.mtl'), 'a.mtl': `${MTL}newmtl n` },
      [],
    ],
    ['neither mtllib nor usemtl', { ...USUAL, 'a.obj': objOf(''), 'a.mtl': MTL }, []],
  ])('with %s, nothing is guessed', async (_, files, codes) => {
    const asset = await openFiles(files);
    expect([asset.gltf.images, codesOf(asset)]).toEqual([undefined, codes]);
  });
});

test("another model's library is left alone", async () => {
  const asset = await onDisk({
    'a.obj': objOf('mtllib a.mtl\nusemtl m'),
    'b.obj': '',
    'b.mtl': 'newmtl m\nKd 1 0 0',
  });
  expect([shownMaterial(asset).baseColorFactor, codesOf(asset)]).toEqual([[1, 1, 1, 1], ['MISSING_MTL']]);
});

const withMaterial = (text, files = {}) =>
  onDisk({ 'a.obj': objOf('mtllib a.mtl\nusemtl m'), 'a.mtl': `newmtl m\n${text}`, ...files });

test.each([
  ['Kd 1 0 0\nTr 1', [1, 0, 0, 1], 'OPAQUE', ['GUESSED_MATERIAL']],
  ['Tr 1\nd 0', [1, 1, 1, 0], 'BLEND', []],
  ['Kd 0.5, 0.25 , 1', [0.5, 0.25, 1, 1], 'OPAQUE', []],
  ['Kd 0.5,0.25,1', [0.5, 0.25, 1, 1], 'OPAQUE', []],
  ['Kd 0,5 0,25 1', [0.5, 0.25, 1, 1], 'OPAQUE', []],
])('%j is %j', async (text, color, alphaMode, codes) => {
  const asset = await withMaterial(text);
  expect([asset.material(0), codesOf(asset)]).toMatchObject([{ baseColorFactor: color, alphaMode }, codes]);
});

describe('a map under bump', () => {
  // Level in its top left quarter; it rises to the right of that, and below it.
  const heights = () => pictureOf((x, y) => Array(3).fill(15 * (Math.max(x - 7, 0) + Math.max(y - 7, 0))));

  test.each([
    ['a grey PNG', () => heights().toColourspace('b-w').png()],
    ['an RGB PNG', () => heights().png()],
    ['a JPEG', () => heights().jpeg({ quality: 100 })],
  ])('that is %s of heights gives normals that lean downhill', async (_, encode) => {
    const asset = await withMaterial('bump -bm 0.5 relief', { relief: await encode().toBuffer() });
    const { normalTexture } = asset.material(0);
    const leanAt = async (x, y) =>
      (await pixelAt(asset, normalTexture, x, y))
        .slice(0, 2)
        .map((value) => Math.round((value - 128) / 15) + 0);
    expect(await pixelAt(asset, normalTexture)).toEqual([128, 128, 255]);
    expect([await leanAt(12, 2), await leanAt(2, 12), normalTexture.scale, codesOf(asset)]).toEqual([
      [-1, 0],
      [0, 1],
      0.5,
      ['HEIGHT_MAP'],
    ]);
  });

  test('that is also the colour map counts as heights', async () => {
    const asset = await withMaterial('map_Kd skin.png\nmap_Bump skin.png', { 'skin.png': SKIN });
    const { normalTexture, baseColorTexture } = asset.material(0);
    expect([await pixelAt(asset, normalTexture), await pixelAt(asset, baseColorTexture)]).toEqual([
      [128, 128, 255],
      [230, 70, 0],
    ]);
  });

  test('that holds normals stays as it is, even with black padding on top', async () => {
    const normals = await pictureOf((_, y) => (y < 10 ? [0, 0, 0] : [120, 140, 250]))
      .png()
      .toBuffer();
    const asset = await withMaterial('map_Bump n.png', { 'n.png': normals });
    expect([Buffer.from(await asset.image(0).bytes()), asset.warnings]).toEqual([normals, []]);
  });
});
