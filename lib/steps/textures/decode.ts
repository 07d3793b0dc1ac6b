// An image as pixels of the size that it is to have.
import type { Sharp } from 'sharp';
import { type ImagePixels, loadSharp, rgbaOf } from '../../asset/images.js';
import { allocate, copyBytes, release } from '../../native/memory.js';
import { replaceColors, type Survey, surveyPixels } from '../../native/pixels.js';
import { type Role, readsAlpha } from './roles.js';

export interface Size {
  width: number;
  height: number;
}

/** `data` is the core's memory, for the caller to release. */
export type Pixels = ImagePixels & Survey;

/** Below this alpha, too little is left of a colour that was multiplied by it and rounded to a byte. */
const FAINT_ALPHA = 32;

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
      const colors = await resize(await withoutAlpha(decoder, stored))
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
async function withoutAlpha(decoder: Sharp, { width, height }: Size): Promise<Sharp> {
  const rgb = await decoder.toColourspace('srgb').removeAlpha().raw({ depth: 'uchar' }).toBuffer();
  return (await loadSharp())(rgb, { raw: { width, height, channels: 3 }, limitInputPixels: false });
}
