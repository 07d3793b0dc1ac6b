// Finding and renumbering the references of a checked document.
import { pause, shouldPause } from '../tasks.js';
import type { Extension } from './extension.js';
import { type JsonPath, valueAt } from './json.js';
import { type Rule, type Schema, schemaOf } from './schema.js';
import type { Collection } from './shape.js';
import type { Gltf } from './types.js';
import { LONG_ARRAY, Walk } from './walk.js';

/**
 * Returns the index that the reference is to have, or nothing to leave it. `path` leads to the reference,
 * such as `['meshes', 0, 'primitives', 0, 'indices']`, and is valid only during the call.
 */
export type ReferenceVisitor = (collection: Collection, index: number, path: JsonPath) => number | undefined;

/**
 * Calls `visit` for each reference of the core and of known extensions, and changes the document in place
 * unless `write` is given. The index within a JSON pointer counts as a reference too; it may be
 * past the end, and so may a weak one. Each item that an extension `holds` is visited too, with the path of that
 * extension, and cannot be renumbered. With `to`, references into other collections may be passed over.
 */
export function visitReferences(
  gltf: Gltf,
  extensions: readonly Extension[] | undefined,
  visit: ReferenceVisitor,
  signal?: AbortSignal,
  { to, write }: { to?: readonly Collection[]; write?: Writer } = {},
): Promise<void> {
  const schema = schemaOf(extensions);
  return new ReferenceWalk(schema, visit, write).run(
    gltf,
    rulesLeadingTo(schema, to ?? schema.collections),
    signal,
  );
}

const narrowedRoots = new WeakMap<Schema, Map<string, Rule | undefined>>();

/** The schema without the parts that hold no reference into these collections, which a walk then passes over. */
function rulesLeadingTo(schema: Schema, collections: readonly Collection[]): Rule | undefined {
  const roots = narrowedRoots.get(schema) ?? new Map<string, Rule | undefined>();
  const key = collections.toSorted().join();
  if (roots.has(key)) return roots.get(key);
  const narrowed = new Map<Rule, Rule | undefined>();
  const narrow = (rule: Rule): Rule | undefined => {
    if (rule.type === 'reference')
      return collections.includes(schema.collections[rule.collection]) ? rule : undefined;
    if (narrowed.has(rule)) return narrowed.get(rule);
    // A rule may hold itself, through an extension, and is then taken whole.
    narrowed.set(rule, rule);
    const items = rule.items && narrow(rule.items);
    const fields = new Map<string, Rule>();
    for (const [name, field] of rule.fields) if (narrow(field)) fields.set(name, narrow(field) as Rule);
    narrowed.set(
      rule,
      rule.type === 'pointer' || items || fields.size > 0 ? { ...rule, items, fields } : undefined,
    );
    return narrowed.get(rule);
  };
  narrowedRoots.set(schema, roots.set(key, narrow(schema.root)));
  return roots.get(key);
}

type Writer = (path: JsonPath, value: unknown) => void;
type Holder = Record<string | number, unknown>;

class ReferenceWalk extends Walk {
  constructor(
    private readonly schema: Schema,
    private readonly visit: ReferenceVisitor,
    private readonly write: Writer | undefined,
  ) {
    super();
  }

  async run(gltf: Gltf, root: Rule | undefined, signal: AbortSignal | undefined): Promise<void> {
    if (root) this.#members(gltf as unknown as Holder, root);
    await this.finish(signal);
    for (const name in gltf.extensions) {
      const path = ['extensions', name];
      for (const collection of this.schema.extensions.get(name)?.holds ?? []) {
        const items = valueAt(gltf, collection.split('/'));
        for (const index of Array.isArray(items) ? items.keys() : []) {
          this.visit(collection, index, path);
          if (shouldPause(1)) await pause(signal);
        }
      }
    }
  }

  protected override visitElement(array: unknown[], index: number, items: Rule): void {
    this.#value(array as unknown as Holder, index, array[index], items);
  }

  #value(holder: Holder, key: string | number, value: unknown, rule: Rule | undefined): void {
    if (rule === undefined || value === undefined) return;
    const { type } = rule;
    if (type !== 'reference' && type !== 'pointer' && typeof value !== 'object') return;
    if (rule.weak && (value as number) < 0) return;
    this.path.push(key);
    if (type === 'reference') {
      const index = this.visit(this.schema.collections[rule.collection], value as number, this.path);
      if (index !== undefined && index !== value) this.#change(holder, key, index);
    } else if (type === 'pointer') {
      const pointer = this.#pointer(value as string);
      if (pointer !== value) this.#change(holder, key, pointer);
    } else if (type === 'array') this.#elements(value as unknown[], rule.items as Rule);
    else this.#members(value as Holder, rule);
    this.path.pop();
  }

  #change(holder: Holder, key: string | number, value: unknown): void {
    if (this.write) this.write(this.path, value);
    else holder[key] = value;
  }

  #members(object: Holder, { items, fields }: Rule): void {
    for (const key in object) this.#value(object, key, object[key], items ?? fields.get(key));
  }

  #elements(array: unknown[], items: Rule): void {
    if (items.type === 'number' || this.postpone(array, items)) return;
    // A visitor may do real work for each of a scene's 100,000s of nodes.
    if (items.type === 'reference' && array.length >= LONG_ARRAY) {
      this.putAside(array, items);
      return;
    }
    for (let i = 0; i < array.length; i++) this.#value(array as unknown as Holder, i, array[i], items);
  }

  #pointer(pointer: string): string {
    for (const collection of this.schema.collections) {
      const prefix = `/${collection}/`;
      const digits =
        pointer.startsWith(prefix) && /^(0|[1-9]\d{0,8})(?=\/|$)/.exec(pointer.slice(prefix.length))?.[0];
      if (!digits) continue;
      const index = this.visit(collection, Number(digits), this.path) ?? digits;
      return `${prefix}${index}${pointer.slice(prefix.length + digits.length)}`;
    }
    return pointer;
  }
}
