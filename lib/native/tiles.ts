// The loops of tiling, from the content of cells to that of files. See native/core/tiles.
import { runNative } from './addon.js';
import type { KindTable } from './cells.js';
import type { AccessorArray } from './geometry.js';
import { type NativeInput, totalLength } from './input.js';
import type { Bounds, Vector3 } from './measure.js';
import type { Pieces } from './simplify.js';

export interface Atlas {
  kind: number;
  width: number;
  height: number;
  /** In steps of the grid; 0 for texels of the source. */
  texelSize: number;
  /** RGBA. */
  layers: Uint8Array[];
}

export interface MadeTile {
  content: Uint8Array;
  elements: number;
  /** In steps of the grid, like `distance`. */
  bounds: Bounds;
  /** Between it and its children. */
  distance: number;
  atlases: Atlas[];
}

export function makeLeaf(
  request: { content: Uint8Array; kinds: KindTable; texels: NativeInput; mostTexels: number },
  signal: AbortSignal,
): Promise<MadeTile> {
  return runNative('makeLeaf', request, { cost: request.content.length, signal });
}

export interface Merged {
  merged: Uint8Array;
  /** What is left of it, if it has more parts than the parent can show. The rest is then about this. */
  thinned: Uint8Array | undefined;
  /** Of the elements, to stay. */
  share: number;
  /** The triangles, and the centres of points and lines. */
  pieces: Pieces;
  flat: boolean;
  /** Of a square as large as the content. */
  side: number;
  /** For each vertex of the triangles, whether clustering must leave it; empty if the mesh does not suit that. */
  edges: Uint8Array;
}

const costOf = (children: MadeTile[]): number => totalLength(children.map(({ content }) => content));

/** `share` of the elements are to stay. Only leaves are dense enough for clustering. */
export function mergeChildren(
  request: { children: MadeTile[]; kinds: KindTable; share: number; areLeaves: boolean },
  signal: AbortSignal,
): Promise<Merged> {
  return runNative('mergeChildren', request, { cost: costOf(request.children), signal });
}

export interface ParentRequest extends Pick<Merged, 'merged' | 'thinned' | 'flat'> {
  children: MadeTile[];
  /** `cornerCount` corners of triangles, and then points and lines. */
  kept: Uint32Array;
  cornerCount: number;
  /** Separate parts may have been joined. */
  isFused: boolean;
  kinds: KindTable;
  /** Of the children's texels. */
  texelShare: number;
  mostTexels: number;
}

export function makeParent(request: ParentRequest, signal: AbortSignal): Promise<MadeTile> {
  return runNative('makeParent', request, { cost: costOf(request.children), signal });
}

export interface Unpacked {
  kind: number;
  /** Of the positions, which come first. */
  bounds: Bounds;
  arrays: AccessorArray[];
  indices?: AccessorArray;
}

/** Positions become floats from `origin`, a point of the grid, rounded to every `stride`-th step. */
export function unpackContent(
  request: { content: Uint8Array; origin: Vector3; step: number; stride: number },
  signal: AbortSignal,
): Promise<Unpacked[]> {
  return runNative('unpackContent', request, { cost: request.content.length, signal });
}
