// A thumbnail of 512 pixels against three.js in headless Chromium on SwiftShader, from the file to the PNG.
// MESHLODE_MODELS names the folder of models of Khronos's glTF samples.
import { copyFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { hasChromium, startBrowser } from '../../test/support/browser.js';
import { cameraOfThumbnail } from '../../test/support/same-camera.js';

const SIDE = 512;
const HELMET = join(process.env.MESHLODE_MODELS ?? '', 'DamagedHelmet/glTF-Binary/DamagedHelmet.glb');

const loadSharp = async () => (await import('sharp')).default;

const meshlode = (path) => async () => (await import('../../dist/bundle/index.js')).thumbnail(path);

/** The browser is given its camera for nothing, and keeps its environment and shaders between pictures. */
async function chromium(path) {
  const camera = await cameraOfThumbnail((name) => import(`../../dist/${name}`), path);
  const sharp = await loadSharp();
  let browser;
  return async () => {
    browser ??= await startBrowser();
    const { data } = await browser.draw(path, { width: SIDE, camera });
    return sharp(data, { raw: { width: SIDE, height: SIDE, channels: 4 } })
      .png()
      .toBuffer();
  };
}

const warm = (setUp) => async (path) => {
  const work = await setUp(path);
  await work();
  await work();
  return work;
};

async function digest(png) {
  const { channels } = await (await loadSharp())(png).stats();
  return { 'percent covered': Math.round(channels[3].mean / 2.55), bytes: png.length };
}

const common = {
  scene: { name: 'helmet.glb', make: (path) => copyFileSync(HELMET, path) },
  digest,
  skip: !hasChromium ? 'it needs Chromium' : !existsSync(HELMET) ? 'it needs MESHLODE_MODELS' : undefined,
};

export default [
  {
    ...common,
    name: 'thumbnail-cold',
    title: 'DamagedHelmet, starting the library or the browser',
    contenders: { meshlode, chromium },
    targets: { ratio: 5 },
  },
  {
    ...common,
    name: 'thumbnail-warm',
    title: 'DamagedHelmet, for the third time',
    contenders: { meshlode: warm(meshlode), chromium: warm(chromium) },
    targets: { ratio: 1 },
  },
];
