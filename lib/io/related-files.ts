// The files that a model names: buffers, images and material libraries.
import { lazy } from '../lazy.js';
import type { ByteSource } from './byte-source.js';
import { DISK, openUnlessLink } from './disk/index.js';
import { isUnusableFile, mayBeMissing, Refusal } from './faults.js';
import type { ReadableFile, Watcher } from './file-system.js';
import { leasable } from './foreign-file.js';
import { type NameDecoder, nameDecoder, placesOf } from './names.js';
import type { OpenFiles } from './open-files.js';
import { folderOf, isInside, withoutGzip, withSlashes } from './paths.js';
import type { FileSearch, SearchArea } from './search/index.js';
import { checkReference, forbidden, LEAVES_FOLDER, type Scope, unescapedName } from './uri.js';

const gzip = lazy(() => import('./gzip.js'));
const searchModule = lazy(() => import('./search/index.js'));

export interface RelatedFile {
  /** Relative to the model, with slashes. */
  path: string;
  source: ByteSource;
  size: number;
}

/** A file that is not where its name says is searched for, with the warning GUESSED_FILE. */
export interface RelatedFiles {
  /** No I/O until `size` or `lease`. Throws FORBIDDEN_URI at once if the URI plainly leads outside. */
  resolve(uri: string): ByteSource;
  /** The same for a literal file name: no percent-decoding. */
  resolveName(name: string): ByteSource;
  /**
   * For a name in an OBJ, MTL or PLY file, as written, with bytes that are not UTF-8 as Latin-1. `namedIn` is the path
   * of the file that has it, if that is not the model. Gives the reason if there is no such file.
   */
  find(name: string, namedIn?: string, signal?: AbortSignal): Promise<RelatedFile | string>;
  /** The names of the files in the model's folder, if the storage tells them. */
  neighbours(signal?: AbortSignal): Promise<string[] | undefined>;
  /** For the model's names, of which these are samples. Files that were found have told their code page. */
  nameDecoder(samples: readonly Uint8Array[]): Promise<NameDecoder>;
}

interface Opened {
  file: ReadableFile;
  path: string;
}

export function relatedFiles(
  area: SearchArea,
  files: OpenFiles,
  describe: (path: string) => string,
): RelatedFiles {
  const { fs, scope, context, isArchive } = area;
  const openConfined = confinedOpener(fs, scope);
  const sources = new Map<string, ByteSource>();
  const counted = new Set<string>();
  let searching: Promise<FileSearch> | undefined;
  const search = (): Promise<FileSearch> => {
    searching ??= searchModule().then(({ FileSearch }) => new FileSearch(area));
    return searching;
  };

  const open: ConfinedOpener = async (reference, paths, signal) => {
    const { file, path } = await openConfined(reference, paths, signal);
    // The files beside a gzipped model are stored bytes as much as its own.
    if (!isArchive && counted.size < counted.add(path).size) context.archiveBytes += file.size || 0;
    if (!/\.gz$/i.test(path) || /\.gz/i.test(reference)) return { file, path };
    const packed = leasable(file, describe(path), context.limits, signal);
    return { file: await (await gzip()).gunzip(packed.source, context, signal).finally(packed.close), path };
  };

  /** `sought` is the name to search for if none of the paths exists. */
  const newSource = (reference: string, paths: string[], sought: string | undefined): ByteSource => {
    // It goes by the path that was found, so that a file with many spellings is known to be one.
    let found: string | undefined;
    const openOrSearch = (signal: AbortSignal): Promise<Opened> =>
      open(reference, found ? [found] : paths, signal).catch(async (error: unknown) => {
        if (found || !sought || !mayBeMissing(error)) throw error;
        const openGuess = async (path: string): Promise<Opened> =>
          open(reference, scope.pathsOf(path, true), signal);
        return (
          (await (await search()).find({ name: sought, namedIn: '', signal }, openGuess)) ??
          Promise.reject(error)
        );
      });
    const { size, lease } = files.source(describe(paths[0]), async (signal) => {
      const { file, path } = await openOrSearch(signal);
      found = path;
      return file;
    });
    return {
      get file(): string {
        return describe(found ?? paths[0]);
      },
      size,
      lease,
    };
  };

  const pathsOf = (reference: string, literal: boolean): string[] => {
    checkReference(reference);
    return scope.pathsOf(reference, literal);
  };

  const sourceOf = (reference: string, paths: string[], sought?: string): ByteSource => {
    const key = [Boolean(sought), ...paths].join('\0');
    const source = sources.get(key) ?? newSource(reference, paths, sought);
    sources.set(key, source);
    return source;
  };

  const find = async (
    name: string,
    namedIn: string = '',
    signal?: AbortSignal,
  ): Promise<RelatedFile | string> => {
    const fileAt = async (path: string): Promise<RelatedFile> => {
      const source = sourceOf(name, pathsOf(path, true));
      return { path: /\.gz/i.test(name) ? path : withoutGzip(path), source, size: await source.size(signal) };
    };
    const { whole, shortened } = placesOf(name, namedIn);
    let reason: string | undefined;
    for (const path of new Set([...whole, ...shortened])) {
      const file = await fileAt(path).catch(reasonOf);
      if (typeof file !== 'string') return file;
      reason ??= file;
    }
    return (
      (await (await search()).find({ name, namedIn, signal }, fileAt).catch(reasonOf)) ?? (reason as string)
    );
  };

  return {
    resolve: (uri) => sourceOf(uri, pathsOf(uri, false), unescapedName(uri)),
    resolveName: (name) => sourceOf(name, pathsOf(name, true), name),
    find,
    neighbours: async (signal) => (await search()).neighbours(signal),
    nameDecoder: async (samples) => nameDecoder(samples, (await searching)?.pages),
  };
}

function reasonOf(error: unknown): string {
  if (isUnusableFile(error)) return error.reason;
  throw error;
}

type ConfinedOpener = (reference: string, paths: string[], signal: AbortSignal) => Promise<Opened>;

/** Opens the first of the paths that exists, unless a link leads it out of the scope. */
function confinedOpener(fs: Watcher, scope: Scope): ConfinedOpener {
  const follow = async (path: string): Promise<string> => withSlashes((await fs.realPath?.(path)) ?? path);
  let realFolders: Promise<string[]> | undefined;

  const openOne = async (reference: string, path: string, signal: AbortSignal): Promise<ReadableFile> => {
    if (fs.realPath === undefined) return fs.open(path, signal);
    // The usual case needs no look at links: a plain file right in the model's folder.
    const beside =
      (fs.watched ?? fs) === DISK &&
      folderOf(path) === scope.folders[0] &&
      (await openUnlessLink(path, signal));
    if (beside) {
      fs.note?.(path, beside);
      return beside;
    }
    realFolders ??= Promise.all(scope.folders.map((folder) => follow(folder).catch(() => folder)));
    const [real, folders] = await Promise.all([follow(path), realFolders]);
    if (folders.some((folder) => isInside(folder, real))) return fs.open(real, signal);
    throw forbidden(reference, `through a link, ${LEAVES_FOLDER}`);
  };

  return async (reference, paths, signal) => {
    let failure: unknown;
    for (const path of paths) {
      try {
        return { file: await openOne(reference, path, signal), path };
      } catch (error) {
        if (!mayBeMissing(error) && !((error as Error | undefined)?.cause instanceof Refusal)) throw error;
        // The first spelling names the file best, but a server's last answer is the one to a signed request.
        failure = failure && mayBeMissing(failure) && mayBeMissing(error) ? failure : error;
      }
    }
    throw failure;
  };
}
