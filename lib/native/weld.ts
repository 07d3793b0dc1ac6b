import { checkArgument, quote } from '../errors.js';
import { type Geometry, vertexCountOf } from './geometry.js';
import { applyChanges, runKernel, type Stream, streamsOf } from './marshal-geometry.js';

/**
 * Which vertices count as the same. By default, those that are equal in every attribute and morph target.
 * With tolerances, a vertex joins the first kept one that is within all of them, and takes its values.
 */
export interface WeldOptions {
  /** The greatest distance between positions, in their own units. Default: 0. */
  tolerance?: number;
  /** The same for other attributes, such as `{ NORMAL: 0.01 }`. Default: 0 for each. */
  attributeTolerances?: Record<string, number>;
}

export function checkWeldOptions(options: WeldOptions): void {
  checkArgument(typeof options === 'object' && options !== null, 'the weld options', 'an object', options);
  const { tolerance = 0, attributeTolerances: others = {} } = options;
  checkDistance('tolerance', tolerance);
  const isRecord = typeof others === 'object' && others !== null && !Array.isArray(others);
  checkArgument(isRecord, 'attributeTolerances', 'an object', others);
  for (const [name, value] of Object.entries(others)) checkDistance(`the tolerance of ${quote(name)}`, value);
}

function checkDistance(name: string, value: number): void {
  checkArgument(Number.isFinite(value) && value >= 0, name, 'a finite number from 0', value);
}

/** Keeps the mode, the order of the kept vertices and every face, even one that collapses. The result has indices. */
export async function weldGeometry(
  geometry: Geometry,
  { tolerance, attributeTolerances: others = {} }: WeldOptions,
  signal?: AbortSignal,
): Promise<Geometry> {
  if (vertexCountOf(geometry) === 0 && geometry.indices) return geometry;
  const toleranceOf = ({ name }: Stream): number =>
    (name === 'POSITION' ? tolerance : undefined) ?? (Object.hasOwn(others, name) ? others[name] : 0);
  const tolerances = streamsOf(geometry).map(toleranceOf);
  return applyChanges(
    geometry,
    await runKernel('weld', geometry, { tolerances }, signal, !tolerances.some(Boolean)),
  );
}
