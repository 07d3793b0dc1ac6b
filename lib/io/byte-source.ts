// Lazy bytes: a file, a part of one, a data URI, a compressed view or plain memory, behind one interface.

import { locate, MeshlodeError, type Place } from '../errors.js';
import { MiB } from '../limits.js';
import { type NativeInput, readInput } from '../native/input.js';
import { adopt, release } from '../native/memory.js';
import { abortable } from '../tasks.js';

export interface ByteSource {
  /** The file that holds the bytes, for messages. */
  readonly file: string | undefined;
  size(signal?: AbortSignal): Promise<number>;
  /** Makes a range readable by native threads. Rejects with TRUNCATED if it reaches past the end. */
  lease(offset: number, length: number, signal?: AbortSignal): Promise<Lease>;
}

export interface ByteRange {
  source: ByteSource;
  offset: number;
  length: number;
}

export interface Lease {
  readonly input: NativeInput;
  /** The input is memory made for this lease alone: its holder may keep it instead of calling `end`. */
  readonly exclusive: boolean;
  /** Call once no job reads the input any more. */
  end(): void;
}

/** A lease on memory that was filled for it. */
export function exclusiveLease(bytes: Uint8Array): Lease {
  return { input: bytes, exclusive: true, end: () => release(bytes) };
}

export function checkRange(file: string | undefined, offset: number, length: number, size: number): void {
  if (offset + length <= size) return;
  const reason = `the data is cut off: it has ${size} bytes, but ${offset + length} are needed`;
  throw new MeshlodeError('TRUNCATED', reason, { file });
}

/** A source of a known size, whose `lease` is asked only for ranges within it. */
export function sizedSource(file: string | undefined, size: number, lease: ByteSource['lease']): ByteSource {
  return {
    file,
    size: async () => size,
    async lease(offset: number, length: number, signal?: AbortSignal): Promise<Lease> {
      checkRange(file, offset, length, size);
      return lease(offset, length, signal);
    },
  };
}

/** Borrows the bytes, which must not change. */
export function bytesSource(bytes: Uint8Array, file?: string): ByteSource {
  return sizedSource(file, bytes.length, async (offset, length, signal) => {
    const part = bytes.subarray(offset, offset + length);
    const input = await adopt(part, signal);
    return input === part ? { input, exclusive: false, end: () => {} } : exclusiveLease(input);
  });
}

export function sliceSource(source: ByteSource, start: number, size: number): ByteSource {
  return sizedSource(source.file, size, (offset, length, signal) =>
    source.lease(start + offset, length, signal),
  );
}

/** A source that is looked up on first use. Its failures name the place that refers to it. */
export function deferredSource(lookUp: () => ByteSource, place: Place): ByteSource {
  let source: ByteSource | undefined;
  const use = async <T>(action: (found: ByteSource) => Promise<T>): Promise<T> => {
    try {
      source ??= lookUp();
      return await action(source);
    } catch (error) {
      throw locate(error, place);
    }
  };
  return {
    get file(): string | undefined {
      return source?.file ?? place.file;
    },
    size: (signal) => use((found) => found.size(signal)),
    lease: (offset, length, signal) => use((found) => found.lease(offset, length, signal)),
  };
}

/** A source that is made when it is first read. `make` is called for every read, and so must keep its result. */
export function lazySource(
  file: string | undefined,
  make: (signal?: AbortSignal) => Promise<ByteSource>,
): ByteSource {
  return {
    file,
    size: async (signal) => (await abortable(make(signal), signal)).size(signal),
    lease: async (offset, length, signal) =>
      (await abortable(make(signal), signal)).lease(offset, length, signal),
  };
}

/** Holds a lease for as long as `use` runs. */
export async function withInput<T>(
  source: ByteSource,
  offset: number,
  length: number,
  signal: AbortSignal | undefined,
  use: (input: NativeInput) => Promise<T>,
): Promise<T> {
  const lease = await source.lease(offset, length, signal);
  try {
    return await use(lease.input);
  } finally {
    lease.end();
  }
}

/** A range, in memory that the caller owns. */
export async function readBytes(
  source: ByteSource,
  offset: number,
  length: number,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  const lease = await source.lease(offset, length, signal);
  if (lease.exclusive) return lease.input as Uint8Array;
  try {
    return await readInput(lease.input, signal);
  } finally {
    lease.end();
  }
}

/** The whole source in pieces. Each is recycled when the next is asked for. */
export async function* readChunks(
  source: ByteSource,
  signal?: AbortSignal,
  chunkBytes: number = 4 * MiB,
): AsyncGenerator<Uint8Array> {
  const size = await source.size(signal);
  for (let offset = 0; offset < size; offset += chunkBytes) {
    const chunk = await readBytes(source, offset, Math.min(chunkBytes, size - offset), signal);
    try {
      yield chunk;
    } finally {
      release(chunk);
    }
  }
}
