// The OBJ, STL and PLY parsers. The other side is native/addon/operations/parse.cc.
import type { Warning } from '../errors.js';
import type { Limits } from '../limits.js';
import { type JobOptions, runNative } from './addon.js';
import { Mode, type PrimitiveMode } from './geometry.js';
import type { NativeInput } from './input.js';

export interface ParseRequest {
  format: 'obj' | 'stl' | 'ply';
  input: NativeInput;
  limits: Limits;
  /** Leaves `positions` and `colors` empty for a binary STL whose facets can be read as they are. */
  lazy?: boolean;
  /** No result depends on it, which tests check. */
  chunkBytes?: number;
}

/** Each but `indices` is empty or has an entry for every vertex. */
export interface ModelArrays {
  positions: Float32Array;
  normals: Float32Array;
  uvs: Float32Array;
  colors: Float32Array;
  indices: Uint32Array;
}

/** As `Attribute` in native/core/formats/model.h. */
export interface ParsedAttribute {
  semantic: string;
  declaration: string;
  components: number;
  values: Float32Array;
}

/** As `Model` in native/core/formats/model.h. A name is an index into `nameEnds`; 0 is none. */
export interface ParsedModel extends ModelArrays {
  origin: [number, number, number];
  colorComponents: 3 | 4;
  attributes: ParsedAttribute[];
  palette: Float32Array;
  primitives: Float64Array;
  groups: Float64Array;
  references: Float64Array;
  names: Uint8Array;
  nameEnds: Float64Array;
  warnings: Warning[];
}

export interface ParsedPrimitive {
  group: number;
  material: number;
  mode: PrimitiveMode;
  hasUvs: boolean;
  hasNormals: boolean;
  firstVertex: number;
  vertexCount: number;
  firstIndex: number;
  indexCount: number;
  bounds: { min: number[]; max: number[] };
}

export interface ParsedGroup {
  object: number;
  objectName: number;
  name: number;
}

const PRIMITIVE_COLUMNS = 15;
const GROUP_COLUMNS = 3;
const MODES_BY_CORNERS: Readonly<Record<number, PrimitiveMode>> = {
  1: Mode.POINTS,
  2: Mode.LINES,
  3: Mode.TRIANGLES,
};

/** Progress is in bytes. */
export function parseModel(request: ParseRequest, job: Omit<JobOptions, 'cost'> = {}): Promise<ParsedModel> {
  return runNative('parse', request, { ...job, cost: request.input.length });
}

/** In the order of their groups. */
export function* primitivesOf({ primitives: table }: ParsedModel): Generator<ParsedPrimitive> {
  for (let at = 0; at < table.length; at += PRIMITIVE_COLUMNS) {
    yield {
      group: table[at],
      material: table[at + 1],
      mode: MODES_BY_CORNERS[table[at + 2]],
      hasUvs: table[at + 3] === 1,
      hasNormals: table[at + 4] === 1,
      firstVertex: table[at + 5],
      vertexCount: table[at + 6],
      firstIndex: table[at + 7],
      indexCount: table[at + 8],
      bounds: {
        min: [table[at + 9], table[at + 10], table[at + 11]],
        max: [table[at + 12], table[at + 13], table[at + 14]],
      },
    };
  }
}

export function groupOf({ groups }: ParsedModel, group: number): ParsedGroup {
  const at = group * GROUP_COLUMNS;
  return { object: groups[at], objectName: groups[at + 1], name: groups[at + 2] };
}

/** In the file's encoding. */
export function nameBytesOf({ names, nameEnds }: ParsedModel, name: number): Uint8Array {
  return names.subarray(name === 0 ? 0 : nameEnds[name - 1], nameEnds[name]);
}

/** The corners of whole binary STL facets: their positions, or with a palette their colours. */
export function readStlFacets(
  input: NativeInput,
  palette: Float32Array | undefined,
  signal?: AbortSignal,
): Promise<Float32Array> {
  return runNative('readStlFacets', { input, palette }, { cost: input.length, signal });
}
