// A copy of an asset's document that a step or the writer is free to change.
import type { Asset } from '../asset/asset.js';
import type { Encoding } from '../asset/encoding.js';
import type { AssetParts, PrimitiveRef } from '../asset/parts.js';
import { type Rewrite, treatmentBy } from '../asset/parts.js';
import { copyJson } from '../gltf/json.js';
import { type ReferenceVisitor, visitReferences } from '../gltf/references.js';
import { type Schema, schemaOf } from '../gltf/schema.js';
import type { Collection } from '../gltf/shape.js';
import type { Gltf } from '../gltf/types.js';
import type { ByteSource } from '../io/byte-source.js';
import { pause, shouldPause } from '../tasks.js';
import { itemsOf, Pins } from './unknown-references.js';
import { findUnused, type Selection } from './unused.js';

/** The least that is valid, for a place that must be filled. The view needs a first buffer. */
const BLANKS: Partial<Record<Collection, () => object>> = {
  accessors: () => ({ componentType: 5121, count: 1, type: 'SCALAR' }),
  bufferViews: () => ({ buffer: 0, byteLength: 1 }),
};

export class Draft {
  /** As in AssetParts. */
  images: (ByteSource | undefined)[];
  #transforms: readonly Rewrite[];
  #repack = false;
  /** Places of removed items that could not be closed up. */
  readonly #blanks = new Map<Collection, number[]>();

  private constructor(
    readonly asset: Asset,
    readonly gltf: Gltf,
    readonly schema: Schema,
    readonly pins: Pins,
    readonly signal: AbortSignal,
  ) {
    this.images = asset.parts.images.slice();
    this.#transforms = asset.parts.transforms;
  }

  static async of(asset: Asset, signal: AbortSignal): Promise<Draft> {
    const schema = schemaOf(asset.parts.extensions);
    const pins = await Pins.find(asset.gltf, schema, signal);
    return new Draft(asset, await copyJson(asset.gltf, signal), schema, pins, signal);
  }

  /** For reading data through the document as it is now. */
  get parts(): AssetParts {
    const { parts } = this.asset;
    const encoding: Encoding | undefined = this.#repack
      ? { ...parts.encoding, repack: true }
      : parts.encoding;
    return { ...parts, gltf: this.gltf, images: this.images, transforms: this.#transforms, encoding };
  }

  toAsset(): Asset {
    return this.asset.derive(this.parts);
  }

  visitReferences(visit: ReferenceVisitor): Promise<void> {
    return visitReferences(this.gltf, this.asset.parts.extensions, visit, this.signal);
  }

  /** The places that `add` has yet to fill. */
  blanks(collection: Collection): readonly number[] {
    return this.#blanks.get(collection) ?? [];
  }

  /** Adds an item, in a blank place if there is one. */
  add(collection: Collection, item: object): number {
    const items = itemsOf(this.gltf, collection);
    const index = this.#blanks.get(collection)?.pop() ?? items.length;
    items[index] = item;
    this.#setItems(collection, items);
    return index;
  }

  /**
   * Removes the candidates that nothing uses, and renumbers the rest. Up to the last item that an unknown extension
   * may refer to, nothing moves: accessors and views leave blanks there, and other items stay.
   */
  async dropUnused(candidates: Selection): Promise<void> {
    for (const [collection, chosen] of candidates) {
      if (!BLANKS[collection]) chosen.fill(0, 0, this.pins.fixedLength(collection));
    }
    const { extensions } = this.asset.parts;
    const found = await findUnused(this.gltf, extensions, this.pins, candidates, this.signal);
    const numbers = new Map<Collection, Int32Array>();
    for (const [collection, unused] of found) {
      if (unused.includes(1)) numbers.set(collection, await this.#remove(collection, unused));
    }
    if (numbers.size === 0) return;
    this.#repack = true;
    await this.visitReferences((collection, index) => numbers.get(collection)?.[index]);
  }

  /** Returns the new index of each item. */
  async #remove(collection: Collection, unused: Uint8Array): Promise<Int32Array> {
    const items = itemsOf(this.gltf, collection);
    const fixedLength = this.pins.fixedLength(collection);
    const numbers = new Int32Array(items.length);
    const kept: object[] = [];
    const origins: number[] = [];
    const blanks: number[] = [];
    for (let index = 0; index < items.length; index++) {
      if (shouldPause(1)) await pause(this.signal);
      if (unused[index] && index >= fixedLength) continue;
      if (unused[index]) blanks.push(index);
      numbers[index] = kept.push(unused[index] ? (BLANKS[collection]?.() as object) : items[index]) - 1;
      origins.push(index);
    }
    this.#setItems(collection, kept);
    this.#blanks.set(collection, blanks.reverse());
    if (collection === 'images') this.images = origins.map((index) => this.images[index]);
    if (collection === 'meshes') this.#transforms = this.#transforms.map((one) => renumbered(one, origins));
    return numbers;
  }

  #setItems(collection: Collection, items: object[]): void {
    const arrays = this.gltf as unknown as Record<string, object[]>;
    if (items.length > 0) arrays[collection] = items;
    else delete arrays[collection];
  }
}

/** A transform knows the meshes by the numbers that they had when it was made. */
function renumbered(rewrite: Rewrite, origins: number[]): Rewrite {
  const origin = ({ mesh, index }: PrimitiveRef): PrimitiveRef => ({ mesh: origins[mesh] ?? mesh, index });
  const result: Rewrite = (geometry, ref, signal) => rewrite(geometry, origin(ref), signal);
  result.treatmentOf = (ref) => treatmentBy(rewrite, origin(ref));
  return result;
}

export function removeExtension(owner: { extensions?: object }, name: string): void {
  if (owner.extensions === undefined || !(name in owner.extensions)) return;
  delete (owner.extensions as Record<string, unknown>)[name];
  if (Object.keys(owner.extensions).length === 0) delete owner.extensions;
}
