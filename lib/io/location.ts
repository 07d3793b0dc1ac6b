// Which FileSystem a path or URL of the caller belongs to.
import { fileURLToPath } from 'node:url';
import { checkArgument, locate, MeshlodeError } from '../errors.js';
import { lazy } from '../lazy.js';
import { DEFAULT_LIMITS, type Limits } from '../limits.js';
import { DISK } from './disk/index.js';
import type { FileSystem } from './file-system.js';
import { type HttpOptions, httpFiles, parseHttpUrl } from './http/index.js';
import { absoluteDiskPath } from './paths.js';
import { isHttpUrl, percentDecode, withoutSecrets } from './uri.js';

const s3 = lazy(() => import('./s3/index.js'));

export interface Location {
  fs: FileSystem;
  /** As `fs` takes it. */
  path: string;
}

/** The scheme of `scheme://…`, in lower case. A drive letter is none. */
function schemeOf(path: string): string | undefined {
  return /^([a-z][a-z\d+.-]+):\/\//i.exec(path)?.[1].toLowerCase();
}

/** A `file:` URL as a path, and any other as text. */
export function pathOf(place: string | URL, argument: string = 'the path'): string {
  const isText = typeof place === 'string' && place !== '' && !place.includes('\0');
  checkArgument(isText || place instanceof URL, argument, 'a path or URL', place);
  const text = String(place);
  const scheme = schemeOf(text);
  if (scheme === 's3' && place instanceof URL) return percentDecode(text);
  try {
    return scheme === 'file' ? fileURLToPath(text) : text;
  } catch (error) {
    throw locate(error, { file: text }, 'INVALID_ARGUMENT');
  }
}

/** A path in `fs`, if that is given; otherwise on the disk, or wherever its scheme says. */
export async function locationOf(
  place: string | URL,
  { fs, http = {} }: { fs?: FileSystem; http?: HttpOptions } = {},
  limits: Limits = DEFAULT_LIMITS,
): Promise<Location> {
  checkArgument(fs === undefined || typeof fs?.open === 'function', 'fs', 'a FileSystem', fs);
  const path = pathOf(place);
  if (fs !== undefined && fs !== DISK) return { fs, path };
  const scheme = schemeOf(path);
  if (scheme === undefined) return { fs: DISK, path: absoluteDiskPath(path) };
  if (fs === undefined && isHttpUrl(path))
    return { fs: httpFiles(parseHttpUrl(path, 'the URL'), http, limits), path };
  if (fs === undefined && scheme === 's3') return { fs: (await s3()).s3Files({}, limits), path };
  const reason = `${scheme}: URLs are not supported${fs ? ' on the disk' : '; pass a FileSystem for them'}`;
  throw new MeshlodeError('INVALID_ARGUMENT', reason, { file: withoutSecrets(path) });
}
