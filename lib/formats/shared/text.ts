// The little text that JavaScript reads of OBJ, MTL, STL and PLY files: first lines, names and materials.
import { isUtf8 } from 'node:buffer';

const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** A name as `files.find` takes it. These formats name no encoding: what is not UTF-8 comes as Latin-1. */
export function decodeName(bytes: Uint8Array): string {
  return asBuffer(bytes).toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}

/** By a byte-order mark, or by the zeros of leading ASCII, as in native/core/text/encoding.h. */
export function utf16OrderOf([a, b, c, d]: Uint8Array): 'le' | 'be' | undefined {
  if ((a === 0xff && b === 0xfe) || (a > 0 && b === 0 && c > 0 && d === 0)) return 'le';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b > 0 && c === 0 && d > 0)) return 'be';
  return undefined;
}

/** Bytes that are not UTF-16 come as Latin-1, so that binary data does no harm. Drops a byte-order mark. */
export function decodeRoughly(
  bytes: Uint8Array,
  order: 'le' | 'be' | undefined = utf16OrderOf(bytes),
): string {
  if (order === undefined)
    return asBuffer(bytes)
      .toString('latin1')
      .replace(/^\xef\xbb\xbf/, '');
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return (order === 'be' ? units.swap16() : units).toString('utf16le').replace(/^\ufeff/, '');
}

/** A name from a file as the rest of a line, where it can start no other line and no comment. */
export function nameOnLine(name: string): string {
  return name
    .slice(0, 1000)
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .trim()
    .replace(/(?<=^| )#(?!\d)|\\$/g, '_');
}
