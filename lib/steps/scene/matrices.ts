// Column-major matrices as plain arrays, which hold doubles, and their way back into nodes.
import { mat4, quat } from 'gl-matrix';
import type { GltfNode, Vec3, Vec4 } from '../../gltf/types.js';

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
  const lengthAt = (at: number): number =>
    Math.sqrt(matrix[at] ** 2 + matrix[at + 1] ** 2 + matrix[at + 2] ** 2);
  const scale: Vec3 = [Math.sign(determinantOf(matrix)) * lengthAt(0), lengthAt(4), lengthAt(8)];
  const axes = [0, 1, 2, 4, 5, 6, 8, 9, 10].map((at) => matrix[at] / scale[at >> 2]);
  const isSquare = (a: number, b: number): boolean =>
    Math.abs(axes[a] * axes[b] + axes[a + 1] * axes[b + 1] + axes[a + 2] * axes[b + 2]) <= MOST_SHEAR;
  if (!(isSquare(0, 3) && isSquare(0, 6) && isSquare(3, 6) && matrix.every(Number.isFinite)))
    return undefined;
  const rotation: Vec4 = [0, 0, 0, 1];
  quat.normalize(rotation, quat.fromMat3(rotation, axes));
  return { translation: [matrix[12], matrix[13], matrix[14]], rotation, scale };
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
