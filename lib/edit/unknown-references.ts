// What unknown extensions might refer to. Any whole number in one may be an index, into any array that its key
// does not rule out. Such items must stay as they are, and where they are.
import { isObject, type JsonObject } from '../gltf/json.js';
import type { Schema } from '../gltf/schema.js';
import type { Collection } from '../gltf/shape.js';
import type { Gltf } from '../gltf/types.js';
import { pause, shouldPause } from '../tasks.js';

const SINGULARS: ReadonlyMap<Collection, string> = new Map([
  ['accessors', 'accessor'],
  ['buffers', 'buffer'],
  ['bufferViews', 'bufferView'],
  ['cameras', 'camera'],
  ['images', 'image'],
  ['materials', 'material'],
  ['meshes', 'mesh'],
  ['nodes', 'node'],
  ['samplers', 'sampler'],
  ['skins', 'skin'],
  ['textures', 'texture'],
]);
const BY_KEY = new Map<string, Collection[]>(
  [...SINGULARS].flatMap(([plural, singular]) => [plural, singular].map((key) => [key, [plural]] as const)),
);
const NO_INDEX = /^(texCoord|count|componentType|byte(Offset|Length|Stride))$|Factor$/;

/**
 * The arrays whose items steps and the writer may remove, and into which any number may lead. An offset into a buffer
 * needs the whole buffer kept, which is too much to do on a guess.
 */
export const REMOVABLE: readonly Collection[] = [...SINGULARS.keys()].filter((name) => name !== 'buffers');

export function itemsOf(gltf: Gltf, collection: Collection): object[] {
  return (gltf[collection as 'nodes'] as object[] | undefined) ?? [];
}

interface Pending {
  value: unknown;
  key: string;
  parentKey: string;
  opaque: boolean;
}

export class UnknownReferences {
  readonly #indices = new Map<Collection, Set<number>>();
  readonly #lengths = new Map<Collection, number>();

  private constructor(
    private readonly gltf: Gltf,
    /** The unknown extensions. */
    readonly extensions: string[],
  ) {}

  static async find(gltf: Gltf, schema: Schema, signal: AbortSignal): Promise<UnknownReferences> {
    const unknown = new UnknownReferences(
      gltf,
      (gltf.extensionsUsed ?? []).filter((name) => !schema.extensions.has(name)),
    );
    if (unknown.extensions.length > 0) await unknown.#search(schema, signal);
    return unknown;
  }

  indices(collection: Collection): ReadonlySet<number> {
    return this.#indices.get(collection) ?? NONE;
  }

  /** How many items at the start of the array cannot move. */
  fixedLength(collection: Collection): number {
    return this.#lengths.get(collection) ?? 0;
  }

  async #search(schema: Schema, signal: AbortSignal): Promise<void> {
    const pending: Pending[] = [{ value: this.gltf, key: '', parentKey: '', opaque: false }];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { value, key, parentKey, opaque } = next;
      if (typeof value === 'number') this.#noteNumber(value, key, parentKey);
      else if (typeof value === 'string') this.#notePointer(value);
      else if (Array.isArray(value)) {
        for (const child of value) {
          if (shouldPause(1)) await pause(signal);
          if (opaque || typeof child === 'object') pending.push({ value: child, key, parentKey, opaque });
        }
      } else if (isObject(value)) {
        for (const name in value) {
          if (shouldPause(1)) await pause(signal);
          const child = (value as JsonObject)[name];
          const inside = opaque || (key === 'extensions' && !schema.extensions.has(name));
          if (name === 'extras' || !(inside || typeof child === 'object')) continue;
          pending.push({ value: child, key: name, parentKey: key, opaque: inside });
        }
      }
    }
  }

  #noteNumber(index: number, key: string, parentKey: string): void {
    if (!Number.isInteger(index) || index < 0 || NO_INDEX.test(key)) return;
    const named = key === 'index' && /texture$/i.test(parentKey) ? 'texture' : key;
    for (const collection of BY_KEY.get(named) ?? REMOVABLE) this.#note(collection, index);
  }

  /** A JSON pointer, perhaps with a template in place of the index. */
  #notePointer(text: string): void {
    const [, name, digits] = /^#?\/(\w{1,12})\/(?:(\d{1,9})|[[{])/.exec(text) ?? [];
    const collection = name as Collection;
    if (!SINGULARS.has(collection)) return;
    if (digits !== undefined) this.#note(collection, Number(digits));
    else if (this.indices(collection).size < itemsOf(this.gltf, collection).length) {
      for (const index of itemsOf(this.gltf, collection).keys()) this.#note(collection, index);
    }
  }

  #note(collection: Collection, index: number): void {
    if (index >= itemsOf(this.gltf, collection).length) return;
    this.#indices.set(collection, (this.#indices.get(collection) ?? new Set<number>()).add(index));
    this.#lengths.set(collection, Math.max(this.fixedLength(collection), index + 1));
  }
}

const NONE: ReadonlySet<number> = new Set();
