// Meshopt compression, in both directions. The other side is native/addon/operations/meshopt.cc.
import { describeValue, MeshlodeError } from '../errors.js';
import { type JobOptions, runNative } from './addon.js';
import { memoryBudget } from './budget.js';
import {
  type AccessorArray,
  type AccessorData,
  type ComponentType,
  componentCount,
  type PrimitiveMode,
} from './geometry.js';
import type { NativeInput } from './input.js';

// In the order of the core's enumerations.
const MODES = ['ATTRIBUTES', 'TRIANGLES', 'INDICES'] as const;
const FILTERS = ['NONE', 'OCTAHEDRAL', 'QUATERNION', 'EXPONENTIAL', 'COLOR'] as const;
const USES = ['vertices', 'packed', 'indices', 'matrices'] as const;

/** As in the extension object of a buffer view. */
export interface MeshoptView {
  mode: string;
  filter?: string;
  count: number;
  byteStride: number;
}

/** The `count * byteStride` bytes of a compressed view. The caller holds that size to the limits. */
export async function decodeMeshopt(
  input: NativeInput,
  view: MeshoptView,
  job: JobOptions,
): Promise<Uint8Array> {
  const numberOf = (what: string, names: readonly string[], name: string): number => {
    if (names.includes(name)) return names.indexOf(name);
    const reason = `the meshopt ${what} ${describeValue(name)} is none of ${names.join(', ')}`;
    throw new MeshlodeError('INVALID_MESHOPT', reason, job.place?.(undefined));
  };
  const mode = numberOf('mode', MODES, view.mode);
  const filter = numberOf('filter', FILTERS, view.filter ?? 'NONE');
  return runNative(
    'decodeMeshopt',
    { input, mode, filter, count: view.count, byteStride: view.byteStride },
    job,
  );
}

/** How values are stored. Every filter but NONE refuses NaN and infinity, with INVALID_ARGUMENT. */
export type MeshoptCoding =
  | { filter: 'NONE' }
  /** Floats become multiples of 2^exponent, from -100 to 100; of a larger power if that takes over 23 bits. */
  | { filter: 'EXPONENTIAL'; exponent: number }
  /**
   * Directions, rotations (which may be negated) and colours (KHR only) become normalised integers: of 8 bits for
   * `bits` up to 8, except for rotations, and otherwise of 16. Integers that the first two decoded stay exact.
   */
  | { filter: 'OCTAHEDRAL' | 'QUATERNION' | 'COLOR'; bits: number };

/** As in native/core/meshopt/encode/batch.h. */
export interface MeshoptStream {
  data: AccessorData;
  coding: MeshoptCoding;
  /** Streams of one kind, such as all first UV sets, are stored next to each other. */
  kind: string;
  /** For data that is no vertex attribute, and thus has no padding: the elements in one keyframe or the like. */
  period?: number;
  isPositions?: boolean;
  isTarget?: boolean;
}

/** Other data is a primitive of points that keeps its order, with one stream. */
export interface MeshoptPrimitive {
  mode: PrimitiveMode;
  indices?: AccessorArray;
  streams: MeshoptStream[];
  keepsOrder?: boolean;
}

interface Location {
  /** In the batch's `views`. */
  bufferView: number;
  byteOffset: number | undefined;
}

export interface EncodedAccessor {
  componentType: ComponentType;
  count: number;
  /** Undefined if all are zero. */
  values: Location | undefined;
  /** If there are these, `values` has an element for each. */
  sparse: { count: number; indices: Location } | undefined;
  /** For positions. */
  min: number[];
  max: number[];
}

export interface EncodedView {
  mode: (typeof MODES)[number];
  filter: (typeof FILTERS)[number];
  count: number;
  byteStride: number;
  use: (typeof USES)[number];
  /** Otherwise the bytes are too few to gain by it, and are the decoded ones. */
  isCompressed: boolean;
  bytes: Uint8Array;
}

export interface EncodedBatch {
  /** For each primitive those of its streams, and then that of its indices, if it has any. */
  accessors: EncodedAccessor[];
  views: EncodedView[];
}

interface EncodeReply {
  accessors: Float64Array;
  views: (Omit<EncodedView, 'mode' | 'filter' | 'use'> & Record<'mode' | 'filter' | 'use', number>)[];
}

const ACCESSOR_COLUMNS = 13;
/** The job's copies of its input, in order and rounded, and its output. */
const WORKING_COPIES = 2;

/** Orders, rounds and compresses the primitives in one job, into shared views. EXT allows version 0 only. */
export async function encodeMeshopt(
  primitives: readonly MeshoptPrimitive[],
  version: 0 | 1,
  job: Pick<JobOptions, 'place'> & { signal: AbortSignal },
): Promise<EncodedBatch> {
  const request = { ...flatten(primitives), version };
  const cost = request.arrays.reduce((sum, { byteLength }) => sum + byteLength, 0);
  const reservation = await memoryBudget.reserve(WORKING_COPIES * cost, job.signal);
  const reply = await runNative<EncodeReply>('encodeMeshopt', request, { ...job, cost }).finally(
    reservation.free,
  );
  const accessors: EncodedAccessor[] = [];
  for (let at = 0; at < reply.accessors.length; at += ACCESSOR_COLUMNS)
    accessors.push(accessorAt(reply.accessors, at));
  const views = reply.views.map((view) => ({
    ...view,
    mode: MODES[view.mode],
    filter: FILTERS[view.filter],
    use: USES[view.use],
  }));
  return { accessors, views };
}

function flatten(primitives: readonly MeshoptPrimitive[]): { arrays: AccessorArray[]; table: Int32Array } {
  const arrays: AccessorArray[] = [];
  const table: number[] = [];
  const kinds = new Map<string, number>();
  for (const { mode, indices, streams, keepsOrder = false } of primitives) {
    table.push(
      mode,
      streams[0].data.count,
      Number(indices !== undefined),
      Number(keepsOrder),
      streams.length,
    );
    if (indices) arrays.push(indices);
    for (const { data, coding, kind, period = 0, isPositions = false, isTarget = false } of streams) {
      const precision =
        coding.filter === 'NONE' ? 0 : coding.filter === 'EXPONENTIAL' ? coding.exponent : coding.bits;
      if (!kinds.has(kind)) kinds.set(kind, kinds.size);
      arrays.push(data.array);
      table.push(
        componentCount(data.type),
        Number(data.normalized),
        FILTERS.indexOf(coding.filter),
        precision,
      );
      table.push(
        Number(period > 0),
        kinds.get(kind) as number,
        period,
        Number(isPositions),
        Number(isTarget),
      );
    }
  }
  return { arrays, table: Int32Array.from(table) };
}

function accessorAt(table: Float64Array, at: number): EncodedAccessor {
  const locationAt = (column: number): Location | undefined =>
    table[column] < 0 ? undefined : { bufferView: table[column], byteOffset: table[column + 1] || undefined };
  const indices = locationAt(at + 5);
  return {
    componentType: table[at] as ComponentType,
    count: table[at + 1],
    values: locationAt(at + 3),
    sparse: indices && { count: table[at + 2], indices },
    min: [table[at + 7], table[at + 8], table[at + 9]],
    max: [table[at + 10], table[at + 11], table[at + 12]],
  };
}
