// Runs in a worker: meshoptimizer's simplifier.
import { MeshoptSimplifier, type SimplifierFlags } from 'meshoptimizer/simplifier';
import type { AccessorArray } from '../../native/geometry.js';

interface Input {
  indices: AccessorArray;
  positions: Float32Array;
  normals: Float32Array | undefined;
  /** Vertices at one position differ in their normals alone, so they need not stay apart. */
  crossSeams: boolean;
  ratio: number;
  error: number;
  lockBorder: boolean;
}

// Low, so that the error is still about a distance, and normals only choose between equal collapses.
const NORMAL_WEIGHTS = [0.01, 0.01, 0.01];

export async function simplifyTriangles(input: Input): Promise<Uint32Array> {
  await MeshoptSimplifier.ready;
  const { positions, normals, ratio, error } = input;
  const triangles = Math.floor(input.indices.length / 3);
  const indices = new Uint32Array(input.indices.subarray(0, 3 * triangles));
  // No error can be measured then.
  if (!positions.every(Number.isFinite)) return indices;

  const target = 3 * Math.max(Math.floor(triangles * ratio), 1);
  const flags: SimplifierFlags[] = input.lockBorder ? ['LockBorder'] : [];
  if (!normals?.every(Number.isFinite))
    return MeshoptSimplifier.simplify(indices, positions, 3, target, error, flags)[0];
  if (input.crossSeams) flags.push('Permissive');
  return MeshoptSimplifier.simplifyWithAttributes(
    indices,
    positions,
    3,
    normals,
    3,
    NORMAL_WEIGHTS,
    null,
    target,
    error,
    flags,
  )[0];
}
