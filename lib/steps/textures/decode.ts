// An image as pixels of the size that it is to have.
import type { Sharp } from 'sharp';
import { type ImagePixels, loadSharp, rgbaOf } from '../../asset/images.js';
import { allocate, copyBytes, release } from '../../native/memory.js';
import { replaceColors, type Survey, surveyPixels } from '../../native/pixels.js';
import { LONGEST_SIDES, type Size } from './plan.js';
import { type Role, readsAlpha } from './roles.js';

/** `data` is the core's memory, for the caller to release. */
export type Pixels = ImagePixels & Survey;

/** Below this alpha, too little is left of a colour that was multiplied by it and rounded to a byte. */
const FAINT_ALPHA = 32;
const LARGE_PIXELS = 2048 ** 2;

export async function decodePixels(
  decoder: Sharp,
  { width, height }: Size,
  role: Role,
  signal: AbortSignal,
): Promise<Pixels> {
  const resize = (image: Sharp): Sharp => image.resize(width, height, { fit: 'fill' });
  const stored = await decoder.metadata();
  const isResized = stored.width !== width || stored.height !== height;
  const decoded = await rgbaOf(isResized ? resize(decoder.clone()) : decoder);
  const data = allocate(decoded.data.length);
  try {
    await copyBytes(decoded.data, data, signal);
    let survey = await surveyPixels(data, signal);
    // sharp weighs colours by alpha as it resizes. That suits opacity, except that it blackens what is
    // transparent, which a GPU then blends into the edges.
    const isOpacity = readsAlpha(role) && !role.has('colorUnderAlpha');
    const alpha = isOpacity ? FAINT_ALPHA : 255;
    if (isResized && survey.least[3] < alpha) {
      const colors = await resize(await withoutAlpha(decoder, stored, isOpacity))
        .raw()
        .toBuffer();
      await replaceColors(data, colors, alpha, signal);
      survey = await surveyPixels(data, signal);
    }
    return { width, height, data, ...survey };
  } catch (error) {
    release(data);
    throw error;
  }
}

/** In a pass of its own, as sharp removes alpha only after it has resized. */
async function withoutAlpha(decoder: Sharp, { width, height }: Size, isUnseen: boolean): Promise<Sharp> {
  const sharp = await loadSharp();
  const rgb = decoder.toColourspace('srgb').removeAlpha();
  // Colours that only fill in around a cut-out may pass through a JPEG, which takes a fraction of the memory.
  if (isUnseen && width * height > LARGE_PIXELS && Math.max(width, height) <= LONGEST_SIDES.jpeg)
    return sharp(await rgb.jpeg({ quality: 90, optimiseCoding: false }).toBuffer(), {
      limitInputPixels: false,
    });
  const raw = { width, height, channels: 3 } as const;
  return sharp(await rgb.raw({ depth: 'uchar' }).toBuffer(), { raw, limitInputPixels: false });
}
