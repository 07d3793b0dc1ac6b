// The formats of a call: the caller's own, then the built-in ones.
import { checkArgument, MeshlodeError, quote } from '../errors.js';
import { drc } from './drc/index.js';
import type { Format } from './format.js';
import { glb, gltf, vrm } from './gltf/index.js';
import { describeForeignFile } from './near-misses.js';
import { obj } from './obj/index.js';
import { ply } from './ply/index.js';
import { stl } from './stl/index.js';

// In the order of detection: those with a signature before those that are told by their look.
const BUILT_IN: readonly Format[] = [glb, gltf, drc, ply, stl, obj, vrm];

/**
 * The built-in formats, after any of your own.
 *
 * @example
 * const writable = listFormats().filter((format) => format.write).map((format) => format.name);
 */
export function listFormats(own: readonly Format[] = []): Format[] {
  checkArgument(Array.isArray(own), 'formats', 'an array', own);
  for (const format of own) {
    const isFormat = typeof format?.name === 'string' && Array.isArray(format.extensions);
    checkArgument(isFormat, 'a format', 'an object with a name and extensions', format);
  }
  return [...own, ...BUILT_IN];
}

export function formatNamed(formats: Format[], name: string): Format {
  const format = formats.find((candidate) => candidate.name === name);
  checkArgument(format !== undefined, 'format', `one of ${formats.map(({ name }) => name).join(', ')}`, name);
  return format;
}

export function formatOfFileName(formats: Format[], fileName: string | undefined): Format | undefined {
  const lowerCase = fileName?.toLowerCase();
  return formats.find(({ extensions }) => extensions.some((extension) => lowerCase?.endsWith(extension)));
}

/** Content decides. The name breaks ties, and stands in where content tells nothing. */
export function detectFormat(
  formats: Format[],
  fileName: string | undefined,
  head: Uint8Array,
  size: number,
): Format {
  const named = formatOfFileName(formats, fileName);
  if (named && (named.detect?.(head, size) ?? true)) return named;
  const foreign = describeForeignFile(head);
  const detected = formats.find(
    (format) => !(foreign && BUILT_IN.includes(format)) && format.detect?.(head, size),
  );
  if (detected) return detected;
  if (foreign) throw new MeshlodeError('UNKNOWN_FORMAT', foreign);
  if (named) return named;

  const what =
    size === 0
      ? 'the file is empty'
      : `the file starts with ${quote(Buffer.from(head.subarray(0, 16)).toString('latin1'))}`;
  throw new MeshlodeError(
    'UNKNOWN_FORMAT',
    `${what}, and is none of ${formats.map(({ name }) => name).join(', ')}`,
  );
}
