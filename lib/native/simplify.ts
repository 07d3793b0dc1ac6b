// All of simplification but the collapsing of edges. See native/core/simplify.
import { runNative } from './addon.js';
import {
  type AccessorArray,
  AccessorData,
  byteLengthOf,
  Component,
  type Geometry,
  Mode,
} from './geometry.js';
import {
  applyChanges,
  type GeometryChanges,
  nativeAttribute,
  nativeGeometry,
  type Stream,
  streamsOf,
} from './marshal-geometry.js';

/** As in native/core/simplify/surface.h. */
export const Role = {
  POSITION: 0,
  NORMAL: 1,
  TANGENT: 2,
  TEXCOORD: 3,
  COLOR: 4,
  LABEL: 5,
  INTEGER: 6,
  MEASUREMENT: 7,
  JOINTS: 8,
  WEIGHTS: 9,
  DISPLACEMENT: 10,
  TURN: 11,
  UNWEIGHED: 12,
} as const;

const SEMANTIC = /^(POSITION|NORMAL|TANGENT)$|^(TEXCOORD|COLOR|JOINTS|WEIGHTS)_\d+$/;
const LABEL = /^_?(FEATURE_?ID|BATCH_?ID)/i;

function roleOf({ name, data, target }: Stream): number {
  if (target !== undefined && name === 'POSITION') return Role.DISPLACEMENT;
  if (target !== undefined && (name === 'NORMAL' || name === 'TANGENT')) return Role.TURN;
  const semantic = SEMANTIC.exec(name);
  if (semantic) return Role[(semantic[1] ?? semantic[2]) as keyof typeof Role];
  if (LABEL.test(name)) return Role.LABEL;
  return data.componentType === Component.FLOAT32 || data.normalized ? Role.MEASUREMENT : Role.INTEGER;
}

/** The streams as the core takes them: positions first, and the n-th weights in step with the n-th joints. */
export function sortedStreams(geometry: Geometry): (Stream & { number: number; role: number })[] {
  return streamsOf(geometry)
    .map((stream, number) => ({ ...stream, number, role: roleOf(stream) }))
    .sort((a, b) => a.role - b.role || Number(a.name > b.name) - Number(a.name < b.name));
}

/** Geometry with positions, and the role of each stream. */
function nativeSubject(geometry: Geometry): object {
  const streams = sortedStreams(geometry).map(({ number, role }) => ({ number, role }));
  return { geometry: nativeGeometry(geometry), streams };
}

export interface Subject {
  geometry: Geometry;
  /** The number of triangles to aim for. */
  target: number;
  /** Positions that must stay. */
  held: AccessorData | undefined;
  lockBorder: boolean;
  /** For a piece of a large mesh. */
  traits?: Traits;
}

/** What the pieces of a large mesh must agree on. */
export interface Traits {
  flat: boolean;
  weights: Float32Array;
}

/** What was found out about a subject. */
export interface Facts {
  /** The longest side of its box; NaN if a position is not finite. */
  size: number;
  flat: boolean;
  /** How many positions are held, for each reason. */
  borders: number;
  outlines: number;
  seams: number;
}

/** Small meshes for the simplifier, one after another in each array. */
export interface Pieces {
  sizes: { corners: number; vertices: number; channels: number }[];
  corners: Uint32Array;
  /** For each vertex, its number in the mesh that the piece is from. */
  sources: Uint32Array;
  positions: Float32Array;
  channels: Float32Array;
  locks: Uint8Array;
}

const costOf = (items: readonly { geometry: Geometry }[]): number =>
  items.reduce((sum, { geometry }) => sum + byteLengthOf(geometry), 0);

function requestFor({ geometry, held, target, lockBorder, traits }: Subject): object {
  return { ...nativeSubject(geometry), held: held && nativeAttribute(held), target, lockBorder, traits };
}

/** One piece for each subject. */
export function prepareWhole(
  subjects: Subject[],
  signal: AbortSignal,
): Promise<{ pieces: Pieces; facts: Facts[] }> {
  return runNative('preparePieces', { items: subjects.map(requestFor) }, { cost: costOf(subjects), signal });
}

export function findTraits(sample: Subject, signal: AbortSignal): Promise<Traits> {
  return runNative('findTraits', requestFor(sample), { cost: costOf([sample]), signal });
}

/** Each geometry with only these triangles and their vertices. A flat one gets the normals of its new faces. */
export async function keepTriangles(
  kept: { geometry: Geometry; corners: Uint32Array; flat: boolean }[],
  signal: AbortSignal,
): Promise<Geometry[]> {
  const items = kept.map(({ geometry, ...rest }) => ({ ...nativeSubject(geometry), ...rest }));
  type Reply = (GeometryChanges & { normals?: Float32Array })[];
  const replies = await runNative<Reply>('keepTriangles', { items }, { cost: costOf(kept), signal });
  return replies.map(({ normals, ...changes }, item) => {
    const result = applyChanges(kept[item].geometry, changes);
    if (normals) result.attributes.NORMAL = new AccessorData(normals, 'VEC3');
    return { ...result, mode: Mode.TRIANGLES };
  });
}

export const positionsLike = (
  { normalized }: AccessorData,
  array?: AccessorArray,
): AccessorData | undefined => array && new AccessorData(array, 'VEC3', normalized);

/** For each geometry, the positions on its open edges, if it has any. */
export async function findBorders(
  shapes: Geometry[],
  signal: AbortSignal,
): Promise<(AccessorData | undefined)[]> {
  const cost = shapes.reduce((sum, shape) => sum + byteLengthOf(shape), 0);
  const arrays = await runNative<AccessorArray[]>(
    'findBorders',
    { items: shapes.map(nativeSubject) },
    { cost, signal },
  );
  return arrays.map((array, item) => positionsLike(shapes[item].attributes.POSITION, array));
}

/** For each border, those of its positions that another border or instance shares, if there are any. */
export async function findMeetings(
  placed: { positions: AccessorData; matrices: Float64Array }[],
  signal: AbortSignal,
): Promise<(AccessorData | undefined)[]> {
  const borders = placed.map(({ positions, matrices }) => ({
    positions: nativeAttribute(positions),
    matrices,
  }));
  const cost = placed.reduce((sum, { positions, matrices }) => sum + positions.count * matrices.length, 0);
  const arrays = await runNative<AccessorArray[]>('findMeetings', { borders }, { cost, signal });
  return arrays.map((array, item) => positionsLike(placed[item].positions, array));
}
