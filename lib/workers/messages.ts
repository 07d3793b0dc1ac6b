// What passes between the main thread and a worker.
import { type ErrorCode, locate, MeshlodeError, type Place } from '../errors.js';
import type { TypedArray } from '../native/geometry.js';
import { bytesOf, copyBytes } from '../native/memory.js';

/** A MeshlodeError as plain data. */
export interface Failure extends Place {
  code: ErrorCode;
  reason: string;
}

export type Outcome = { value: unknown; failure?: undefined } | { failure: Failure };

export type ToWorker =
  | { kind: 'run'; module: string; name: string; input: unknown; failureCode: ErrorCode }
  | { kind: 'answer'; id: number; outcome: Outcome };

export type FromWorker =
  { kind: 'ask'; id: number; question: unknown } | { kind: 'done'; outcome: Outcome; reusable: boolean };

export function failureOf(error: unknown, fallback: ErrorCode): Failure {
  const { code, reason, file, pointer, line, offset } = locate(error, {}, fallback);
  return { code, reason, file, pointer, line, offset };
}

export function unwrap(outcome: Outcome): unknown {
  if (outcome.failure === undefined) return outcome.value;
  throw new MeshlodeError(outcome.failure.code, outcome.failure.reason, outcome.failure);
}

/**
 * The arguments for `postMessage`. Left to itself, that would copy the whole buffer under each typed array,
 * at one go; here just the viewed bytes are copied, in slices, and the copies are handed over.
 */
export async function pack<Message>(
  message: Message,
  signal?: AbortSignal,
): Promise<[Message, ArrayBuffer[]]> {
  const buffers: ArrayBuffer[] = [];
  const copy = async (value: object): Promise<unknown> => {
    if (ArrayBuffer.isView(value)) {
      const bytes = new Uint8Array(value.byteLength);
      await copyBytes(bytesOf(value), bytes, signal);
      buffers.push(bytes.buffer);
      const View = value.constructor as new (buffer: ArrayBuffer) => TypedArray;
      return value instanceof Uint8Array ? bytes : new View(bytes.buffer);
    }
    const entries = Object.entries(value);
    for (const entry of entries) {
      if (typeof entry[1] === 'object' && entry[1] !== null) entry[1] = await copy(entry[1]);
    }
    return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
  };
  return [(await copy(message as object)) as Message, buffers];
}
