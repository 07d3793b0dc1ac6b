// The stream of decoded primitives: batches in document order, a few of them decoding ahead of the reader.

import type { CallOptions } from '../context.js';
import { checkArgument, checkIndex, throwIfAborted } from '../errors.js';
import type { Gltf, GltfPrimitive } from '../gltf/types.js';
import { KiB, MiB } from '../limits.js';
import { addon } from '../native/addon.js';
import { memoryBudget, type Reservation } from '../native/budget.js';
import { checkWeldOptions, type WeldOptions, weldGeometry } from '../native/weld.js';
import { onAbort, pause, shouldPause } from '../tasks.js';
import { wantsFloats } from './accessors.js';
import { EVERYTHING, sizeOfPrimitive, type Wanted } from './decode-primitives.js';
import type { Decoding } from './decoding.js';
import { isDerived, type Operation } from './derivation.js';
import { dracoOf } from './draco-primitives.js';
import { entry, type PrimitiveRef, primitiveAt } from './parts.js';
import type { Primitive } from './primitive.js';
import { readPrimitives } from './read-derived.js';

/** For `asset.primitives`. Progress counts primitives. */
export interface PrimitivesOptions extends CallOptions {
  /** Converts integer attributes to floats, normalised ones to fractions. Indices stay integers. */
  as?: 'float32';
  /** Merges equal vertices, or with tolerances close ones. The default is false. */
  weld?: boolean | WeldOptions;
  /** Only these meshes, in this order. The default is all, in document order. */
  meshes?: readonly number[];
  /** Only these attributes; the others are not read unless a weld or a step needs them. The default is all. */
  attributes?: readonly string[];
  /** Whether to decode morph targets. The default is true. */
  targets?: boolean;
  /** Decoded bytes that may be held beyond the primitive at hand. The default is 64 MiB. */
  readAheadBytes?: number;
  /** @internal Only these primitives, in this order. */
  refs?: readonly PrimitiveRef[];
  /** @internal The most accessors in a batch. */
  batchAccessors?: number;
  /** @internal As in `Wanted`. */
  together?: boolean;
  /** @internal As in `Wanted`. */
  stored?: boolean;
}

// Large enough that crossing to the core costs little; small enough to plan in a millisecond or two.
const BATCH_BYTES = 4 * MiB;
const BATCH_ACCESSORS = 1024;
// A Draco stream may hold far more than its accessors claim.
const BATCH_DRACO_BYTES = 128 * KiB;

interface Batch {
  refs: PrimitiveRef[];
  bytes: number;
}

interface StartedBatch {
  bytes: number;
  reservation: Reservation;
  primitives: Promise<Primitive[]>;
}

// A reader may drop a stream without ending it.
const abandoned = new FinalizationRegistry<StartedBatch[]>((batches) => batches.forEach(discard));

/** Yields batches, last primitive first. The reader pops them; any that it leaves are released. */
export async function* streamPrimitives(
  decoding: Decoding,
  options: PrimitivesOptions,
): AsyncGenerator<Primitive[]> {
  const { signal } = decoding;
  const started: StartedBatch[] = [];
  const queue = new BatchQueue(decoding, options, started);
  abandoned.register(queue, started, queue);
  const stopListening = discardOnAbort(signal, started);
  const total = options.onProgress ? queue.countPrimitives() : 0;
  let done = 0;
  let unread: Primitive[] = [];
  try {
    for (let batch = await queue.next(); batch; batch = await queue.next()) {
      unread = batch.reverse();
      done += unread.length;
      yield unread;
      options.onProgress?.({ stage: 'decode', done, total });
    }
  } finally {
    stopListening();
    abandoned.unregister(queue);
    for (const primitive of unread) primitive.release();
    started.splice(0).forEach(discard);
  }
}

// A function of its own, so that the listener does not keep the stream alive.
function discardOnAbort(signal: AbortSignal, started: StartedBatch[]): () => void {
  return onAbort(signal, () => started.splice(0).forEach(discard));
}

function discard({ primitives, reservation }: StartedBatch): void {
  const releaseAll = (decoded: Primitive[]): void => {
    for (const primitive of decoded) primitive.release();
  };
  // Nobody is left to hear of a failure.
  primitives.then(releaseAll, () => {}).finally(reservation.free);
}

class BatchQueue {
  readonly #wanted: Wanted;
  readonly #weld: Operation | undefined;
  readonly #readAheadBytes: number;
  readonly #batches: Iterator<Batch, undefined>;
  #upcoming: Batch | undefined;

  constructor(
    readonly decoding: Decoding,
    readonly options: PrimitivesOptions,
    readonly started: StartedBatch[],
  ) {
    const { gltf } = decoding.parts;
    checkOptions(gltf, options);
    const { weld, attributes, targets = true, together, stored, readAheadBytes = 64 * MiB } = options;
    if (weld) this.#weld = (geometry, signal) => weldGeometry(geometry, weld === true ? {} : weld, signal);
    this.#wanted = { toFloat: wantsFloats(options), attributes, targets, together, stored };
    this.#readAheadBytes = readAheadBytes;
    const batchBytes = Math.min(BATCH_BYTES, readAheadBytes / 2);
    const whole = { ...EVERYTHING, toFloat: this.#wanted.toFloat };
    const neededOf = (primitive: GltfPrimitive): Wanted =>
      weld || isDerived(primitive) ? whole : this.#wanted;
    this.#batches = batchesOf(
      gltf,
      options.refs ?? refsOf(gltf, options.meshes),
      neededOf,
      batchBytes,
      options.batchAccessors,
    );
    this.#upcoming = this.#batches.next().value;
  }

  countPrimitives(): number {
    const { meshes = [] } = this.decoding.parts.gltf;
    const chosen = this.options.meshes?.map((mesh) => meshes[mesh]) ?? meshes;
    return this.options.refs?.length ?? chosen.reduce((sum, mesh) => sum + mesh.primitives.length, 0);
  }

  async next(): Promise<Primitive[] | undefined> {
    const { signal } = this.decoding;
    throwIfAborted(signal);
    if (this.started.length === 0) {
      if (this.#upcoming === undefined) return undefined;
      this.#start(this.#upcoming, await memoryBudget.reserve(this.#upcoming.bytes, signal));
    }
    const batch = this.started.shift() as StartedBatch;
    try {
      this.#readAhead();
      return await batch.primitives;
    } finally {
      batch.reservation.free();
    }
  }

  #readAhead(): void {
    // One for each thread keeps them all busy while the reader works on the batch before.
    while (this.#upcoming && this.started.length < addon().threadCount()) {
      const ahead = this.started.reduce((sum, { bytes }) => sum + bytes, this.#upcoming.bytes);
      const reservation = ahead <= this.#readAheadBytes && memoryBudget.tryReserve(this.#upcoming.bytes);
      if (!reservation) return;
      this.#start(this.#upcoming, reservation);
    }
  }

  #start(batch: Batch, reservation: Reservation): void {
    const primitives = this.#decode(batch.refs);
    primitives.then(reservation.park, reservation.park);
    this.started.push({ bytes: batch.bytes, reservation, primitives });
    this.#upcoming = this.#batches.next().value;
  }

  async #decode(refs: PrimitiveRef[]): Promise<Primitive[]> {
    if (shouldPause()) await pause(this.decoding.signal);
    return readPrimitives(this.decoding, refs, this.#wanted, this.#weld);
  }
}

function checkOptions(gltf: Gltf, { weld, meshes, attributes, readAheadBytes = 0 }: PrimitivesOptions): void {
  if (weld !== undefined && typeof weld !== 'boolean') checkWeldOptions(weld);
  checkArgument(
    typeof readAheadBytes === 'number' && readAheadBytes >= 0,
    'readAheadBytes',
    'a number from 0',
    readAheadBytes,
  );
  checkArgument(
    attributes === undefined || Array.isArray(attributes),
    'attributes',
    'an array of names',
    attributes,
  );
  checkArgument(meshes === undefined || Array.isArray(meshes), 'meshes', 'an array of indices', meshes);
  for (const mesh of meshes ?? []) checkIndex('a mesh index', mesh, gltf.meshes);
}

function* refsOf(gltf: Gltf, meshes: Iterable<number> = (gltf.meshes ?? []).keys()): Generator<PrimitiveRef> {
  for (const mesh of meshes) {
    const { length } = entry(gltf.meshes, mesh).primitives;
    for (let index = 0; index < length; index++) yield { mesh, index };
  }
}

function* batchesOf(
  gltf: Gltf,
  refs: Iterable<PrimitiveRef>,
  neededOf: (primitive: GltfPrimitive) => Wanted,
  mostBytes: number,
  mostAccessors: number = BATCH_ACCESSORS,
): Generator<Batch, undefined> {
  let batch: Batch = { refs: [], bytes: 0 };
  let accessors = 0;
  let dracoBytes = 0;
  for (const ref of refs) {
    const primitive = primitiveAt(gltf, ref);
    const size = sizeOfPrimitive(gltf, primitive, neededOf(primitive));
    const isFull = accessors >= mostAccessors || dracoBytes >= BATCH_DRACO_BYTES;
    if (batch.refs.length > 0 && (isFull || batch.bytes + size.bytes > mostBytes)) {
      yield batch;
      batch = { refs: [], bytes: 0 };
      accessors = 0;
      dracoBytes = 0;
    }
    const draco = dracoOf(primitive);
    if (draco) dracoBytes += entry(gltf.bufferViews, draco.bufferView).byteLength;
    batch.refs.push(ref);
    batch.bytes += size.bytes;
    accessors += Math.max(size.accessors, 1);
  }
  if (batch.refs.length > 0) yield batch;
  return undefined;
}
