// TGA and BMP files, and height maps. The other side is native/addon/operations/bitmap.cc.
import { MeshlodeError } from '../errors.js';
import type { Limits } from '../limits.js';
import { runNative } from './addon.js';

export type BitmapFormat = 'tga' | 'bmp';

/** Rows from the top, a byte for each channel. It has alpha only if that says something. */
export interface Bitmap {
  width: number;
  height: number;
  channels: 3 | 4;
  data: Uint8Array;
}

const FAULTS_OF_FILES = ['TRUNCATED', 'UNSUPPORTED_FEATURE', 'INDEX_OUT_OF_RANGE'];
/** Roughly what runs expand to. */
const COST_PER_BYTE = 16;

/** The caller holds the size in the header to `limits.maxImagePixels`. */
export async function decodeBitmap(
  format: BitmapFormat,
  bytes: Uint8Array,
  limits: Limits,
  signal?: AbortSignal,
): Promise<Bitmap> {
  try {
    return await runNative(
      'decodeBitmap',
      { format, bytes, limits },
      { cost: COST_PER_BYTE * bytes.length, signal },
    );
  } catch (error) {
    const blamesFile = error instanceof MeshlodeError && FAULTS_OF_FILES.includes(error.code);
    throw blamesFile ? new MeshlodeError('INVALID_IMAGE', error.reason) : error;
  }
}

/** From a byte for each texel to the RGB of a normal map. */
export function normalsOfHeights(
  heights: Uint8Array,
  width: number,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  return runNative('normalsOfHeights', { heights, width }, { cost: 4 * heights.length, signal });
}

/** Allows for the noise of lossy compression. */
export function isGrey(rgb: Uint8Array, signal?: AbortSignal): Promise<boolean> {
  return runNative('isGrey', { rgb }, { cost: rgb.length, signal });
}
