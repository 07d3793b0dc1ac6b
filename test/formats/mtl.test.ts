import { join } from 'node:path';
import sharp from 'sharp';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../lib/index.js';
import { spellings } from '../support/mesh-files.js';
import { near } from '../support/read-model.js';
import { scratchFolder } from '../support/scratch.js';

const GEOMETRY = 'v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\n';
const FACE = 'f 1/1 2/1 3/1\n';

const pixel = (...values) =>
  sharp(Uint8Array.from(values), { raw: { width: 1, height: 1, channels: values.length } });
const PNG = await pixel(10, 20, 30).png().toBuffer();

async function openWith(files, statements = `mtllib a.mtl\nusemtl m\n${FACE}`) {
  const asset = await open(
    join(scratchFolder({ 'model/a.obj': GEOMETRY + statements, ...files }), 'model/a.obj'),
  );
  onTestFinished(() => asset.close());
  return asset;
}

const openMaterial = (text, files = {}) =>
  openWith({ 'model/a.mtl': `newmtl m\n${text}`, 'model/t.png': PNG, ...files });
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
const pixelOf = async (asset, slot) => Array.from((await asset.image(slot.image).pixels()).data);

test.each([
  [
    'Kd 0.1 0.2 0.3\nNs 250',
    { baseColorFactor: [0.1, 0.2, 0.3, 1], roughnessFactor: 0.5, metallicFactor: 0, alphaMode: 'OPAQUE' },
  ],
  ['KD 0.5 # grey\nTr 0.25', { baseColorFactor: [0.5, 0.5, 0.5, 0.75], alphaMode: 'BLEND' }],
  ['Kd 7 -1 \\\n1\nd -halo 0.5\nTr 0.9', { baseColorFactor: [1, 0, 1, 0.5] }],
  ['Ns 900\nPr 0.2\nPm 0.7', { roughnessFactor: 0.2, metallicFactor: 0.7 }],
  [
    'Ke 4 2 0',
    { emissiveFactor: [1, 0.5, 0], extensions: { KHR_materials_emissive_strength: { emissiveStrength: 4 } } },
  ],
  [
    'Pc 0.5\nPcr 0.6',
    { extensions: { KHR_materials_clearcoat: { clearcoatFactor: 0.5, clearcoatRoughnessFactor: 0.6 } } },
  ],
  ['Kd 0 0 0\nmap_Kd t.png', { baseColorFactor: [1, 1, 1, 1], baseColorTexture: { image: 0 } }],
  ['map_Kd t.png\nmap_d t.png', { alphaMode: 'BLEND', baseColorTexture: { image: 0 } }],
  [
    'map_Bump t.png -bm 1.5\nmap_Ke t.png',
    { normalTexture: { scale: 1.5 }, emissiveTexture: { image: 0 }, emissiveFactor: [1, 1, 1] },
  ],
  [
    'map_Kd -blendu on -mm 0 1 -clamp on t.png',
    { baseColorTexture: { sampler: { wrapS: 33071, wrapT: 33071 } } },
  ],
])('%j becomes PBR', async (text, material) => {
  const asset = await openMaterial(text);
  expect(asset.material(0)).toMatchObject(material);
  expect(asset.gltf.extensionsUsed ?? []).toEqual(Object.keys(material.extensions ?? {}));
  expect(asset.warnings).toEqual([]);
});

test('-o and -s sample the same place with V flipped', async () => {
  const asset = await openMaterial('map_Kd -o 0.1 0.2 -s 2 3 1 t.png');
  const [a, , , d, e, f] = asset.material(0).baseColorTexture.transform.matrix;
  const [u, v] = [0.3, 0.4];
  expect([a * u + e, d * (1 - v) + f]).toEqual(near([2 * u + 0.1, 1 - (3 * v + 0.2)]));
  expect(asset.gltf.extensionsUsed).toEqual(['KHR_texture_transform']);
});

test.each([
  ['-s 2 wood  grain 2.png', 'wood  grain 2.png'],
  ['-o 1 1 2', '2'],
  ['"in quotes.png"', 'in quotes.png'],
  ['.\\maps\\\\100%.png', 'maps/100%.png'],
  ['C:\\Users\\me\\Desktop\\oak.png', 'oak.png'],
  ['/home/me/maps/oak.png', 'maps/oak.png'],
])('the texture %j is found as %j', async (written, path) => {
  const asset = await openMaterial(`map_Kd ${written}`, { [`model/${path}`]: PNG });
  expect(decodeURIComponent(asset.gltf.images[0].uri)).toBe(path);
  expect(await pixelOf(asset, asset.material(0).baseColorTexture)).toEqual([10, 20, 30, 255]);
});

test.each([
  ['gone.png', 'MISSING_IMAGE'],
  ['../outside.png', 'MISSING_IMAGE'],
  ['a.obj', 'UNSUPPORTED_IMAGE'],
])('the texture %s is left out with %s', async (name, code) => {
  const asset = await openMaterial(`Kd 1 0 0\nmap_Kd ${name}`, { 'outside.png': PNG });
  expect([asset.gltf.images, asset.material(0).baseColorFactor, codesOf(asset)]).toEqual([
    undefined,
    [1, 0, 0, 1],
    [code],
  ]);
});

test('separate maps are packed into the channels that glTF has for them', async () => {
  const files = {
    'model/rough.png': await pixel(70).png().toBuffer(),
    'model/metal.png': await pixel(1, 200, 3).png().toBuffer(),
    'model/cut.png': await pixel(0, 0, 0, 99).png().toBuffer(),
    'model/glow.tif': await pixel(5, 6, 7).tiff({ compression: 'none' }).toBuffer(),
  };
  const asset = await openMaterial(
    'map_Kd t.png\nmap_d cut.png\nmap_Pr rough.png\nmap_Pm -imfchan g metal.png\nmap_Ke glow.tif',
    files,
  );
  const { baseColorTexture, metallicRoughnessTexture, emissiveTexture } = asset.material(0);
  expect(await pixelOf(asset, baseColorTexture)).toEqual([10, 20, 30, 99]);
  expect(await pixelOf(asset, metallicRoughnessTexture)).toEqual([255, 70, 200, 255]);
  expect((await asset.image(emissiveTexture.image).info()).mimeType).toBe('image/png');
});

test('faces without UVs get the material without its textures', async () => {
  const asset = await openWith(
    { 'model/a.mtl': 'newmtl m\nmap_Kd t.png', 'model/t.png': PNG },
    `mtllib a.mtl\nusemtl m\n${FACE}f 1 2 3`,
  );
  expect(
    asset.gltf.meshes[0].primitives.map(({ material }) => asset.material(material).textures.length),
  ).toEqual([1, 0]);
  expect(codesOf(asset)).toEqual(['UNUSED_TEXTURE']);
});

test.each([
  'mtllib one two.mtl\nmtllib sub/b.mtl',
  'mtllib one two.mtl sub\\b.mtl',
  'mtllib one\\ two.mtl D:\\work\\sub\\b.mtl # both',
])('%j names two libraries, each with its own folder', async (statements) => {
  const files = {
    'model/one two.mtl': 'newmtl x y\nKd 1 0 0',
    'model/sub/b.mtl': 'newmtl x y\nKd 0 0 0\nnewmtl z\nmap_Kd t.png',
    'model/sub/t.png': PNG,
  };
  const asset = await openWith(files, `usemtl x y\n${FACE}usemtl z\n${FACE}${statements}`);
  expect([asset.material(0).baseColorFactor, asset.gltf.images, asset.warnings]).toEqual([
    [1, 0, 0, 1],
    [{ uri: 'sub/t.png' }],
    [],
  ]);
});

test.each([
  ['gone.mtl', 'MISSING_MTL'],
  ['../outside.mtl', 'MISSING_MTL'],
  ['other.mtl', 'MISSING_MATERIAL'],
])('with the library %s, a material keeps only its name, with %s', async (name, code) => {
  const asset = await openWith(
    { 'outside.mtl': 'newmtl m\nKd 1 0 0', 'model/other.mtl': 'newmtl n' },
    `mtllib ${name}\nusemtl m\n${FACE}`,
  );
  expect([asset.gltf.materials, codesOf(asset)]).toEqual([
    [{ name: 'm', pbrMetallicRoughness: { metallicFactor: 0 } }],
    [code],
  ]);
});

const LONG_MTL = `${'# padding to cross from one read to the next\n'.repeat(730)}newmtl grün\nKd 0.5 0.25 0\nNs shiny\n`;

test.each(Object.entries(spellings(LONG_MTL)))(
  'saved as %s, a library reads the same',
  async (spelling, bytes) => {
    const asset = await openWith({ 'model/a.mtl': bytes }, `mtllib a.mtl\nusemtl grün\n${FACE}`);
    expect(asset.material(0).baseColorFactor).toEqual([0.5, 0.25, 0, 1]);
    expect(asset.warnings).toMatchObject([
      { code: 'INVALID_NUMBER', line: spelling.startsWith('blank') ? 1466 : 733 },
    ]);
  },
);
