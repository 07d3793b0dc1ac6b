// Runs in a worker: meshoptimizer's simplifier.
import { MeshoptSimplifier } from 'meshoptimizer/simplifier';
import type { Pieces } from '../../native/simplify.js';

/** The work on a piece ends at whichever comes first. */
export interface Goal {
  triangles: number;
  /** A distance, in the units of the positions. */
  error: number;
}

export interface Reduced {
  /** Those of all pieces, with the numbers of `Pieces.sources`. */
  corners: Uint32Array;
  /** What each piece came to. */
  reached: Goal[];
}

interface Piece extends Omit<Pieces, 'sizes'> {
  channelCount: number;
}

function* eachPiece(pieces: Pieces): Generator<Piece> {
  let [corner, vertex, channel] = [0, 0, 0];
  for (const { corners, vertices, channels } of pieces.sizes) {
    yield {
      corners: pieces.corners.subarray(corner, corner + corners),
      sources: pieces.sources.subarray(vertex, vertex + vertices),
      positions: pieces.positions.subarray(3 * vertex, 3 * (vertex + vertices)),
      channels: pieces.channels.subarray(channel, channel + channels * vertices),
      locks: pieces.locks.subarray(vertex, vertex + vertices),
      channelCount: channels,
    };
    corner += corners;
    vertex += vertices;
    channel += channels * vertices;
  }
}

function collapse(piece: Piece, { triangles, error }: Goal): [Uint32Array, number] {
  const { corners, positions, channels, channelCount, locks } = piece;
  if (3 * triangles >= corners.length) return [corners, 0];
  const weights = new Array<number>(channelCount).fill(1);
  // Clustering leaves most vertices unused.
  const sparse = corners.length < 3 * locks.length ? ['Sparse' as const] : [];
  return MeshoptSimplifier.simplifyWithAttributes(
    corners,
    positions,
    3,
    channels,
    channelCount,
    weights,
    locks,
    3 * triangles,
    error,
    ['Permissive', 'ErrorAbsolute', ...sparse],
  );
}

export async function simplifyPieces({ pieces, goals }: { pieces: Pieces; goals: Goal[] }): Promise<Reduced> {
  await MeshoptSimplifier.ready;
  const reached: Goal[] = [];
  // No result is longer than its piece, so they can overwrite the pieces that are done.
  let length = 0;
  for (const piece of eachPiece(pieces)) {
    const [kept, error] = collapse(piece, goals[reached.length]);
    for (const vertex of kept) pieces.corners[length++] = piece.sources[vertex];
    reached.push({ triangles: kept.length / 3, error });
  }
  return { corners: pieces.corners.subarray(0, length), reached };
}

/** Clustering stops this far above the goal, and is not worth it for a smaller one. */
const CLUSTERED_HEADROOM = 1.7;
const CLUSTERED_FROM = 20_000;

export interface Coarsening {
  /** Triangles, and then points. */
  pieces: Pieces;
  /** As in `Merged`. */
  edges: Uint8Array;
  /** Of each piece's elements. */
  share: number;
  /** Beyond this error, clustering does better than collapsing edges. */
  error: number;
}

export interface Coarsened {
  /** The corners of triangles and then the points, by `Pieces.sources`. */
  kept: Uint32Array;
  cornerCount: number;
  /** More had to be done than to collapse edges. */
  isFused: boolean;
  /** As the simplifier estimates it, attributes included. */
  error: number;
}

/** For a level of detail: keeps something, and no more than the share, whatever has to give way. */
export async function coarsen({ pieces, edges, share, error: limit }: Coarsening): Promise<Coarsened> {
  await MeshoptSimplifier.ready;
  const [surface, cloud] = eachPiece(pieces);
  const triangles = Math.floor((share * surface.corners.length) / 3);
  const points =
    Math.floor(share * cloud.sources.length) || Number(triangles === 0 && surface.corners.length === 0);
  const { corners, ...rest } = force(cluster(surface, edges, triangles), {
    triangles: triangles || Number(points === 0),
    error: limit,
  });
  const picks = thin(cloud, Math.min(points, cloud.sources.length));
  const kept = new Uint32Array(corners.length + picks.length);
  kept.set(corners.map((vertex) => surface.sources[vertex]));
  kept.set(picks, corners.length);
  return { kept, cornerCount: corners.length, ...rest };
}

/** A quick start on a large, even mesh: it saves two thirds of the time, and the error stays about the same. */
function cluster(piece: Piece, edges: Uint8Array, triangles: number): Piece {
  const target = 3 * Math.floor(CLUSTERED_HEADROOM * triangles);
  if (edges.length === 0 || triangles < CLUSTERED_FROM || 2 * target > piece.corners.length) return piece;
  // Each vertex that stays keeps a triangle or two, and the grid for the others would get coarse to make up for them.
  if (edges.reduce((sum, stays) => sum + stays, 0) > triangles / 4) return piece;
  const [corners] = MeshoptSimplifier.simplifySloppy(piece.corners, piece.positions, 3, edges, target, 1);
  return corners.length > 0.8 * target && corners.length <= target ? { ...piece, corners } : piece;
}

function force(piece: Piece, goal: Goal): { corners: Uint32Array; error: number; isFused: boolean } {
  const most = 3 * goal.triangles;
  if (most === 0 || piece.corners.length === 0)
    return { corners: new Uint32Array(0), error: 0, isFused: false };
  const fits = ({ length }: Uint32Array): boolean => length <= most && length > most / 4;
  const [locked, error] = collapse(piece, goal);
  if (fits(locked)) return { corners: locked, error, isFused: false };
  // The seams and the borders with other tiles give way first.
  const free = { ...piece, locks: new Uint8Array(piece.locks.length) };
  const [unlocked, more] = collapse({ ...free, corners: locked }, goal);
  if (fits(unlocked)) return { corners: unlocked, error: error + more, isFused: false };
  // Then separate parts fuse. Those that are too small for that vanish, so at last any collapse will do.
  const [clustered] = MeshoptSimplifier.simplifySloppy(piece.corners, piece.positions, 3, null, most, 1);
  if (fits(clustered)) return { corners: clustered, error, isFused: true };
  const [rest] = collapse({ ...free, corners: unlocked }, { ...goal, error: Infinity });
  const best = rest.length <= most && rest.length > clustered.length ? rest : clustered;
  const corners = best.length > 0 && best.length <= most ? best : piece.corners.subarray(0, most);
  return { corners, error, isFused: true };
}

function thin({ positions }: Piece, count: number): Uint32Array {
  const picks = count > 0 ? MeshoptSimplifier.simplifyPoints(positions, 3, count) : new Uint32Array(0);
  return picks.length > 0 || count === 0 ? picks : Uint32Array.of(0);
}
