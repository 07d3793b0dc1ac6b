// Column-major matrices as plain arrays, which hold doubles, and their way back into nodes.

import { mat4 } from 'gl-matrix';
import { decompose as splitMatrix } from '../../animation/rig.js';
import type { GltfNode, Vec3, Vec4 } from '../../gltf/types.js';
import { dot } from '../../precision/matrices.js';

export type Matrix = readonly number[];

export type Trs = Required<Pick<GltfNode, 'translation' | 'rotation' | 'scale'>>;

export const IDENTITY: Matrix = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

/** How far from a right angle two axes may be. Exporters round to floats. */
const MOST_SHEAR = 1e-5;

export const areEqual = (a: Matrix, b: Matrix): boolean => a === b || a.every((value, at) => value === b[at]);

export function matrixOf({ matrix, translation, rotation, scale }: GltfNode): Matrix {
  if (matrix || !(translation || rotation || scale)) return matrix ?? IDENTITY;
  const out = IDENTITY.slice();
  mat4.fromRotationTranslationScale(
    out,
    rotation ?? [0, 0, 0, 1],
    translation ?? [0, 0, 0],
    scale ?? [1, 1, 1],
  );
  return out;
}

export function multiply(a: Matrix, b: Matrix): Matrix {
  if (a === IDENTITY || b === IDENTITY) return a === IDENTITY ? b : a;
  return mat4.multiply(IDENTITY.slice(), a, b) as number[];
}

export const translationBy = ([x, y, z]: readonly number[]): Matrix => [...IDENTITY.slice(0, 12), x, y, z, 1];

/** Negative for a matrix that mirrors, and 0 for one that flattens. */
export const determinantOf = (matrix: Matrix): number => mat4.determinant(matrix);

/** Leaves room within a float for the vertices that it is multiplied by. */
const LARGEST_ENTRY = 1e18;

/** Whether vertices or instances can take the matrix over: it neither flattens them, nor makes them infinite. */
export const fitsFloats = (matrix: Matrix): boolean =>
  determinantOf(matrix) !== 0 && matrix.every((value) => Math.abs(value) < LARGEST_ENTRY);

/** Undefined for a matrix that no node can have: one that shears, flattens or is not finite. */
export function decompose(matrix: Matrix): Trs | undefined {
  const trs = splitMatrix(matrix);
  const isSquare = (a: number, b: number): boolean =>
    Math.abs(dot(matrix, 4 * a, 4 * b) / (trs.scale[a] * trs.scale[b])) <= MOST_SHEAR;
  return isSquare(0, 1) && isSquare(0, 2) && isSquare(1, 2) && matrix.every(Number.isFinite)
    ? trs
    : undefined;
}

/** The shortest JSON for a transform. Translations keep the millimetres of a place on the globe. */
export function nodeTransform({ translation, rotation, scale }: Trs): GltfNode {
  const unless = <Vector extends number[]>(usual: number[], values: Vector): Vector | undefined =>
    areEqual(values, usual) ? undefined : values;
  return {
    matrix: undefined,
    translation: unless([0, 0, 0], translation.map((value) => Number(value.toPrecision(12))) as Vec3),
    rotation: unless([0, 0, 0, 1], rotation.map((value) => Number(value.toFixed(9))) as Vec4),
    scale: unless([1, 1, 1], scale.map((value) => Number(value.toPrecision(9))) as Vec3),
  };
}
