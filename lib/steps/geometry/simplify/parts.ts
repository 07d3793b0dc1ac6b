// A large primitive a part at a time: from its file if it can be, and otherwise from memory.

import { EVERYTHING, sizeOfPrimitive } from '../../../asset/decode-primitives.js';
import { Decoding } from '../../../asset/decoding.js';
import { type AssetParts, entry } from '../../../asset/parts.js';
import { canReadInParts, cornersPerPart, positionParts } from '../../../asset/position-parts.js';
import type { Gltf, GltfPrimitive } from '../../../gltf/types.js';
import { MiB } from '../../../limits.js';
import { AccessorData, byteLengthOf, type Geometry, Mode, vertexCountOf } from '../../../native/geometry.js';
import { triangleCountOf } from '../../../native/marshal-geometry.js';
import { release } from '../../../native/memory.js';
import { triangleIndices } from '../../../native/reshape.js';

/** A smaller primitive is done whole. */
export const LARGE_TRIANGLES = 200_000;
const HUGE_BYTES = 128 * MiB;

/** Lists of triangles, which can be read more than once. */
export interface Parts {
  readonly triangles: number;
  /** Each is gone when the next is asked for. With `isForShape`, they need have no more than their positions. */
  each(isForShape?: boolean): AsyncIterable<Geometry>;
}

export interface Source extends Parts {
  /** Its cells would not fit in memory. */
  readonly isHuge: boolean;
}

export function claimedTriangles(
  gltf: Gltf,
  { mode = Mode.TRIANGLES, attributes, indices }: GltfPrimitive,
): number {
  const { count } = entry(gltf.accessors, indices ?? attributes.POSITION);
  return mode === Mode.TRIANGLES ? Math.floor(count / 3) : count;
}

/** For a primitive that has triangles. One whose attributes differ in length is read whole, which warns of that. */
export function isLargeInFile(gltf: Gltf, primitive: GltfPrimitive): boolean {
  if (claimedTriangles(gltf, primitive) < LARGE_TRIANGLES || !canReadInParts(primitive)) return false;
  const { attributes, targets = [] } = primitive;
  const accessors = [attributes, ...targets].flatMap((set) => Object.values(set));
  return new Set(accessors.map((accessor) => entry(gltf.accessors, accessor).count)).size === 1;
}

export function partsInFile(parts: AssetParts, primitive: GltfPrimitive, signal: AbortSignal): Source {
  const everything = Object.keys(primitive.attributes);
  return {
    triangles: claimedTriangles(parts.gltf, primitive),
    isHuge: sizeOfPrimitive(parts.gltf, primitive, EVERYTHING).bytes > HUGE_BYTES,
    each: (isForShape) =>
      positionParts(new Decoding(parts, signal), primitive, isForShape ? [] : everything, !isForShape),
  };
}

/** They end where those of a file would, so the result is the same. */
export function partsInMemory(geometry: Geometry, signal: AbortSignal): Source {
  async function* each(): AsyncGenerator<Geometry> {
    const own = geometry.mode === Mode.TRIANGLES ? geometry.indices?.array : undefined;
    const corners = own ?? (await triangleIndices(geometry, signal));
    const step = cornersPerPart(byteLengthOf({ ...geometry, indices: undefined }) / vertexCountOf(geometry));
    for (let start = 0; start < corners.length; start += step) {
      const indices = new AccessorData(corners.subarray(start, start + step), 'SCALAR');
      yield { ...geometry, mode: Mode.TRIANGLES, indices };
    }
    if (!own) release(corners);
  }
  return { triangles: triangleCountOf(geometry), isHuge: byteLengthOf(geometry) > HUGE_BYTES, each };
}
