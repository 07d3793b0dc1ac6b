// From a URI in a model to the paths that it may mean, all inside the folders that the model may use.
import { isUtf8 } from 'node:buffer';
import { MeshlodeError, quote } from '../errors.js';
import { isInside, joinPath } from './paths.js';

/** Longer than any path that a system accepts. */
const LONGEST_REFERENCE = 32_768;

const SCHEME = /^[a-z][a-z\d+.-]*:/i;

/** Where the references of one model lead. */
export interface Scope {
  /** The paths to try, likeliest first. A literal reference is a file name, not a URI. Throws FORBIDDEN_URI. */
  pathsOf(reference: string, literal: boolean): string[];
  /** The folders that links must not lead out of. */
  readonly folders: readonly string[];
}

/** The scope of a model in `folder`, which `root` may widen. Both are normalised. */
export function folderScope(folder: string, root?: string): Scope {
  const folders = root === undefined ? [folder] : [folder, root];
  const confined = (name: string): string | undefined => {
    if (name.startsWith('/') || /^[a-z]:/i.test(name)) return undefined;
    const path = joinPath(folder, name);
    return folders.some((allowed) => isInside(allowed, path)) ? path : undefined;
  };
  return {
    folders,
    pathsOf(reference: string, literal: boolean): string[] {
      if (SCHEME.test(reference) || /^[/\\]/.test(reference)) {
        throw forbidden(reference, 'only relative paths are followed');
      }
      const paths = spellingsOf(reference, literal).map(confined);
      if (paths[0] === undefined) throw forbidden(reference, LEAVES_FOLDER);
      return paths.filter((path) => path !== undefined);
    },
  };
}

export const LEAVES_FOLDER = "it leads out of the model's folder (the root option widens that)";

/** The scope of a model that came as bytes. */
export const NO_FOLDER: Scope = {
  folders: [],
  pathsOf(reference: string): string[] {
    throw forbidden(
      reference,
      'a model given as bytes has no folder (send its files with it in a ZIP, or pass the fs or root option)',
    );
  },
};

export function forbidden(reference: string, why: string): MeshlodeError {
  return new MeshlodeError('FORBIDDEN_URI', `cannot use ${quote(withoutSecrets(reference))}: ${why}`);
}

/** A URL without its user, password, query and fragment. A path stays as it is. */
export function withoutSecrets(url: string): string {
  if (!/^([a-z][a-z\d+.-]+:)?\/\//i.test(url)) return url;
  // A password that was not escaped may hold any character, and then the URL does not parse.
  const anonymous = url.replace(URL.canParse(url, 'file:') ? /(?<=^[^/]*\/\/)[^/?#]*@/ : /(?<=\/\/).*@/s, '');
  // In a key of S3, `?` and `#` are plain characters.
  return /^s3:/i.test(url) ? anonymous : anonymous.replace(/[?#].*/s, '');
}

export function isDataUri(uri: string): boolean {
  return uri.slice(0, 5).toLowerCase() === 'data:';
}

export function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text);
}

/** A file name or path as a URI. */
export function encodeName(name: string): string {
  // The trip through UTF-8 replaces lone surrogates, which cannot be escaped.
  return encodeURIComponent(Buffer.from(name).toString()).replaceAll('%2F', '/');
}

export function checkReference(reference: string): void {
  let fault: string | undefined;
  if (reference === '') fault = 'it is empty';
  else if (reference.length > LONGEST_REFERENCE) fault = 'it is too long';
  else if (/\0|%00/.test(reference)) fault = 'it has a NUL character';
  if (fault)
    throw new MeshlodeError('INVALID_URI', `${quote(withoutSecrets(reference))} names no file: ${fault}`);
}

/** Exporters forget to escape, add queries, and disagree with the disk on how accents are composed. */
function spellingsOf(reference: string, literal: boolean): string[] {
  if (/^[\w./-]+$/.test(reference)) return [reference];
  const names = literal
    ? [reference]
    : [percentDecode(reference), reference, percentDecode(reference.replace(/(?!^)[?#].*/s, ''))];
  names.push(names[0].normalize('NFC'), names[0].normalize('NFD'));
  return [...new Set(names)].map((name) => name.replaceAll('\\', '/'));
}

/** Leaves alone what is not an escape of UTF-8, such as the `%` of `100%.bin`. */
export function percentDecode(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes: string) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

/** The file name that a URI means. Escaped bytes that are not UTF-8 come as Latin-1. */
export function unescapedName(uri: string): string {
  if (!uri.includes('%')) return uri;
  const bytes = unescapedBytes(uri);
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}

/** The text as UTF-8, with each escape as its byte. */
export function unescapedBytes(text: string): Buffer {
  const latin1 = Buffer.from(text).toString('latin1');
  const byteOf = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(latin1.replace(/%([\da-f]{2})/gi, byteOf), 'latin1');
}
