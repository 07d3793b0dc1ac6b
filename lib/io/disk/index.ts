import { constants, type Dirent, fstatSync, type Stats } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import { throwIfAborted } from '../../errors.js';
import { lazy } from '../../lazy.js';
import { MiB } from '../../limits.js';
import { sizedSource } from '../byte-source.js';
import { checkRegular, codeOf, storageError } from '../faults.js';
import type { FileEntry, FileSystem, ReadableFile, WritableFile } from '../file-system.js';
import { SourceFile } from '../source-file.js';
import { Descriptor } from './descriptor.js';
import { fromSystemName, toSystemName } from './names.js';

const drafts = lazy(() => import('./draft.js'));

/** Without O_NONBLOCK, opening a named pipe would wait for a writer. Windows has neither flag. */
const READ_FLAGS = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0) | (constants.O_NOCTTY ?? 0);

/** The last close of a deleted file frees its blocks, which takes long only for a large one. */
const CLOSED_AT_ONCE_BYTES = 4 * MiB;

export const DISK: Required<FileSystem> = Object.freeze({ open, create, list, realPath });

/**
 * The local disk, which is the default. Relative paths start at the working folder.
 *
 * @example
 * for await (const { path, size } of diskFileSystem().list('uploads')) console.log(path, size);
 */
export function diskFileSystem(): Required<FileSystem> {
  return DISK;
}

function open(path: string, signal?: AbortSignal): Promise<ReadableFile> {
  return openWith(READ_FLAGS, path, signal);
}

/** Undefined if that fails, as it does when the last part of the path is a link, or the system cannot tell. */
export async function openUnlessLink(path: string, signal?: AbortSignal): Promise<ReadableFile | undefined> {
  if (constants.O_NOFOLLOW === undefined) return undefined;
  return openWith(READ_FLAGS | constants.O_NOFOLLOW, path, signal).catch(() => undefined);
}

async function openWith(flags: number, path: string, signal?: AbortSignal): Promise<ReadableFile> {
  throwIfAborted(signal);
  let descriptor: Descriptor | undefined;
  try {
    descriptor = await Descriptor.openToRead(path, flags);
    // The system has just fetched these facts to open the file, so asking does not block.
    return fileOf(descriptor, fstatSync(descriptor.fd));
  } catch (error) {
    await descriptor?.close();
    throw storageError(error, path);
  }
}

function fileOf(descriptor: Descriptor, stats: Stats): SourceFile {
  const { size } = stats;
  const file = descriptor.path;
  checkRegular(stats);
  const source = sizedSource(file, size, async (offset, length) => descriptor.lease(offset, length));
  const version = `${stats.ino}-${stats.mtimeMs}`;
  return new SourceFile(source, size, version, () => descriptor.close(size <= CLOSED_AT_ONCE_BYTES));
}

async function create(path: string, signal?: AbortSignal): Promise<WritableFile> {
  throwIfAborted(signal);
  return (await drafts()).DiskDraft.create(path);
}

async function realPath(path: string): Promise<string> {
  return realpath(toSystemName(path), 'buffer').then(fromSystemName, (error: unknown) =>
    Promise.reject(storageError(error, path)),
  );
}

/** Links to files are listed; links to folders are not followed, as they may loop. */
async function* list(top: string, signal?: AbortSignal): AsyncGenerator<FileEntry> {
  const folders = [top];
  for (const folder of folders) {
    for (const entry of await entriesOf(folder)) {
      throwIfAborted(signal);
      const path = posix.join(folder, entry.name);
      if (entry.isDirectory()) folders.push(path);
      else {
        const stats = await stat(path).catch(() => undefined);
        if (stats?.isFile()) yield { path, size: stats.size };
      }
    }
  }
}

async function entriesOf(folder: string): Promise<Dirent[]> {
  try {
    return await readdir(folder || '.', { withFileTypes: true });
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return [];
    throw storageError(error, folder);
  }
}
