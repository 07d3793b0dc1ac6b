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
    ['Permissive', 'ErrorAbsolute'],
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
