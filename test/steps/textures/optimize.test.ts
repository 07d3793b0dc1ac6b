import { describe, expect, test } from 'vitest';
import { open, saveToBytes } from '../../../lib/index.js';
import { optimizeTextures } from '../../../lib/steps/textures/optimize.js';
import { jsonOf, validatorErrors } from '../../support/gltf-readers.js';
import { codesOf } from '../../support/scenes.js';
import { baseColor, gap, modelOf, painted, photo, pngOf, ridges, savedImage, worst } from './images.js';

const DEFAULTS = { format: 'webp', size: 2048, keepNames: false };
const slot = { index: 0 };
const optimized = async (glb, options = {}) =>
  optimizeTextures(await open(glb), { ...DEFAULTS, ...options }, new AbortController().signal);

describe('a solid texture', () => {
  const solid = (...color) => pngOf(64, () => color);
  async function jsonAfter(image, materials, options = {}, json = {}) {
    const glb = await saveToBytes(await optimized(modelOf([await image], materials, json).glb(), options));
    expect(await validatorErrors(glb)).toEqual([]);
    return jsonOf(glb);
  }
  const near = (...values) => values.map((value) => expect.closeTo(value, 3));

  test('becomes factors, by its colour space and channels', async () => {
    const pbrMetallicRoughness = {
      baseColorTexture: slot,
      baseColorFactor: [0.5, 1, 1, 1],
      metallicRoughnessTexture: slot,
      roughnessFactor: 0.5,
    };
    const extensions = { KHR_materials_specular: { specularTexture: slot } };
    const material = { pbrMetallicRoughness, occlusionTexture: slot, alphaMode: 'BLEND', extensions };
    const { materials, images, textures } = await jsonAfter(solid(255, 128, 51, 102), [material]);
    expect([images, textures]).toEqual([undefined, undefined]);
    expect(materials[0]).toEqual({
      alphaMode: 'BLEND',
      pbrMetallicRoughness: {
        baseColorFactor: near(0.5, 0.2159, 0.0331, 0.4),
        roughnessFactor: expect.closeTo(0.251, 3),
        metallicFactor: 0.2,
      },
      extensions: { KHR_materials_specular: { specularFactor: 0.4 } },
    });
  });

  test('of flat normals goes, and one that no factor can stand for shrinks to a pixel', async () => {
    expect((await jsonAfter(solid(128, 128, 255), [{ normalTexture: slot }])).images).toBeUndefined();
    const model = modelOf([await solid(90, 128, 240)], [{ normalTexture: slot, occlusionTexture: slot }]);
    const asset = await optimized(model.glb());
    expect(asset.material(0).textures).toHaveLength(2);
    expect([...(await savedImage(asset)).data]).toEqual([90, 128, 240, 255]);
  });

  test('stays in a material that is animated, or named under keepNames', async () => {
    const maker = modelOf(
      [await solid(9, 9, 9)],
      [baseColor(), baseColor(0, { name: 'screen' }), baseColor()],
    );
    const pointer = '/materials/0/pbrMetallicRoughness/baseColorFactor';
    const sampler = { input: maker.floats([0]), output: maker.floats([1, 1, 1, 1], 'VEC4') };
    const target = { path: 'pointer', extensions: { KHR_animation_pointer: { pointer } } };
    maker.json.animations = [{ samplers: [sampler], channels: [{ sampler: 0, target }] }];
    const asset = await optimized(maker.glb(), { keepNames: true });
    expect([0, 1, 2].map((index) => asset.material(index).textures.length)).toEqual([1, 1, 0]);
  });
});

test('the original stays if it is smaller, unless it is too large', async () => {
  const jpeg = await painted(128, photo).jpeg({ quality: 5, optimiseCoding: true }).toBuffer();
  const glb = modelOf([jpeg], [baseColor()]).glb();
  expect((await savedImage(await optimized(glb))).bytes).toEqual(jpeg);
  expect((await savedImage(await optimized(glb, { size: 120 }))).width).toBe(120);
});

test.each([
  [80, 'image/jpeg'],
  [100, 'image/webp'],
])('a JPEG of data at quality %i comes out as %s', async (quality, mimeType) => {
  const jpeg = await painted(128, photo).jpeg({ quality, chromaSubsampling: '4:4:4' }).toBuffer();
  const glb = modelOf([jpeg], [{ occlusionTexture: slot }]).glb();
  expect((await savedImage(await optimized(glb))).mimeType).toBe(mimeType);
});

test('flat art stays exact', async () => {
  const paint = (x, y) => (((x >> 3) + (y >> 3)) % 2 ? [255, 0, 0] : [0, 40, 255]);
  const image = await savedImage(await optimized(modelOf([await pngOf(128, paint)], [baseColor()]).glb()));
  expect([image.mimeType, worst(image, paint, gap)]).toEqual(['image/webp', 0]);
});

test('a broken image stays, with a warning', async () => {
  const png = await pngOf(64, photo);
  const asset = await optimized(modelOf([png.subarray(0, 900), png], [baseColor(0), baseColor(1)]).glb());
  expect(codesOf(asset)).toEqual(['IMAGE_KEPT']);
  expect((await savedImage(asset, 1)).mimeType).toBe('image/webp');
});

test.each(['webp', 'avif', 'ktx2', 'keep'])('a second run changes nothing: %s', async (format) => {
  const images = [pngOf(128, photo), pngOf(64, ridges), painted(128, photo).jpeg().toBuffer()];
  const material = baseColor(0, { normalTexture: { index: 1 }, occlusionTexture: { index: 2 } });
  const glb = modelOf(await Promise.all(images), [material]).glb();
  const once = await saveToBytes(await optimized(glb, { format, size: 64 }));
  const again = await optimized(once, { format, size: 64 });
  expect(once.length).toBeLessThan(glb.length);
  expect(codesOf(again)).toEqual([]);
  expect(Buffer.from(await saveToBytes(again))).toEqual(Buffer.from(once));
});
