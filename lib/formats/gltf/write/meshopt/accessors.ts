// Compresses the accessors that are no geometry, without loss: keyframes, instances and inverse bind matrices.
import { Decoding } from '../../../../asset/decoding.js';
import type { MeshoptCompression } from '../../../../asset/encoding.js';
import { entry } from '../../../../asset/parts.js';
import { readStoredAccessors } from '../../../../asset/stored-accessors.js';
import { meshoptOf } from '../../../../asset/views.js';
import type { Draft } from '../../../../edit/draft.js';
import type { ViewStore } from '../../../../edit/rewrite.js';
import type { Gltf, GltfAccessor } from '../../../../gltf/types.js';
import { MiB } from '../../../../limits.js';
import { storedLayout } from '../../../../native/accessors.js';
import { Component, Mode } from '../../../../native/geometry.js';
import type { MeshoptPrimitive } from '../../../../native/meshopt.js';
import { losslessCodings } from '../../../../precision/meshopt-codings.js';
import { pause, shouldPause } from '../../../../tasks.js';
import { encode } from './encode.js';

const BATCH_BYTES = 8 * MiB;
const BATCH_ACCESSORS = 8192;
/** A larger accessor is copied, which needs no memory. */
const LARGEST_BYTES = 256 * MiB;
/** Below this, better deltas do not pay for the view that another stride needs. */
const OWN_STRIDE_BYTES = 2048;
/** A compressed view of which so much is in use is copied, since its filter may not be found again. */
const WELL_USED = 0.9;

interface Role {
  kind: string;
  /** The elements in one keyframe. */
  period: number;
  /** Whether negating a quaternion changes nothing. */
  isLinearRotation: boolean;
}

interface LooseAccessor extends Role {
  /** In the asset. */
  index: number;
  /** In the draft. */
  accessor: GltfAccessor;
  bytes: number;
}

export interface AccessorPlan {
  /** The decoded size that the document claims. */
  bytes: number;
  write(store: ViewStore): Promise<void>;
}

/** Takes their old data out of a draft whose accessors still have the asset's numbers. */
export async function planAccessors(
  draft: Draft,
  compression: MeshoptCompression,
): Promise<AccessorPlan | undefined> {
  const { gltf } = draft.asset;
  const roles = new Map<number, Role>();
  for (const [index, role] of rolesIn(gltf)) {
    if (shouldPause(1)) await pause(draft.signal);
    role.isLinearRotation &&= roles.get(index)?.isLinearRotation ?? true;
    if (roles.get(index)?.kind !== 'times') roles.set(index, role);
  }
  const usedBytes = new Map<number | undefined, number>();
  for (const index of roles.keys()) {
    const accessor = entry(gltf.accessors, index);
    usedBytes.set(accessor.bufferView, (usedBytes.get(accessor.bufferView) ?? 0) + bytesOf(accessor));
  }

  const plan: LooseAccessor[] = [];
  for (const [index, role] of roles) {
    if (shouldPause(1)) await pause(draft.signal);
    const stored = entry(gltf.accessors, index);
    const bytes = bytesOf(stored);
    const hasPadding = stored.type.startsWith('MAT') && stored.componentType !== Component.FLOAT32;
    if (stored.bufferView === undefined || hasPadding || bytes > LARGEST_BYTES) continue;
    const view = entry(gltf.bufferViews, stored.bufferView);
    const isAllowed = compression.extension === 'KHR' || !view.extensions?.KHR_meshopt_compression;
    const isWellUsed = (usedBytes.get(stored.bufferView) ?? 0) >= WELL_USED * view.byteLength;
    if (meshoptOf(view) && isAllowed && isWellUsed) continue;
    const accessor = draft.edit('accessors', index);
    Object.assign(accessor, { bufferView: undefined, byteOffset: undefined, sparse: undefined });
    plan.push({ ...role, index, accessor, bytes });
  }
  if (plan.length === 0) return undefined;
  return {
    bytes: plan.reduce((sum, { bytes }) => sum + bytes, 0),
    write: (store) => writeAccessors(draft, plan, compression, store),
  };
}

async function writeAccessors(
  { asset, signal }: Draft,
  plan: readonly LooseAccessor[],
  compression: MeshoptCompression,
  store: ViewStore,
): Promise<void> {
  const decoding = new Decoding(asset.parts, signal);
  for (const batch of batchesOf(plan)) {
    const requests = batch.map(({ index, accessor: { count } }) => {
      return { accessor: index, start: 0, count, toFloat: false, vertexCount: undefined, group: 0 };
    });
    const decoded = await readStoredAccessors(decoding, requests);
    const items = batch.map(({ isLinearRotation }, at) => ({ data: decoded[at], isLinearRotation }));
    const codings = await losslessCodings(items, signal);
    const primitives = batch.map(({ kind, period, bytes }, at): MeshoptPrimitive => {
      const stream = {
        data: decoded[at],
        coding: codings[at],
        kind,
        period: bytes < OWN_STRIDE_BYTES ? 1 : period,
      };
      return { mode: Mode.POINTS, streams: [stream], keepsOrder: true };
    });
    const arrays: ArrayBufferView[] = decoded.map(({ array }) => array);
    const encoded = await encode(primitives, {
      compression,
      signal,
      addView: (view) => {
        arrays.push(...view.arrays);
        return store.add(view);
      },
      place: (item) => ({ pointer: `/accessors/${batch[item].index}` }),
    });
    for (const [at, { accessor, kind }] of batch.entries()) {
      // Viewers use the bounds of times and of instances' places. Others only cost JSON, or miss a negated rotation.
      const keepsBounds = kind === 'times' || kind === 'TRANSLATION';
      Object.assign(accessor, encoded[at][0], keepsBounds ? {} : { min: undefined, max: undefined });
    }
    await store.recycle(arrays);
  }
}

function* rolesIn({ animations = [], nodes = [], skins = [], accessors }: Gltf): Generator<[number, Role]> {
  const plain = (kind: string): Role => ({ kind, period: 1, isLinearRotation: false });
  for (const { channels, samplers } of animations) {
    for (const { sampler, target } of channels) {
      const { input, output, interpolation } = samplers[sampler];
      const period = Math.max(Math.floor(entry(accessors, output).count / entry(accessors, input).count), 1);
      const isLinearRotation = target.path === 'rotation' && interpolation !== 'CUBICSPLINE';
      yield [input, plain('times')];
      yield [output, { kind: target.path, period, isLinearRotation }];
    }
  }
  for (const { extensions } of nodes) {
    for (const [name, index] of Object.entries(extensions?.EXT_mesh_gpu_instancing?.attributes ?? {})) {
      // Viewers hand these to the GPU, which wants each element at a multiple of four bytes.
      const { type, componentType } = entry(accessors, index);
      if (storedLayout(type, componentType).size % 4 !== 0) continue;
      yield [index, { ...plain(name), isLinearRotation: name === 'ROTATION' }];
    }
  }
  for (const { inverseBindMatrices } of skins) {
    if (inverseBindMatrices !== undefined) yield [inverseBindMatrices, plain('matrices')];
  }
}

function bytesOf({ type, componentType, count }: GltfAccessor): number {
  return count * storedLayout(type, componentType).size;
}

function* batchesOf(plan: readonly LooseAccessor[]): Generator<LooseAccessor[]> {
  for (let start = 0, end = 0; start < plan.length; start = end) {
    for (let bytes = 0; end < plan.length && end - start < BATCH_ACCESSORS && bytes < BATCH_BYTES; end++)
      bytes += plan[end].bytes;
    yield plan.slice(start, end);
  }
}
