// Thumbnails against three.js, with the same camera.
import { join } from 'node:path';
import { SphereGeometry, TorusKnotGeometry } from 'three';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { save } from '../../lib/index.js';
import { difference, hasChromium, startBrowser } from '../support/browser.js';
import { assetOf, draw, png, primitiveOf } from '../support/pictures.js';
import { cameraOfThumbnail } from '../support/same-camera.js';
import { scratchFolder } from '../support/scratch.js';

const ballAt = (x, y) => primitiveOf(new SphereGeometry(0.4, 32, 24).translate(x, y, 0));
const surface = (color, metallicFactor, roughnessFactor) => ({
  baseColorFactor: [...color, 1],
  metallicFactor,
  roughnessFactor,
});
const rowsOf = (texel) =>
  Array.from({ length: 64 }, (_, y) => Array.from({ length: 64 }, (_, x) => [...texel(x, y), 255]));
const wave = (at) => 128 + 70 * Math.sin((at * Math.PI) / 8);

const SCENES = {
  'metal and rough balls': () =>
    assetOf(
      [0, 1].flatMap((metalness) =>
        [0, 0.3, 0.7].map((roughness, x) => ({
          ...ballAt(x, metalness),
          material: { pbrMetallicRoughness: surface([0.7, 0.4, 0.15], metalness, roughness) },
        })),
      ),
    ),
  'a knot with every map': async () => {
    const images = [
      rowsOf((x) => (x < 32 ? [200, 60, 40] : [90, 140, 200])),
      rowsOf((x, y) => [wave(x), 90, y < 32 ? 255 : 0]),
      rowsOf((x, y) => [wave(x), wave(y / 2), 230]),
    ];
    const material = {
      pbrMetallicRoughness: { baseColorTexture: { index: 0 }, metallicRoughnessTexture: { index: 1 } },
      occlusionTexture: { index: 1 },
      normalTexture: { index: 2 },
      emissiveTexture: { index: 0 },
      emissiveFactor: [0, 0.2, 0],
    };
    const knot = new TorusKnotGeometry(1, 0.35, 96, 20);
    knot.computeTangents();
    const textures = await Promise.all(images.map(async (rows) => ({ image: await png(rows) })));
    return assetOf([{ ...primitiveOf(knot), material }], { textures });
  },
  'lacquer and velvet': () =>
    assetOf(
      [1, 0].map((coated, x) => ({
        ...ballAt(x, 0),
        material: {
          pbrMetallicRoughness: surface([0.3, 0.02, 0.05], coated, 0.6),
          extensions: {
            KHR_materials_clearcoat: { clearcoatFactor: coated || 0.01 },
            KHR_materials_sheen: {
              sheenColorFactor: [coated ? 0.01 : 1, 0.01, 0.3],
              sheenRoughnessFactor: 0.5,
            },
          },
        },
      })),
    ),
};

describe.skipIf(!hasChromium)('beside three.js', () => {
  let browser: Awaited<ReturnType<typeof startBrowser>>;
  beforeAll(async () => {
    browser = await startBrowser();
  });
  afterAll(() => browser?.close());

  it.each(Object.keys(SCENES))('draws %s alike', async (name) => {
    const path = join(scratchFolder({}), 'scene.glb');
    await save(await SCENES[name](), path);
    const options = { width: 192 };
    const camera = await cameraOfThumbnail(
      (module) => import(/* @vite-ignore */ `../../lib/${module}`),
      path,
      options,
    );
    const { mean } = difference(await draw(path, options), await browser.draw(path, { ...options, camera }));
    expect(mean).toBeLessThan(3);
  });
});
