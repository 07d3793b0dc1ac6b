// What primitives and other accessors share: the job that compresses a batch, and the description of its results.
import type { MeshoptCompression } from '../../../../asset/encoding.js';
import { describeAccessor, type PackedView, Target } from '../../../../edit/packed.js';
import type { Place } from '../../../../errors.js';
import type { GltfAccessor } from '../../../../gltf/types.js';
import { Component } from '../../../../native/geometry.js';
import {
  type EncodedAccessor,
  type EncodedView,
  encodeMeshopt,
  type MeshoptPrimitive,
  type MeshoptStream,
} from '../../../../native/meshopt.js';

export interface Encoding {
  compression: MeshoptCompression;
  /** Returns the view's index. */
  addView(view: PackedView): number;
  signal: AbortSignal;
  /** Of a primitive that could not be encoded. */
  place(item: number): Place;
}

/** For each primitive the accessors of its streams, and then that of its indices, if it has any. */
export async function encode(
  primitives: readonly MeshoptPrimitive[],
  { compression, addView, signal, place }: Encoding,
): Promise<GltfAccessor[][]> {
  if (primitives.length === 0) return [];
  const { accessors, views } = await encodeMeshopt(primitives, compression.extension === 'KHR' ? 1 : 0, {
    signal,
    place: (item) => (item === undefined ? {} : place(item)),
  });
  const numbers = views.map((view) => addView(describeView(view)));
  for (const { values, sparse } of accessors) {
    if (values) values.bufferView = numbers[values.bufferView];
    if (sparse) sparse.indices.bufferView = numbers[sparse.indices.bufferView];
  }
  let next = 0;
  return primitives.map(({ streams, indices }) => {
    const described = streams.map((stream) => describeStream(stream, accessors[next++]));
    if (indices === undefined) return described;
    const { values, componentType, count } = accessors[next++];
    const { bufferView, byteOffset } = values ?? {};
    described.push({ bufferView, byteOffset, componentType, count, type: 'SCALAR' });
    return described;
  });
}

function describeView({
  bytes,
  use,
  isCompressed,
  mode,
  filter,
  count,
  byteStride,
}: EncodedView): PackedView {
  const view: PackedView = { arrays: [bytes] };
  if (isCompressed)
    view.meshopt = { byteStride, count, mode, filter: filter === 'NONE' ? undefined : filter };
  if (use === 'vertices') return { ...view, byteStride, target: Target.VERTICES };
  return use === 'indices' ? { ...view, target: Target.INDICES } : view;
}

function describeStream(
  { data, coding, isPositions }: MeshoptStream,
  { componentType, count, values, sparse, min, max }: EncodedAccessor,
): GltfAccessor {
  const accessor = describeAccessor(data);
  accessor.componentType = componentType;
  accessor.count = count;
  if ('bits' in coding) accessor.normalized = true;
  if (isPositions) Object.assign(accessor, { min, max });
  if (sparse && values) {
    accessor.sparse = { ...sparse, indices: { ...sparse.indices, componentType: Component.UINT32 }, values };
  } else Object.assign(accessor, values);
  return accessor;
}
