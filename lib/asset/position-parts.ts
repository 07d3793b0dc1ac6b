// Reads the shape of one very large primitive a part at a time, so that its size does not bound ours.

import type { GltfPrimitive } from '../gltf/types.js';
import { MiB } from '../limits.js';
import {
  type AccessorData,
  type Attributes,
  type Geometry,
  Mode,
  type PrimitiveMode,
} from '../native/geometry.js';
import { releaseReplaced } from '../native/marshal-geometry.js';
import { release } from '../native/memory.js';
import { findUsedVertices, pickVertices, rebaseIndices, type VertexWindow } from '../native/windows.js';
import { sizeOfPrimitive } from './decode-primitives.js';
import type { Decoding } from './decoding.js';
import { isDerived } from './derivation.js';
import { dracoOf } from './draco-primitives.js';
import { entry } from './parts.js';
import { readStoredAccessors } from './stored-accessors.js';

/** It has the positions, and what else was asked for. */
export interface PositionPart extends Geometry {
  positions: AccessorData;
  /** How much of the primitive this and the earlier parts cover, from 0 to 1. */
  share: number;
}

/** A smaller primitive is better read whole. */
export const IN_PARTS_FROM_BYTES: number = 24 * MiB;

const MOST_CORNERS = 1.5 * MiB;
// Even if each corner has a vertex of its own.
const MOST_PART_BYTES = 72 * MiB;
// Where indices are scattered over more than a part may hold, each part would read most vertices again. So all are
// held, up to this size. Beyond it, reading them again is the lesser evil.
const MOST_HELD_BYTES = 256 * MiB;

const DIVISIBLE_MODES: readonly PrimitiveMode[] = [Mode.POINTS, Mode.LINES, Mode.TRIANGLES];

export function canReadInParts(primitive: GltfPrimitive): boolean {
  return (
    !isDerived(primitive) && !dracoOf(primitive) && DIVISIBLE_MODES.includes(primitive.mode ?? Mode.TRIANGLES)
  );
}

/** A whole number of points, lines and triangles. */
export function cornersPerPart(bytesPerVertex: number): number {
  return Math.min(6 * Math.ceil(MOST_PART_BYTES / bytesPerVertex / 6), MOST_CORNERS);
}

/** Each part is recycled when the next is asked for. */
export async function* positionParts(
  decoding: Decoding,
  primitive: GltfPrimitive,
  others: readonly string[] = [],
  withTargets: boolean = false,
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
  const isWhole = ([, accessor]: [string, number]): boolean =>
    entry(parts.gltf.accessors, accessor).count >= vertexCount;
  const sets = [
    Object.entries(attributes).filter(([name]) => name === 'POSITION' || others.includes(name)),
    ...((withTargets && primitive.targets?.map(Object.entries)) || []),
  ].map((set) => set.filter(isWhole));
  const readVertices = async (readOne: (accessor: number) => Promise<AccessorData>): Promise<Geometry> => {
    const decoded = sets.map((): Attributes => ({}));
    for (const [at, set] of sets.entries())
      for (const [name, accessor] of set) decoded[at][name] = await readOne(accessor);
    return { mode, attributes: decoded[0], targets: decoded.slice(1) };
  };
  const readWindow = async ({ start, count, indices }: VertexWindow): Promise<Geometry> => ({
    ...(await readVertices((accessor) => read(accessor, start, count))),
    indices,
  });
  const wanted = { toFloat: false, attributes: ['POSITION', ...others], targets: withTargets };
  const { bytes } = sizeOfPrimitive(parts.gltf, { ...primitive, indices: undefined }, wanted);
  const bytesPerVertex = bytes / vertexCount || 1;
  const widest = Math.ceil(MOST_PART_BYTES / bytesPerVertex);
  const step = cornersPerPart(bytesPerVertex);

  let all: Geometry | undefined;
  const readIndexed = async (indices: AccessorData): Promise<Geometry> => {
    const window = all ? undefined : await rebaseIndices(indices, widest, signal);
    if (window) return readWindow(window);
    if (bytes <= MOST_HELD_BYTES) {
      all ??= await readWindow({ start: 0, count: vertexCount });
      return { ...all, indices };
    }
    const used = await findUsedVertices(indices, vertexCount, signal);
    const pick = (accessor: number): Promise<AccessorData> =>
      pickVertices(used, ({ start, count }) => read(accessor, start, count), signal);
    return { ...(await readVertices(pick)), indices: used.indices };
  };

  for (let start = 0; start < corners; start += step) {
    const count = Math.min(step, corners - start);
    const indices =
      indexAccessor === undefined ? undefined : await read(indexAccessor, start, count, vertexCount);
    const part = await (indices ? readIndexed(indices) : readWindow({ start, count }));
    yield { ...part, positions: part.attributes.POSITION, share: (start + count) / corners };
    if (indices) release(indices.array);
    releaseReplaced(part, all);
  }
  if (all) releaseReplaced(all);
}
