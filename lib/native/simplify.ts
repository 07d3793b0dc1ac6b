// All of simplification but the collapsing of edges. See native/core/simplify.
import { runNative } from './addon.js';
import { runGathered, runPacked } from './gather.js';
import { type AccessorArray, AccessorData, byteLengthOf, Component, type Geometry } from './geometry.js';
import {
  applyTriangleChanges,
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
    .map((stream, number) => ({ number, role: roleOf(stream), ...stream }))
    .sort((a, b) => a.role - b.role || Number(a.name > b.name) - Number(a.name < b.name));
}

/** Geometry with positions, the role of each stream, and further settings. */
function nativeSubject(geometry: Geometry, settings?: object): object {
  const streams = sortedStreams(geometry).map(({ number, role }) => ({ number, role }));
  return { geometry: nativeGeometry(geometry), streams, ...settings };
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
  return nativeSubject(geometry, { held: held && nativeAttribute(held), target, lockBorder, traits });
}

type Prepared = { pieces: Pieces; facts: Facts[] };

/** One piece for each subject. */
export async function preparePieces(subjects: Subject[], signal: AbortSignal): Promise<Prepared> {
  const request = { items: subjects.map(requestFor) };
  return (await runPacked<Prepared>('preparePieces', [request], { cost: costOf(subjects), signal }))[0];
}

export function findTraits(sample: Subject, signal: AbortSignal): Promise<Traits> {
  return runNative('findTraits', requestFor(sample), { cost: costOf([sample]), signal });
}

/** The geometry with only these triangles and their vertices. A flat one gets the normals of its new faces. */
export async function keepTriangles(
  geometry: Geometry,
  kept: { corners: Uint32Array; flat: boolean },
  signal: AbortSignal,
): Promise<Geometry> {
  type Reply = GeometryChanges & { normals?: Float32Array };
  const job = { cost: byteLengthOf(geometry), signal };
  const reply = await runGathered<Reply>('keepTriangles', nativeSubject(geometry, kept), job);
  const result = applyTriangleChanges(geometry, reply);
  if (reply.normals) result.attributes.NORMAL = new AccessorData(reply.normals, 'VEC3');
  return result;
}

export const positionsLike = (
  { normalized }: AccessorData,
  array?: AccessorArray,
): AccessorData | undefined => array && new AccessorData(array, 'VEC3', normalized);

/** The positions on its open edges, if it has any. */
export async function findBorder(shape: Geometry, signal: AbortSignal): Promise<AccessorData | undefined> {
  const job = { cost: byteLengthOf(shape), signal };
  return positionsLike(shape.attributes.POSITION, await runGathered('findBorder', nativeSubject(shape), job));
}

/** For each border, those of its positions that another border or instance shares, if there are any. */
export async function findMeetings(
  placed: { positions: AccessorData; matrices: Float64Array }[],
  signal: AbortSignal,
): Promise<(AccessorData | undefined)[]> {
  const borders = placed.map(({ positions: { array, normalized }, matrices }, at) => ({
    array,
    normalized,
    matrices: matrices === placed[at - 1]?.matrices ? undefined : matrices,
  }));
  const cost = placed.reduce((sum, { positions, matrices }) => sum + positions.count * matrices.length, 0);
  const arrays = await runPacked<AccessorArray>('findMeetings', borders, { cost, signal, asList: true });
  return arrays.map((array, item) => positionsLike(placed[item].positions, array));
}
