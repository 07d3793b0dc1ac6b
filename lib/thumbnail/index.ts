import type { PoseOptions } from '../animation/freeze.js';
import { freezePose } from '../animation/index.js';
import type { Asset } from '../asset/asset.js';
import { loadSharp } from '../asset/images.js';
import { checkCallOptions } from '../context.js';
import { checkArgument } from '../errors.js';
import type { OpenOptions } from '../formats/format.js';
import { withAsset } from '../formats/open.js';
import type { Input } from '../io/model-files.js';
import { lazy } from '../lazy.js';
import { release } from '../native/memory.js';
import { LONGEST_SIDE } from '../native/raster.js';
import type { View } from './camera.js';

const renderer = lazy(() => import('./render.js'));

/** The size of a thumbnail, what it shows, and from where. */
export interface ThumbnailOptions extends OpenOptions, Pick<PoseOptions, 'animation' | 'time'> {
  /** In pixels, from 1 to 4096. The default is `height`, else 512. */
  width?: number;
  /** In pixels, from 1 to 4096. The default is `width`, else 512. */
  height?: number;
  /** Degrees around the up axis: 0 looks at the front, and 90 from +X. The default is 35. */
  azimuth?: number;
  /** Degrees above the horizon, from -90 to 90. The default is 25. */
  elevation?: number;
  /** The model's up axis. Its front is +Z for `'y'`, and -Y for `'z'`. The default is `'y'`, as in glTF. */
  up?: 'y' | 'z';
  /** The default is the document's default scene, else scene 0, else every root node, else every mesh once. */
  scene?: number;
}

/**
 * Draws a model, framed to fill a transparent picture, and returns it as a PNG file. It needs no GPU, and
 * memory does not grow with the scene. An Asset that is passed in stays open.
 *
 * @example
 * await writeFile('city.png', await thumbnail('city.glb', { width: 256 }));
 */
export async function thumbnail(input: Input | Asset, options: ThumbnailOptions = {}): Promise<Uint8Array> {
  const view = viewOf(options);
  const { scene, animation, time, onProgress } = options;
  const { render } = await renderer();
  return withAsset(input, options, (asset) =>
    asset.run(options, async (signal) => {
      const posed = await freezePose(asset, { animation, time, signal });
      return encodePng(await render(posed, { ...view, scene, onProgress }, signal), view);
    }),
  );
}

/** Checks the options, and fills in their defaults. */
export function viewOf(options: ThumbnailOptions): View {
  checkCallOptions(options);
  const { width = options.height ?? 512, height = width, azimuth = 35, elevation = 25, up = 'y' } = options;
  for (const name of ['width', 'height'] as const) {
    const side = options[name];
    const isValid = side === undefined || (Number.isInteger(side) && side >= 1 && side <= LONGEST_SIDE);
    checkArgument(isValid, name, `a whole number from 1 to ${LONGEST_SIDE}`, side);
  }
  checkArgument(Number.isFinite(azimuth), 'azimuth', 'a number of degrees', azimuth);
  const isTilt = Number.isFinite(elevation) && Math.abs(elevation) <= 90;
  checkArgument(isTilt, 'elevation', 'a number of degrees from -90 to 90', elevation);
  checkArgument(up === 'y' || up === 'z', 'up', '"y" or "z"', up);
  return { width, height, azimuth, elevation, up };
}

async function encodePng(pixels: Uint8Array, { width, height }: View): Promise<Uint8Array> {
  const sharp = await loadSharp();
  const png = await sharp(pixels, { raw: { width, height, channels: 4 } })
    .png({ adaptiveFiltering: true })
    .toBuffer();
  release(pixels);
  return new Uint8Array(png.buffer, png.byteOffset, png.length);
}
