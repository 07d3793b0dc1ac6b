// Dealing geometry out to cells. See native/core/tiles. Content is bytes that only the core reads; joined, they
// are the sum.
import type { Limits } from '../limits.js';
import { runNative } from './addon.js';
import { type AccessorArray, byteLengthOf, type Geometry, type PrimitiveMode } from './geometry.js';
import { type NativeInput, totalLength } from './input.js';
import type { Bounds, Vector3 } from './measure.js';
import { allocateInput } from './memory.js';

/** How primitives are stored. Many have one form, so it crosses to the core once in a batch. */
export interface Form {
  kind: number;
  mode: PrimitiveMode;
  /** In the order of the core. `isCutBy` marks the UVs that an atlas would be cut by. */
  streams: { name: string; components: number; normalized: boolean; role: number; isCutBy: boolean }[];
}

/** A primitive, or a part of one, with some of its instances. */
export interface Placed {
  geometry: Geometry;
  form: Form;
  matrices: Float64Array;
  /** The number of its first element in the whole scene. */
  first: number;
}

/** A position p is stored as the integers nearest to (p - origin) / step. */
export interface Grid {
  origin: Vector3;
  step: number;
}

export interface Capacity {
  elements: number;
  texels: number;
}

/** How the textures of a kind are cut up, as in native/core/tiles/kinds.h. */
export interface Cutting {
  family: number;
  uvStream: number;
  width: number;
  height: number;
  /** From UVs to texels, column by column. */
  toTexels: readonly number[];
  /** For each image, where it starts in the file of texels. */
  layers: readonly number[];
}

export interface KindTable {
  rows: Float64Array;
  layers: Float64Array;
}

const KIND_ROW_LENGTH = 13;

const doubles = (length: number): Float64Array => new Float64Array(allocateInput(8 * length).buffer).fill(0);

/** What becomes of a kind's textures, if it has any. */
export type Texturing = Cutting | 'shared' | undefined;

export function kindTable(texturings: readonly Texturing[]): KindTable {
  const rows = doubles(KIND_ROW_LENGTH * texturings.length);
  const starts: number[] = [];
  for (const [kind, cutting] of texturings.entries()) {
    if (cutting === 'shared') rows[KIND_ROW_LENGTH * (kind + 1) - 1] = 1;
    if (typeof cutting !== 'object') continue;
    const { family, uvStream, width, height, toTexels, layers } = cutting;
    rows.set(
      [family, uvStream, width, height, starts.length, layers.length, ...toTexels],
      KIND_ROW_LENGTH * kind,
    );
    starts.push(...layers);
  }
  const layers = doubles(starts.length);
  layers.set(starts);
  return { rows, layers };
}

function runOnScene<Reply>(
  operation: string,
  placed: Placed[],
  settings: object,
  signal: AbortSignal,
): Promise<Reply> {
  const forms = new Map<Form, number>();
  let cost = 0;
  const items = placed.map(({ geometry, form, matrices, first }) => {
    if (!forms.has(form)) forms.set(form, forms.size);
    cost += (byteLengthOf(geometry) * matrices.length) / 16;
    const arrays = form.streams.map(({ name }) => geometry.attributes[name].array);
    // A list crosses several times as fast as an object.
    return [forms.get(form), first, matrices, geometry.indices?.array, ...arrays];
  });
  return runNative(operation, { forms: [...forms.keys()], items, ...settings }, { cost, signal });
}

export interface Surveyed {
  bounds: Bounds;
  /** For each item: its finite elements, their area in UV space, and the least and greatest u and v. */
  figures: Float64Array;
  samples: Uint8Array;
}

export function surveyScene(
  placed: Placed[],
  settings: { zIsUp: boolean; stride: number },
  signal: AbortSignal,
): Promise<Surveyed> {
  return runOnScene('surveyScene', placed, settings, signal);
}

/** The length that this share of the sampled lines and triangles stay below; Infinity without any. */
export function sizeQuantile(samples: Uint8Array[], share: number, signal: AbortSignal): Promise<number> {
  return runNative('sizeQuantile', { samples, share }, { cost: totalLength(samples), signal });
}

/** Two numbers for each cell. The cells from `first` up to `end` divide at `(first + end) >> 1`. */
export function planCells(
  request: { samples: Uint8Array[]; stride: number; grid: Grid; kinds: KindTable; capacity: Capacity },
  signal: AbortSignal,
): Promise<Float64Array> {
  return runNative('planCells', request, { cost: totalLength(request.samples), signal });
}

export interface Scattered {
  bytes: Uint8Array;
  /** Where the content of each cell that has any lies in `bytes`. */
  fragments: { cell: number; offset: number; length: number }[];
}

export function scatterScene(
  placed: Placed[],
  settings: { zIsUp: boolean; grid: Grid; planes: Float64Array },
  signal: AbortSignal,
): Promise<Scattered> {
  return runOnScene('scatterScene', placed, settings, signal);
}

/** Its parts; none if it fits the capacity. `depth` counts the divisions before, from 1. */
export function divideContent(
  request: { content: Uint8Array; kinds: KindTable; capacity: Capacity; mostParts: number; depth: number },
  signal: AbortSignal,
): Promise<Uint8Array[]> {
  return runNative('divideContent', request, { cost: request.content.length, signal });
}

/** So many triangles around each spot, which is a share of the way through them. */
export function cropContent(
  request: { content: Uint8Array; spots: Float64Array; triangles: number },
  signal: AbortSignal,
): Promise<Uint8Array> {
  return runNative('cropContent', request, { cost: request.content.length, signal });
}

export interface Rejoined {
  indices: AccessorArray;
  /** Of each stream but the first, which became the points on the grid. */
  arrays: AccessorArray[];
  /** The positions of points, and of the vertices that other cells share. */
  held: AccessorArray;
  /** How many of them other cells share. */
  cutPlaces: number;
}

/** The triangles of one kind, welded, if there are any. The second stream must be the positions once more. */
export function rejoinCells(
  inputs: NativeInput[],
  limits: Limits,
  signal: AbortSignal,
): Promise<Rejoined | undefined> {
  return runNative('rejoinCells', { inputs, limits }, { cost: totalLength(inputs), signal });
}
