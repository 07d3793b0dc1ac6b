// What the choice of grids needs to know of geometry. The other side is native/addon/operations/survey.cc.
import { runNative } from './addon.js';
import { type AccessorData, byteLengthOf, componentCount, type Geometry } from './geometry.js';
import { nativeAttribute } from './marshal-geometry.js';
import type { Bounds, Vector3 } from './measure.js';
import { nativeJointSets } from './round.js';

/** Where the values of an attribute lie. Normalised integers count as fractions. */
export interface Spread {
  /** Of each component's finite values. */
  min: number[];
  max: number[];
  /** The greatest number of which every value is a whole multiple; 0 if they are all zero. */
  step: number;
  /** The same among powers of two. */
  binaryStep: number;
  isFinite: boolean;
}

/** A skin at rest, and then in other poses. */
export interface SkinPoses {
  /** For each pose, 16 column-major numbers for each joint. */
  poses: Float32Array;
  jointCount: number;
  /** The numbers of shares that weights might be rounded to. */
  totals: Uint32Array;
}

export interface SurveyItem {
  /** It has positions. */
  geometry: Geometry;
  /** 16 column-major numbers for each instance; at least one. */
  matrices: Float64Array;
  skin?: SkinPoses;
}

/** What rounding skinning weights to one of the totals does. */
export interface WeightError {
  /** The greatest change of a weight. */
  weight: number;
  /** How far a vertex moves at most, in the scene. */
  atRest: number;
  inMotion: number;
}

export interface Deformation {
  /** For each morph target, how far it moves a vertex at most. */
  targetReaches: number[];
  /** By joint, around the vertices that it moves. */
  jointBoxes: Map<number, Bounds>;
  /** For each total; empty without a skin. */
  weightErrors: WeightError[];
}

export interface PrimitiveSurvey {
  positions: Spread;
  /** Within the bounds of what is drawn. */
  inScene: Bounds | null;
  /** The longest side of the smallest connected part that is more than dust; Infinity if there is none. */
  smallestPart: number;
  /** The points on open borders, as the first instance has them, for `findMeetings`. */
  border: Float32Array;
  deformation?: Deformation;
}

type NativeDeformation = Record<keyof Deformation, Float64Array>;

const SPREAD_LENGTH = 11;
const ROW_LENGTH = SPREAD_LENGTH + 8;

function spreadAt(rows: Float64Array, at: number, components: number): Spread {
  const min = [rows[at], rows[at + 1], rows[at + 2], rows[at + 3]].slice(0, components);
  const max = [rows[at + 4], rows[at + 5], rows[at + 6], rows[at + 7]].slice(0, components);
  return { min, max, step: rows[at + 8], binaryStep: rows[at + 9], isFinite: rows[at + 10] === 1 };
}

function boundsAt(rows: Float64Array, at: number): Bounds | null {
  if (rows[at] > rows[at + 3]) return null;
  return { min: [rows[at], rows[at + 1], rows[at + 2]], max: [rows[at + 3], rows[at + 4], rows[at + 5]] };
}

/** For elements of up to four components. */
export async function spreadsOf(all: readonly AccessorData[], signal?: AbortSignal): Promise<Spread[]> {
  if (all.length === 0) return [];
  const attributes: unknown[] = [];
  for (const { array, type, normalized } of all) attributes.push(array, componentCount(type), normalized);
  const cost = all.reduce((sum, { array }) => sum + array.byteLength, 0);
  const rows = await runNative<Float64Array>('spreads', { attributes }, { cost, signal, quick: true });
  return all.map(({ type }, item) => spreadAt(rows, item * SPREAD_LENGTH, componentCount(type)));
}

/** Borders are measured from a point `near` the scene, which may be far from the origin. */
export async function surveyPrimitives(
  batch: readonly SurveyItem[],
  [x, y, z]: Vector3,
  signal?: AbortSignal,
): Promise<PrimitiveSurvey[]> {
  const items: unknown[] = [];
  let cost = 0;
  for (const { geometry, matrices, skin } of batch) {
    const { array, normalized } = geometry.attributes.POSITION;
    items.push(
      geometry.mode,
      array,
      normalized,
      geometry.indices?.array,
      matrices,
      deformersOf(geometry, skin),
    );
    cost += byteLengthOf(geometry) + matrices.byteLength;
  }
  type Reply = { rows: Float64Array; borders: Float32Array; deformations: (NativeDeformation | undefined)[] };
  const request = { items, near: { x, y, z } };
  const { rows, borders, deformations } = await runNative<Reply>('survey', request, { cost, signal });
  let end = 0;
  return deformations.map((deformation, item) => {
    const at = item * ROW_LENGTH + SPREAD_LENGTH;
    const start = end;
    end += rows[at + 7];
    return {
      positions: spreadAt(rows, item * ROW_LENGTH, 3),
      inScene: boundsAt(rows, at),
      smallestPart: rows[at + 6],
      border: borders.subarray(start, end),
      deformation: deformation && deformationOf(deformation),
    };
  });
}

function deformersOf({ attributes, targets }: Geometry, skin: SkinPoses | undefined): object | undefined {
  const sets = nativeJointSets(attributes);
  if (sets.length === 0 && targets.length === 0) return undefined;
  return { sets, skin, targets: targets.map(({ POSITION }) => POSITION && nativeAttribute(POSITION)) };
}

function deformationOf({ targetReaches, jointBoxes, weightErrors }: NativeDeformation): Deformation {
  const result: Deformation = { targetReaches: [...targetReaches], jointBoxes: new Map(), weightErrors: [] };
  for (let at = 0; at < jointBoxes.length; at += 7) {
    const box = boundsAt(jointBoxes, at + 1);
    if (box) result.jointBoxes.set(jointBoxes[at], box);
  }
  for (let at = 0; at < weightErrors.length; at += 3) {
    const [weight, atRest, inMotion] = weightErrors.subarray(at, at + 3);
    result.weightErrors.push({ weight, atRest, inMotion });
  }
  return result;
}

/** Pairs of numbers of the borders that have a point in common. `counts` has the points of each. */
export function findMeetings(
  points: Float32Array,
  counts: Uint32Array,
  signal?: AbortSignal,
): Promise<Uint32Array> {
  return runNative('meetings', { points, counts }, { cost: points.byteLength, signal });
}
