// The main file of a model, and the files that it may refer to.
import type { FileContext } from '../context.js';
import { checkArgument, MeshlodeError } from '../errors.js';
import type { ByteSource } from './byte-source.js';
import { DISK } from './disk.js';
import { codeOf, storageError } from './faults.js';
import type { FileSystem, ReadableFile } from './file-system.js';
import { locationOf, pathOf } from './location.js';
import { type Opener, OpenFiles } from './open-files.js';
import { absoluteDiskPath, folderOf, isInside, normalizePath, withSlashes } from './paths.js';
import { asBytes, borrowedFile } from './source-file.js';
import {
  checkReference,
  folderScope,
  forbidden,
  LEAVES_FOLDER,
  NO_FOLDER,
  type Scope,
  withoutSecrets,
} from './uri.js';

/** A path, a URL (`file:`, `http:`, `https:`, `s3:`), or the bytes of a file. */
export type Input = string | URL | Uint8Array | ArrayBuffer;

/** Where a model and the files that it refers to are. */
export interface StorageOptions {
  /** Where paths lead. Default: the disk, or what the URL's scheme says. */
  fs?: FileSystem;
  /** A folder whose files the model may use, besides those in its own. For bytes, the folder of the model. */
  root?: string | URL;
  /** The model to open in a ZIP archive that has several. */
  entry?: string;
}

export interface ModelFiles {
  /** The path or URL of the main file, without credentials or query. It gives the extension. */
  readonly name: string | undefined;
  readonly main: ByteSource;
  /** No I/O until `size` or `lease`. Throws FORBIDDEN_URI at once if the URI plainly leads outside. */
  resolve(uri: string): ByteSource;
  /** The same for a literal file name: no percent-decoding. */
  resolveName(name: string): ByteSource;
  /** Waits for leases. Later use rejects with CLOSED. */
  close(): Promise<void>;
}

/** Also checks that the input is one. */
export function nameOfInput(input: Input): string | undefined {
  if (asBytes(input)) return undefined;
  checkArgument(typeof input === 'string' || input instanceof URL, 'input', 'a path, a URL or bytes', input);
  return withoutSecrets(pathOf(input, 'input'));
}

/** Opens the main file, and no other. */
export async function openModelFiles(
  input: Input,
  options: StorageOptions,
  _context: FileContext,
  signal?: AbortSignal,
): Promise<ModelFiles> {
  const name = nameOfInput(input);
  const bytes = asBytes(input);
  if (bytes) {
    const folder = options.root ?? (options.fs && '.');
    const { fs, path } = folder === undefined ? { fs: DISK } : await locationOf(folder, options.fs);
    const scope = path === undefined ? NO_FOLDER : folderScope(normalizePath(path));
    return openInScope({ name, fs, scope, openMain: async () => borrowedFile(bytes) }, signal);
  }
  const { fs, path } = await locationOf(input as string | URL, options.fs);
  const root = options.root === undefined ? undefined : pathOf(options.root, 'root');
  const scope = folderScope(
    folderOf(path),
    root && (fs === DISK ? absoluteDiskPath(root) : normalizePath(root)),
  );
  return openInScope({ name, fs, scope, openMain: (stop) => fs.open(path, stop) }, signal);
}

export interface ModelPlace {
  name: string | undefined;
  fs: FileSystem;
  scope: Scope;
  openMain: Opener;
  /** How messages name a path of `fs`. */
  describe?: (path: string) => string;
}

export async function openInScope(place: ModelPlace, signal?: AbortSignal): Promise<ModelFiles> {
  const { name, fs, scope, describe = withoutSecrets } = place;
  const files = new OpenFiles();
  const main = files.source(name, place.openMain, true);
  try {
    await main.size(signal);
  } catch (error) {
    await files.close();
    // The caller knows the file by the name they gave.
    const { code, reason, cause } = storageError(error, name);
    throw new MeshlodeError(code, reason, { file: name, cause });
  }

  const open = confinedOpener(fs, scope);
  const sources = new Map<string, ByteSource>();
  const sourceOf = (reference: string, literal: boolean): ByteSource => {
    checkReference(reference);
    const paths = scope.pathsOf(reference, literal);
    const key = paths.join('\0');
    const source =
      sources.get(key) ?? files.source(describe(paths[0]), (stop) => open(reference, paths, stop));
    sources.set(key, source);
    return source;
  };
  return {
    name,
    main,
    resolve: (uri: string) => sourceOf(uri, false),
    resolveName: (file: string) => sourceOf(file, true),
    close: () => files.close(),
  };
}

type ConfinedOpener = (reference: string, paths: string[], signal: AbortSignal) => Promise<ReadableFile>;

/** Opens the first of the paths that exists, unless a link leads it out of the scope. */
function confinedOpener(fs: FileSystem, scope: Scope): ConfinedOpener {
  const follow = async (path: string): Promise<string> => withSlashes((await fs.realPath?.(path)) ?? path);
  let realFolders: Promise<string[]> | undefined;

  const openOne = async (reference: string, path: string, signal: AbortSignal): Promise<ReadableFile> => {
    if (fs.realPath === undefined) return fs.open(path, signal);
    realFolders ??= Promise.all(scope.folders.map((folder) => follow(folder).catch(() => folder)));
    const [real, folders] = await Promise.all([follow(path), realFolders]);
    if (folders.some((folder) => isInside(folder, real))) return fs.open(real, signal);
    throw forbidden(reference, `through a link, ${LEAVES_FOLDER}`);
  };

  return async (reference, paths, signal) => {
    let missing: unknown;
    for (const path of paths) {
      try {
        return await openOne(reference, path, signal);
      } catch (error) {
        if (codeOf(storageError(error, path)) !== 'NOT_FOUND') throw error;
        missing ??= error;
      }
    }
    throw missing;
  };
}
