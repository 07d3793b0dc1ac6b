// What affine matrices do to lengths and boxes. All are column-major.
import { mat4, vec3 } from 'gl-matrix';
import type { Bounds, Vector3 } from '../native/measure.js';

type Matrix = ArrayLike<number>;

const COLUMNS = [0, 4, 8] as const;

/** Of the columns that start at `a` and `b`. */
export const dot = (m: Matrix, a: number, b: number): number =>
  m[a] * m[b] + m[a + 1] * m[b + 1] + m[a + 2] * m[b + 2];

/** The most that the matrix at `at` multiplies a length by: exact without shear, and otherwise more (Gershgorin). */
export function stretchOf(m: Matrix, at = 0): number {
  const [x, y, z] = [at, at + 4, at + 8];
  const [xy, xz, yz] = [Math.abs(dot(m, x, y)), Math.abs(dot(m, x, z)), Math.abs(dot(m, y, z))];
  return Math.sqrt(Math.max(dot(m, x, x) + xy + xz, dot(m, y, y) + xy + yz, dot(m, z, z) + xz + yz));
}

/** How many times more it stretches one axis than another, which is how much it magnifies the error of a normal. */
export function unevennessOf(m: Matrix, at = 0): number {
  const [x, y, z] = [dot(m, at, at), dot(m, at + 4, at + 4), dot(m, at + 8, at + 8)];
  return Math.sqrt(Math.max(x, y, z) / Math.min(x, y, z)) || 1;
}

/** Takes the space of one mesh to that of another, if it maps a cubic grid onto a cubic grid along the same axes. */
export function gridMapping(from: Matrix, to: Matrix): Float64Array | undefined {
  const mapping = new Float64Array(16);
  if (!mat4.invert(mapping, to as Float64Array)) return undefined;
  mat4.multiply(mapping, mapping, from as Float64Array);
  const scale = stretchOf(mapping);
  const isAlongAxis = (at: number): boolean => {
    const [x, y, z] = [Math.abs(mapping[at]), Math.abs(mapping[at + 1]), Math.abs(mapping[at + 2])];
    const middle = Math.max(Math.min(x, y), Math.min(Math.max(x, y), z));
    return Math.abs(Math.max(x, y, z) / scale - 1) < 1e-6 && middle <= 1e-6 * scale;
  };
  return COLUMNS.every(isAlongAxis) ? mapping : undefined;
}

/** Around the box as the matrix moves it (Arvo, 1990). */
export function movedBox({ min, max }: Bounds, m: Matrix): Bounds {
  const moved: Bounds = { min: [m[12], m[13], m[14]], max: [m[12], m[13], m[14]] };
  for (let row = 0; row < 3; row++) {
    for (let axis = 0; axis < 3; axis++) {
      const [a, b] = [m[4 * axis + row] * min[axis], m[4 * axis + row] * max[axis]];
      moved.min[row] += Math.min(a, b);
      moved.max[row] += Math.max(a, b);
    }
  }
  return moved;
}

export function grownBox({ min, max }: Bounds, margin: number): Bounds {
  return { min: min.map((low) => low - margin) as Vector3, max: max.map((high) => high + margin) as Vector3 };
}

export function longestSide({ min, max }: { min: number[]; max: number[] }): number {
  return max.reduce((longest, high, axis) => Math.max(longest, high - min[axis]), 0);
}

/** The greatest coordinate, signs aside. */
export function magnitudeOf({ min, max }: { min: number[]; max: number[] }): number {
  return Math.max(-Math.min(...min), ...max);
}

export function sizeOf(bounds: Bounds | null): number {
  return bounds ? vec3.distance(bounds.min, bounds.max) : 0;
}
