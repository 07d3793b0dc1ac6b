// What three.js draws before and after `optimize`. With MESHLODE_PICTURES set to a folder, the pictures go there.
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { open, saveToBytes, steps } from '../../../lib/index.js';
import { difference, hasChromium, startBrowser } from '../../support/browser.js';
import { jsonOf } from '../../support/gltf-readers.js';
import { MODELS } from './models.js';

/** The extension that shows each choice to have been used. */
const COMPRESSIONS = {
  meshopt: 'EXT_meshopt_compression',
  draco: 'KHR_draco_mesh_compression',
  quantize: 'KHR_mesh_quantization',
  none: undefined,
};
const FORMATS = {
  webp: 'EXT_texture_webp',
  avif: 'EXT_texture_avif',
  ktx2: 'KHR_texture_basisu',
  keep: undefined,
};
/** The mean difference, of 255. */
const MOST_BY_FORMAT = { webp: 2, avif: 2.5, ktx2: 4, keep: 1 };
const WIDTH = 128;
/** Without a GPU, compiling the first shaders takes long on a busy machine. */
const PATIENCE_MS = 240_000;

describe.skipIf(!hasChromium)('in a browser', { timeout: PATIENCE_MS }, () => {
  let browser = null;
  beforeAll(async () => {
    browser = await startBrowser();
  }, PATIENCE_MS);
  afterAll(() => browser?.close());

  async function draw(glb, name, options) {
    const picture = await browser.draw(glb, { width: WIDTH, ...options });
    const folder = process.env.MESHLODE_PICTURES;
    const raw = { width: WIDTH, height: WIDTH, channels: 4 };
    if (folder) await sharp(picture.data, { raw }).toFile(join(folder, `${name}.png`));
    return picture;
  }

  describe.each(Object.keys(MODELS))('a %s model', (name) => {
    const isTextured = name === 'textured';
    const time = isTextured ? undefined : 1.45;
    let glb = null;
    let before = null;
    beforeAll(async () => {
      glb = await saveToBytes(await MODELS[name]());
      before = await draw(glb, name, { time });
    }, PATIENCE_MS);

    test('looks otherwise at rest or with tiny textures, so that a fault would show', async () => {
      const other = await saveToBytes(await steps.textures(await open(glb), { size: 8 }));
      const picture = await browser.draw(other, { width: WIDTH, camera: before.camera });
      expect(difference(before, picture).mean).toBeGreaterThan(8);
    });

    const choices = Object.keys(COMPRESSIONS).flatMap((compress) =>
      (isTextured ? Object.keys(FORMATS) : ['keep']).map((textureFormat) => ({ compress, textureFormat })),
    );
    test.each(choices)('looks the same with $compress and $textureFormat', async (options) => {
      const { compress, textureFormat } = options;
      const optimized = await saveToBytes(await steps.optimize(await open(glb), options));
      const after = await draw(optimized, `${name}-${compress}-${textureFormat}`, {
        time,
        camera: before.camera,
      });
      expect(difference(before, after).mean).toBeLessThan(MOST_BY_FORMAT[textureFormat]);
      expect(after.draws).toBe(name === 'instanced' ? 2 : 1);
      const extensions = [COMPRESSIONS[compress], FORMATS[textureFormat]].filter(Boolean);
      expect(jsonOf(optimized).extensionsRequired ?? []).toEqual(expect.arrayContaining(extensions));
      expect(browser.messages.filter((text) => /error|THREE\.(GLTF|KTX2|DRACO)Loader/i.test(text))).toEqual(
        [],
      );
    });
  });
});
