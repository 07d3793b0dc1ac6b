// From the files, folders and globs that a batch is given, to its models.
import { statSync } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import { checkArgument, MeshlodeError, throwIfAborted } from '../../errors.js';
import type { OpenOptions } from '../../formats/format.js';
import { listFormats } from '../../formats/registry.js';
import { DISK } from '../../io/disk/index.js';
import { storageError } from '../../io/faults.js';
import type { FileEntry } from '../../io/file-system.js';
import { type Location, locationOf, pathOf } from '../../io/location.js';
import { isInside, joinPath, normalizePath, withSlashes } from '../../io/paths.js';
import { isHttpUrl, percentDecode, withoutSecrets } from '../../io/uri.js';
import { pause, shouldPause } from '../../tasks.js';
import { peek } from './sources.js';

export interface Found extends FileEntry {
  /** Its path below the folder that was named, or below the fixed part of a glob. */
  name: string;
}

type Listed = Pick<FileEntry, 'path'> & Partial<FileEntry>;

export interface Search extends Pick<OpenOptions, 'fs' | 'formats' | 'signal'> {
  out: Location;
  /** Gets each folder that cannot be read. */
  onFault(error: MeshlodeError): void;
}

const WILD = /[*?[{]/;
const SIZED_AT_ONCE = 64;
const QUICK_GROUP_MS = 5;

/** A file is taken whatever its name. Of a folder or glob, only the models outside `out` are, in order of name. */
export async function findModels(input: string | URL, search: Search): Promise<Found[]> {
  const place = await locationOf(input, { fs: search.fs });
  const { fs, path } = place;
  if (isHttpUrl(path)) return [{ path, size: 0, name: percentDecode(posix.basename(withoutSecrets(path))) }];
  try {
    const kind = await kindOf(place, search.signal);
    if (typeof kind === 'number') return [{ path, size: kind, name: posix.basename(path) }];
    if (kind === 'folder') return await modelsAmong(await walk(path, search), place, search);
    const given = fs === DISK ? withSlashes(pathOf(input)) : path;
    if (WILD.test(given)) return await modelsMatching(given, search);
    const files = fs === DISK ? [] : await listAll(place, search.signal);
    if (files.length === 0) throw new MeshlodeError('NOT_FOUND', 'no such file or folder');
    return await modelsAmong(files, place, search);
  } catch (error) {
    throw storageError(error, withoutSecrets(path));
  }
}

async function modelsMatching(glob: string, search: Search): Promise<Found[]> {
  const parts = glob.split('/');
  const fixed = parts.findIndex((part) => WILD.test(part));
  const base = await locationOf(fixed === 0 ? '.' : parts.slice(0, fixed).join('/') || '/', {
    fs: search.fs,
  });
  const models = await modelsAmong(
    await matching(base, parts.slice(fixed).join('/'), search.signal),
    base,
    search,
  );
  if (models.length === 0) throw new MeshlodeError('NOT_FOUND', 'no model matches this pattern');
  return models;
}

/** Unlike the disk's `list`, it goes on past a folder that cannot be read, and asks for no sizes. */
async function walk(top: string, { out, signal, onFault }: Search): Promise<Listed[]> {
  const files: Listed[] = [];
  const folders = [top];
  for (const folder of folders) {
    throwIfAborted(signal);
    const entries = await readdir(folder, { withFileTypes: true }).catch((error: unknown) =>
      onFault(storageError(error, folder)),
    );
    for (const entry of entries ?? []) {
      if (shouldPause()) await pause(signal);
      const path = posix.join(folder, entry.name);
      if (!entry.isDirectory()) files.push({ path });
      else if (path !== out.path) folders.push(path);
    }
  }
  return files;
}

/** The size of a file, or 'folder'. Outside the disk, only a listing tells a folder. */
async function kindOf(place: Location, signal?: AbortSignal): Promise<number | 'folder' | undefined> {
  if (place.fs === DISK) {
    const stats = await stat(place.path).catch((error: unknown) => {
      if (storageError(error, undefined).code !== 'NOT_FOUND') throw error;
    });
    return stats?.isDirectory() ? 'folder' : stats?.size;
  }
  return /\/$|^s3:\/\/[^/]*$/i.test(place.path) ? undefined : peek(place, signal, ({ size }) => size);
}

async function listAll({ fs, path }: Location, signal?: AbortSignal): Promise<FileEntry[]> {
  const files: FileEntry[] = [];
  for await (const file of fs.list?.(path, signal) ?? []) files.push(file);
  return files;
}

async function matching(base: Location, pattern: string, signal?: AbortSignal): Promise<Listed[]> {
  if (base.fs !== DISK) {
    const expression = expressionOf(pattern);
    return (await listAll(base, signal)).filter(({ path }) => expression.test(nameBelow(base.path, path)));
  }
  const { glob } = await import('tinyglobby');
  const names = await glob(pattern, { cwd: base.path, expandDirectories: false, signal });
  return names.map((name) => ({ path: joinPath(base.path, name) }));
}

const GLOB_PARTS: Readonly<Record<string, string>> = {
  '**/': '(?:.*/)?',
  '**': '.*',
  '*': '[^/]*',
  '?': '[^/]',
};

/** For storage that can only be listed: `*`, `**`, `?`, `[a-z]` and `{a,b}`. */
function expressionOf(pattern: string): RegExp {
  const translate = (glob: string): string =>
    glob.replace(/\*\*\/?|[*?]|\[[^\]\\]+\]|\{[^{}]*\}|[^\w/]/g, (part) => {
      if (Object.hasOwn(GLOB_PARTS, part)) return GLOB_PARTS[part];
      if (part.length === 1) return `\\${part}`;
      if (part[0] === '[') return part.replace('[!', '[^');
      return `(?:${part.slice(1, -1).split(',').map(translate).join('|')})`;
    });
  return new RegExp(`^${translate(pattern)}$`, 's');
}

function nameBelow(folder: string, path: string): string {
  const bare = (text: string): string => text.replace(/^\.?\/+|^\.$/, '');
  const start = bare(normalizePath(folder));
  return (bare(path).startsWith(start) ? bare(path).slice(start.length) : path).replace(/^\/+/, '');
}

async function modelsAmong(files: Listed[], base: Location, options: Search): Promise<Found[]> {
  const readable = listFormats(options.formats).flatMap((format) => (format.read ? format.extensions : []));
  const extensions = [...readable, '.zip'].flatMap((extension) => [extension, `${extension}.gz`]);
  const results = await resultsBelow(base, options.out);
  const models: Found[] = [];
  for (const { path, size = 0 } of files) {
    if (shouldPause()) await pause(options.signal);
    const name = nameBelow(base.path, path);
    const fileName = posix.basename(name).toLowerCase();
    // macOS keeps a file's attributes in a twin whose name starts so.
    const isModel =
      !fileName.startsWith('._') && extensions.some((extension) => fileName.endsWith(extension));
    if (isModel && !(results && name.startsWith(results))) models.push({ path, size, name });
  }
  if (base.fs === DISK) await addSizes(models, options.signal);
  return models.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** A file that cannot be measured fails later, as its own job. */
async function addSizes(models: Found[], signal?: AbortSignal): Promise<void> {
  let isQuick = false;
  for (let start = 0; start < models.length; start += SIZED_AT_ONCE) {
    if (shouldPause()) await pause(signal);
    const group = models.slice(start, start + SIZED_AT_ONCE);
    const began = performance.now();
    // Asking from this thread costs a fraction of the trip to another, for as long as the disk answers at once.
    const sizes: number[] = isQuick
      ? group.map(({ path }) => sizeAtOnce(path))
      : await Promise.all(
          group.map(({ path }) =>
            stat(path).then(
              ({ size }) => size,
              () => 0,
            ),
          ),
        );
    for (const [index, model] of group.entries()) model.size = sizes[index];
    isQuick = performance.now() - began < QUICK_GROUP_MS;
    throwIfAborted(signal);
  }
}

function sizeAtOnce(path: string): number {
  try {
    return statSync(path).size;
  } catch {
    return 0;
  }
}

/** How the names below `base` start that belong to the output folder, if any do. */
async function resultsBelow(base: Location, out: Location): Promise<string | undefined> {
  const real = async ({ fs, path }: Location): Promise<string> =>
    normalizePath(
      fs === DISK ? withSlashes(await realpath(path).catch(() => path)) : path.replace(/^\/+/, ''),
    );
  const [folder, results] = await Promise.all([real(base), real(out)]);
  checkArgument(folder !== results, 'the output folder', 'another than that of the inputs', out.path);
  return isInside(folder, results) ? `${nameBelow(folder, results)}/` : undefined;
}
