// A copy-on-write document: the one way in which steps, readers, the builder and the writer change or make an Asset.
import { Asset } from '../asset/asset.js';
import type { AssetParts } from '../asset/parts.js';
import { FileContext } from '../context.js';
import { copyJson, copyJsonAtOnce, type JsonObject, type JsonPath } from '../gltf/json.js';
import { type ReferenceVisitor, visitReferences } from '../gltf/references.js';
import { type Schema, schemaOf } from '../gltf/schema.js';
import type { Collection } from '../gltf/shape.js';
import type { Gltf, GltfBufferView, GltfImage } from '../gltf/types.js';
import { type ByteSource, bytesSource } from '../io/byte-source.js';
import { forEachWithPauses } from '../tasks.js';
import { itemsOf, UnknownReferences } from './unknown-references.js';
import { findUnused, type Selection } from './unused.js';

/** The arrays of the document that hold objects. */
export type ListName = Exclude<Collection, `extensions/${string}`>;

export type ItemOf<Name extends ListName> = NonNullable<Gltf[Name]>[number];

/** The least that is valid, for a place that must be filled. The view needs a first buffer. */
const BLANKS: Partial<Record<Collection, () => object>> = {
  accessors: () => ({ componentType: 5121, count: 1, type: 'SCALAR' }),
  bufferViews: () => ({ buffer: 0, byteLength: 1 }),
};

export class Draft {
  /** Its arrays are the draft's. What they hold is shared with `asset`: change only what `edit` gives, or was added. */
  readonly gltf: Gltf;
  /** As in AssetParts. */
  images: (ByteSource | undefined)[];
  readonly #buffers: (ByteSource | undefined)[];
  // Views of one ArrayBuffer or source share a buffer, so that neighbours are read together.
  readonly #bufferIndices = new Map<ArrayBufferLike | ByteSource, number>();
  /** By member of the document, a 1 for each item that is still shared. An object counts as one item. */
  readonly #shared = new Map<string, Uint8Array>();
  /** Places of removed items that could not be closed up. */
  readonly #blanks = new Map<Collection, number[]>();
  #unknown: Promise<UnknownReferences> | undefined;
  #hasRemoved = false;

  /** Without an asset, it starts from nothing. */
  constructor(
    readonly asset: Asset = emptyAsset(),
    readonly signal: AbortSignal = asset.parts.lifetime.signal,
  ) {
    const gltf: JsonObject = { ...asset.gltf };
    for (const [name, member] of Object.entries(gltf)) {
      if (Array.isArray(member)) gltf[name] = member.slice();
      this.#shared.set(name, new Uint8Array(Array.isArray(member) ? member.length : 1).fill(1));
    }
    this.gltf = gltf as unknown as Gltf;
    this.images = asset.parts.images.slice();
    this.#buffers = asset.parts.buffers.slice();
  }

  get schema(): Schema {
    return schemaOf(this.asset.parts.extensions);
  }

  /** For reading data through the document as it is now. */
  get parts(): AssetParts {
    const { parts } = this.asset;
    const encoding = this.#hasRemoved ? { ...parts.encoding, repack: true } : parts.encoding;
    return { ...parts, gltf: this.gltf, buffers: this.#buffers, images: this.images, encoding };
  }

  /** The result. Change the draft no further. */
  toAsset(changes?: Partial<AssetParts>): Asset {
    return this.asset.derive({ ...this.parts, ...changes });
  }

  /** An item, to change in any way but inside its `extras`. */
  edit<Name extends ListName>(name: Name, index: number): ItemOf<Name> {
    const items = this.gltf[name] as ItemOf<Name>[];
    const shared = this.#shared.get(name);
    if (shared?.[index]) {
      shared[index] = 0;
      items[index] = copyJsonAtOnce(items[index]);
    }
    return items[index];
  }

  /** Makes all of these members of the document, or of the whole document, the draft's to change. */
  async editAll(...names: (keyof Gltf)[]): Promise<void> {
    const gltf = this.gltf as unknown as JsonObject;
    for (const [name, shared] of this.#shared) {
      if ((names.length > 0 && !names.includes(name as keyof Gltf)) || !(name in gltf)) continue;
      const holder = Array.isArray(gltf[name]) ? (gltf[name] as unknown[]) : [gltf[name]];
      const indices: number[] = [];
      for (let index = 0; index < shared.length; index++) if (shared[index]) indices.push(index);
      const copies = await copyJson(
        indices.map((index) => holder[index]),
        this.signal,
      );
      for (let at = 0; at < indices.length; at++) holder[indices[at]] = copies[at];
      if (holder !== gltf[name]) gltf[name] = holder[0];
      this.#shared.delete(name);
    }
  }

  /** Changes one value, and makes the objects on the way to it if they are absent. */
  set(path: JsonPath, value: unknown): void {
    let holder = this.gltf as unknown as JsonObject;
    const [name, index] = path as [ListName, number];
    if (Array.isArray(holder[name])) this.edit(name, index);
    else if (this.#shared.delete(name)) holder[name] = copyJsonAtOnce(holder[name]);
    for (let depth = 0; depth < path.length - 1; depth++) {
      holder[path[depth]] ??= {};
      holder = holder[path[depth]] as JsonObject;
    }
    holder[path[path.length - 1]] = value;
  }

  /** Adds an item, which is the draft's from then on, in a blank place if there is one. */
  add<Name extends ListName>(name: Name, item: ItemOf<Name>): number {
    this.gltf[name] ??= [];
    const items = itemsOf(this.gltf, name);
    const index = this.#blanks.get(name)?.pop() ?? items.length;
    items[index] = item;
    return index;
  }

  /** A range of some memory, which must never change, or of a source. */
  addView(storage: ArrayBufferLike | ByteSource, view: Omit<GltfBufferView, 'buffer'>): number {
    let buffer = this.#bufferIndices.get(storage);
    if (buffer === undefined) {
      buffer = this.add('buffers', { byteLength: 0 });
      this.#buffers[buffer] = 'lease' in storage ? storage : bytesSource(new Uint8Array(storage));
      this.#bufferIndices.set(storage, buffer);
    }
    const declared = this.edit('buffers', buffer);
    declared.byteLength = Math.max(declared.byteLength, (view.byteOffset ?? 0) + view.byteLength);
    return this.add('bufferViews', { buffer, ...view });
  }

  /** `uri` is a relative name, percent-encoded, or a data URI up to its comma. */
  addImage(source: ByteSource, image: GltfImage & { uri: string }): number {
    const index = this.add('images', image);
    this.images[index] = source;
    return index;
  }

  /** Visits each reference of the core and of known extensions, and changes those that get a new index. */
  visitReferences(visit: ReferenceVisitor, to?: readonly Collection[]): Promise<void> {
    const write = (path: JsonPath, value: unknown): void => this.set(path, value);
    return visitReferences(this.gltf, this.asset.parts.extensions, visit, this.signal, { to, write });
  }

  unknownReferences(): Promise<UnknownReferences> {
    this.#unknown ??= UnknownReferences.find(this.asset.gltf, this.schema, this.signal);
    return this.#unknown;
  }

  /** The places that `add` has yet to fill. */
  blanks(collection: Collection): readonly number[] {
    return this.#blanks.get(collection) ?? [];
  }

  /**
   * Removes the candidates that nothing uses, and renumbers the rest. Up to the last item that an unknown extension
   * may refer to, nothing moves: accessors and views leave blanks there, and other items stay.
   */
  async dropUnused(candidates: Selection): Promise<void> {
    const unknown = await this.unknownReferences();
    for (const [collection, chosen] of candidates) {
      if (!BLANKS[collection]) chosen.fill(0, 0, unknown.fixedLength(collection));
    }
    const found = await findUnused(this.gltf, this.asset.parts.extensions, unknown, candidates, this.signal);
    const numbers = new Map<Collection, Int32Array>();
    for (const [collection, unused] of found) {
      if (!unused.includes(1)) continue;
      numbers.set(collection, await this.#remove(collection, unused, unknown.fixedLength(collection)));
    }
    if (numbers.size === 0) return;
    this.#hasRemoved = true;
    await this.visitReferences((collection, index) => numbers.get(collection)?.[index], [...numbers.keys()]);
  }

  /** Returns the new index of each item. */
  async #remove(collection: Collection, unused: Uint8Array, fixedLength: number): Promise<Int32Array> {
    const items = itemsOf(this.gltf, collection);
    const wasShared = this.#shared.get(collection);
    const shared = new Uint8Array(items.length);
    const numbers = new Int32Array(items.length);
    const blanks: number[] = [];
    let kept = 0;
    await forEachWithPauses(items, this.signal, (item, index) => {
      if (unused[index] && index >= fixedLength) return;
      if (unused[index]) blanks.push(index);
      items[kept] = unused[index] ? (BLANKS[collection]?.() as object) : item;
      if (!unused[index] && wasShared?.[index]) shared[kept] = 1;
      if (collection === 'images') this.images[kept] = this.images[index];
      numbers[index] = kept++;
    });
    items.length = kept;
    if (collection === 'images') this.images.length = kept;
    if (kept === 0) delete this.gltf[collection as ListName];
    this.#shared.set(collection, shared.subarray(0, kept));
    this.#blanks.set(collection, blanks.reverse());
    return numbers;
  }
}

function emptyAsset(): Asset {
  const gltf: Gltf = { asset: { version: '2.0', generator: 'meshlode' } };
  return Asset.create({ format: 'gltf', gltf, context: new FileContext(undefined) });
}

export function removeExtension(owner: { extensions?: object }, name: string): void {
  if (owner.extensions === undefined || !(name in owner.extensions)) return;
  delete (owner.extensions as Record<string, unknown>)[name];
  if (Object.keys(owner.extensions).length === 0) delete owner.extensions;
}
