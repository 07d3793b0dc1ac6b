// The primitives of a scene in the order of drawing, as a stream that can be read more than once.

import type { Asset } from '../asset/asset.js';
import { claimedVertexCount, EVERYTHING, sizeOfPrimitive } from '../asset/decode-primitives.js';
import { Decoding } from '../asset/decoding.js';
import { entry, type PrimitiveRef, primitiveAt } from '../asset/parts.js';
import { canReadInParts, IN_PARTS_FROM_BYTES, positionParts } from '../asset/position-parts.js';
import { MATRIX_LENGTH, placeMeshes } from '../asset/scene.js';
import { KiB, MiB } from '../limits.js';
import { type Attributes, byteLengthOf, Mode } from '../native/geometry.js';
import type { Layers, Shape } from '../native/raster.js';
import { pause, shouldPause } from '../tasks.js';
import { type Look, Looks, PHASES, SPLAT_ATTRIBUTES } from './looks.js';
import { keyOf } from './textures.js';
import { hiddenNodes, seenInstances } from './unseen.js';

// A smaller scene is decoded once, and kept.
const KEPT_BYTES = IN_PARTS_FROM_BYTES;
// What a decoded primitive costs besides its arrays.
const PRIMITIVE_BYTES = 2 * KiB;
// Real files use two or three sets of UVs, and the list is searched for each primitive.
const MOST_ATTRIBUTES = 32;
const READ_AHEAD_BYTES = 32 * MiB;
const GROUP_BYTES = 4 * MiB;
const GROUP_PRIMITIVES = 256;

/** A decoded primitive, or a part of a large one. */
export interface Piece extends Shape {
  attributes: Attributes;
  look: Look;
}

interface Item extends PrimitiveRef {
  matrices: Float64Array;
  look: Look;
  inParts: boolean;
}

interface Group {
  pieces: Piece[];
  bytes: number;
  /** The number of primitives that this and the earlier groups cover. */
  done: number;
}

export class Scene {
  /** The number of primitives. */
  length = 0;
  /** The number of points, each instance counted. */
  points = 0;
  readonly layers: Layers = {};
  /** Whether some triangles are seen from the front only. */
  culls = false;
  /** From the first look with each texture to the first with the next. */
  readonly successors = new Map<Look, Look>();
  readonly #items: Item[] = [];
  readonly #attributes = new Set(['POSITION', 'NORMAL', 'COLOR_0']);
  /** Those that decide the framing. */
  readonly #shapeAttributes = new Set(['POSITION']);
  #claimedBytes = 0;
  #kept: Group[] | undefined;
  readonly #releases: (() => void)[] = [];

  private constructor(
    readonly asset: Asset,
    readonly signal: AbortSignal,
  ) {}

  /** Primitives come by phase, and those of one texture together, so that it is decoded once. */
  static async of(asset: Asset, index: number | undefined, signal: AbortSignal): Promise<Scene> {
    const scene = new Scene(asset, signal);
    const looks = new Looks(asset);
    const phases = PHASES.map(() => new Map<string, Item[]>());
    const placements = await placeMeshes(asset, { scene: index }, signal);
    const hidden = await hiddenNodes(asset.gltf, signal);
    for (const placement of placements) {
      const { mesh } = placement;
      const matrices = await seenInstances(placement, hidden, signal);
      for (const [index, primitive] of entry(asset.gltf.meshes, mesh).primitives.entries()) {
        if (shouldPause()) await pause(signal);
        if (primitive.attributes.POSITION === undefined || matrices.length === 0) continue;
        for (const look of looks.of(primitive)) {
          const byTexture = phases[PHASES.indexOf(look.phase)];
          const key = look.textures.map(keyOf).join(' ');
          if (!byTexture.has(key)) byTexture.set(key, []);
          byTexture.get(key)?.push({ mesh, index, matrices, look, inParts: false });
        }
      }
    }
    let previous: Look | undefined;
    for (const items of phases.flatMap((byTexture) => [...byTexture.values()])) {
      if (previous) scene.successors.set(previous, items[0].look);
      previous = items[0].look;
      for (const item of items) {
        if (shouldPause()) await pause(signal);
        scene.#add(item);
      }
    }
    return scene;
  }

  get firstLook(): Look | undefined {
    return this.#items.at(0)?.look;
  }

  #add(item: Item): void {
    const { gltf } = this.asset;
    const primitive = primitiveAt(gltf, item);
    const { material, uvNames, textures, splats } = item.look;
    for (const name of uvNames) if (this.#attributes.size < MOST_ATTRIBUTES) this.#attributes.add(name);
    if (textures.some(({ slot }) => slot.scale !== undefined)) this.#attributes.add('TANGENT');
    for (const name of splats ? SPLAT_ATTRIBUTES : []) {
      this.#attributes.add(name);
      this.#shapeAttributes.add(name);
    }
    const { bytes } = sizeOfPrimitive(gltf, primitive, { ...EVERYTHING, targets: false });
    item.inParts = bytes >= IN_PARTS_FROM_BYTES && canReadInParts(primitive);
    if (primitive.mode === Mode.POINTS && !splats)
      this.points += (claimedVertexCount(gltf, primitive) * item.matrices.length) / MATRIX_LENGTH;
    this.layers.veil ||= material.alphaMode === 'BLEND';
    this.layers.splats ||= splats !== undefined;
    this.layers.creases ||= material.creases > 0;
    this.culls ||= material.sides === 'front';
    this.#claimedBytes += bytes + PRIMITIVE_BYTES;
    this.length = this.#items.push(item);
  }

  /** Each group is valid until the next is asked for. With `shapesOnly`, it may have only what framing needs. */
  async *groups(shapesOnly: boolean): AsyncGenerator<Group> {
    if (this.#kept) return yield* this.#kept;
    let kept: Group[] | undefined = this.#claimedBytes < KEPT_BYTES ? [] : undefined;
    let bytes = 0;
    for await (const group of this.#read([
      ...(shapesOnly && !kept ? this.#shapeAttributes : this.#attributes),
    ])) {
      yield group;
      // Compressed data may be larger than the document claims.
      bytes += group.bytes;
      if (kept && bytes < KEPT_BYTES) kept.push(group);
      else {
        kept = undefined;
        this.release();
      }
    }
    this.#kept = kept;
  }

  /** Recycles what has been decoded. */
  release(): void {
    for (const release of this.#releases.splice(0)) release();
  }

  async *#read(attributes: string[]): AsyncGenerator<Group> {
    const items = this.#items;
    const decoding = new Decoding(this.asset.parts, this.signal);
    for (let first = 0, end = 1; first < items.length; first = end++) {
      if (items[first].inParts) yield* this.#readInParts(decoding, first, attributes);
      else {
        while (end < items.length && !items[end].inParts) end++;
        yield* this.#readWhole(first, end, attributes);
      }
    }
  }

  async *#readInParts(decoding: Decoding, position: number, names: string[]): AsyncGenerator<Group> {
    const { matrices, look, ...ref } = this.#items[position];
    const primitive = primitiveAt(this.asset.gltf, ref);
    for await (const { share, ...part } of positionParts(decoding, primitive, names.slice(1)))
      yield {
        pieces: [pieceOf({ ...part, matrices, look })],
        bytes: IN_PARTS_FROM_BYTES,
        done: position + share,
      };
  }

  async *#readWhole(first: number, end: number, names: string[]): AsyncGenerator<Group> {
    const refs = this.#items.slice(first, end);
    const options = {
      attributes: names,
      targets: false,
      readAheadBytes: READ_AHEAD_BYTES,
      signal: this.signal,
    };
    let pieces: Piece[] = [];
    let bytes = 0;
    let done = first;
    for await (const primitive of this.asset.primitives({ ...options, refs })) {
      const { mode, attributes, indices } = primitive;
      const { matrices, look } = this.#items[done++];
      this.#releases.push(() => primitive.release());
      if (attributes.POSITION)
        pieces.push(pieceOf({ mode, positions: attributes.POSITION, attributes, indices, matrices, look }));
      bytes += byteLengthOf(primitive) + matrices.byteLength;
      if (bytes < GROUP_BYTES && pieces.length < GROUP_PRIMITIVES && done < end) continue;
      yield { pieces, bytes, done };
      pieces = [];
      bytes = 0;
    }
  }
}

function pieceOf(piece: Piece): Piece {
  const { look, attributes } = piece;
  if (look.splats)
    piece.splats = { ...look.splats, attributes: SPLAT_ATTRIBUTES.map((name) => attributes[name]) };
  return piece;
}
