// Paths as a FileSystem takes them: parts joined by `/`, perhaps after a host such as `s3://bucket`.
import { posix, resolve, sep } from 'node:path';

const HOST = /^(?:[a-z][a-z\d+.-]*:)?\/\/[^/]+/i;

/** Without `.` and `..` parts, where possible, or a final slash. The empty path is `.`. */
export function normalizePath(path: string): string {
  const host = HOST.exec(path)?.[0] ?? '';
  const rest = posix.normalize(path.slice(host.length) || (host && '/'));
  return host + (rest.length > 1 && rest.endsWith('/') ? rest.slice(0, -1) : rest);
}

export function joinPath(folder: string, relative: string): string {
  return normalizePath(folder.endsWith('/') ? folder + relative : `${folder}/${relative}`);
}

export function folderOf(path: string): string {
  return normalizePath(path.slice(0, path.lastIndexOf('/') + 1));
}

/** Whether the path lies below the folder. Both are normalised. */
export function isInside(folder: string, path: string): boolean {
  const prefix = folder === '.' ? '' : folder.endsWith('/') ? folder : `${folder}/`;
  return path.startsWith(prefix) && !/^(\/|\.\.(\/|$))/.test(path.slice(prefix.length));
}

/** A path of this platform, with `/` between its parts. */
export function withSlashes(path: string): string {
  return sep === '/' ? path : path.replaceAll(sep, '/');
}

export function absoluteDiskPath(path: string): string {
  return withSlashes(resolve(path));
}

/** Without a first slash, which some storage adds and some drops. */
export function bareName(path: string): string {
  return normalizePath(path.replace(/^\/+/, ''));
}

/** Models are often made where neither letter case nor the composition of accents matters. */
export function foldedName(name: string): string {
  return name.normalize('NFC').toLowerCase();
}

export function withoutGzip(name: string): string {
  return name.replace(/\.gz$/i, '');
}

/** A file's name without its folder and its extension, of which `.gz` is only a part. */
export function stemOf(path: string): string {
  return posix.parse(withoutGzip(path)).name;
}
