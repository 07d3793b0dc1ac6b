import { checkArgument } from '../errors.js';
import { runNative } from './addon.js';
import type { AccessorData, Geometry, PrimitiveMode } from './geometry.js';
import { runKernel, shapeOf } from './marshal-geometry.js';

/** x, y and z. */
export type Vector3 = [number, number, number];

/** An axis-aligned box. */
export interface Bounds {
  min: Vector3;
  max: Vector3;
}

export interface MeasureItem {
  mode: PrimitiveMode;
  /** VEC3, of any component type. */
  positions: AccessorData;
  indices?: AccessorData;
  /** 16 column-major numbers for each instance. */
  matrices: Float64Array;
}

export interface Measurement {
  /** Degenerate ones too. */
  triangles: number;
  /** Of the finite vertices that are in use; null if there are none. */
  bounds: Bounds | null;
  area: number;
}

/** Handing over this many items holds the event loop for a few milliseconds. */
const ITEMS_PER_JOB = 512;

export function joinBounds(a: Bounds | null, b: Bounds | null): Bounds | null {
  if (a === null || b === null) return a ?? b;
  return {
    min: a.min.map((value, axis) => Math.min(value, b.min[axis])) as Vector3,
    max: a.max.map((value, axis) => Math.max(value, b.max[axis])) as Vector3,
  };
}

/** The totals over every instance of every item, in double precision. */
export async function measure(items: readonly MeasureItem[], signal?: AbortSignal): Promise<Measurement> {
  const total: Measurement = { triangles: 0, bounds: null, area: 0 };
  for (let first = 0; first < items.length; first += ITEMS_PER_JOB) {
    const {
      triangles,
      bounds = null,
      area,
    } = await measureBatch(items.slice(first, first + ITEMS_PER_JOB), signal);
    total.triangles += triangles;
    total.bounds = joinBounds(total.bounds, bounds);
    total.area += area;
  }
  return total;
}

async function measureBatch(batch: MeasureItem[], signal: AbortSignal | undefined): Promise<Measurement> {
  const items: unknown[] = [];
  let cost = 0;
  for (const { mode, positions, indices, matrices } of batch) {
    checkArgument(positions.type === 'VEC3', 'the type of positions', 'VEC3', positions.type);
    items.push(mode, positions.array, positions.normalized, indices?.array, matrices);
    cost += (positions.array.byteLength + (indices?.array.byteLength ?? 0)) * (matrices.length / 16);
  }
  return runNative('measure', { items }, { cost, signal });
}

/** What a closed surface encloses: negative if it is inside out. */
export function signedVolume(geometry: Geometry, signal?: AbortSignal): Promise<number> {
  return runKernel('volume', shapeOf(geometry), {}, signal);
}

/** Whether there are triangles, and every edge joins exactly two, wound alike. Vertices are compared by position. */
export function isWatertight(geometry: Geometry, signal?: AbortSignal): Promise<boolean> {
  return runKernel('watertight', shapeOf(geometry), {}, signal);
}
