// Loops over RGBA pixels. The other side is native/addon/operations/pixels.cc.

import { runNative } from './addon.js';
import { withAdopted } from './memory.js';

export interface Survey {
  /** By channel. */
  least: number[];
  greatest: number[];
  /** Red, green and blue are equal in every pixel. */
  isGrey: boolean;
}

export interface Deviation {
  /** By channel. */
  greatest: number[];
  /** In degrees, with the pixels read as normals. */
  angle: number;
}

export function surveyPixels(rgba: Uint8Array, signal: AbortSignal): Promise<Survey> {
  return runNative('surveyPixels', { rgba }, { cost: rgba.length, signal });
}

export function comparePixels(
  original: Uint8Array,
  other: Uint8Array,
  signal: AbortSignal,
): Promise<Deviation> {
  return withAdopted(other, signal, (changed) =>
    runNative('comparePixels', { original, changed }, { cost: original.length, signal }),
  );
}

/** Keeps grey (1), grey and alpha (2), colour (3) or all (4) channels. */
export function packPixels(rgba: Uint8Array, channels: number, signal: AbortSignal): Promise<Uint8Array> {
  return runNative('packPixels', { rgba, channels }, { cost: rgba.length, signal });
}

/** How far a value may move, up to 8 of 255: where the image is smooth, and where its noise hides more. */
export interface Tolerance {
  smooth: number;
  noisy: number;
}

/** A WebP in the lossless format, and so with all its chroma. */
export function encodeWebp(
  image: { rgba: Uint8Array; width: number; height: number; hasAlpha: boolean },
  tolerance: Tolerance,
  signal: AbortSignal,
): Promise<Uint8Array> {
  return runNative('encodeWebp', { ...image, ...tolerance }, { cost: image.rgba.length, signal });
}

/** Gives the pixels whose alpha is below `alpha` these colours, in place: `rgba` must be from `allocate`. */
export function replaceColors(
  rgba: Uint8Array,
  colors: Uint8Array,
  alpha: number,
  signal: AbortSignal,
): Promise<void> {
  return withAdopted(colors, signal, (rgb) =>
    runNative('replaceColors', { rgba, rgb, alpha }, { cost: rgba.length, signal }),
  );
}
