// Draco encoding. The other side is native/addon/operations/draco_encode.cc.
import type { Place } from '../errors.js';
import type { Limits } from '../limits.js';
import { runNative } from './addon.js';
import { memoryBudget } from './budget.js';
import { DracoKind } from './draco-types.js';
import { type AccessorData, byteLengthOf, Component, type Geometry } from './geometry.js';
import { nativeGeometry, triangleCountOf } from './marshal-geometry.js';

/**
 * The values to which a float attribute is rounded: 2^bits along each axis, from `origin` to `origin + range`.
 * Without those two, the smallest such grid that holds the values. Normals and weights take `bits` alone.
 */
export interface DracoGrid {
  /** Up to 30. With 0 the values are kept exactly, as integers always are. */
  bits: number;
  origin?: readonly number[];
  range?: number;
}

export interface DracoInput {
  /** Triangles of any mode, or points without indices; with positions, and not empty. */
  geometry: Geometry;
  /** By semantic. An attribute without a grid is kept exactly. */
  grids: Record<string, DracoGrid | undefined>;
  /**
   * Keeps every vertex and triangle in its place, at some cost in size. Morph targets, which are left to the
   * caller, imply it. Otherwise equal vertices merge, and triangles with two corners in one place are dropped.
   */
  keepOrder?: boolean;
}

export interface DracoJob {
  level?: number;
  /** Writes the semantics of generic attributes into the stream, for readers that have no glTF to tell them. */
  withNames?: boolean;
  limits: Limits;
  signal: AbortSignal;
  /** The place of the input that failed. */
  place?: (item: number | undefined) => Place;
}

/** With what a decoder will get. */
export interface EncodedDraco {
  bytes: Uint8Array;
  /** The id in the stream of each attribute, by semantic. */
  attributes: Record<string, number>;
  vertexCount: number;
  indexCount: number;
  /** Of the positions, as an accessor has them. */
  bounds: { min: number[]; max: number[] };
}

interface NativeCoding extends DracoGrid {
  role: number;
  name?: string;
}

const Role = { ...DracoKind, JOINTS: 5, WEIGHTS: 6 } as const;

const DEFAULT_LEVEL = 7;
/** Encoding a byte takes about as long as copying this many. */
const COST_PER_BYTE = 20;
/** The encoder works in about twice the size of its input, and this much for the corner tables of a triangle. */
const WORKING_BYTES_PER_TRIANGLE = 64;
const TABLE_COLUMNS = 8;

/** Encodes a batch as one job. A NaN or an infinity that is to be rounded fails with UNSUPPORTED_FEATURE. */
export async function encodeDraco(inputs: DracoInput[], job: DracoJob): Promise<EncodedDraco[]> {
  const { level = DEFAULT_LEVEL, withNames = false, limits, signal, place } = job;
  if (inputs.length === 0) return [];
  const items = inputs.map(({ geometry, grids, keepOrder }) => ({
    geometry: nativeGeometry({ ...geometry, targets: [] }),
    codings: Object.entries(geometry.attributes).map(([semantic, data]) =>
      codingOf(semantic, data, Object.hasOwn(grids, semantic) ? grids[semantic] : undefined, withNames),
    ),
    keepOrder: keepOrder === true || geometry.targets.length > 0,
  }));
  const bytes = inputs.reduce((sum, { geometry }) => sum + byteLengthOf(geometry), 0);
  const triangles = inputs.reduce((sum, { geometry }) => sum + triangleCountOf(geometry), 0);
  const reservation = await memoryBudget.reserve(2 * bytes + WORKING_BYTES_PER_TRIANGLE * triangles, signal);
  const { streams, table } = await runNative<{ streams: Uint8Array[]; table: Float64Array }>(
    'encodeDraco',
    { items, level, limits },
    { cost: bytes * COST_PER_BYTE, signal, place },
  ).finally(reservation.free);

  return inputs.map(({ geometry }, item) => {
    const [vertexCount, faceCount, ...bounds] = table.subarray(
      TABLE_COLUMNS * item,
      TABLE_COLUMNS * (item + 1),
    );
    return {
      bytes: streams[item],
      attributes: Object.fromEntries(Object.keys(geometry.attributes).map((semantic, id) => [semantic, id])),
      vertexCount,
      indexCount: 3 * faceCount,
      bounds: { min: bounds.slice(0, 3), max: bounds.slice(3) },
    };
  });
}

function codingOf(
  semantic: string,
  data: AccessorData,
  grid: DracoGrid | undefined,
  withNames: boolean,
): NativeCoding {
  const role = Role[roleOf(semantic, data)];
  return { bits: 0, ...grid, role, name: withNames && role >= Role.GENERIC ? semantic : undefined };
}

function roleOf(semantic: string, { componentType, type }: AccessorData): keyof typeof Role {
  // Decoders expect of Draco's normals that they are floats.
  const isFloatVector = componentType === Component.FLOAT32 && type === 'VEC3';
  if (semantic === 'POSITION' || (semantic === 'NORMAL' && isFloatVector)) return semantic;
  return (
    (/^(TEXCOORD|COLOR|JOINTS|WEIGHTS)_/.exec(semantic)?.[1] as keyof typeof Role | undefined) ?? 'GENERIC'
  );
}
