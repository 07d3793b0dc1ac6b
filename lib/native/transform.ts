import { checkArgument } from '../errors.js';
import type { Geometry } from './geometry.js';
import { applyTriangleChanges, runKernel, streamNumber, streamsOf } from './marshal-geometry.js';

/** How an attribute follows a transform. A morph target names the stream that it is added to. */
interface NativeMotion {
  role: number;
  base?: number;
}

/** As in native/core/mesh/transform.h. */
const ROLES: ReadonlyMap<string, number> = new Map([
  ['POSITION', 1],
  ['NORMAL', 2],
  ['TANGENT', 3],
]);

export const followsTransforms = (name: string): boolean => ROLES.has(name);

/** For each stream; undefined for those that stay as they are. */
export function motionsOf(geometry: Geometry): (NativeMotion | undefined)[] {
  return streamsOf(geometry).map(({ name, target }) => {
    const role = ROLES.get(name);
    if (role === undefined) return undefined;
    if (target === undefined) return { role };
    const base = streamNumber(geometry, name);
    return base === undefined ? undefined : { role, base };
  });
}

export function checkMatrix(matrix: ArrayLike<number>): void {
  const affine =
    matrix?.length === 16 && [3, 7, 11, 15].every((at) => Math.abs(matrix[at] - Number(at === 15)) < 1e-6);
  const expected = '16 finite numbers, column by column, with a last row of 0 0 0 1';
  checkArgument(affine && Array.from(matrix).every(Number.isFinite), 'matrix', expected, matrix);
}

/**
 * Bakes an affine, column-major matrix into positions, normals, tangents and their morph targets, which come out
 * as float32. If it mirrors, the winding is flipped, and strips and fans become triangles.
 */
export async function transformGeometry(
  geometry: Geometry,
  matrix: ArrayLike<number>,
  signal?: AbortSignal,
): Promise<Geometry> {
  const settings = { matrix: Float64Array.from(matrix), motions: motionsOf(geometry) };
  return applyTriangleChanges(geometry, await runKernel('transform', geometry, settings, signal));
}
