// Streams primitives through the steps and into the output's buffer, a batch at a time.
import { dracoOf } from '../../../asset/draco-primitives.js';
import type { Compression } from '../../../asset/encoding.js';
import { entry, pointerTo, primitiveAt } from '../../../asset/parts.js';
import type { FileContext } from '../../../context.js';
import type { Draft } from '../../../edit/draft.js';
import {
  mapAttributes,
  type PackedAttributes,
  type PackedPrimitive,
  type PackedView,
  type Subject,
} from '../../../edit/packed.js';
import { PlainPacker } from '../../../edit/packer.js';
import type {
  Gltf,
  GltfAccessor,
  GltfAttributes,
  GltfBufferView,
  GltfPrimitive,
} from '../../../gltf/types.js';
import { lazy } from '../../../lazy.js';
import { MiB } from '../../../limits.js';
import { addon } from '../../../native/addon.js';
import { cleanGeometry } from '../../../native/clean.js';
import { accessorsOf, byteLengthOf, type Geometry, Mode, vertexCountOf } from '../../../native/geometry.js';
import { releaseReplaced } from '../../../native/marshal-geometry.js';
import { renormalize } from '../../../native/pack.js';
import { pause, shouldPause } from '../../../tasks.js';
import type { Body } from './body.js';
import type { Buffers } from './copy-views.js';
import type { Rewriting } from './rewrite-plan.js';

const dracoPacker = lazy(() => import('./draco.js'));
const meshoptPacker = lazy(() => import('./meshopt.js'));

const BATCH_BYTES = 2 * MiB;
const BATCH_PRIMITIVES = 256;
/** Batches are compressed side by side, up to this much. */
const IN_FLIGHT_BYTES = 64 * MiB;

interface Item extends Subject {
  rewriting: Rewriting;
}

interface Batch {
  items: Item[];
  bytes: number;
}

interface PackedBatch extends Batch {
  primitives: PackedPrimitive[];
  views: PackedView[];
}

export class Rewriter {
  /** Of the plan's `bytes`. */
  doneBytes = 0;
  /** The draft's primitives of which nothing is left. */
  readonly emptied = new Set<GltfPrimitive>();
  readonly #source: Gltf;

  constructor(
    private readonly draft: Draft,
    private readonly body: Body,
    private readonly buffers: Buffers,
    private readonly context: FileContext,
  ) {
    this.#source = draft.asset.gltf;
  }

  async run(plan: Rewriting[], onBatch: () => void): Promise<void> {
    const { compression } = this.draft.asset.parts.encoding ?? {};
    const width = compression && compression.method !== 'none' ? addon().threadCount() : 0;
    const inFlight: (Batch & { packed: Promise<PackedBatch> })[] = [];
    const storeFirst = async (): Promise<void> => {
      await this.#store(await inFlight[0].packed);
      inFlight.shift();
      onBatch();
    };
    for await (const batch of this.#batches(plan)) {
      const packed = pack(batch, compression, this.draft.signal);
      // A failure is reported in its turn.
      packed.catch(() => {});
      inFlight.push({ ...batch, packed });
      while (inFlight.length > width || inFlight.reduce((sum, { bytes }) => sum + bytes, 0) > IN_FLIGHT_BYTES)
        await storeFirst();
    }
    while (inFlight.length > 0) await storeFirst();
  }

  async *#batches(plan: Rewriting[]): AsyncGenerator<Batch> {
    const { asset, signal } = this.draft;
    const rewritings = plan.values();
    let batch: Batch = { items: [], bytes: 0 };
    for await (const primitive of asset.primitives({ refs: plan.map(({ ref }) => ref), signal })) {
      const rewriting = rewritings.next().value as Rewriting;
      const geometry = await this.#touchUp(primitive, rewriting);
      if (vertexCountOf(geometry) === 0 || geometry.indices?.count === 0) {
        this.#dropEmpty(rewriting);
        continue;
      }
      batch.items.push({ rewriting, geometry, sparseTargets: this.#hasSparseTargets(rewriting) });
      batch.bytes += byteLengthOf(geometry);
      if (batch.bytes < BATCH_BYTES && batch.items.length < BATCH_PRIMITIVES) continue;
      yield batch;
      batch = { items: [], bytes: 0 };
    }
    if (batch.items.length > 0) yield batch;
  }

  async #touchUp(decoded: Geometry, { ref, sharesVertices }: Rewriting): Promise<Geometry> {
    const { signal } = this.draft;
    // glTF demands unit normals and weights that add up. Draco does not, and rounds each weight by itself.
    const isFromDraco = this.draft.asset.format === 'drc' || dracoOf(primitiveAt(this.#source, ref));
    const geometry = isFromDraco ? await renormalize(decoded, signal) : decoded;
    // Each user of shared vertices gets a copy, which should hold only its own.
    const remove = { unreferencedVertices: true };
    const result = sharesVertices ? (await cleanGeometry(geometry, { remove }, signal)).geometry : geometry;
    if (result !== decoded) releaseReplaced(decoded, result);
    return result;
  }

  #dropEmpty({ ref, primitives, bytes }: Rewriting): void {
    this.context.warn('EMPTY_PRIMITIVE', 'the primitive has nothing to draw, and is left out', {
      pointer: pointerTo(ref),
    });
    for (const primitive of primitives) this.emptied.add(primitive);
    this.doneBytes += bytes;
  }

  #hasSparseTargets({ ref }: Rewriting): boolean {
    const { targets = [] } = primitiveAt(this.#source, ref);
    return targets.some((target) =>
      Object.values(target).some((index) => entry(this.#source.accessors, index).bufferView === undefined),
    );
  }

  async #store({ items, primitives, views }: PackedBatch): Promise<void> {
    const numbers = views.map((view) => this.draft.add('bufferViews', this.#storeView(view)));
    const arrays = views.flatMap((view) => view.arrays);
    for (const [item, { rewriting, geometry }] of items.entries()) {
      if (shouldPause()) await pause(this.draft.signal);
      this.#describe(rewriting, primitives[item], numbers);
      for (const { array } of accessorsOf(geometry)) arrays.push(array);
      this.doneBytes += rewriting.bytes;
    }
    await this.body.recycle(arrays);
  }

  #storeView({ arrays, meshopt, byteStride, target }: PackedView): GltfBufferView {
    const byteOffset = this.body.align();
    for (const array of arrays) this.body.append(array);
    const stored = { buffer: 0, byteOffset, byteLength: this.body.length - byteOffset };
    if (meshopt === undefined) return { ...stored, byteStride, target };
    const byteLength = meshopt.count * meshopt.byteStride;
    const extensions = { EXT_meshopt_compression: { ...stored, ...meshopt } };
    return {
      ...this.buffers.placeInFallback('EXT_meshopt_compression', byteLength),
      byteLength,
      byteStride,
      target,
      extensions,
    };
  }

  #describe({ ref, primitives }: Rewriting, packed: PackedPrimitive, views: number[]): void {
    const old = primitiveAt(this.#source, ref);
    const addAll = (accessors: PackedAttributes, replaced: GltfAttributes | undefined): GltfAttributes =>
      mapAttributes(accessors, (accessor, semantic) =>
        this.#addAccessor(accessor, views, replaced?.[semantic]),
      );
    const attributes = addAll(packed.attributes, old.attributes);
    const indices = packed.indices && this.#addAccessor(packed.indices, views, old.indices);
    const targets = packed.targets.map((target, at) => addAll(target, old.targets?.[at]));
    for (const primitive of primitives) {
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

  #addAccessor(accessor: GltfAccessor, views: number[], replaced: number | undefined): number {
    for (const holder of [accessor, accessor.sparse?.indices, accessor.sparse?.values]) {
      if (holder?.bufferView !== undefined) holder.bufferView = views[holder.bufferView];
    }
    const { name, extras } = this.#source.accessors?.[replaced ?? -1] ?? {};
    if (name !== undefined || extras !== undefined) Object.assign(accessor, { name, extras });
    return this.draft.add('accessors', accessor);
  }
}

async function pack(
  batch: Batch,
  compression: Compression | undefined,
  signal: AbortSignal,
): Promise<PackedBatch> {
  const { items } = batch;
  const packer = new PlainPacker(signal);
  let primitives: PackedPrimitive[];
  if (compression?.method === 'draco') {
    primitives = await (await dracoPacker()).packDraco(items, compression.options, packer);
  } else if (compression?.method === 'meshopt') {
    primitives = await (await meshoptPacker()).packMeshopt(items, compression.bits, packer);
  } else primitives = items.map((item) => packer.primitive(item));
  await packer.finish();
  return { ...batch, primitives, views: packer.views };
}
