// `bump` once named a height map. Today's exporters write normal maps there, so the picture must tell.
import type { Sharp } from 'sharp';
import { loadSharp } from '../../asset/images.js';
import { isGrey, normalsOfHeights } from '../../native/bitmap.js';

const FIRST_ROWS = 8;

/** A normal map shows itself in its first rows, which spares decoding the others. */
export async function isHeightMap(decoder: Sharp, signal: AbortSignal): Promise<boolean> {
  const { width, height } = await decoder.metadata();
  const isAllGrey = async (part: Sharp): Promise<boolean> =>
    isGrey(await part.toColourspace('srgb').removeAlpha().raw({ depth: 'uchar' }).toBuffer(), signal);
  const top = decoder.clone().extract({ left: 0, top: 0, width, height: Math.min(height, FIRST_ROWS) });
  return (await isAllGrey(top)) && isAllGrey(decoder.resize(256, 256, { fit: 'fill', kernel: 'nearest' }));
}

/** A PNG, from the brightness of the picture. */
export async function normalMapOf(decoder: Sharp, signal?: AbortSignal): Promise<Uint8Array> {
  const heights = decoder.removeAlpha().greyscale().raw({ depth: 'uchar' });
  const { data, info } = await heights.toBuffer({ resolveWithObject: true });
  const raw = { width: info.width, height: info.height, channels: 3 } as const;
  const sharp = await loadSharp();
  return sharp(await normalsOfHeights(data, raw.width, signal), { raw, limitInputPixels: false })
    .png()
    .toBuffer();
}
