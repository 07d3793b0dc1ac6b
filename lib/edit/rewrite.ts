// Streams primitives through their pending work and into new storage, a batch at a time: for settling, and for
// the glTF writer.
import { dracoOf } from '../asset/draco-primitives.js';
import { entry, pointerTo, primitiveAt } from '../asset/parts.js';
import type { Primitive } from '../asset/primitive.js';
import type { FileContext } from '../context.js';
import type { Gltf, GltfAccessor, GltfAttributes, GltfPrimitive } from '../gltf/types.js';
import { OUTLINE, setOutline } from '../gltf/vertex-order.js';
import { MiB } from '../limits.js';
import { addon } from '../native/addon.js';
import { cleanGeometry } from '../native/clean.js';
import { traceEdges } from '../native/edges.js';
import {
  type AccessorData,
  accessorsOf,
  byteLengthOf,
  Component,
  type Geometry,
  Mode,
  mapAttributes,
  vertexCountOf,
} from '../native/geometry.js';
import { releaseReplaced, streamsOf } from '../native/marshal-geometry.js';
import { release } from '../native/memory.js';
import { orderGeometry } from '../native/order.js';
import { renormalize } from '../native/pack.js';
import { pause, shouldPause } from '../tasks.js';
import { type Draft, removeExtension } from './draft.js';
import { dropEmpty } from './drop-empty.js';
import type { PackedAttributes, PackedPrimitive, PackedView, Subject } from './packed.js';
import { PlainPacker } from './packer.js';
import type { Rewriting } from './rewrite-plan.js';

const BATCH_BYTES = 2 * MiB;
const BATCH_PRIMITIVES = 256;
/** Batches are compressed side by side, up to this much. */
const IN_FLIGHT_BYTES = 64 * MiB;

export interface ViewStore {
  /** Adds the view to the draft, and returns its index. */
  add(view: PackedView): number;
  /** Follows each batch. It releases the arrays once the views so far are stored. */
  recycle(arrays: ArrayBufferView[]): Promise<void>;
}

/** Packs a batch with a compression. What it cannot take, it leaves to the packer. */
export type Compressor = (subjects: Subject[], packer: PlainPacker) => Promise<PackedPrimitive[]>;

export interface RewriteOptions {
  store: ViewStore;
  /** For warnings. */
  context: FileContext;
  compress?: Compressor;
  /** Leaves vertices that no operation has changed in their views, which the draft must still have. */
  keepsUnchanged?: boolean;
  /** Gets how many of the plan's `bytes` are done. */
  onProgress?: (bytes: number) => void;
}

export function rewrite(draft: Draft, plan: Rewriting[], options: RewriteOptions): Promise<void> {
  return new Rewriter(draft, options).run(plan);
}

interface Item extends Subject {
  rewriting: Rewriting;
  /** The ends of its outlined edges. */
  outline: AccessorData | undefined;
}

interface Batch {
  items: Item[];
  bytes: number;
}

interface PackedBatch extends Batch {
  primitives: PackedPrimitive[];
  outlines: (GltfAccessor | undefined)[];
  views: PackedView[];
}

class Rewriter {
  #doneBytes = 0;
  /** The draft's primitives of which nothing is left. */
  readonly #emptied = new Set<GltfPrimitive>();
  readonly #source: Gltf;

  constructor(
    private readonly draft: Draft,
    private readonly options: RewriteOptions,
  ) {
    this.#source = draft.asset.gltf;
  }

  async run(plan: Rewriting[]): Promise<void> {
    const width = this.options.compress ? addon().threadCount() : 0;
    const inFlight: (Batch & { packed: Promise<PackedBatch> })[] = [];
    const storeFirst = async (): Promise<void> => {
      await this.#store(await inFlight[0].packed);
      inFlight.shift();
      this.options.onProgress?.(this.#doneBytes);
    };
    for await (const batch of this.#batches(plan)) {
      const packed = this.#pack(batch);
      // A failure is reported in its turn.
      packed.catch(() => {});
      inFlight.push({ ...batch, packed });
      while (inFlight.length > width || inFlight.reduce((sum, { bytes }) => sum + bytes, 0) > IN_FLIGHT_BYTES)
        await storeFirst();
    }
    while (inFlight.length > 0) await storeFirst();
    if (this.#emptied.size > 0) await dropEmpty(this.draft, this.#emptied);
  }

  async *#batches(plan: Rewriting[]): AsyncGenerator<Batch> {
    const { asset, signal } = this.draft;
    const rewritings = plan.values();
    let batch: Batch = { items: [], bytes: 0 };
    for await (const primitive of asset.primitives({ refs: plan.map(({ ref }) => ref), signal })) {
      const rewriting = rewritings.next().value as Rewriting;
      const { geometry, outline } = await this.#touchUp(primitive, rewriting);
      if (vertexCountOf(geometry) === 0 || geometry.indices?.count === 0) {
        this.#dropEmpty(rewriting);
        continue;
      }
      batch.items.push({
        rewriting,
        ref: rewriting.ref,
        keepsOrder: rewriting.keepsOrder || outline !== undefined,
        geometry,
        outline,
        sparseTargets: this.#hasSparseTargets(rewriting, geometry),
        isStored:
          this.options.keepsUnchanged && !rewriting.wasCompressed && hasStoredVertices(geometry, primitive),
      });
      batch.bytes += byteLengthOf(geometry);
      if (batch.bytes < BATCH_BYTES && batch.items.length < BATCH_PRIMITIVES) continue;
      yield batch;
      batch = { items: [], bytes: 0 };
    }
    if (batch.items.length > 0) yield batch;
  }

  async #touchUp(decoded: Primitive, rewriting: Rewriting): Promise<Pick<Item, 'geometry' | 'outline'>> {
    const { asset, signal } = this.draft;
    // glTF demands unit normals and weights that add up. Draco does not, and rounds each weight by itself.
    const isFromDraco = asset.format === 'drc' || dracoOf(primitiveAt(this.#source, rewriting.ref));
    let geometry = isFromDraco ? await renormalize(decoded, signal) : decoded;
    // Each user of shared vertices gets a copy, which should hold only its own.
    const remove = { unreferencedVertices: true };
    if (rewriting.sharesVertices) geometry = (await cleanGeometry(geometry, { remove }, signal)).geometry;

    let outline: AccessorData | undefined;
    if (rewriting.outline !== undefined) {
      // A compressor does not tell the order that it chooses, so it is given one to keep.
      if (this.options.compress) geometry = await orderGeometry(geometry, signal);
      const edges = decoded.history?.outline ?? (await asset.readAccessor(rewriting.outline, { signal }));
      outline = await traceEdges(edges, decoded, geometry, signal);
    }
    if (geometry !== decoded) releaseReplaced(decoded, geometry);
    return { geometry, outline };
  }

  #dropEmpty({ ref, primitives, bytes }: Rewriting): void {
    this.options.context.warn('EMPTY_PRIMITIVE', 'the primitive has nothing to draw, and is left out', {
      pointer: pointerTo(ref),
    });
    for (const primitive of primitives) this.#emptied.add(primitive);
    this.#doneBytes += bytes;
  }

  /** If they were sparse, or are meant to be small. */
  #hasSparseTargets({ ref }: Rewriting, { targets }: Geometry): boolean {
    if (targets.length === 0) return false;
    const isQuantized = targets.some(
      ({ POSITION }) => POSITION && POSITION.componentType !== Component.FLOAT32,
    );
    if (isQuantized || this.options.compress) return true;
    return (primitiveAt(this.#source, ref).targets ?? []).some((target) =>
      Object.values(target).some((index) => entry(this.#source.accessors, index).bufferView === undefined),
    );
  }

  async #pack(batch: Batch): Promise<PackedBatch> {
    const packer = new PlainPacker(this.draft.signal, this.options.context.limits);
    const primitives =
      (await this.options.compress?.(batch.items, packer)) ??
      batch.items.map((item) => packer.primitive(item));
    const outlines = batch.items.map(({ outline, geometry }) =>
      outline?.count ? packer.indices(outline, vertexCountOf(geometry)) : undefined,
    );
    await packer.finish();
    return { ...batch, primitives, outlines, views: packer.views };
  }

  async #store({ items, primitives, outlines, views }: PackedBatch): Promise<void> {
    const numbers = views.map((view) => this.options.store.add(view));
    const arrays = views.flatMap((view) => view.arrays);
    const stored = new Set(arrays.map(({ buffer }) => buffer));
    for (const [at, item] of items.entries()) {
      if (shouldPause(8)) await pause(this.draft.signal);
      this.#describe(item, primitives[at], numbers);
      if (item.outline) this.#describeOutline(item.rewriting, outlines[at], numbers);
      for (const { array } of accessorsOf(item.geometry)) if (!stored.has(array.buffer)) release(array);
      this.#doneBytes += item.rewriting.bytes;
    }
    await this.options.store.recycle(arrays);
  }

  #describe({ rewriting, isStored }: Item, packed: PackedPrimitive, views: number[]): void {
    const old = primitiveAt(this.#source, rewriting.ref);
    const addAll = (accessors: PackedAttributes, replaced: GltfAttributes | undefined): GltfAttributes =>
      mapAttributes(accessors, (accessor, semantic) =>
        this.#addAccessor(accessor, isStored ? undefined : views, replaced?.[semantic]),
      );
    const attributes = addAll(packed.attributes, old.attributes);
    const indices = packed.indices && this.#addAccessor(packed.indices, views, old.indices);
    const targets = packed.targets.map((target, at) => addAll(target, old.targets?.[at]));
    for (const primitive of rewriting.primitives) {
      // Each gets objects of its own, as references may yet be renumbered in place.
      primitive.attributes = { ...attributes };
      primitive.indices = indices;
      if (targets.length > 0) primitive.targets = targets.map((target) => ({ ...target }));
      if (packed.mode !== (primitive.mode ?? Mode.TRIANGLES)) primitive.mode = packed.mode;
      if (packed.draco === undefined) continue;
      const draco = { ...packed.draco, bufferView: views[packed.draco.bufferView] };
      primitive.extensions = { ...primitive.extensions, KHR_draco_mesh_compression: draco };
    }
  }

  /** Without an accessor, no outlined edge is left. */
  #describeOutline(
    { outline, primitives }: Rewriting,
    packed: GltfAccessor | undefined,
    views: number[],
  ): void {
    const indices = packed && this.#addAccessor(packed, views, outline);
    for (const primitive of primitives) {
      if (indices === undefined) removeExtension(primitive, OUTLINE);
      else setOutline(primitive, indices);
    }
  }

  /** Without `views`, the data stays where the replaced accessor has it. */
  #addAccessor(accessor: GltfAccessor, views: number[] | undefined, replaced: number | undefined): number {
    const { name, extras, bufferView, byteOffset, sparse } = this.#source.accessors?.[replaced ?? -1] ?? {};
    if (name !== undefined || extras !== undefined) Object.assign(accessor, { name, extras });
    if (!views)
      Object.assign(accessor, { bufferView, byteOffset }, sparse && { sparse: structuredClone(sparse) });
    for (const holder of [accessor, accessor.sparse?.indices, accessor.sparse?.values]) {
      if (views && holder?.bufferView !== undefined) holder.bufferView = views[holder.bufferView];
    }
    return this.draft.add('accessors', accessor);
  }
}

function hasStoredVertices(geometry: Geometry, { history }: Primitive): boolean {
  const stored = history?.stored;
  return streamsOf(geometry).every(
    ({ name, data, target }) =>
      data === (target === undefined ? stored?.attributes : stored?.targets[target])?.[name],
  );
}
