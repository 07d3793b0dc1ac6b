import { join } from 'node:path';
import { TGALoader } from 'three/addons/loaders/TGALoader.js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open, saveToBytes } from '../../lib/index.js';
import { BMP_FILES, HEIGHT, TGA_FILES, WIDTH } from '../support/bitmap-files.js';
import { scratchFolder } from '../support/scratch.js';

const OBJ = 'mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl m\nf 1/1 2/1 3/1\n';

async function openTextured(bytes, options = {}) {
  const folder = scratchFolder({ 'a.obj': OBJ, 'a.mtl': 'newmtl m\nmap_Kd skin.img', 'skin.img': bytes });
  const asset = await open(join(folder, 'a.obj'), options);
  onTestFinished(() => asset.close());
  return asset;
}

function expectLeftOut({ gltf, warnings }, reason) {
  expect([gltf.images, warnings]).toMatchObject([
    undefined,
    [{ code: 'UNSUPPORTED_IMAGE', message: expect.stringContaining(reason) }],
  ]);
}

describe.each([
  ['TGA', TGA_FILES, [12, 14]],
  ['BMP', BMP_FILES, [18, 22]],
])('%s', (_, files, sizeOffsets) => {
  test.each(Object.entries(files))(
    'with %s becomes a PNG of the same pixels',
    async (_, { bytes, pixels }) => {
      const asset = await openTextured(bytes);
      const image = (await open(await saveToBytes(asset))).image(0);
      expect(await image.info()).toEqual({ mimeType: 'image/png', width: WIDTH, height: HEIGHT });
      expect([Array.from((await image.pixels()).data), asset.warnings]).toEqual([pixels, []]);
    },
  );

  test.each(Object.entries(files))('with %s and cut off is left out', async (_, { bytes }) => {
    const asset = await openTextured(bytes.subarray(0, -5));
    expectLeftOut(asset, 'cut off');
  });

  test('a few bytes cannot claim a huge picture', async () => {
    const bytes = Buffer.from(files['24 bits'].bytes);
    for (const offset of sizeOffsets) bytes.writeUInt16LE(16_000, offset);
    await expect((await openTextured(bytes)).image(0).pixels()).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
    });
  });

  test('the limit on pixels holds', async () => {
    const asset = await openTextured(files['24 bits'].bytes, { limits: { maxImagePixels: 14 } });
    await expect(asset.image(0).pixels()).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });
});

test.each(['24 bits', 'rows from the top', 'columns from the right', 'alpha', 'runs', 'grey'])(
  'three.js agrees on what the TGA with %s shows',
  (name) => {
    const { bytes, pixels } = TGA_FILES[name];
    expect(Array.from(new TGALoader().parse(Uint8Array.from(bytes).buffer).data)).toEqual(pixels);
  },
);

test('a TGA with a pixel outside its palette is left out', async () => {
  const { bytes } = TGA_FILES['a palette'];
  expectLeftOut(await openTextured(Buffer.from(bytes).fill(6, bytes.length - 1)), 'palette');
});

test('in a glTF file, they decode too, or fail as invalid images', async () => {
  const pixelsOf = async (bytes) => {
    const images = [{ uri: `data:application/octet-stream;base64,${bytes.toString('base64')}` }];
    return (await open(Buffer.from(JSON.stringify({ asset: { version: '2.0' }, images })))).image(0).pixels();
  };
  for (const { bytes, pixels } of [TGA_FILES.runs, BMP_FILES.alpha]) {
    expect(Array.from((await pixelsOf(bytes)).data)).toEqual(pixels);
    await expect(pixelsOf(bytes.subarray(0, -5))).rejects.toMatchObject({ code: 'INVALID_IMAGE' });
  }
});
