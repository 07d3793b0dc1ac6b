// What a scene shows, as batches of bounded size that can be read more than once.
import type { Asset } from '../asset/asset.js';
import { sizeOfPrimitive } from '../asset/decode-primitives.js';
import { Decoding } from '../asset/decoding.js';
import { entry, type PrimitiveRef, primitiveAt } from '../asset/parts.js';
import { canReadInParts, IN_PARTS_FROM_BYTES, positionParts } from '../asset/position-parts.js';
import { MATRIX_LENGTH, placeMeshes } from '../asset/scene.js';
import type { Gltf, GltfPrimitive } from '../gltf/types.js';
import { MiB } from '../limits.js';
import { addon } from '../native/addon.js';
import type { Placed } from '../native/cells.js';
import { type Geometry, Mode, type PrimitiveMode, vertexCountOf } from '../native/geometry.js';
import { pause, shouldPause } from '../tasks.js';
import { hiddenNodes, seenInstances } from '../thumbnail/unseen.js';
import { KEPT_ATTRIBUTE, type Kinds } from './kinds.js';

const BATCH_ELEMENTS = 500_000;
const BATCH_PRIMITIVES = 512;
const READ_AHEAD_BYTES = 32 * MiB;
const MOST_BATCHES_AT_ONCE = 8;

interface Item extends PrimitiveRef {
  matrices: Float64Array;
  inParts: boolean;
}

/** A decoded primitive, or a part of a large one. Without `release`, it is gone when the next is read. */
interface Piece {
  item: Item;
  geometry: Geometry;
  release?: () => void;
}

function elementsIn(mode: PrimitiveMode, corners: number): number {
  if (mode === Mode.POINTS) return corners;
  if (mode === Mode.LINES || mode === Mode.TRIANGLES)
    return Math.floor(corners / (mode === Mode.LINES ? 2 : 3));
  if (corners < 2) return 0;
  return corners - (mode === Mode.LINE_LOOP ? 0 : mode === Mode.LINE_STRIP ? 1 : 2);
}

function claimedElements(gltf: Gltf, { mode = Mode.TRIANGLES, indices, attributes }: GltfPrimitive): number {
  return elementsIn(mode, entry(gltf.accessors, indices ?? attributes.POSITION).count);
}

export class Source {
  /** Points, lines and triangles, as the document claims them, every instance counted. */
  elements = 0;
  readonly #items: Item[] = [];

  private constructor(
    readonly asset: Asset,
    readonly kinds: Kinds,
    readonly signal: AbortSignal,
  ) {}

  static async of(
    asset: Asset,
    kinds: Kinds,
    scene: number | undefined,
    signal: AbortSignal,
  ): Promise<Source> {
    const { gltf } = asset;
    const source = new Source(asset, kinds, signal);
    const hidden = await hiddenNodes(gltf, signal);
    for (const placement of await placeMeshes(asset, { scene }, signal)) {
      const { mesh } = placement;
      const matrices = await seenInstances(placement, hidden, signal);
      for (const [index, primitive] of entry(gltf.meshes, mesh).primitives.entries()) {
        if (shouldPause(1)) await pause(signal);
        if (primitive.attributes.POSITION === undefined || matrices.length === 0) continue;
        const { bytes } = sizeOfPrimitive(gltf, primitive, {
          toFloat: false,
          attributes: undefined,
          targets: false,
        });
        source.#items.push({
          mesh,
          index,
          matrices,
          inParts: bytes >= IN_PARTS_FROM_BYTES && canReadInParts(primitive),
        });
        source.elements += (claimedElements(gltf, primitive) * matrices.length) / MATRIX_LENGTH;
      }
    }
    return source;
  }

  /**
   * Gives each batch to `work`, a few at once, and their results to `collect` in order, with the number of elements
   * so far. Neither depends on the number of threads.
   */
  async each<Result>(
    work: (batch: Placed[]) => Promise<Result>,
    collect: (result: Result, batch: Placed[], done: number) => Promise<void> | void,
  ): Promise<void> {
    const running: { result: Promise<Result>; batch: Placed[]; done: number; releases: (() => void)[] }[] =
      [];
    const finishDownTo = async (count: number): Promise<void> => {
      for (; running.length > count; running.shift()) {
        const { result, batch, done, releases } = running[0];
        await collect(await result, batch, done);
        for (const release of releases) release();
      }
    };
    let batch: Placed[] = [];
    let releases: (() => void)[] = [];
    let [done, started] = [0, 0];
    const start = async (): Promise<void> => {
      // A job shares the arrays from here on, whatever becomes of them.
      const result = work(batch);
      result.catch(() => {});
      running.push({ result, batch, done, releases });
      [batch, releases, started] = [[], [], done];
      await finishDownTo(Math.min(addon().threadCount(), MOST_BATCHES_AT_ONCE));
    };

    try {
      for await (const { item, geometry, release } of this.#read()) {
        const elements = elementsIn(geometry.mode, geometry.indices?.count ?? vertexCountOf(geometry));
        const form = this.kinds.formOf(primitiveAt(this.asset.gltf, item), geometry);
        const step =
          MATRIX_LENGTH * Math.ceil(BATCH_ELEMENTS / Math.max(elements, vertexCountOf(geometry), 1));
        for (let at = 0; at < item.matrices.length && elements > 0; at += step) {
          const matrices = item.matrices.subarray(at, at + step);
          batch.push({ geometry, form, matrices, first: done });
          done += (elements * matrices.length) / MATRIX_LENGTH;
          if (!release || done - started >= BATCH_ELEMENTS || batch.length >= BATCH_PRIMITIVES) await start();
        }
        if (release) (batch.length > 0 ? releases : (running.at(-1)?.releases ?? releases)).push(release);
      }
      if (batch.length > 0) await start();
      await finishDownTo(0);
    } finally {
      await Promise.allSettled(running.map(({ result }) => result));
    }
  }

  async *#read(): AsyncGenerator<Piece> {
    const { asset, signal } = this;
    const items = this.#items;
    for (let first = 0, end = 1; first < items.length; first = end++) {
      if (items[first].inParts) {
        const primitive = primitiveAt(asset.gltf, items[first]);
        const others = Object.keys(primitive.attributes).filter(
          (name) => name !== 'POSITION' && KEPT_ATTRIBUTE.test(name),
        );
        for await (const { mode, attributes, indices } of positionParts(
          new Decoding(asset.parts, signal),
          primitive,
          others,
        ))
          yield { item: items[first], geometry: { mode, attributes, indices, targets: [] } };
        continue;
      }
      while (end < items.length && !items[end].inParts) end++;
      const refs = items.slice(first, end);
      let next = 0;
      for await (const primitive of asset.primitives({
        refs,
        targets: false,
        readAheadBytes: READ_AHEAD_BYTES,
        signal,
      })) {
        const { mode, attributes, indices } = primitive;
        yield {
          item: refs[next++],
          geometry: { mode, attributes, indices, targets: [] },
          release: () => primitive.release(),
        };
      }
    }
  }
}
