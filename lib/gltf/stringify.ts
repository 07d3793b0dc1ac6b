// JSON in pieces, so that no document holds the event loop or meets the limit on the length of a string.
import type { JsonObject } from './json.js';

/** Stands in a document for a value that its reader writes itself. */
export class Placeholder {}

// About a millisecond's work.
const PIECE_VALUES = 4096;
const CHARACTERS_PER_VALUE = 64;

/** Roughly how many values the JSON has; Infinity if more than `most`, or if one is a placeholder. */
export function weigh(root: unknown, most: number): number {
  let weight = 1;
  const pending: object[] = [];
  const add = (value: unknown): void => {
    if (typeof value === 'string') weight += value.length / CHARACTERS_PER_VALUE;
    else if (typeof value === 'object' && value !== null) pending.push(value);
  };
  add(root);
  for (let value = pending.pop(); value; value = pending.pop()) {
    if (value instanceof Placeholder) return Infinity;
    if (Array.isArray(value)) {
      weight += value.length;
      if (weight > most) return Infinity;
      for (let i = 0; i < value.length; i++) add(value[i]);
    } else {
      for (const key in value) {
        if (++weight > most) return Infinity;
        add((value as JsonObject)[key]);
      }
    }
  }
  return weight > most ? Infinity : weight;
}

/** The text of `JSON.stringify`, with placeholders left between its pieces. */
export function* jsonPieces(root: object): Generator<string | Placeholder> {
  if (weigh(root, PIECE_VALUES) < Infinity) return yield JSON.stringify(root);
  const open = [partsOf(root)];
  while (open.length > 0) {
    const { done, value } = open[open.length - 1].next();
    if (done) open.pop();
    else if (typeof value === 'string' || value instanceof Placeholder) yield value;
    else open.push(partsOf(value));
  }
}

/** The text of one array or object, with the children that are too large for a piece left as they are. */
function* partsOf(container: object): Generator<string | object, undefined> {
  const keys = Array.isArray(container)
    ? undefined
    : Object.keys(container).filter((key) => (container as JsonObject)[key] !== undefined);
  const values = keys?.map((key) => (container as JsonObject)[key]) ?? (container as unknown[]);
  yield keys ? '{' : '[';
  for (let start = 0; start < values.length; ) {
    const comma = start > 0 ? ',' : '';
    const end = keys ? start : endOfRun(values, start);
    if (end > start) {
      yield comma + JSON.stringify(values.slice(start, end)).slice(1, -1);
      start = end;
      continue;
    }
    const value = values[start];
    yield keys ? `${comma}${JSON.stringify(keys[start])}:` : comma;
    const isLarge = typeof value === 'object' && weigh(value, PIECE_VALUES) === Infinity;
    yield isLarge ? (value as object) : JSON.stringify(value);
    start++;
  }
  yield keys ? '}' : ']';
  return undefined;
}

function endOfRun(values: unknown[], start: number): number {
  let end = start;
  for (let room = PIECE_VALUES; end < values.length; end++) {
    room -= weigh(values[end], room);
    if (room < 0) break;
  }
  return end;
}
