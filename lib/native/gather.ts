// Small jobs that are started together run as one. Crossing to the core costs about a microsecond for each value
// and more for each job, so they cross as one table and one slab. The other side is native/addon/operations/gathered.cc.
import { KiB } from '../limits.js';
import { forEachWithPauses, pause, shouldPause } from '../tasks.js';
import { type JobOptions, runNative } from './addon.js';
import type { TypedArray } from './geometry.js';
import { allocateInput, bytesOf, release } from './memory.js';

/** Up to this, a job or an array is small. */
const SMALL_BYTES = 16 * KiB;
/** Fewer are not worth packing; more would hold the event loop while they are packed. */
const FEWEST_JOBS = 4;
const MOST_JOBS = 256;

/** Each value in a table is a tag and a number: itself, its length, or its position among those that go apart. */
const Tag = { ABSENT: 0, BOOLEAN: 1, NUMBER: 2, APART: 3, ARRAY: 4, LIST: 5, OBJECT: 6 } as const;

/** An array's tag is followed by its position here, too. */
const ARRAY_TYPES = [
  Int8Array,
  Uint8Array,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
] as const;
/** Far quicker to go by than `instanceof`. */
const ARRAY_NAMES = ARRAY_TYPES.map(({ name }) => name);

interface Packed {
  table: Float64Array;
  /** The small arrays, each at a multiple of eight bytes. */
  slab: Uint8Array;
  /** Texts, and arrays that are too large to copy. */
  apart: (string | ArrayBufferView)[];
}

interface Job {
  request: object;
  options: JobOptions;
  resolve(reply: unknown): void;
}

const waiting = new Map<AbortSignal | undefined, Map<string, Job[]>>();

/** As `runNative`, for an operation that does nothing but make its reply, and so may run twice. */
export function runGathered<Reply>(operation: string, request: object, options: JobOptions): Promise<Reply> {
  if (options.cost > SMALL_BYTES) return runNative(operation, request, options);
  if (waiting.size === 0) queueMicrotask(startWaiting);
  const byOperation = waiting.get(options.signal) ?? new Map<string, Job[]>();
  const jobs = byOperation.get(operation) ?? [];
  waiting.set(options.signal, byOperation.set(operation, jobs));
  return new Promise((resolve) => jobs.push({ request, options, resolve }));
}

function startWaiting(): void {
  const all = [...waiting.values()].flatMap((byOperation) => [...byOperation]);
  waiting.clear();
  for (const [operation, jobs] of all) {
    for (let first = 0; first < jobs.length; first += MOST_JOBS)
      void run(operation, jobs.slice(first, first + MOST_JOBS));
  }
}

async function run(operation: string, jobs: Job[]): Promise<void> {
  const requests = jobs.map(({ request }) => request);
  const job = {
    cost: jobs.reduce((sum, { options }) => sum + options.cost, 0),
    signal: jobs[0].options.signal,
  };
  // After a failure each runs alone, so that the error is its own.
  const replies =
    jobs.length < FEWEST_JOBS ? undefined : await runPacked(operation, requests, job).catch(() => undefined);
  for (const [at, { request, options, resolve }] of jobs.entries())
    resolve(replies ? replies[at] : runNative(operation, request, options));
}

/** Runs the operation on each request; or, `asList`, once on the list of them, to which it replies with one as long. */
export async function runPacked<Reply>(
  operation: string,
  requests: object[],
  job: JobOptions & { asList?: boolean },
): Promise<Reply[]> {
  const { signal, asList } = job;
  const packed = await pack(requests, signal);
  const reply = await runNative<Packed>('gathered', { operation, asList, ...packed }, job);
  const next = unpacker(reply);
  const replies: Reply[] = [];
  while (replies.length < requests.length) {
    if (shouldPause(64)) await pause(signal);
    replies.push(next() as Reply);
  }
  for (const array of [packed.table, packed.slab, reply.table, reply.slab]) release(array);
  return replies;
}

const alignToDouble = (bytes: number): number => Math.ceil(bytes / 8) * 8;

async function pack(values: readonly unknown[], signal: AbortSignal | undefined): Promise<Packed> {
  const numbers: number[] = [];
  const arrays: TypedArray[] = [];
  const apart = new Map<string | ArrayBufferView, number>();
  const positionOf = (value: string | ArrayBufferView): number =>
    apart.get(value) ?? apart.set(value, apart.size).size - 1;
  const add = (value: unknown): void => {
    if (typeof value === 'number') numbers.push(Tag.NUMBER, value);
    else if (typeof value === 'boolean') numbers.push(Tag.BOOLEAN, Number(value));
    else if (typeof value === 'string') numbers.push(Tag.APART, positionOf(value));
    else if (typeof value !== 'object' || value === null) numbers.push(Tag.ABSENT, 0);
    else if (ArrayBuffer.isView(value) && value.byteLength > SMALL_BYTES)
      numbers.push(Tag.APART, positionOf(value));
    else if (ArrayBuffer.isView(value)) {
      numbers.push(
        Tag.ARRAY,
        value.byteLength,
        ARRAY_NAMES.indexOf((value as TypedArray)[Symbol.toStringTag]),
      );
      arrays.push(value as TypedArray);
    } else if (Array.isArray(value)) {
      numbers.push(Tag.LIST, value.length);
      for (const item of value) add(item);
    } else {
      const lengthAt = numbers.push(Tag.OBJECT, 0) - 1;
      for (const key in value) {
        numbers[lengthAt]++;
        numbers.push(positionOf(key));
        add((value as Record<string, unknown>)[key]);
      }
    }
  };
  await forEachWithPauses(values, signal, add);

  const table = new Float64Array(allocateInput(8 * numbers.length).buffer);
  table.set(numbers);
  const slab = allocateInput(arrays.reduce((sum, { byteLength }) => sum + alignToDouble(byteLength), 0));
  let offset = 0;
  await forEachWithPauses(arrays, signal, (array) => {
    slab.set(bytesOf(array), offset);
    offset += alignToDouble(array.byteLength);
  });
  return { table, slab, apart: [...apart.keys()] };
}

/** Each call gives the next value. */
function unpacker({ table, slab, apart }: Packed): () => unknown {
  let at = 0;
  let offset = 0;
  return function next(): unknown {
    const tag = table[at++];
    const number = table[at++];
    if (tag === Tag.NUMBER) return number;
    if (tag === Tag.BOOLEAN) return number !== 0;
    if (tag === Tag.APART) return apart[number];
    if (tag === Tag.ABSENT) return undefined;
    if (tag === Tag.ARRAY) {
      const own = slab.buffer.slice(offset, offset + number) as ArrayBuffer;
      offset += alignToDouble(number);
      return new ARRAY_TYPES[table[at++]](own);
    }
    if (tag === Tag.LIST) return new Array(number).fill(undefined).map(next);
    const object: Record<string, unknown> = {};
    for (let field = 0; field < number; field++) object[apart[table[at++]] as string] = next();
    return object;
  };
}
