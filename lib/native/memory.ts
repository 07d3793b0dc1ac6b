// Memory that the core owns. Jobs share it without a copy; any other array is copied when a job starts.
import { KiB, MiB } from '../limits.js';
import { pause, shouldPause } from '../tasks.js';
import { addon, thrownByAddon } from './addon.js';
import type { TypedArray } from './geometry.js';

const COPY_SLICE = 2 * MiB;

/** Recycled bytes, not cleared: overwrite every one before they leave the library. */
export function allocate(byteLength: number): Uint8Array {
  try {
    return new Uint8Array(addon().allocate(byteLength));
  } catch (error) {
    throw thrownByAddon(error);
  }
}

/** Memory to fill and pass to a job: the core's, unless it is so little that a copy costs less. Not cleared. */
export function allocateInput(byteLength: number): Uint8Array {
  return byteLength <= 16 * KiB ? new Uint8Array(byteLength) : allocate(byteLength);
}

/** Detaches the array, and all others on its ArrayBuffer, and recycles the memory. Safe to repeat. */
export function release(array: ArrayBufferView): void {
  const { buffer } = array;
  if (buffer.byteLength > 0) addon().release(buffer);
}

export function bytesOf(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}

/** Copies without holding the event loop. Throws a TypeError if either side is detached meanwhile. */
export async function copyBytes(from: Uint8Array, to: Uint8Array, signal?: AbortSignal): Promise<void> {
  const { length } = from;
  for (let done = 0; done < length; done += COPY_SLICE) {
    if (shouldPause()) await pause(signal);
    to.set(new Uint8Array(from.buffer, from.byteOffset + done, Math.min(COPY_SLICE, length - done)), done);
  }
}

/** A copy in the core's memory, made without holding the event loop. */
export async function copyToNative<T extends TypedArray>(array: T, signal?: AbortSignal): Promise<T> {
  const bytes = allocateInput(array.byteLength);
  await copyBytes(bytesOf(array), bytes, signal);
  // Buffer's constructor is deprecated, and a plain Uint8Array serves as well.
  if (array instanceof Uint8Array) return bytes as T;
  return new (array.constructor as new (buffer: ArrayBufferLike) => T)(bytes.buffer);
}

/** The array itself if a job can take it without a long copy; otherwise a copy that it can. */
export async function adopt<T extends TypedArray>(array: T, signal?: AbortSignal): Promise<T> {
  return array.byteLength <= COPY_SLICE || addon().isShared(array.buffer)
    ? array
    : copyToNative(array, signal);
}

/** The same for as long as `use` runs. */
export async function withAdopted<T>(
  bytes: Uint8Array,
  signal: AbortSignal,
  use: (adopted: Uint8Array) => Promise<T>,
): Promise<T> {
  const adopted = await adopt(bytes, signal);
  try {
    return await use(adopted);
  } finally {
    if (adopted !== bytes) release(adopted);
  }
}
