// Names from files that do not say how they are encoded.
import { isUtf8 } from 'node:buffer';
import { lazy } from '../lazy.js';
import type { CodePage } from './code-pages.js';

export const codePages = lazy(() => import('./code-pages.js'));

export type NameDecoder = (bytes: Uint8Array) => string;

/** Reads names like the samples. `pages` are those still in question, where other evidence has ruled some out. */
export async function nameDecoder(
  samples: readonly Uint8Array[],
  pages?: readonly CodePage[],
): Promise<NameDecoder> {
  if (pages || !samples.every((sample) => isUtf8(sample)))
    return (await codePages()).legacyDecoder(samples, pages);
  return (bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
}

/**
 * The paths that a name in an OBJ, MTL or PLY file may mean, relative to the model: beside the file that names it,
 * then beside the model. `shortened` has only its last parts, as it may be a path on the author's machine.
 */
export function placesOf(name: string, namedIn: string): { whole: string[]; shortened: string[] } {
  const written = name
    .replace(/^"(.*)"$/s, '$1')
    .replace(/\\+/g, '/')
    .replace(/^(\.\/)+/, '');
  const folder = namedIn.slice(0, namedIn.lastIndexOf('/') + 1);
  const parts = written.split('/');
  const tails = [parts.slice(-2).join('/'), parts[parts.length - 1]];
  return {
    whole: isAbsoluteName(written) ? [written] : [folder + written, written],
    shortened: tails.flatMap((tail) => [folder + tail, tail]),
  };
}

export const isAbsoluteName = (name: string): boolean => /^"?([a-z]+:|[/\\])/i.test(name);
