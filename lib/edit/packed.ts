// Decoded primitives made ready to store: accessors, and the views that they lie in, not yet in any document.
import type { PrimitiveRef } from '../asset/parts.js';
import type { GltfAccessor, GltfBufferView, GltfMeshoptCompression } from '../gltf/types.js';
import type { AccessorData, Geometry, PrimitiveMode } from '../native/geometry.js';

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

export function mapAttributes<From, To>(
  attributes: Record<string, From>,
  convert: (value: From, semantic: string) => To,
): Record<string, To> {
  return Object.fromEntries(
    Object.entries(attributes).map(([semantic, value]) => [semantic, convert(value, semantic)]),
  );
}
