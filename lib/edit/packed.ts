// Decoded primitives made ready to store: accessors, and the views that they lie in, not yet in any document.
import type { PrimitiveRef } from '../asset/parts.js';
import type { GltfAccessor, GltfBufferView, GltfMeshoptCompression } from '../gltf/types.js';
import { alignToWord } from '../native/accessors.js';
import type { AccessorData, Geometry, PrimitiveMode } from '../native/geometry.js';
import { allocateInput, bytesOf } from '../native/memory.js';

export const Target = { VERTICES: 34962, INDICES: 34963 } as const;

export interface PackedView extends Pick<GltfBufferView, 'byteStride' | 'target'> {
  /** To be stored in order, each at a multiple of four bytes. */
  arrays: ArrayBufferView[];
  /** If the arrays are compressed: what they decode to. */
  meshopt?: Pick<GltfMeshoptCompression, 'byteStride' | 'count' | 'mode' | 'filter'>;
}

export type PackedAttributes = Record<string, GltfAccessor>;

export interface PackedPrimitive {
  mode: PrimitiveMode;
  attributes: PackedAttributes;
  indices: GltfAccessor | undefined;
  targets: PackedAttributes[];
  draco?: { bufferView: number; attributes: Record<string, number> };
}

/** A primitive to pack. */
export interface Subject {
  /** Where it came from, for errors. */
  ref: PrimitiveRef;
  geometry: Geometry;
  /** Other data refers to the order of its vertices, which a compression must thus keep. */
  keepsOrder?: boolean;
  /** Whether its morph targets are likely to be mostly zeros. */
  sparseTargets: boolean;
  /** Its vertices are stored already, and need only be described. */
  isStored?: boolean;
}

export function describeAccessor({ componentType, normalized, count, type }: AccessorData): GltfAccessor {
  return {
    bufferView: undefined,
    byteOffset: undefined,
    componentType,
    normalized: normalized || undefined,
    count,
    type,
  };
}

/** Each array at a multiple of four bytes, with runs of those under `least` bytes copied into one. */
export function joinSmall(arrays: readonly ArrayBufferView[], least: number): ArrayBufferView[] {
  const joined: ArrayBufferView[] = [];
  for (let start = 0, end = 0; start < arrays.length; start = end) {
    let length = 0;
    while (arrays[end]?.byteLength < least) length = alignToWord(length) + arrays[end++].byteLength;
    if (end - start < 2) {
      joined.push(arrays[start]);
      end = start + 1;
      continue;
    }
    const bytes = allocateInput(length).fill(0);
    for (let at = start, offset = 0; at < end; offset += alignToWord(arrays[at++].byteLength))
      bytes.set(bytesOf(arrays[at]), offset);
    joined.push(bytes);
  }
  return joined;
}
