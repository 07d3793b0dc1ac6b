import { KiB, type Limits } from '../limits.js';
import { type JobOptions, runNative } from './addon.js';
import type { NativeInput } from './input.js';

/** See native/core/json/scan.h. */
export interface JsonScan {
  /** Each holds lines of JSON: the pieces. */
  blocks: Uint8Array[];
  payloadSizes: Float64Array;
  firstBounds: Float64Array;
  blockBounds: Float64Array;
  /** Empty unless the text was UTF-16 and has payloads. */
  transcoded: Uint8Array;
}

/** The decoded size of a whole block of base64. */
export const BASE64_BLOCK_BYTES = 48 * KiB;

/** A piece of the default size parses in a millisecond, and its string is small enough for V8 to collect cheaply. */
export function scanJson(
  input: NativeInput,
  limits: Limits,
  job: JobOptions,
  pieceBytes: number = 64 * KiB,
): Promise<JsonScan> {
  return runNative('scanJson', { input, limits, pieceBytes }, job);
}

/** Decodes `length` bytes, `skip` bytes into the first of the blocks that `bounds` marks in the input. */
export function decodeBase64(
  input: NativeInput,
  blocks: { bounds: Float64Array; skip: number; length: number },
  signal?: AbortSignal,
): Promise<Uint8Array> {
  return runNative('decodeBase64', { input, ...blocks }, { cost: blocks.length, signal });
}
