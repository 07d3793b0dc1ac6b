// One large primitive, on every core and in little memory. Each round cuts it into pieces, locks the cuts, and
// reduces all pieces to the same error, which a sample predicts: so triangles go where they would if the mesh were
// done whole. The next round cuts elsewhere, and the last takes what is left in one piece, if that is small enough.
import type { Decoding } from '../../../asset/decoding.js';
import { addon } from '../../../native/addon.js';
import type { Geometry } from '../../../native/geometry.js';
import { releaseReplaced, triangleCountOf } from '../../../native/marshal-geometry.js';
import { dequantizeGeometry } from '../../../native/reshape.js';
import {
  type Facts,
  findTraits,
  keepTriangles,
  preparePieces,
  type Subject,
  type Traits,
} from '../../../native/simplify.js';
import { mapConcurrently } from '../../../tasks.js';
import { reducePieces } from '../../../workers/simplify.js';
import type { Goal } from '../../../workers/tasks/simplify.js';
import { Cells, type Piece, type Survey, survey } from './cells.js';
import type { Parts, Source } from './parts.js';
import type { Job } from './small.js';

// The simplifier is fastest on what fits the processor's cache.
const PIECE_TRIANGLES = 32_000;
const LAST_PIECE_TRIANGLES = 600_000;
const SAMPLED_SPOTS = 48;
const SPOT_TRIANGLES = 1000;
// The first round stops this far above the target, which leaves room for a sample that misleads.
const HEADROOM = 1.5;
// Beyond this, the cuts around a sampled spot are most of what is left of it.
const GREATEST_REDUCTION = 8;
const MOST_ROUNDS = 12;

const NOTHING_HELD = { borders: 0, outlines: 0, seams: 0 };

export type Request = Omit<Job, 'geometry'>;

/** The fewest of its triangles that a cell is to keep. */
type Quota = (cell: number, triangles: number) => number;

/** No geometry if the primitive would vanish, or its error cannot be measured. */
export async function simplifyLarge(
  source: Source,
  request: Request,
  decoding: Decoding,
): Promise<{ geometry: Geometry | undefined; facts: Facts }> {
  const reduction = new Reduction(source, request, decoding);
  try {
    return { geometry: await reduction.run(), facts: reduction.facts };
  } finally {
    await reduction.close();
  }
}

class Reduction {
  /** What is held is counted in the latest pass. */
  readonly facts: Facts = { size: 0, flat: false, ...NOTHING_HELD };
  #traits: Traits | undefined;
  readonly #open = new Set<Cells>();

  constructor(
    private readonly source: Source,
    private readonly request: Request,
    private readonly decoding: Decoding,
  ) {}

  async run(): Promise<Geometry | undefined> {
    const { target, held } = this.request;
    const { signal } = this.decoding;
    let view = await survey(this.source, 0, signal);
    this.facts.size = view.size;
    if (!(view.size > 0)) return undefined;
    const limit = this.request.error * view.size;

    let mesh: Parts = this.source;
    for (let turn = 0, error = 0; ; turn++) {
      const cells = this.#cellsFor(view);
      await cells.deal(mesh, PIECE_TRIANGLES, held);
      await this.close(cells);
      const hasSeamsToCome = turn === 0 || cells.triangles > GREATEST_REDUCTION * target;
      const goal = hasSeamsToCome ? wayTo(target, cells.triangles) : 0.99 * target;
      const wasAtLimit = turn > 0 && error === limit;
      error = wasAtLimit ? limit : Math.min(await this.#errorAt(cells, goal), limit);
      const kept = await this.#reduce(cells, view, error, hasSeamsToCome ? Math.sqrt(goal * target) : target);
      await this.close(kept);

      // Errors add up from round to round, so one pass over the seams is all that the limit allows.
      const isDone = kept.triangles <= target || wasAtLimit || turn + 1 === MOST_ROUNDS;
      if (isDone || kept.triangles <= LAST_PIECE_TRIANGLES) {
        const whole = await kept.read(0, kept.count);
        await this.close();
        if (isDone || !whole) return whole?.geometry;
        Object.assign(this.facts, NOTHING_HELD);
        return this.#reducePiece({ ...whole, held }, { triangles: target, error: limit });
      }
      mesh = kept;
      view = await survey(mesh, turn + 1, signal);
    }
  }

  /** Frees all cells but those. */
  async close(kept?: Cells): Promise<void> {
    for (const cells of this.#open) if (cells !== kept && this.#open.delete(cells)) await cells.close();
  }

  #cellsFor(view: Survey): Cells {
    const cells = new Cells(view, this.decoding, this.source.isHuge);
    this.#open.add(cells);
    return cells;
  }

  /** The error at which about that many triangles would be left. The first sample also gives the traits. */
  async #errorAt(cells: Cells, goal: number): Promise<number> {
    const { signal } = this.decoding;
    const sample = await cells.sample(SAMPLED_SPOTS, SPOT_TRIANGLES);
    if (sample === undefined) return 0;
    this.#traits ??= await findTraits(this.#subjectOf(sample), signal);
    // Each vertex of a border costs a triangle, and a free border would thin out as the root of the share.
    const share = goal / cells.triangles;
    const triangles = Math.floor(
      share * triangleCountOf(sample.geometry) + sample.cutPlaces * (1 - Math.sqrt(share)),
    );
    const { pieces } = await preparePieces([this.#subjectOf(sample)], signal);
    return (await reducePieces(pieces, [{ triangles, error: Infinity }], signal)).reached[0].error;
  }

  /** Reduces all cells up to the error, but not to fewer triangles than `floor` in all. */
  async #reduce(cells: Cells, view: Survey, error: number, floor: number): Promise<Cells> {
    const pass = async (quotaOf: Quota): Promise<{ kept: Cells; left: number[] }> => {
      Object.assign(this.facts, NOTHING_HELD);
      const kept = this.#cellsFor(view);
      const numbers = Array.from({ length: cells.count }, (_, cell) => cell);
      const left = await mapConcurrently(numbers, 2 * addon().threadCount(), async (cell) => {
        const piece = await cells.read(cell);
        if (piece === undefined) return 0;
        const triangles = Math.floor(quotaOf(cell, triangleCountOf(piece.geometry)));
        const geometry = await this.#reducePiece(piece, { triangles, error });
        if (geometry === undefined) return 0;
        await kept.put(cell, geometry);
        releaseReplaced(geometry);
        return triangleCountOf(geometry);
      });
      return { kept, left };
    };
    const { kept, left } = await pass(() => (floor < cells.triangles ? 0 : Infinity));
    if (kept.triangles >= 0.98 * floor) return kept;
    // Too far: again, with each piece giving up the same share of what it could.
    await kept.close();
    const share = (cells.triangles - floor) / (cells.triangles - kept.triangles);
    return (await pass((cell, triangles) => triangles - share * (triangles - left[cell]))).kept;
  }

  /** Releases the piece. */
  async #reducePiece(piece: Piece, goal: Goal): Promise<Geometry | undefined> {
    const { signal } = this.decoding;
    const {
      pieces,
      facts: [found],
    } = await preparePieces([this.#subjectOf(piece)], signal);
    this.facts.borders += found.borders - piece.cutPlaces;
    this.facts.outlines += found.outlines;
    this.facts.seams += found.seams;
    const { corners } = await reducePieces(pieces, [goal], signal);
    const kept = await keepTriangles(piece.geometry, { corners, flat: found.flat }, signal);
    releaseReplaced(piece.geometry);
    if (corners.length === 0) return undefined;
    // Flat pieces get new normals, as floats, and all must be stored alike.
    return this.#traits?.flat ? dequantizeGeometry(kept, (name) => name === 'NORMAL', signal) : kept;
  }

  #subjectOf({ geometry, held }: Piece): Subject {
    const { target, lockBorder } = this.request;
    const share = Math.floor((triangleCountOf(geometry) * target) / this.source.triangles);
    return { geometry, held, lockBorder, target: share, traits: this.#traits };
  }
}

/** How many triangles a round should leave, if another is to follow. */
function wayTo(target: number, triangles: number): number {
  return Math.max(Math.min(HEADROOM * target, Math.sqrt(triangles * target)), triangles / GREATEST_REDUCTION);
}
