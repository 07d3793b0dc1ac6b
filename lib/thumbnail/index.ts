import type { PoseOptions } from '../animation/freeze.js';
import { freezePose } from '../animation/index.js';
import type { Asset } from '../asset/asset.js';
import { checkCallOptions } from '../context.js';
import { checkArgument, checkWholeNumber } from '../errors.js';
import type { OpenOptions } from '../formats/format.js';
import { withAsset } from '../formats/open.js';
import type { Input } from '../io/model-files.js';
import { lazy } from '../lazy.js';
import type { View } from './camera.js';
import {
  encodePicture,
  type Finish,
  finishOf,
  LONGEST_SIDE,
  type PictureFormat,
  pictureFormatOf,
} from './picture.js';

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
  /** The picture's; the default is `'png'`. Any other name is the model's format, as for `open`. */
  format?: PictureFormat | (string & {});
  /** Such as `'#204060'`, `'#eee'`, `'white'` or `'black'`. The default is `'transparent'`, which is white in a JPEG. */
  background?: string;
  /** A soft shadow on the floor under the model. */
  shadow?: boolean;
}

/**
 * Draws a model, framed to fill the picture, and returns the file: by default a transparent PNG. It needs no
 * GPU, and memory does not grow with the scene. An Asset that is passed in stays open.
 *
 * @example
 * await writeFile('city.png', await thumbnail('city.glb', { width: 256 }));
 */
export async function thumbnail(input: Input | Asset, options: ThumbnailOptions = {}): Promise<Uint8Array> {
  const settings = settingsOf(options);
  const { scene, animation, time, onProgress } = options;
  const { render } = await renderer();
  const format = pictureFormatOf(options.format) ? undefined : options.format;
  return withAsset(input, { ...options, format }, (asset) =>
    asset.run(options, async (signal) => {
      const posed = await freezePose(asset, { animation, time, signal });
      return encodePicture(await render(posed, { ...settings, scene, onProgress }, signal), settings);
    }),
  );
}

/** Checks the options, and fills in their defaults. */
export function settingsOf(options: ThumbnailOptions): View & Finish {
  checkCallOptions(options);
  const { width = options.height ?? 512, height = width, azimuth = 35, elevation = 25, up = 'y' } = options;
  for (const name of ['width', 'height'] as const)
    if (options[name] !== undefined) checkWholeNumber(name, options[name], 1, LONGEST_SIDE);
  checkArgument(Number.isFinite(azimuth), 'azimuth', 'a number of degrees', azimuth);
  const isTilt = Number.isFinite(elevation) && Math.abs(elevation) <= 90;
  checkArgument(isTilt, 'elevation', 'a number of degrees from -90 to 90', elevation);
  checkArgument(up === 'y' || up === 'z', 'up', '"y" or "z"', up);
  return { width, height, azimuth, elevation, up, ...finishOf(options) };
}
