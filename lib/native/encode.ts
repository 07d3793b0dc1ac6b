// The records of OBJ, STL and PLY files. The other side is native/addon/operations/encode.cc.
import { runNative } from './addon.js';
import { type AccessorData, type Geometry, Mode, vertexCountOf } from './geometry.js';
import { hasTriangles, nativeGeometry, streamNumber, triangleCountOf } from './marshal-geometry.js';

/** As in native/core/formats/write/encode.h. */
export const Syntax = { OBJ: 0, BINARY_STL: 1, ASCII_STL: 2, BINARY_PLY: 3, ASCII_PLY: 4 } as const;

/** What every vertex of a PLY file has, as in native/core/formats/write/encode.h. */
export interface PlyLayout {
  doubles: boolean;
  normals: boolean;
  uvs: boolean;
  colorComponents: 0 | 3 | 4;
  harmonics: number;
  fields: { type: number; slot: number; component: number }[];
}

export interface Encoding extends Partial<PlyLayout> {
  syntax: (typeof Syntax)[keyof typeof Syntax];
}

/** A primitive with only what is to be written, as float32. */
export interface Shape extends Geometry {
  attributes: Record<'positions', AccessorData> &
    Partial<Record<'normals' | 'uvs' | 'colors', AccessorData>> &
    Geometry['attributes'];
  /** As `UvTransform.matrix`. */
  uvMatrix?: readonly number[];
  /** Whether OBJ gets the alpha of the colours. */
  showsAlpha?: boolean;
  /** The attribute for each slot that a PlyLayout refers to. The shape need not have it. */
  others?: readonly string[];
  /** Eight values for each splat, as a PLY file had them, to write in place of its opacity, scale and rotation. */
  storedSplats?: Float32Array;
}

/** Some of the vertices or elements of one instance of a shape. */
export interface Section {
  shape: Shape;
  /** 16 numbers, column-major. */
  matrix: Float64Array;
  of: 'vertices' | 'elements';
  first: number;
  count: number;
  /** How many of each the file has before the instance. */
  before: { positions: number; uvs: number; normals: number };
  /** Text to write first. */
  heading: string;
}

const ROLES = ['positions', 'normals', 'uvs', 'colors'];
const MATRIX_COLUMN = 8;
const COLUMNS = MATRIX_COLUMN + 16;
const BYTES_PER_RECORD = 64;

/** Triangles, line segments or points. */
export function elementCountOf(geometry: Geometry): number {
  if (hasTriangles(geometry)) return triangleCountOf(geometry);
  const count = geometry.indices?.count ?? vertexCountOf(geometry);
  if (geometry.mode === Mode.POINTS) return count;
  if (geometry.mode === Mode.LINES || count < 2) return Math.floor(count / 2);
  return geometry.mode === Mode.LINE_LOOP ? count : count - 1;
}

/** The bytes of the sections, in order, in pieces. */
export function encodeSections(
  encoding: Encoding,
  sections: readonly Section[],
  signal?: AbortSignal,
): Promise<Uint8Array[]> {
  const numbers = new Map<Shape, number>();
  const table = new Float64Array(sections.length * COLUMNS);
  let headings = '';
  let cost = 0;
  for (const [row, { shape, matrix, of, first, count, before, heading }] of sections.entries()) {
    const number = numbers.get(shape) ?? numbers.size;
    numbers.set(shape, number);
    const { positions, uvs, normals } = before;
    table.set(
      [number, Number(of === 'vertices'), first, count, positions, uvs, normals, Buffer.byteLength(heading)],
      row * COLUMNS,
    );
    table.set(matrix, row * COLUMNS + MATRIX_COLUMN);
    headings += heading;
    cost += count * BYTES_PER_RECORD;
  }
  const shapes = [...numbers.keys()].map((shape) => ({
    geometry: nativeGeometry(shape),
    uvMatrix: shape.uvMatrix,
    showsAlpha: shape.showsAlpha,
    storedSplats: shape.storedSplats,
    others: shape.others?.map((name) => streamNumber(shape, name)),
    ...Object.fromEntries(ROLES.map((name) => [name, streamNumber(shape, name)])),
  }));
  const request = {
    colorComponents: 0,
    harmonics: 0,
    ...encoding,
    shapes,
    sections: table,
    headings: Buffer.from(headings),
  };
  return runNative('encode', request, { cost, signal });
}
