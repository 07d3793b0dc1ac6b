// Reads the shape of one very large primitive a part at a time, so that its size does not bound ours.
import type { GltfPrimitive } from '../gltf/types.js';
import { MiB } from '../limits.js';
import { rebaseIndices, type VertexWindow } from '../native/accessors.js';
import { type AccessorData, Mode, type PrimitiveMode } from '../native/geometry.js';
import { release } from '../native/memory.js';
import type { Asset } from './asset.js';
import { Decoding } from './decoding.js';
import { dracoOf } from './draco-primitives.js';
import { entry } from './parts.js';
import { readStoredAccessors } from './stored-accessors.js';

export interface PositionPart {
  mode: PrimitiveMode;
  positions: AccessorData;
  indices?: AccessorData;
  /** How much of the primitive this and the earlier parts cover, from 0 to 1. */
  share: number;
}

// A whole number of points, lines and triangles.
const CORNERS_PER_PART = 1.5 * MiB;
// Parts whose indices are scattered over more vertices than this would each read most of the positions again.
const WIDEST_WINDOW = 4 * CORNERS_PER_PART;

const DIVISIBLE_MODES: readonly PrimitiveMode[] = [Mode.POINTS, Mode.LINES, Mode.TRIANGLES];

export function canReadInParts({ parts }: Asset, primitive: GltfPrimitive): boolean {
  return (
    parts.transforms.length === 0 &&
    !dracoOf(primitive) &&
    DIVISIBLE_MODES.includes(primitive.mode ?? Mode.TRIANGLES)
  );
}

/** Each part is recycled when the next is asked for. */
export async function* positionParts(
  { parts }: Asset,
  primitive: GltfPrimitive,
  signal: AbortSignal,
): AsyncGenerator<PositionPart> {
  const { attributes, indices: indexAccessor, mode = Mode.TRIANGLES } = primitive;
  const decoding = new Decoding(parts, signal);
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
  let allPositions: AccessorData | undefined;
  for (let start = 0; start < corners; start += CORNERS_PER_PART) {
    const count = Math.min(CORNERS_PER_PART, corners - start);
    const indices =
      indexAccessor === undefined ? undefined : await read(indexAccessor, start, count, vertexCount);
    let window: VertexWindow | undefined = { start, count };
    if (indices) window = allPositions ? undefined : await rebaseIndices(indices, WIDEST_WINDOW, signal);
    if (window === undefined) allPositions ??= await read(attributes.POSITION, 0, vertexCount);

    const positions = window
      ? await read(attributes.POSITION, window.start, window.count)
      : (allPositions as AccessorData);
    yield { mode, positions, indices: window?.indices ?? indices, share: (start + count) / corners };
    for (const data of [indices, window?.indices, window && positions]) if (data) release(data.array);
  }
  if (allPositions) release(allPositions.array);
}
