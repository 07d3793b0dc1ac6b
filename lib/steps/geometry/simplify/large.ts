// One large primitive, on every core and in little memory. Each round cuts it into pieces, locks the cuts, and
// reduces all pieces to the same error, which a sample predicts: so triangles go where they would if the mesh were
// done whole. The next round cuts elsewhere, and the last takes what is left in one piece, if that is small enough.
import { addon } from '../../../native/addon.js';
import type { Geometry } from '../../../native/geometry.js';
import { totalLength } from '../../../native/input.js';
import { allocateInput, release } from '../../../native/memory.js';
import {
  type Cut,
  cutSurface,
  extractPiece,
  keepTriangles,
  prepareSurface,
  type Surface,
} from '../../../native/simplify.js';
import { mapConcurrently, pause, shouldPause } from '../../../tasks.js';
import { reducePieces } from '../../../workers/simplify.js';
import type { Goal } from '../../../workers/tasks/simplify.js';
import type { Job, Outcome } from './small.js';

/** A smaller primitive is done whole. */
export const LARGE_TRIANGLES = 200_000;
// The simplifier is fastest on what fits the processor's cache.
const PIECE_TRIANGLES = 40_000;
const LAST_PIECE_TRIANGLES = 600_000;
const CELLS_PER_PIECE = 32;
const SAMPLED_CELLS = 48;
// The first round stops this far above the target, which leaves room for a sample that misleads.
const HEADROOM = 1.5;
// Beyond this, the cuts around a sampled cell are most of what is left of it.
const GREATEST_REDUCTION = 8;
const MOST_ROUNDS = 12;

export async function simplifyLarge(job: Job, signal: AbortSignal): Promise<Outcome> {
  const { geometry, target } = job;
  const { facts, corners: all, ...surface } = await prepareSurface(job, signal);
  const limit = job.error * facts.size;
  let corners = all;
  try {
    if (!(facts.size > 0)) return { geometry, facts };
    for (let turn = 0, error = 0; turn < MOST_ROUNDS && corners.length > 3 * target; turn++) {
      const triangles = corners.length / 3;
      const isLast = turn > 0 && triangles <= LAST_PIECE_TRIANGLES;
      const round = await Round.cut(geometry, surface, corners, turn, isLast, signal);
      if (isLast) {
        corners = await round.reduce(limit, target);
        break;
      }
      const hasSeamsToCome = turn === 0 || triangles > GREATEST_REDUCTION * target;
      const goal = hasSeamsToCome
        ? Math.max(Math.min(HEADROOM * target, Math.sqrt(triangles * target)), triangles / GREATEST_REDUCTION)
        : 0.99 * target;
      const wasAtLimit = turn > 0 && error === limit;
      error = wasAtLimit ? limit : Math.min(await round.errorAt(goal), limit);
      corners = await round.reduce(error, hasSeamsToCome ? Math.sqrt(goal * target) : target);
      // Errors add up from round to round, so one pass over the seams is all that the limit allows.
      if (wasAtLimit) break;
    }
    if (corners.length === 0) return { geometry, facts };
    const [reduced] = await keepTriangles([{ geometry, corners, flat: facts.flat }], signal);
    return { geometry: reduced, facts };
  } finally {
    [corners, ...Object.values(surface)].forEach(release);
  }
}

class Round {
  private constructor(
    readonly geometry: Geometry,
    readonly surface: Surface,
    readonly cut: Cut,
    readonly signal: AbortSignal,
  ) {}

  /** Releases the corners. */
  static async cut(
    geometry: Geometry,
    surface: Surface,
    corners: Uint32Array,
    turn: number,
    isWhole: boolean,
    signal: AbortSignal,
  ): Promise<Round> {
    const pieces = isWhole ? 1 : 2 ** Math.max(Math.ceil(Math.log2(corners.length / 3 / PIECE_TRIANGLES)), 0);
    const cut = await cutSurface(
      geometry,
      { surface, corners, pieces, cellsPerPiece: CELLS_PER_PIECE, turn },
      signal,
    );
    release(corners);
    return new Round(geometry, { ...surface, holds: cut.holds }, cut, signal);
  }

  /** The error at which about that many triangles would be left. */
  async errorAt(goal: number): Promise<number> {
    const { geometry, surface, cut, signal } = this;
    const cellCount = cut.starts.length - 1;
    const picks = Array.from({ length: SAMPLED_CELLS }, (_, i) =>
      Math.floor(((i + 0.5) * cellCount) / SAMPLED_CELLS),
    );
    const cells = [...new Set(picks)].map((cell) => this.#cells(cell, 1).subarray(0, 3 * PIECE_TRIANGLES));
    const corners = await join(cells, signal);
    const sample = await extractPiece(geometry, { surface, corners, lockCells: true }, signal);
    // Each vertex of a border costs a triangle, and a free border would thin out as the root of the share.
    const share = (3 * goal) / cut.corners.length;
    const triangles = Math.floor(
      (share * corners.length) / 3 + sample.sizes[0].cutVertices * (1 - Math.sqrt(share)),
    );
    const { reached } = await reducePieces(sample, [{ triangles, error: Infinity }], signal);
    return reached[0].error;
  }

  /** Reduces all pieces up to the error, but not to fewer triangles than `floor` in all. Ends the round. */
  async reduce(error: number, floor: number): Promise<Uint32Array> {
    const { corners, starts, holds } = this.cut;
    const pieces = Array.from({ length: (starts.length - 1) / CELLS_PER_PIECE }, (_, piece) =>
      this.#cells(piece * CELLS_PER_PIECE, CELLS_PER_PIECE),
    );
    const least = pieces.length === 1 ? Math.floor(floor) : 0;
    let kept = await this.#reduceEach(pieces, () => ({ triangles: least, error }));
    const left = totalLength(kept) / 3;
    if (pieces.length > 1 && left < 0.98 * floor) {
      // Too far: again, with each piece giving up the same share of what it could.
      const share = (corners.length / 3 - floor) / (corners.length / 3 - left);
      const quotas = pieces.map(({ length }, i) =>
        Math.floor((length - share * (length - kept[i].length)) / 3),
      );
      kept = await this.#reduceEach(pieces, (piece) => ({ triangles: quotas[piece], error }));
    }
    [corners, holds].forEach(release);
    return join(kept, this.signal);
  }

  #cells(first: number, count: number): Uint32Array {
    return this.cut.corners.subarray(this.cut.starts[first], this.cut.starts[first + count]);
  }

  #reduceEach(pieces: Uint32Array[], goalOf: (piece: number) => Goal): Promise<Uint32Array[]> {
    const { geometry, surface, signal } = this;
    return mapConcurrently(pieces, 2 * addon().threadCount(), async (corners, piece) => {
      const extracted = await extractPiece(geometry, { surface, corners }, signal);
      return (await reducePieces(extracted, [goalOf(piece)], signal)).corners;
    });
  }
}

async function join(parts: Uint32Array[], signal: AbortSignal): Promise<Uint32Array> {
  const joined = new Uint32Array(allocateInput(4 * totalLength(parts)).buffer);
  let at = 0;
  for (const part of parts) {
    if (shouldPause()) await pause(signal);
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}
