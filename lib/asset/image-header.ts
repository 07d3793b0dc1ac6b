// The type and size of an encoded image, from its first bytes.

/** What the header of an image says. */
export interface ImageInfo {
  /** The real media type, whatever the document claims. */
  mimeType: string;
  width: number;
  height: number;
}

type Size = [width: number, height: number];

/** Gives up to `length` bytes; fewer at the end of the image. */
export type ReadRange = (offset: number, length: number) => Promise<Buffer>;

interface ImageFormat {
  mimeType: string;
  /** Tested on the first bytes, as Latin-1. */
  signature: RegExp;
  /** May throw a RangeError if the header is cut off. */
  size(head: Buffer, read: ReadRange): Size | undefined | Promise<Size | undefined>;
}

export const HEAD_BYTES = 4096;

const FORMATS: readonly ImageFormat[] = [
  {
    mimeType: 'image/png',
    signature: /^\x89PNG\r\n.\n/s,
    size: (head) => [head.readUInt32BE(16), head.readUInt32BE(20)],
  },
  { mimeType: 'image/jpeg', signature: /^\xff\xd8\xff/, size: jpegSize },
  { mimeType: 'image/webp', signature: /^RIFF....WEBP/s, size: webpSize },
  { mimeType: 'image/avif', signature: /^....ftyp(?:....){0,12}avi[fs]/s, size: avifSize },
  {
    mimeType: 'image/ktx2',
    signature: /^\xabKTX 20\xbb\r\n/,
    size: (head) => [head.readUInt32LE(20), head.readUInt32LE(24) || 1],
  },
  {
    mimeType: 'image/gif',
    signature: /^GIF8[79]a/,
    size: (head) => [head.readUInt16LE(6), head.readUInt16LE(8)],
  },
  { mimeType: 'image/tiff', signature: /^(?:II\*\0|MM\0\*)/, size: tiffSize },
  {
    mimeType: 'image/bmp',
    // With the size of one of the versions of its header.
    signature: /^BM.{12}[\f(48@l|]\0\0\0/s,
    size: (head) =>
      head[14] === 12
        ? [head.readUInt16LE(18), head.readUInt16LE(20)]
        : [head.readInt32LE(18), Math.abs(head.readInt32LE(22))],
  },
  {
    mimeType: 'image/vnd-ms.dds',
    signature: /^DDS \|\0\0\0/,
    size: (head) => [head.readUInt32LE(16), head.readUInt32LE(12)],
  },
  {
    mimeType: 'image/tga',
    // It has none, so it comes last: an image type that suits the flag for a palette, and later a depth.
    // biome-ignore lint/suspicious/noControlCharactersInRegex: the header is binary.
    signature: /^.(?:\x01[\x01\t]|[\0\x01][\x02\x03\n\v]).{13}[\b\x0f\x10\x18 ]/s,
    size: (head) => [head.readUInt16LE(12), head.readUInt16LE(14)],
  },
];

function formatOf(bytes: Uint8Array): ImageFormat | undefined {
  const start = String.fromCharCode(...bytes.subarray(0, 64));
  return FORMATS.find(({ signature }) => signature.test(start));
}

/** The media type of a raster image, from its first 64 bytes. */
export function sniffImageType(bytes: Uint8Array): string | undefined {
  return formatOf(bytes)?.mimeType;
}

/** Undefined if the type is unknown, or the header broken. */
export async function parseImageHeader(head: Buffer, read: ReadRange): Promise<ImageInfo | undefined> {
  const format = formatOf(head);
  if (format === undefined) return undefined;
  try {
    const [width, height] = (await format.size(head, read)) ?? [0, 0];
    return width > 0 && height > 0 ? { mimeType: format.mimeType, width, height } : undefined;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

// Real files have a few dozen segments before the frame, or some hundred with a large colour profile.
const MAX_JPEG_SEGMENTS = 4096;

async function jpegSize(head: Buffer, read: ReadRange): Promise<Size | undefined> {
  let window = head;
  let windowStart = 0;
  for (let offset = 2, step = 0; step < MAX_JPEG_SEGMENTS; step++) {
    if (offset + 9 > windowStart + window.length)
      [window, windowStart] = [await read(offset, HEAD_BYTES), offset];
    const at = offset - windowStart;
    const marker = window.readUInt8(at + 1);
    // Padding, or stray bytes between segments, which decoders skip too.
    if (window[at] !== 0xff || marker === 0xff || marker === 0) offset++;
    else if (isFrameMarker(marker)) return [window.readUInt16BE(at + 7), window.readUInt16BE(at + 5)];
    else offset += 2 + window.readUInt16BE(at + 2);
  }
  return undefined;
}

function isFrameMarker(marker: number): boolean {
  return marker >> 4 === 0xc && marker !== 0xc4 && marker !== 0xc8 && marker !== 0xcc;
}

function webpSize(head: Buffer): Size | undefined {
  switch (head.toString('latin1', 12, 16)) {
    case 'VP8 ':
      return [head.readUInt16LE(26) & 0x3fff, head.readUInt16LE(28) & 0x3fff];
    case 'VP8L': {
      const bits = head.readUInt32LE(21);
      return [(bits & 0x3fff) + 1, ((bits >>> 14) & 0x3fff) + 1];
    }
    case 'VP8X':
      return [head.readUIntLE(24, 3) + 1, head.readUIntLE(27, 3) + 1];
    default:
      return undefined;
  }
}

/** The largest `ispe` box of the metadata: the others are of tiles and thumbnails. */
async function avifSize(_head: Buffer, read: ReadRange): Promise<Size | undefined> {
  const boxes = await read(0, 16 * HEAD_BYTES);
  const box = Buffer.from('\0\0\0\x14ispe', 'latin1');
  let largest: Size = [0, 0];
  for (let at = boxes.indexOf(box); at >= 0 && at + 20 <= boxes.length; at = boxes.indexOf(box, at + 20)) {
    const size: Size = [boxes.readUInt32BE(at + 12), boxes.readUInt32BE(at + 16)];
    if (size[0] * size[1] > largest[0] * largest[1]) largest = size;
  }
  return largest;
}

async function tiffSize(head: Buffer, read: ReadRange): Promise<Size> {
  const number = (bytes: Buffer, at: number, length: number): number =>
    head[0] === 0x49 ? bytes.readUIntLE(at, length) : bytes.readUIntBE(at, length);
  const directory = await read(number(head, 4, 4), HEAD_BYTES);
  const size: Size = [0, 0];
  // Tags are sorted, and few come before the width (256) and the height (257).
  for (let i = 0; i < Math.min(number(directory, 0, 2), 8); i++) {
    const at = 2 + 12 * i;
    const axis = number(directory, at, 2) - 256;
    if (axis === 0 || axis === 1)
      size[axis] = number(directory, at + 8, number(directory, at + 2, 2) === 3 ? 2 : 4);
  }
  return size;
}
