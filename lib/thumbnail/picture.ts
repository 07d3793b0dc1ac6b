// From a thumbnail's pixels to its file: the format and the background.
import { loadSharp } from '../asset/images.js';
import { checkArgument } from '../errors.js';
import { release } from '../native/memory.js';
import type { Pixels } from '../native/raster.js';

/** The types of file that a thumbnail can be. */
export type PictureFormat = 'png' | 'webp' | 'jpeg';

export interface Finish {
  format: PictureFormat;
  /** Red, green and blue as sRGB bytes; undefined for none. */
  background: number[] | undefined;
  shadow: boolean;
}

/** The longest side of a canvas, in pixels. */
export const LONGEST_SIDE = 4096;

export const PICTURE_FORMATS = '"png", "webp" or "jpeg"';

const NAMED_COLORS: ReadonlyMap<string, string> = new Map([
  ['white', '#fff'],
  ['black', '#000'],
]);
const WHITE = [255, 255, 255];
const QUALITY = 90;

/** Undefined for any other name. */
export function pictureFormatOf(name: string | undefined): PictureFormat | undefined {
  if (name === 'jpg') return 'jpeg';
  return name === 'png' || name === 'webp' || name === 'jpeg' ? name : undefined;
}

export function finishOf(options: { format?: string; background?: string; shadow?: boolean }): Finish {
  const { format: name, background = 'transparent', shadow = false } = options;
  // These would pass for the format of a model.
  checkArgument(!/^(avif|gif|tiff?|bmp|svg)$/i.test(`${name}`), 'format', PICTURE_FORMATS, name);
  checkArgument(typeof shadow === 'boolean', 'shadow', 'true or false', shadow);
  const format = pictureFormatOf(name) ?? 'png';
  return { format, background: parseColor(background) ?? (format === 'jpeg' ? WHITE : undefined), shadow };
}

function parseColor(text: string): number[] | undefined {
  const name = typeof text === 'string' ? text.toLowerCase() : '';
  if (name === 'transparent') return undefined;
  const [, digits = ''] = /^#?([\da-f]{3}|[\da-f]{6})$/.exec(NAMED_COLORS.get(name) ?? name) ?? [];
  checkArgument(digits !== '', 'background', 'a colour such as "#204060", "white" or "transparent"', text);
  return [...Buffer.from(digits.length === 3 ? digits.replace(/./g, '$&$&') : digits, 'hex')];
}

/** Releases the pixels. */
export async function encodePicture({ data, width, height }: Pixels, finish: Finish): Promise<Uint8Array> {
  const sharp = await loadSharp();
  const picture = sharp(data, { raw: { width, height, channels: 4 } });
  if (finish.background) {
    const [r, g, b] = finish.background;
    picture.flatten({ background: { r, g, b } });
  }
  if (finish.format === 'png') picture.png({ adaptiveFiltering: true });
  else if (finish.format === 'webp') picture.webp({ quality: QUALITY, smartSubsample: true });
  else picture.jpeg({ quality: QUALITY, chromaSubsampling: '4:4:4' });
  const file = await picture.toBuffer();
  release(data);
  return new Uint8Array(file.buffer, file.byteOffset, file.length);
}
