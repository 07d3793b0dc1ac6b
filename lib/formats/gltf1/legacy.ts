// Careful access to a glTF 1.0 document. Values that are only passed on are left for the check of the result.
import type { FileContext } from '../../context.js';
import { describeValue, MeshlodeError } from '../../errors.js';
import { isObject, type JsonObject, type JsonPath, pointerTo } from '../../gltf/json.js';
import { pause, shouldPause } from '../../tasks.js';

export interface Item {
  id: string;
  object: JsonObject;
  path: JsonPath;
}

/** Objects by id, numbered in the order of the file. */
export interface Dictionary {
  name: string;
  items: Item[];
  indices: Map<unknown, number>;
}

export class Legacy {
  constructor(
    readonly root: JsonObject,
    readonly context: FileContext,
    readonly signal: AbortSignal | undefined,
  ) {}

  /** The member `name` of the root, or of the object at `path`. */
  async dictionary(name: string, holder: JsonObject = this.root, path: JsonPath = []): Promise<Dictionary> {
    const value = holder[name];
    // Some exporters write an empty array for an empty dictionary.
    const members = Array.isArray(value) && value.length === 0 ? {} : this.object(value, [...path, name]);
    const indices = new Map<unknown, number>();
    const items = await this.map(Object.keys(members), (id, index): Item => {
      indices.set(id, index);
      return { id, object: this.object(members[id], [...path, name, id]), path: [...path, name, id] };
    });
    return { name, items, indices };
  }

  /** `Array.map`, with pauses. */
  async map<From, To>(
    items: readonly From[],
    convert: (item: From, index: number) => To | Promise<To>,
  ): Promise<To[]> {
    const results: To[] = [];
    for (const item of items) {
      const result = convert(item, results.length);
      results.push(result instanceof Promise ? await result : result);
      if (shouldPause(8)) await pause(this.signal);
    }
    return results;
  }

  index({ name, indices }: Dictionary, id: unknown, path: JsonPath): number {
    return (
      indices.get(id) ?? this.fail(`expected the id of one of the ${name}, not ${describeValue(id)}`, path)
    );
  }

  /** For references that only decide looks. */
  optionalIndex({ name, indices }: Dictionary, id: unknown, path: JsonPath): number | undefined {
    const index = indices.get(id);
    if (index === undefined && id !== undefined) {
      this.warn(
        'INVALID_VALUE',
        `expected the id of one of the ${name}, not ${describeValue(id)}; it is ignored`,
        path,
      );
    }
    return index;
  }

  /** Empty if absent. */
  object(value: unknown, path: JsonPath): JsonObject {
    const object = value ?? {};
    return isObject(object) ? object : this.fail(`expected an object, not ${describeValue(value)}`, path);
  }

  /** Empty if absent. */
  array(value: unknown, path: JsonPath): unknown[] {
    const array = value ?? [];
    return Array.isArray(array) ? array : this.fail(`expected an array, not ${describeValue(value)}`, path);
  }

  /** 0 if absent. */
  count({ object, path }: Item, key: string): number {
    const value = object[key] ?? 0;
    if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
    return this.fail(`expected a whole number from 0, not ${describeValue(value)}`, [...path, key]);
  }

  warn(code: string, message: string, path: JsonPath): void {
    this.context.warn(code, message, { pointer: pointerTo(path) });
  }

  fail(message: string, path: JsonPath): never {
    throw new MeshlodeError('INVALID_GLTF', message, { file: this.context.file, pointer: pointerTo(path) });
  }
}

/** The members that are neither undefined nor empty arrays, which 2.0 forbids. */
export function present(members: JsonObject): JsonObject {
  const kept: JsonObject = {};
  for (const key in members) {
    const value = members[key];
    if (value !== undefined && !(Array.isArray(value) && value.length === 0)) kept[key] = value;
  }
  return kept;
}

/** The 2.0 object for an item: its name, or else its id, the given members and its extras. */
export function upgraded({ id, object }: Item, members: JsonObject): JsonObject {
  return present({ name: object.name ?? id, ...members, extras: object.extras });
}

/** The value, if it is an array of that many finite numbers. */
export function numbers(value: unknown, length: number): number[] | undefined {
  return Array.isArray(value) && value.length === length && value.every(Number.isFinite) ? value : undefined;
}
