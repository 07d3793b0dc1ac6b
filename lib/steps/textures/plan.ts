// The size and format that an image is to have, from its header and its role.
import type { ImageInfo } from '../../asset/image-header.js';
import { DECODABLE, imageSource, readImageInfo } from '../../asset/images.js';
import type { AssetParts } from '../../asset/parts.js';
import { locate } from '../../errors.js';
import { isAbsent } from '../../formats/gltf/write/images.js';
import type { ImageFormat, TexturesOptions } from './options.js';
import { isPalette, type Role } from './roles.js';

export interface Size {
  width: number;
  height: number;
}

export interface Plan {
  index: number;
  role: Role;
  stored: ImageInfo;
  /** The format that it is stored in; undefined if that is not one to write. */
  own: ImageFormat | undefined;
  format: ImageFormat;
  size: Size;
  isResized: boolean;
}

export const LONGEST_SIDES: Readonly<Record<ImageFormat, number>> = {
  png: Infinity,
  jpeg: 65_500,
  webp: 16_383,
  avif: 16_384,
  ktx2: 16_384,
};
/** KHR_texture_basisu allows only whole blocks. */
const BLOCK = 4;

/**
 * Undefined for an image that cannot be recoded. That gets a warning if it is too large, or, when `isInsistent`,
 * in another format than was asked for.
 */
export async function planImage(
  parts: AssetParts,
  index: number,
  role: Role,
  options: TexturesOptions & { isInsistent: boolean },
  signal: AbortSignal,
): Promise<Plan | undefined> {
  let stored: ImageInfo;
  try {
    stored = await readImageInfo(imageSource(parts, index), signal);
  } catch (error) {
    // The writer warns of a missing one.
    if (isAbsent(error)) return undefined;
    if (locate(error).code !== 'INVALID_IMAGE') throw error;
    return warnKept(parts, index, `the image is not recoded: ${locate(error).reason}`);
  }
  const subtype = stored.mimeType.slice('image/'.length);
  const { size = Infinity, format: wanted, isInsistent } = options;
  if (role.has('exact') || !DECODABLE.has(stored.mimeType)) {
    const fits = Math.max(stored.width, stored.height) <= size;
    const isAsWanted = wanted === subtype || (wanted === undefined && role.has('exact'));
    if (fits && (isAsWanted || !isInsistent)) return undefined;
    const why = role.has('exact')
      ? 'the image is not recoded: an extension may need its exact values'
      : `${stored.mimeType} cannot be recoded`;
    return warnKept(parts, index, why);
  }

  const own = Object.hasOwn(LONGEST_SIDES, subtype) ? (subtype as ImageFormat) : undefined;
  const obstacle = wanted && obstacleTo(wanted, role, fit(stored, size));
  const format = wanted === undefined || obstacle ? (own ?? 'png') : wanted;
  if (obstacle && isInsistent) warnKept(parts, index, `the image is stored as ${format}: ${obstacle}`);
  return planAs({ index, role, stored, own }, format, size);
}

export function planAs(
  image: Pick<Plan, 'index' | 'role' | 'stored' | 'own'>,
  format: ImageFormat,
  longestSide: number = Infinity,
): Plan {
  const { stored } = image;
  const most = Math.min(longestSide, LONGEST_SIDES[format]);
  const size = format === 'ktx2' ? inBlocks(fit(stored, most), most) : fit(stored, most);
  return { ...image, format, size, isResized: size.width !== stored.width || size.height !== stored.height };
}

export function warnKept({ context }: AssetParts, index: number, message: string): undefined {
  context.warn('IMAGE_KEPT', message, { pointer: `/images/${index}` });
}

export function imprecisionWarner({ context }: AssetParts, index: number): (message: string) => void {
  return (message) => context.warn('IMAGE_IMPRECISE', message, { pointer: `/images/${index}` });
}

/** Why the image cannot have this format. */
function obstacleTo(format: ImageFormat, role: Role, size: Size): string | undefined {
  if (role.has('portrait') && format !== 'png' && format !== 'jpeg')
    return 'the portrait of an avatar is a PNG or a JPEG';
  if (format !== 'ktx2') return undefined;
  if (role.has('color') && role.has('linear')) return 'KTX2 is either sRGB or linear, and it is read as both';
  const isCrisp = Math.min(size.width, size.height) < BLOCK || (role.has('blocky') && isPalette(role, size));
  return isCrisp ? 'KTX2 would mix the colours of its texels' : undefined;
}

function fit({ width, height }: Size, longestSide: number): Size {
  const scale = Math.min(1, longestSide / Math.max(width, height));
  return { width: Math.max(1, Math.round(width * scale)), height: Math.max(1, Math.round(height * scale)) };
}

function inBlocks({ width, height }: Size, longestSide: number): Size {
  const round = (side: number): number =>
    BLOCK * Math.max(1, Math.min(Math.round(side / BLOCK), Math.floor(longestSide / BLOCK)));
  return { width: round(width), height: round(height) };
}
