// The main file of a model, and the files that it may refer to.
import type { FileContext } from '../context.js';
import { checkArgument, MeshlodeError } from '../errors.js';
import type { ByteSource } from './byte-source.js';
import { DISK } from './disk/index.js';
import { storageError } from './faults.js';
import type { FileSystem, ReadableFile } from './file-system.js';
import { folderUrl, type HttpOptions, parseHttpUrl, redirectTargets } from './http/index.js';
import { urlScope } from './http/url-scope.js';
import { locationOf, pathOf } from './location.js';
import { type Opener, OpenFiles } from './open-files.js';
import { absoluteDiskPath, folderOf, normalizePath } from './paths.js';
import { type RelatedFiles, relatedFiles } from './related-files.js';
import { asBytes, borrowedFile } from './source-file.js';
import { folderScope, isHttpUrl, NO_FOLDER, type Scope, withoutSecrets } from './uri.js';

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

export interface ModelFiles extends RelatedFiles {
  /** The path or URL of the main file, without credentials or query. It gives the extension. */
  readonly name: string | undefined;
  readonly main: ByteSource;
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
  context: FileContext,
  signal?: AbortSignal,
): Promise<ModelFiles> {
  const name = nameOfInput(input);
  const bytes = asBytes(input);
  // Before any wait, in which the caller could detach them.
  const borrowed = bytes && borrowedFile(bytes);
  const root = options.root === undefined ? undefined : pathOf(options.root, 'root');
  // Bytes have no place of their own, but they can be lent a folder.
  const place = bytes ? (root ?? (options.fs && '.')) : (input as string | URL);
  const { fs, path } = await locationOf(place ?? '.', options, context.limits);
  const inFolder = bytes ? asFolder(path) : path;
  const openMain: Opener = async (stop) => borrowed ?? fs.open(path, stop);
  const scopeOf = (main: ReadableFile): Scope => {
    if (place === undefined) return NO_FOLDER;
    if (isHttpUrl(path)) return webScope(inFolder, main, root, options.http?.allow);
    const wider = root && (fs === DISK ? absoluteDiskPath(root) : normalizePath(root));
    return folderScope(folderOf(inFolder), wider);
  };
  return openInScope({ name, fs, scopeOf, openMain }, context, signal);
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
  isArchive?: boolean;
}

export async function openInScope(
  place: ModelPlace,
  context: FileContext,
  signal?: AbortSignal,
): Promise<ModelFiles> {
  const { name, fs, describe = withoutSecrets, isArchive = false } = place;
  const files = new OpenFiles(context.limits, (size) => {
    if (!isArchive) context.openedBytes += size;
  });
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

  const related = relatedFiles({ fs, scope, model: name, isArchive, context }, files, describe);
  return Object.assign(related, { name, main, close: () => files.close() });
}
