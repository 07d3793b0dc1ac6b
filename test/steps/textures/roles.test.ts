import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { configure, saveToBytes, steps } from '../../../lib/index.js';
import { jsonOf, validatorErrors } from '../../support/gltf-readers.js';
import { codesOf } from '../../support/scenes.js';
import {
  angle,
  baseColor,
  gap,
  grain,
  modelOf,
  painted,
  photo,
  pngOf,
  ridges,
  savedImage,
  worst,
} from './images.js';

const LOSSY = ['jpeg', 'webp', 'avif'];
const slot = { index: 0 };
const packed = { occlusionTexture: slot, pbrMetallicRoughness: { metallicRoughnessTexture: slot } };
/** Metal in stripes of one pixel, over smooth occlusion and roughness. */
const stripes = (x, y) => [255 - y, 100 + (x >> 1), x % 2 ? 255 : 0];
const extended = (name, value) => ({ extensions: { [name]: value } });

async function recoded(image, materials, options, json = {}) {
  return savedImage(await steps.textures(await modelOf([await image], materials, json).open(), options));
}

describe('alpha that is data', () => {
  const glossiness = extended('KHR_materials_pbrSpecularGlossiness', { specularGlossinessTexture: slot });
  const materials = {
    glossiness,
    specular: extended('KHR_materials_specular', { specularTexture: slot, specularColorTexture: slot }),
    sheen: extended('KHR_materials_sheen', { sheenRoughnessTexture: slot, sheenColorTexture: slot }),
    'opacity of a colour that also glows': baseColor(0, { alphaMode: 'BLEND', emissiveTexture: slot }),
    'an unknown extension': extended('ACME_fur', { layer: { furTexture: slot } }),
  };

  test.each(Object.keys(materials))('leaves the colour under it as it is: %s', async (name) => {
    for (const format of ['png', 'webp']) {
      const paint = (_, y) => [200, 150, 100, y < 1000 ? 0 : 9];
      const image = await recoded(pngOf(96, paint), [materials[name]], { size: 48, format });
      expect(image.width).toBe(48);
      expect(worst(image, paint, gap)).toBeLessThanOrEqual(2);
    }
  });

  test.each(['webp', 'avif'])('keeps both within bounds in %s', async (format) => {
    const paint = (x, y) => [...photo(x, y), x % 16 < 8 ? 0 : 4 * y];
    expect(worst(await recoded(pngOf(64, paint), [glossiness], { format }), paint, gap)).toBeLessThanOrEqual(
      16,
    );
  });
});

test('resizing a cut-out lets no hidden colour into it, and keeps the colour around it', async () => {
  const paint = (x) => (x < 31 ? [0, 200, 0, 255] : [250, 0, 250, 0]);
  const { data } = await recoded(pngOf(64, paint), [baseColor(0, { alphaMode: 'MASK' })], { size: 16 });
  const pixel = (x) => [...data.subarray(4 * x, 4 * x + 4)];
  expect(pixel(7)[3]).toBeLessThan(230);
  expect(gap([0, 200, 0], pixel(7))).toBeLessThan(4);
  expect(pixel(15)).toEqual([250, 0, 250, 0]);
});

test('a large cut-out keeps the colour around it too', async () => {
  const row = Buffer.alloc(4 * 2100, Buffer.of(0, 200, 0, 255)).fill(Buffer.of(250, 0, 250, 0), 4 * 1050);
  const raw = { width: 2100, height: 2100, channels: 4 };
  const png = sharp(Buffer.alloc(2100 * row.length, row), { raw })
    .png({ compressionLevel: 1 })
    .toBuffer();
  const { data } = await recoded(png, [baseColor(0, { alphaMode: 'MASK' })], { size: 16 });
  expect(
    gap([0, 200, 0, 255, 250, 0, 250, 0], [...data.subarray(0, 4), ...data.subarray(60, 64)]),
  ).toBeLessThan(4);
});

describe.each(LOSSY)('in %s', (format) => {
  const normalMaps = {
    core: [{ normalTexture: slot }],
    clearcoat: [extended('KHR_materials_clearcoat', { clearcoatNormalTexture: slot })],
    'that is also a colour': [baseColor(), { normalTexture: slot }],
  };

  test.each(Object.keys(normalMaps))('a normal map (%s) stays within 10 degrees', async (name) => {
    const image = await recoded(pngOf(64, ridges), normalMaps[name], { format, quality: 30 });
    expect(image.mimeType).toBe(`image/${format}`);
    expect(worst(image, ridges, angle)).toBeLessThan(10);
  });

  test('the channels of a packed map stay apart', async () => {
    const image = await recoded(pngOf(64, stripes), [packed], { format });
    expect(worst(image, stripes, gap)).toBeLessThanOrEqual(16);
  });

  test('the texels of a palette stay apart', async () => {
    const paint = (x, y) => [(x * 97) % 256, (y * 57) % 256, (x + y) % 2 ? 255 : 0];
    const json = { samplers: [{ magFilter: 9728 }], textures: [{ source: 0, sampler: 0 }] };
    const image = await recoded(pngOf(64, paint), [baseColor()], { format }, json);
    expect(worst(image, paint, gap)).toBeLessThanOrEqual(format === 'jpeg' ? 16 : 0);
  });

  test('colour takes a fraction of the bytes, and looks alike', async () => {
    const png = await pngOf(128, photo);
    const image = await recoded(png, [baseColor()], { format });
    expect(image.bytes.length).toBeLessThan(png.length / 4);
    expect(worst(image, photo, gap)).toBeLessThan(25);
  });

  test('a recode in the same format and size does not grow a file', async () => {
    const bytes = await painted(64, photo).toFormat(format, { quality: 30, effort: 0 }).toBuffer();
    expect((await recoded(bytes, [baseColor()], { quality: 100 })).bytes).toEqual(bytes);
  });
});

describe('an image of exact values', () => {
  const users = {
    'feature IDs': ({ meshes }) => {
      const featureIds = [{ featureCount: 4, texture: { index: 0, channels: [0] } }];
      meshes[0].primitives[0].extensions = { EXT_mesh_features: { featureIds } };
    },
    properties: (json) => {
      const propertyTextures = [{ class: 'wall', properties: { age: { index: 0, channels: [1] } } }];
      json.extensions = { EXT_structural_metadata: { propertyTextures } };
    },
  };

  test.each(Object.keys(users))('stays as it is, even if it is also a colour: %s', async (name) => {
    const ids = await pngOf(64, (x) => [[0, 7, 40, 200][x % 4], x, 0]);
    const maker = modelOf([ids, await pngOf(64, photo)], [baseColor(0), baseColor(1)]);
    users[name](maker.json);
    const asset = await steps.textures(await maker.open(), { size: 32, format: 'webp' });
    expect(codesOf(asset)).toContain('IMAGE_KEPT');
    expect((await savedImage(asset, 0)).bytes).toEqual(ids);
    expect(await savedImage(asset, 1)).toMatchObject({ width: 32, mimeType: 'image/webp' });
  });

  test('is one that only an unknown extension may use', async () => {
    const png = await pngOf(64, photo);
    const json = { extensionsUsed: ['ACME_heights'], extensions: { ACME_heights: { texture: 0 } } };
    expect((await recoded(png, [{}], { size: 32 }, json)).bytes).toEqual(png);
  });
});

test.each([1, 2])('a grey PNG of %i channels stays grey, and is filtered', async (channels) => {
  const paint = (x, y) =>
    [128 + 100 * Math.sin(x / 30) * Math.cos(y / 20), 100 + (x >> 1)].slice(0, channels);
  const png = await painted(256, paint).toColourspace('b-w').png().toBuffer();
  const { bytes } = await recoded(png, [baseColor(0, { alphaMode: 'BLEND' })], { size: 128 });
  const best = await sharp(png).resize(128).toColourspace('b-w').png({ adaptiveFiltering: true }).toBuffer();
  expect((await sharp(bytes).metadata()).channels).toBe(channels);
  expect(bytes.length).toBeLessThan(1.1 * best.length);
});

describe('KTX2', () => {
  /** From the header and the data format descriptor. */
  function describeKtx2({ bytes }) {
    const descriptor = bytes.readUInt32LE(48);
    const codec = { 163: 'ETC1S', 166: 'UASTC' }[bytes[descriptor + 12]];
    return { codec, isSrgb: bytes[descriptor + 14] === 2, levels: bytes.readUInt32LE(40) };
  }

  test('is ETC1S for colour and UASTC for data, with mipmaps, in whole blocks', async () => {
    const images = [await pngOf(62, photo, 31), await pngOf(64, ridges), await pngOf(64, photo)];
    const material = baseColor(0, { normalTexture: { index: 1 }, occlusionTexture: { index: 2 } });
    const asset = await steps.textures(await modelOf(images, [material]).open(), { format: 'ktx2' });
    const [color, normals, occlusion] = await Promise.all([0, 1, 2].map((index) => savedImage(asset, index)));
    expect([color, normals, occlusion].map(describeKtx2)).toEqual([
      { codec: 'ETC1S', isSrgb: true, levels: 7 },
      { codec: 'UASTC', isSrgb: false, levels: 7 },
      { codec: 'UASTC', isSrgb: false, levels: 7 },
    ]);
    expect([color.width, color.height]).toEqual([64, 32]);
    expect(worst(normals, ridges, angle)).toBeLessThan(10);
    const glb = await saveToBytes(asset);
    expect(jsonOf(glb).extensionsRequired).toEqual(['KHR_texture_basisu']);
    expect(await validatorErrors(glb)).toEqual([]);
  });

  test('keeps alpha, and has the same bytes on any number of threads', async () => {
    const paint = (x, y) => [...photo(x, y), x < 32 ? 255 : 0];
    const { threads } = configure();
    const images = [];
    for (const count of [1, 3]) {
      configure({ threads: count });
      const sheen = extended('KHR_materials_sheen', { sheenRoughnessTexture: slot });
      images.push(await recoded(pngOf(64, paint), [sheen], { format: 'ktx2' }));
    }
    configure({ threads });
    expect(images[0].bytes).toEqual(images[1].bytes);
    expect(worst(images[0], paint, (a, b) => Math.abs(a[3] - b[3]))).toBeLessThan(8);
  });

  test('keeps the channels of a packed map apart', async () => {
    const image = await recoded(pngOf(64, stripes), [packed], { format: 'ktx2' });
    expect(worst(image, stripes, gap)).toBeLessThanOrEqual(16);
  });

  test.each([
    ['ridges', ridges, []],
    ['noise', (x, y) => [40 + 175 * grain(x, y), 40 + 175 * grain(y, x + 0.5), 200], ['IMAGE_IMPRECISE']],
  ])('holds normals within 10 degrees, or warns: %s', async (_, paint, codes) => {
    const source = await modelOf([await pngOf(64, paint)], [{ normalTexture: slot }]).open();
    const asset = await steps.textures(source, { format: 'ktx2' });
    expect(worst(await savedImage(asset), paint, angle) > 10).toBe(codes.length > 0);
    expect(codesOf(asset)).toEqual(codes);
  });

  test('that is cut off fails with a code', async () => {
    const { bytes } = await recoded(pngOf(64, photo), [baseColor()], { format: 'ktx2' });
    const asset = await modelOf([bytes.subarray(0, 400)], [baseColor()]).open();
    await expect(asset.image(0).pixels()).rejects.toMatchObject({ code: 'INVALID_IMAGE' });
  });
});
