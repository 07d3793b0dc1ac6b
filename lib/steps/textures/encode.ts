// Encoding by role. Colour is left to the codec's sense of what the eye misses. Data is decoded again and
// compared, at rising quality, until no value is far off.
import type { Sharp } from 'sharp';
import { loadSharp, rgbaOf } from '../../asset/images.js';
import { basisToPng, pngToBasis } from '../../asset/ktx2/index.js';
import { release } from '../../native/memory.js';
import { comparePixels, encodeWebp, packPixels, type Tolerance } from '../../native/pixels.js';
import { configure } from '../../native/settings.js';
import type { Pixels } from './decode.js';
import type { ImageFormat } from './options.js';
import { isData, isPalette, type Role, readsAlpha } from './roles.js';

export interface Encoding {
  format: ImageFormat;
  role: Role;
  /** From 1 to 100. */
  quality?: number;
  /** The image is flat art, which WebP keeps exactly in about as few bytes. */
  isFlat?: boolean;
  /** Is told if data cannot be kept within its bounds. */
  warn(message: string): void;
}

/** One way to encode: by sharp, or as a WebP of our own. */
type Attempt = ((image: Sharp) => Sharp) | Tolerance;

const DEFAULT_QUALITY = 85;
/** Looks as good as the other formats do at theirs. */
const DEFAULT_AVIF_QUALITY = 65;
/** How far data may be off: a channel, of 255, and a normal, in degrees. */
const MOST_DIFFERENCE = 16;
const MOST_ANGLE = 9;
/** Up to this size, the best compression of a PNG takes no time to speak of. */
const SMALL_PIXELS = 512 ** 2;

/** Each list ends with one that is good enough for any data. */
const ATTEMPTS: Record<Exclude<ImageFormat, 'ktx2'>, (encoding: Encoding, pixels: Pixels) => Attempt[]> = {
  png: (_, { width, height }) => {
    const compressionLevel = width * height <= SMALL_PIXELS ? 9 : 6;
    return [(image) => image.png({ adaptiveFiltering: true, compressionLevel })];
  },

  jpeg: ({ role, quality = DEFAULT_QUALITY }, pixels) => {
    if (!isData(role) && !isPalette(role, pixels)) return [(image) => image.jpeg({ quality })];
    // Table 1 is flat: fine detail counts as much as coarse.
    const settings = { chromaSubsampling: '4:4:4', quantisationTable: 1 };
    return risingFrom(quality, [92, 96, 100]).map(
      (rung) => (image) => image.jpeg({ ...settings, quality: rung }),
    );
  },

  webp: ({ role, quality = DEFAULT_QUALITY, isFlat }, pixels) => {
    // For both, a greater effort takes twice as long, and saves a twentieth at most.
    const lossy: Attempt = (image) => image.webp({ quality, effort: 2 });
    const lossless: Attempt = (image) => image.webp({ lossless: true, exact: true, effort: 1, quality: 40 });
    if (isFlat || isPalette(role, pixels)) return [lossless];
    if (!isData(role) && !hidesColor(role, pixels)) return [lossy];
    // Lossy WebP always halves the chroma.
    const tolerance =
      quality > 90 ? { smooth: 1, noisy: 1 } : { smooth: 2, noisy: role.has('normal') ? 4 : 8 };
    const bounded = quality === 100 ? lossless : tolerance;
    return pixels.isGrey && !hidesColor(role, pixels) ? [lossy, bounded] : [bounded];
  },

  avif: ({ role, quality }, pixels) => {
    const settings = { chromaSubsampling: '4:4:4', effort: 2 };
    const lossless: Attempt = (image) => image.avif({ ...settings, lossless: true });
    if (isPalette(role, pixels)) return [lossless];
    if (!isData(role))
      return [(image) => image.avif({ ...settings, quality: quality ?? DEFAULT_AVIF_QUALITY })];
    const lossy = risingFrom(quality ?? DEFAULT_QUALITY, [93, 98]).map(
      (rung): Attempt =>
        (image) =>
          image.avif({ ...settings, quality: rung, tune: 'psnr' }),
    );
    return [...lossy, lossless];
  },
};

const risingFrom = (first: number, rungs: number[]): number[] => [
  first,
  ...rungs.filter((rung) => rung > first),
];

const hasAlpha = (role: Role, { least }: Pixels): boolean => readsAlpha(role) && least[3] < 255;
const hidesColor = (role: Role, pixels: Pixels): boolean =>
  role.has('colorUnderAlpha') && hasAlpha(role, pixels);

export async function encodePixels(
  pixels: Pixels,
  encoding: Encoding,
  signal: AbortSignal,
): Promise<Uint8Array> {
  const { format, role } = encoding;
  if (format === 'ktx2') return encodeKtx2(pixels, encoding, signal);
  const attempts = ATTEMPTS[format](encoding, pixels);
  for (const attempt of attempts.slice(0, -1)) {
    const bytes = await run(attempt, pixels, role, signal);
    if ((await excessOf(bytes, pixels, role, signal)) === undefined) return bytes;
  }
  return run(attempts[attempts.length - 1], pixels, role, signal);
}

/** Its blocks have a fixed size, so no quality is sure to keep data within bounds. */
async function encodeKtx2(pixels: Pixels, encoding: Encoding, signal: AbortSignal): Promise<Uint8Array> {
  const { role, warn } = encoding;
  const png = await run((image) => image.png({ compressionLevel: 1 }), pixels, role, signal);
  const bytes = await pngToBasis(png, basisFlags(encoding), signal);
  const excess = isData(role) && (await excessOf(await basisToPng(bytes, signal), pixels, role, signal));
  if (excess) warn(`in KTX2, ${excess}; WebP would keep it closer`);
  return bytes;
}

async function run(attempt: Attempt, pixels: Pixels, role: Role, signal: AbortSignal): Promise<Uint8Array> {
  const { width, height, data, isGrey } = pixels;
  if (typeof attempt !== 'function')
    return encodeWebp({ rgba: data, width, height, hasAlpha: hasAlpha(role, pixels) }, attempt, signal);
  const channels = ((isGrey ? 1 : 3) + (hasAlpha(role, pixels) ? 1 : 0)) as 1 | 2 | 3 | 4;
  const sharp = await loadSharp();
  const packed = await packPixels(data, channels, signal);
  try {
    const image = sharp(packed, { raw: { width, height, channels }, limitInputPixels: false });
    // sharp cannot be stopped, and reads `packed` until it is done.
    return await attempt(isGrey ? image.toColourspace('b-w') : image).toBuffer();
  } finally {
    release(packed);
  }
}

/** How encoded data breaks its bounds, if it does. */
async function excessOf(
  bytes: Uint8Array,
  pixels: Pixels,
  role: Role,
  signal: AbortSignal,
): Promise<string | undefined> {
  const decoded = await rgbaOf((await loadSharp())(bytes, { limitInputPixels: false }));
  const { greatest, angle } = await comparePixels(pixels.data, decoded.data, signal);
  if (angle > MOST_ANGLE && role.has('normal')) return `the worst normal is ${Math.ceil(angle)} degrees off`;
  const difference = Math.max(...greatest.slice(0, readsAlpha(role) ? 4 : 3));
  return difference > MOST_DIFFERENCE ? `the worst value is ${difference} of 255 off` : undefined;
}

/** ETC1S for colour, and UASTC for all else. */
function basisFlags({ role, quality = DEFAULT_QUALITY }: Encoding): string[] {
  // A box filter gives the mipmaps that a GPU would have made.
  const flags = ['-mipmap', '-mip_filter', 'box', ...(role.has('color') ? [] : ['-linear'])];
  if (!isData(role)) {
    // With threads, the codebooks of ETC1S would depend on their number.
    return [...flags, '-q', `${Math.ceil(255 * (quality / 100) ** 2)}`, '-no_multithreading'];
  }
  flags.push('-uastc', '-uastc_level', '1', '-max_threads', `${configure().threads}`);
  if (role.has('normal') || quality === 100) return flags;
  // Rate-distortion optimisation makes blocks alike, for Zstandard to find.
  return [...flags, '-uastc_rdo_l', `${(100 - quality) / 30}`, '-uastc_rdo_d', '512', '-uastc_rdo_m'];
}
