// Keeping long work polite: yielding to the event loop, and stopping when asked.

import { abortError, throwIfAborted } from './errors.js';
import { checkRoomToWork } from './heap.js';

const SLICE_MS = 4;
const DEDICATED_SLICE_MS = 50;
const STEPS_PER_LOOK = 512;

/** A dedicated thread does nothing but our work, as in a process of a batch, so it may hold its event loop longer. */
export const thisThread = { isDedicated: false };

let sliceEnd = 0;
let stepsSinceLook = 0;

/**
 * Whether JavaScript has held the event loop long enough. In a long loop:
 * `if (shouldPause()) await pause(signal)`. The slice is shared, so concurrent calls do not add up.
 *
 * @param steps For a loop whose steps cost less than a look at the clock: how many it has just taken.
 */
export function shouldPause(steps: number = STEPS_PER_LOOK): boolean {
  stepsSinceLook += steps;
  if (stepsSinceLook < STEPS_PER_LOOK) return false;
  stepsSinceLook = 0;
  const now = performance.now();
  if (sliceEnd === 0) {
    sliceEnd = now + (thisThread.isDedicated ? DEDICATED_SLICE_MS : SLICE_MS);
    setImmediate(() => {
      sliceEnd = 0;
    });
  }
  return now > sliceEnd;
}

/** Rejects if the signal has fired, or if the heap is about to run out. */
export async function pause(signal?: AbortSignal): Promise<void> {
  await new Promise<void>((resolve) => setImmediate(resolve));
  throwIfAborted(signal);
  if (signal) checkRoomToWork();
}

/**
 * `Array.forEach` for a list of any length. For a document's longest lists it beats a loop that pauses: V8 soon
 * compiles a small callback, but takes long over an async function, and starts again at each of its loops.
 */
export async function forEachWithPauses<Item>(
  items: ArrayLike<Item>,
  signal: AbortSignal | undefined,
  visit: (item: Item, index: number) => void,
): Promise<void> {
  for (let next = 0; next < items.length; ) {
    next = visitUntilDue(items, next, visit);
    if (next < items.length) await pause(signal);
  }
}

function visitUntilDue<Item>(
  items: ArrayLike<Item>,
  first: number,
  visit: (item: Item, index: number) => void,
): number {
  let index = first;
  for (; index < items.length && !shouldPause(1); index++) visit(items[index], index);
  return index;
}

export async function mapWithPauses<From, To>(
  items: readonly From[],
  convert: (item: From, index: number) => To,
  signal: AbortSignal,
): Promise<To[]> {
  const results: To[] = [];
  await forEachWithPauses(items, signal, (item, index) => results.push(convert(item, index)));
  return results;
}

const abortHandlers = new WeakMap<AbortSignal, Set<() => void>>();

/** Calls the handler when the signal fires, until the returned function is called. Adds one listener a signal. */
export function onAbort(signal: AbortSignal | undefined, handler: () => void): () => void {
  if (signal === undefined) return () => {};
  if (signal.aborted) handler();
  const handlers = abortHandlers.get(signal) ?? listenTo(signal);
  handlers.add(handler);
  return () => void handlers.delete(handler);
}

function listenTo(signal: AbortSignal): Set<() => void> {
  const handlers = new Set<() => void>();
  abortHandlers.set(signal, handlers);
  signal.addEventListener('abort', () => {
    for (const handler of handlers) handler();
  });
  return handlers;
}

/** Settles like the promise, or rejects as soon as the signal fires: for code of others, which may hang. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return promise;
  return new Promise<T>((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(abortError(signal)));
    promise.then(resolve, reject).finally(stopListening);
  });
}

/** A controller that also fires when any parent does. Call `unlink` when the work is over. */
export class LinkedAbort extends AbortController {
  readonly #links: (() => void)[];

  constructor(...parents: (AbortSignal | undefined)[]) {
    super();
    this.#links = parents.map((parent) => onAbort(parent, () => this.abort(parent?.reason)));
  }

  unlink(): void {
    for (const unlink of this.#links) unlink();
  }
}

/**
 * Works on up to `width` items at once, starting them in order. After a failure no more start, `stop` is aborted,
 * and the failure is thrown once the others have ended.
 */
export async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  width: number,
  work: (item: Item, index: number) => Promise<Result>,
  stop?: AbortController,
): Promise<Result[]> {
  const results: Result[] = [];
  const failures: unknown[] = [];
  let next = 0;
  const lane = async (): Promise<void> => {
    try {
      while (next < items.length && failures.length === 0) {
        const index = next++;
        results[index] = await work(items[index], index);
      }
    } catch (error) {
      failures.push(error);
      stop?.abort();
    }
  };
  await Promise.all(Array.from({ length: Math.min(width, items.length) }, lane));
  if (failures.length > 0) throw failures[0];
  return results;
}

/** The same for a stream, whose results come in its order. It ends only once all work has. */
export async function* mapInOrder<Item, Result>(
  items: AsyncIterable<Item>,
  width: number,
  work: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const running: Promise<Result>[] = [];
  try {
    for await (const item of items) {
      const result = work(item);
      // A failure is thrown in its turn.
      result.catch(() => {});
      if (running.push(result) >= width) yield running.shift() as Promise<Result>;
    }
    while (running.length > 0) yield running.shift() as Promise<Result>;
  } finally {
    await Promise.allSettled(running);
  }
}

/** Runs a bounded number of tasks at once, in order of arrival. */
export class Gate {
  #running = 0;
  readonly #queue = new Map<number, () => void>();
  #first = 0;

  constructor(public width: number) {}

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.#running < this.width) this.#running++;
    else await new Promise<void>((resolve) => this.#queue.set(this.#first + this.#queue.size, resolve));
    try {
      return await task();
    } finally {
      const next = this.#queue.get(this.#first);
      if (next) this.#queue.delete(this.#first++);
      else this.#running--;
      next?.();
    }
  }
}
