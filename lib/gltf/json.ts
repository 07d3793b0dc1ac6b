// Parsed JSON of unknown shape, and pointers into it (RFC 6901).
import { pause, shouldPause } from '../tasks.js';

export type JsonObject = Record<string, unknown>;

/** The keys and indices that lead from the root of a document to a value. */
export type JsonPath = readonly (string | number)[];

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function pointerTo(path: JsonPath): string {
  return path.map((key) => `/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}

/** Follows own properties only. */
export function valueAt(root: unknown, path: JsonPath): unknown {
  let value = root;
  for (const key of path) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as JsonObject)[key];
  }
  return value;
}

const ATTACHMENT = Symbol('attachment');

/** Gives an object of a document a value that no user of the JSON sees, and that the copies made here keep. */
export function attach(object: object, value: unknown): void {
  Object.defineProperty(object, ATTACHMENT, { value, configurable: true });
}

export function attachmentOf(object: object): unknown {
  return (object as { [ATTACHMENT]?: unknown })[ATTACHMENT];
}

/** A deep copy that pauses for the event loop. Values that the original shares are separate in the copy. */
export async function copyJson<Value>(original: Value, signal?: AbortSignal): Promise<Value> {
  const root = [original];
  const pending: object[] = [root];
  for (let holder = pending.pop(); holder; holder = pending.pop()) {
    if (Array.isArray(holder)) {
      for (let i = 0; i < holder.length; i++) {
        copyChild(holder as unknown as JsonObject, i, pending);
        if (shouldPause(1)) await pause(signal);
      }
    } else {
      for (const key in holder) copyChild(holder as JsonObject, key, pending);
      if (shouldPause(1)) await pause(signal);
    }
  }
  return root[0];
}

/** The same for one object of a document, without pauses. It shares the `extras`, which may be of any size. */
export function copyJsonAtOnce<Value>(original: Value): Value {
  const root = [original];
  const pending: object[] = [root];
  for (let holder = pending.pop(); holder; holder = pending.pop()) {
    if (Array.isArray(holder)) {
      for (let i = 0; i < holder.length; i++) copyChild(holder as unknown as JsonObject, i, pending);
    } else for (const key in holder) if (key !== 'extras') copyChild(holder as JsonObject, key, pending);
  }
  return root[0];
}

function copyChild(holder: JsonObject, key: string | number, pending: object[]): void {
  const child = holder[key];
  if (typeof child !== 'object' || child === null) return;
  // Spreading keeps a `__proto__` key as an own property, which is then safe to assign.
  const copy = Array.isArray(child) ? child.slice() : { ...child };
  const attachment = attachmentOf(child);
  if (attachment !== undefined) attach(copy, attachment);
  holder[key] = copy;
  pending.push(copy);
}
