// Which files a run read, and whether they have changed since.
import { createHash } from 'node:crypto';
import { MeshlodeError } from '../../errors.js';
import { storageError } from '../../io/faults.js';
import type { FileSystem, ReadableFile, Watcher } from '../../io/file-system.js';
import type { Location } from '../../io/location.js';
import { SourceFile } from '../../io/source-file.js';
import { withoutSecrets } from '../../io/uri.js';
import { cleanUp } from '../../io/waiting.js';
import { MiB } from '../../limits.js';
import { release } from '../../native/memory.js';
import { abortable, pause, shouldPause } from '../../tasks.js';
import type { SourceStamp } from './manifest.js';

const isMissing = (error: unknown): boolean => storageError(error, undefined).code === 'NOT_FOUND';

export async function hashOf(file: ReadableFile, signal?: AbortSignal): Promise<string> {
  const hash = createHash('sha256');
  for (let offset = 0; offset < file.size; ) {
    const bytes = await file.read(offset, Math.min(4 * MiB, file.size - offset), signal);
    if (bytes.length === 0)
      throw new MeshlodeError('FILE_CHANGED', 'the file shrank while it was being read');
    hash.update(bytes);
    offset += bytes.length;
    // Our own files hand out memory of the pool, which is far cheaper to use again than to touch anew.
    if (file instanceof SourceFile) release(bytes);
    if (shouldPause()) await pause(signal);
  }
  return hash.digest('hex');
}

const revisionOf = async (file: ReadableFile, signal?: AbortSignal): Promise<string> =>
  file.version ?? `sha256:${await hashOf(file, signal)}`;

/** The same storage, which notes in `stamps` each file as it was when it was first asked for. */
export function watched(fs: FileSystem, stamps: Map<string, SourceStamp>): Watcher {
  // A link may be pointed elsewhere, so the name that the model uses is the one to remember.
  const askedAs = new Map<string, string>();
  const note = (path: string, size: number | null, revision?: string): void => {
    if (!stamps.has(path)) stamps.set(path, { path: withoutSecrets(path), size, revision });
  };
  const fail = (path: string, error: unknown): never => {
    if (isMissing(error)) note(path, null);
    throw error;
  };
  const open = async (path: string, signal?: AbortSignal): Promise<ReadableFile> => {
    let file: ReadableFile | undefined;
    try {
      file = await fs.open(path, signal);
      const name = askedAs.get(path) ?? path;
      if (!stamps.has(name)) note(name, file.size, await revisionOf(file, signal));
      return file;
    } catch (error) {
      await cleanUp(() => file?.close?.());
      return fail(path, error);
    }
  };
  const realPath = async (path: string): Promise<string> => {
    try {
      const real = await (fs.realPath?.(path) as Promise<string>);
      askedAs.set(real, path);
      return real;
    } catch (error) {
      return fail(path, error);
    }
  };
  return {
    open,
    watched: fs,
    note: (path, { size, version }) => note(path, size, version),
    ...(fs.realPath && { realPath }),
  };
}

/** What `look` sees of a file, or undefined if there is none. */
export async function peek<T>(
  { fs, path }: Location,
  signal: AbortSignal | undefined,
  look: (file: ReadableFile) => T | Promise<T>,
): Promise<T | undefined> {
  const peeking = async (): Promise<T> => {
    const file = await fs.open(path, signal);
    try {
      return await look(file);
    } finally {
      await file.close?.();
    }
  };
  try {
    return await abortable(peeking(), signal);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw storageError(error, withoutSecrets(path));
  }
}

export async function areUnchanged(
  stamps: SourceStamp[],
  input: Location,
  signal?: AbortSignal,
): Promise<boolean> {
  for (const { path, size, revision } of stamps) {
    const place = path === withoutSecrets(input.path) ? input : { fs: input.fs, path };
    const isSame = await peek(
      place,
      signal,
      async (file) => file.size === size && (await revisionOf(file, signal)) === revision,
    ).catch(() => false);
    if (!(isSame ?? size === null)) return false;
  }
  return true;
}
