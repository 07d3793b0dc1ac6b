// Reads accessors whose data is in buffer views, or nowhere: all but Draco's.

import { MeshlodeError, type Place } from '../errors.js';
import type { GltfAccessor, GltfSparse } from '../gltf/types.js';
import { checkLimit, KiB, MiB } from '../limits.js';
import {
  type AccessorRead,
  decodeAccessors,
  decodedBytesOf,
  decodedElementBytes,
  type SparsePatch,
  storedLayout,
} from '../native/accessors.js';
import {
  type AccessorData,
  Component,
  type ComponentType,
  componentBytes,
  type ElementType,
} from '../native/geometry.js';
import { pause, shouldPause } from '../tasks.js';
import type { Decoding } from './decoding.js';
import { Claim, MergedLeases } from './merged-leases.js';
import { KEPT_VIEWS } from './meshopt-views.js';
import { type AssetParts, entry } from './parts.js';
import { meshoptOf, needsDecompressing, viewSpan } from './views.js';

export interface AccessorRequest {
  accessor: number;
  start?: number;
  count: number;
  toFloat: boolean;
  /** For indices: every value must be below it. */
  vertexCount?: number;
  /** Small results of neighbouring requests with the same group may share an ArrayBuffer. */
  group?: number;
}

const LONGEST_ARRAY_BYTES = 2 ** 32 - 1;
// Below this, copying is cheaper than an ArrayBuffer of its own.
const KEEP_FROM_BYTES = 64 * KiB;
const BATCH_BYTES = 2 * MiB;
const BATCH_ACCESSORS = 512;

export async function readStoredAccessors(
  decoding: Decoding,
  requests: AccessorRequest[],
): Promise<AccessorData[]> {
  if (requests.length === 0) return [];
  const { parts, signal } = decoding;
  const placeOf = (item: number = 0): Place => ({ pointer: `/accessors/${requests[item].accessor}` });

  const plan = new ReadPlan(parts);
  const reads = requests.map((request, item) => plan.add(request, item));
  // Before the leases, which decompress.
  await plan.checkSize(decoding);
  const leases = await MergedLeases.take(plan.claims, signal, placeOf);
  try {
    if (plan.largest.bytes >= KEEP_FROM_BYTES) {
      for (const read of reads) read.inPlace = isStoredAsDecoded(read) && leases.tryToKeep(read.base);
    }
    return await decodeAccessors(leases.inputs, reads, {
      cost: Math.max(plan.decodedBytes, plan.storedBytes),
      signal,
      place: placeOf,
    });
  } finally {
    leases.end();
  }
}

/** Requests for all elements of the accessors that are wanted, in order, large ones in parts. */
export async function* requestsInBatches(
  { parts, signal }: Decoding,
  isWanted: (accessor: number) => boolean,
): AsyncGenerator<AccessorRequest[]> {
  const batch: AccessorRequest[] = [];
  let bytes = 0;
  const { accessors = [] } = parts.gltf;
  for (let accessor = 0; accessor < accessors.length; accessor++) {
    if (shouldPause(1)) await pause(signal);
    if (!isWanted(accessor)) continue;
    const { count: total, type, componentType } = accessors[accessor];
    const elementBytes = decodedElementBytes(type, componentType, false);
    const most = Math.floor(BATCH_BYTES / elementBytes);
    for (let start = 0; start < total; start += most) {
      const count = Math.min(most, total - start);
      batch.push({ accessor, start, count, toFloat: false });
      bytes += count * elementBytes;
      if (bytes < BATCH_BYTES && batch.length < BATCH_ACCESSORS) continue;
      yield batch.splice(0);
      bytes = 0;
    }
  }
  yield batch;
}

class PlannedRead implements AccessorRead {
  readonly count: number;
  readonly type: ElementType;
  readonly componentType: ComponentType;
  readonly normalized: boolean;
  readonly toFloat: boolean;
  readonly vertexCount: number | undefined;
  readonly group: number;
  base: Claim | undefined;
  sparse: SparsePatch | undefined;
  inPlace = false;

  constructor(
    request: AccessorRequest,
    accessor: GltfAccessor,
    readonly stride: number,
  ) {
    this.count = request.count;
    this.type = accessor.type;
    this.componentType = accessor.componentType;
    this.normalized = accessor.normalized === true;
    this.toFloat = request.toFloat;
    this.vertexCount = request.vertexCount;
    this.group = request.group ?? 0;
  }
}

function isStoredAsDecoded(read: PlannedRead): read is PlannedRead & { base: Claim } {
  const bytes = decodedBytesOf(read);
  const converts = read.toFloat && read.componentType !== Component.FLOAT32;
  return (
    bytes >= KEEP_FROM_BYTES && !converts && read.base?.length === bytes && read.count * read.stride === bytes
  );
}

class ReadPlan {
  readonly claims: Claim[] = [];
  readonly largest = { accessor: 0, bytes: -1 };
  decodedBytes = 0;
  storedBytes = 0;
  /** Those that are no copy of stored ones. Any number of primitives may share those that are. */
  #expandedBytes = 0;
  /** The meshopt views that must be decompressed for it. */
  readonly #views = new Set<number>();
  #viewBytes = 0;

  constructor(readonly parts: AssetParts) {}

  add(request: AccessorRequest, item: number): PlannedRead {
    const accessor = entry(this.parts.gltf.accessors, request.accessor);
    const { type, componentType, bufferView, sparse } = accessor;
    const { start = 0, count } = request;
    const layout = storedLayout(type, componentType);
    const view = bufferView === undefined ? undefined : entry(this.parts.gltf.bufferViews, bufferView);
    const stride = view?.byteStride || layout.stride;
    const read = new PlannedRead(request, accessor, stride);
    this.#count(request.accessor, accessor, decodedBytesOf(read));
    if (count === 0) return read;

    if (view === undefined || meshoptOf(view)) this.#expandedBytes += decodedBytesOf(read);
    if (bufferView !== undefined) {
      const offset = (accessor.byteOffset ?? 0) + start * stride;
      read.base = this.#claim(bufferView, offset, (count - 1) * stride + layout.size, item);
    }
    if (sparse !== undefined && sparse.count > 0) read.sparse = this.#patch(accessor, sparse, start, item);
    return read;
  }

  async checkSize(decoding: Decoding): Promise<void> {
    const pointer = `/accessors/${this.largest.accessor}`;
    if (this.#views.size > KEPT_VIEWS) {
      const what = 'bytes of compressed views';
      checkLimit(this.parts.context.limits, 'maxDecodedBytes', this.#viewBytes, what, { pointer });
    }
    await decoding.account(Math.max(this.#expandedBytes, this.#viewBytes), pointer);
    await decoding.checkProportion(this.decodedBytes, pointer);
  }

  #count(index: number, accessor: GltfAccessor, bytes: number): void {
    const { limits } = this.parts.context;
    if (
      accessor.count > limits.maxElements ||
      bytes > Math.min(limits.maxDecodedBytes, LONGEST_ARRAY_BYTES)
    ) {
      const place = { pointer: `/accessors/${index}` };
      checkLimit(limits, 'maxElements', accessor.count, 'elements', place);
      const cap =
        bytes > LONGEST_ARRAY_BYTES ? 'a typed array' : `limits.maxDecodedBytes (${limits.maxDecodedBytes})`;
      const reason = `${bytes} decoded bytes exceed ${cap}; streamAccessor reads an accessor in parts`;
      throw new MeshlodeError('LIMIT_EXCEEDED', reason, place);
    }
    this.decodedBytes += bytes;
    if (bytes > this.largest.bytes) Object.assign(this.largest, { accessor: index, bytes });
  }

  #patch(
    accessor: GltfAccessor,
    { count, indices, values }: GltfSparse,
    firstElement: number,
    item: number,
  ): SparsePatch {
    const { stride, size } = storedLayout(accessor.type, accessor.componentType);
    const indexBytes = count * componentBytes(indices.componentType);
    return {
      count,
      indexType: indices.componentType,
      indices: this.#claim(indices.bufferView, indices.byteOffset ?? 0, indexBytes, item),
      values: this.#claim(values.bufferView, values.byteOffset ?? 0, (count - 1) * stride + size, item),
      firstElement,
      accessorCount: accessor.count,
    };
  }

  #claim(bufferView: number, offset: number, length: number, item: number): Claim {
    const view = viewSpan(this.parts, bufferView);
    const claim = new Claim(view.source, view.offset + offset, length, item);
    this.claims.push(claim);
    if (needsDecompressing(this.parts, bufferView) && !this.#views.has(bufferView)) {
      this.#views.add(bufferView);
      this.#viewBytes += view.length;
    }
    this.storedBytes += length;
    return claim;
  }
}
