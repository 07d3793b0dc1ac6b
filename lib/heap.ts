// V8 kills the process when its heap is full, so work on a huge document stops before.
import { createRequire } from 'node:module';
import { MeshlodeError } from './errors.js';
import { MiB } from './limits.js';

const require = createRequire(import.meta.url);

const PARSING_SHARE = 0.75;
const WORKING_SHARE = 0.9;
const GROWTH_SHARE = 0.02;
/** At most this much of the heap's default limit is set aside for young objects. */
const YOUNG_SHARE = 1 / 16;

// Loaded on first use: it takes milliseconds, and small files never need it.
const v8 = (): typeof import('node:v8') => require('node:v8');

let oldLimit: number | undefined;
/** What growth is measured from. */
let earlierSize = 0;

const noRoomFor = (what: string): MeshlodeError =>
  new MeshlodeError('OUT_OF_MEMORY', `${what} does not fit the JavaScript heap; raise --max-old-space-size`);

/** Leaves room to work on the document. */
export function checkRoomToParse(): void {
  const { used_heap_size: used, heap_size_limit: limit } = v8().getHeapStatistics();
  if (used >= limit * PARSING_SHARE) throw noRoomFor('the JSON');
}

/** The heap must be nearly full and still growing: it may just hold the garbage of work that has failed. */
export function checkRoomToWork(): void {
  oldLimit ??= limitOfOldObjects();
  let size = 0;
  for (const { space_name: name, space_size: bytes } of v8().getHeapSpaceStatistics())
    if (!name.startsWith('new_')) size += bytes;
  earlierSize = size < oldLimit * WORKING_SHARE ? size : Math.min(earlierSize, size);
  if (size - earlierSize < oldLimit * GROWTH_SHARE) return;
  earlierSize = size;
  throw noRoomFor('the work on this model');
}

/** V8 tells only the limit of old and young objects together. */
function limitOfOldObjects(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const chosen = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=([1-9]\d*)/g)].at(-1);
  return chosen ? Number(chosen[1]) * MiB : v8().getHeapStatistics().heap_size_limit * (1 - YOUNG_SHARE);
}
