// Reads the shape of one very large primitive a part at a time, so that its size does not bound ours.

import type { GltfPrimitive } from '../gltf/types.js';
import { MiB } from '../limits.js';
import { rebaseIndices, type VertexWindow } from '../native/accessors.js';
import { type AccessorData, type Attributes, Mode, type PrimitiveMode } from '../native/geometry.js';
import { release } from '../native/memory.js';
import type { Decoding } from './decoding.js';
import { isDerived } from './derivation.js';
import { dracoOf } from './draco-primitives.js';
import { entry } from './parts.js';
import { readStoredAccessors } from './stored-accessors.js';

export interface PositionPart {
  mode: PrimitiveMode;
  positions: AccessorData;
  /** The positions, and the other attributes that were asked for. */
  attributes: Attributes;
  indices?: AccessorData;
  /** How much of the primitive this and the earlier parts cover, from 0 to 1. */
  share: number;
}

/** A smaller primitive is better read whole. */
export const IN_PARTS_FROM_BYTES: number = 24 * MiB;

// A whole number of points, lines and triangles.
const CORNERS_PER_PART = 1.5 * MiB;
// Parts whose indices are scattered over more vertices than this would each read most of the positions again.
const WIDEST_WINDOW = 4 * CORNERS_PER_PART;

const DIVISIBLE_MODES: readonly PrimitiveMode[] = [Mode.POINTS, Mode.LINES, Mode.TRIANGLES];

export function canReadInParts(primitive: GltfPrimitive): boolean {
  return (
    !isDerived(primitive) && !dracoOf(primitive) && DIVISIBLE_MODES.includes(primitive.mode ?? Mode.TRIANGLES)
  );
}

/** Each part is recycled when the next is asked for. */
export async function* positionParts(
  decoding: Decoding,
  primitive: GltfPrimitive,
  others: readonly string[] = [],
): AsyncGenerator<PositionPart> {
  const { attributes, indices: indexAccessor, mode = Mode.TRIANGLES } = primitive;
  const { parts, signal } = decoding;
  const read = async (
    accessor: number,
    start: number,
    count: number,
    vertexCount?: number,
  ): Promise<AccessorData> =>
    (
      await readStoredAccessors(decoding, [{ accessor, start, count, toFloat: false, vertexCount, group: 0 }])
    )[0];

  const vertexCount = entry(parts.gltf.accessors, attributes.POSITION).count;
  const corners = entry(parts.gltf.accessors, indexAccessor ?? attributes.POSITION).count;
  const isWhole = (name: string): boolean =>
    Object.hasOwn(attributes, name) && entry(parts.gltf.accessors, attributes[name]).count >= vertexCount;
  const names = ['POSITION', ...others.filter(isWhole)];
  const readVertices = async (start: number, count: number): Promise<Attributes> => {
    const vertices: Attributes = {};
    for (const name of names) vertices[name] = await read(attributes[name], start, count);
    return vertices;
  };

  let all: Attributes | undefined;
  for (let start = 0; start < corners; start += CORNERS_PER_PART) {
    const count = Math.min(CORNERS_PER_PART, corners - start);
    const indices =
      indexAccessor === undefined ? undefined : await read(indexAccessor, start, count, vertexCount);
    let window: VertexWindow | undefined = { start, count };
    if (indices) window = all ? undefined : await rebaseIndices(indices, WIDEST_WINDOW, signal);
    if (window === undefined) all ??= await readVertices(0, vertexCount);

    const vertices = window ? await readVertices(window.start, window.count) : (all as Attributes);
    const share = (start + count) / corners;
    yield {
      mode,
      positions: vertices.POSITION,
      attributes: vertices,
      indices: window?.indices ?? indices,
      share,
    };
    for (const data of [indices, window?.indices, ...Object.values(window ? vertices : {})])
      if (data) release(data.array);
  }
  for (const data of Object.values(all ?? {})) release(data.array);
}
