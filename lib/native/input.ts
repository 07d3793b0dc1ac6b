import { runNative } from './addon.js';

/** Part of an open file, which native threads read for themselves. */
export interface FileRange {
  fd: number;
  offset: number;
  length: number;
}

/** Bytes in a form that a job can read. */
export type NativeInput = Uint8Array | FileRange;

export function sliceInput(input: NativeInput, offset: number, length: number): NativeInput {
  if (input instanceof Uint8Array) return input.subarray(offset, offset + length);
  return { fd: input.fd, offset: input.offset + offset, length };
}

export function totalLength(parts: readonly { length: number }[]): number {
  return parts.reduce((sum, { length }) => sum + length, 0);
}

/** The input's bytes, in new memory. */
export function readInput(input: NativeInput, signal?: AbortSignal): Promise<Uint8Array> {
  return runNative('read', { input }, { cost: input.length, signal });
}
