// The main file of a model, and the files that it may refer to.
import type { FileContext } from '../context.js';
import { checkArgument, MeshlodeError } from '../errors.js';
import type { Limits } from '../limits.js';
import type { ByteSource } from './byte-source.js';
import { DISK, openUnlessLink } from './disk/index.js';
import { storageError } from './faults.js';
import type { FileSystem, ReadableFile } from './file-system.js';
import { folderUrl, type HttpOptions, parseHttpUrl, redirectTargets } from './http/index.js';
import { urlScope } from './http/url-scope.js';
import { locationOf, pathOf } from './location.js';
import { type Opener, OpenFiles } from './open-files.js';
import { absoluteDiskPath, folderOf, isInside, normalizePath, withSlashes } from './paths.js';
import { asBytes, borrowedFile } from './source-file.js';
import {
  checkReference,
  folderScope,
  forbidden,
  isHttpUrl,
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
  /** For a model on a web server. `allow` lists more folders or origins whose files it may use. */
  http?: HttpOptions & { allow?: readonly (string | URL)[] };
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
  { limits }: FileContext,
  signal?: AbortSignal,
): Promise<ModelFiles> {
  const name = nameOfInput(input);
  const bytes = asBytes(input);
  const root = options.root === undefined ? undefined : pathOf(options.root, 'root');
  // Bytes have no place of their own, but they can be lent a folder.
  const place = bytes ? (root ?? (options.fs && '.')) : (input as string | URL);
  const { fs, path } = await locationOf(place ?? '.', options, limits);
  const inFolder = bytes ? asFolder(path) : path;
  const openMain: Opener = async (stop) => (bytes ? borrowedFile(bytes) : fs.open(path, stop));
  const scopeOf = (main: ReadableFile): Scope => {
    if (place === undefined) return NO_FOLDER;
    if (isHttpUrl(path)) return webScope(inFolder, main, root, options.http?.allow);
    const wider = root && (fs === DISK ? absoluteDiskPath(root) : normalizePath(root));
    return folderScope(folderOf(inFolder), wider);
  };
  return openInScope({ name, fs, scopeOf, openMain }, limits, signal);
}

function asFolder(path: string): string {
  return isHttpUrl(path) ? folderUrl(path, 'root').href : `${path}/`;
}

function webScope(
  path: string,
  main: ReadableFile,
  root?: string,
  allow: readonly (string | URL)[] = [],
): Scope {
  checkArgument(Array.isArray(allow), 'http.allow', 'an array of URLs', typeof allow);
  const url = parseHttpUrl(path, 'the URL');
  const folders = allow.map((folder) => folderUrl(folder, 'each of http.allow'));
  if (root) folders.push(folderUrl(root, 'the root of a model on a web server'));
  return urlScope([redirectTargets.get(main) ?? url, url], folders);
}

export interface ModelPlace {
  name: string | undefined;
  fs: FileSystem;
  openMain: Opener;
  scopeOf(main: ReadableFile): Scope;
  /** How messages name a path of `fs`. */
  describe?: (path: string) => string;
}

export async function openInScope(
  place: ModelPlace,
  limits: Limits,
  signal?: AbortSignal,
): Promise<ModelFiles> {
  const { name, fs, describe = withoutSecrets } = place;
  const files = new OpenFiles(limits);
  let opened: ReadableFile | undefined;
  let scope: Scope;
  const main = files.source(
    name,
    async (stop) => {
      opened = await place.openMain(stop);
      return opened;
    },
    true,
  );
  try {
    await main.size(signal);
    scope = place.scopeOf(opened as ReadableFile);
  } catch (error) {
    await files.close();
    // The caller knows the file by the name they gave.
    const { code, reason, cause } = storageError(error, name);
    throw new MeshlodeError(code, reason, { file: name, cause });
  }

  const open = confinedOpener(fs, scope);
  const sources = new Map<string, ByteSource>();
  // It goes by the path that was found, so that a file with many spellings is known to be one.
  const newSource = (reference: string, paths: string[]): ByteSource => {
    let found = paths[0];
    const { size, lease } = files.source(describe(found), async (stop) => {
      const { file, path } = await open(reference, paths, stop);
      found = path;
      return file;
    });
    return {
      get file(): string {
        return describe(found);
      },
      size,
      lease,
    };
  };
  const sourceOf = (reference: string, literal: boolean): ByteSource => {
    checkReference(reference);
    const paths = scope.pathsOf(reference, literal);
    const key = paths.join('\0');
    const source = sources.get(key) ?? newSource(reference, paths);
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

type ConfinedOpener = (
  reference: string,
  paths: string[],
  signal: AbortSignal,
) => Promise<{ file: ReadableFile; path: string }>;

/** Opens the first of the paths that exists, unless a link leads it out of the scope. */
function confinedOpener(fs: FileSystem, scope: Scope): ConfinedOpener {
  const follow = async (path: string): Promise<string> => withSlashes((await fs.realPath?.(path)) ?? path);
  let realFolders: Promise<string[]> | undefined;

  const openOne = async (reference: string, path: string, signal: AbortSignal): Promise<ReadableFile> => {
    if (fs.realPath === undefined) return fs.open(path, signal);
    // The usual case needs no look at links: a plain file right in the model's folder.
    const beside = fs === DISK && folderOf(path) === scope.folders[0] && (await openUnlessLink(path, signal));
    if (beside) return beside;
    realFolders ??= Promise.all(scope.folders.map((folder) => follow(folder).catch(() => folder)));
    const [real, folders] = await Promise.all([follow(path), realFolders]);
    if (folders.some((folder) => isInside(folder, real))) return fs.open(real, signal);
    throw forbidden(reference, `through a link, ${LEAVES_FOLDER}`);
  };

  return async (reference, paths, signal) => {
    let missing: unknown;
    for (const path of paths) {
      try {
        return { file: await openOne(reference, path, signal), path };
      } catch (error) {
        // Servers often refuse what they do not have.
        if (!['NOT_FOUND', 'ACCESS_DENIED'].includes(storageError(error, undefined).code)) throw error;
        missing ??= error;
      }
    }
    throw missing;
  };
}
