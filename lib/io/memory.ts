import { constants } from 'node:buffer';
import { types } from 'node:util';
import { checkArgument, MeshlodeError, throwIfAborted } from '../errors.js';
import { copyBytes, copyToNative, release } from '../native/memory.js';
import { notFound } from './faults.js';
import type { FileEntry, FileSystem, ReadableFile, WritableFile } from './file-system.js';
import { bareName, isInside, normalizePath } from './paths.js';
import { asBytes, borrowedFile } from './source-file.js';

/** A FileSystem over a Map. */
export interface MemoryFileSystem extends Required<Omit<FileSystem, 'realPath'>> {
  /** The files by name, those written included. */
  readonly files: Map<string, Uint8Array>;
}

/**
 * Files held in memory. The bytes are borrowed, not copied. A Map is used as it is, so written files appear in it.
 *
 * @example
 * const fs = memoryFileSystem({ 'scene.gltf': json, 'scene.bin': bytes });
 * const asset = await open('scene.gltf', { fs });
 */
export function memoryFileSystem(
  contents: Map<string, Uint8Array> | Record<string, Uint8Array | ArrayBuffer | string> = {},
): MemoryFileSystem {
  const isObject = typeof contents === 'object' && contents !== null && !Array.isArray(contents);
  checkArgument(isObject, 'files', 'a Map or an object of bytes by name', contents);
  const files = types.isMap(contents)
    ? (contents as Map<string, Uint8Array>)
    : new Map(Object.entries(contents).map(([name, content]) => [name, bytesIn(name, content)]));
  const keyOf = (path: string): string | undefined => {
    const name = bareName(path);
    return [path, name, `./${name}`, `/${name}`].find((key) => files.has(key));
  };
  return {
    files,
    async open(path: string, signal?: AbortSignal): Promise<ReadableFile> {
      throwIfAborted(signal);
      const key = keyOf(path);
      if (key === undefined) throw notFound(path);
      return borrowedFile(bytesIn(key, files.get(key)), path);
    },
    async create(path: string, signal?: AbortSignal): Promise<WritableFile> {
      throwIfAborted(signal);
      return collectingFile((bytes) => files.set(keyOf(path) ?? normalizePath(path), bytes));
    },
    async *list(folder: string, signal?: AbortSignal): AsyncGenerator<FileEntry> {
      for (const [path, content] of [...files]) {
        throwIfAborted(signal);
        if (isInside(bareName(folder), bareName(path))) yield { path, size: bytesIn(path, content).length };
      }
    },
  };
}

function bytesIn(name: string, content: unknown): Uint8Array {
  const bytes = typeof content === 'string' ? new TextEncoder().encode(content) : asBytes(content);
  checkArgument(bytes !== undefined, `the file ${name}`, 'bytes or a string', content);
  return bytes;
}

/** A file that hands over all its bytes when it is committed. */
export function collectingFile(onCommit: (bytes: Uint8Array) => void): WritableFile {
  const pieces: Uint8Array[] = [];
  let size = 0;
  const discard = async (): Promise<void> => {
    for (const piece of pieces.splice(0)) release(piece);
  };
  return {
    async write(bytes: Uint8Array): Promise<void> {
      size += bytes.length;
      if (size >= constants.MAX_LENGTH) {
        throw new MeshlodeError(
          'OUTPUT_TOO_LARGE',
          'the output does not fit in one array: write it to a file',
        );
      }
      pieces.push(await copyToNative(bytes));
    },
    async commit(): Promise<void> {
      const whole = new Uint8Array(size);
      let offset = 0;
      for (const piece of pieces.splice(0)) {
        await copyBytes(piece, whole.subarray(offset));
        offset += piece.length;
        release(piece);
      }
      onCommit(whole);
    },
    discard,
  };
}
