// A mesh that need not fit in memory, as cells that each do. They are cut as those of 3D Tiles are.
import { mat4, vec3 } from 'gl-matrix';
import type { Decoding } from '../../../asset/decoding.js';
import { Bins } from '../../../io/bins.js';
import { MiB } from '../../../limits.js';
import { addon } from '../../../native/addon.js';
import {
  cropContent,
  type Grid,
  kindTable,
  type Placed,
  planCells,
  rejoinCells,
  type Scattered,
  scatterScene,
  surveyScene,
} from '../../../native/cells.js';
import { type AccessorData, componentCount, type Geometry, Mode } from '../../../native/geometry.js';
import { type NativeInput, totalLength } from '../../../native/input.js';
import {
  applyChanges,
  releaseReplaced,
  streamsOf,
  triangleCountOf,
} from '../../../native/marshal-geometry.js';
import type { Vector3 } from '../../../native/measure.js';
import { release } from '../../../native/memory.js';
import { IDENTITY } from '../../../native/merge.js';
import { positionsLike, Role } from '../../../native/simplify.js';
import { joinInputs } from '../../../native/write.js';
import { mapConcurrently, mapInOrder } from '../../../tasks.js';
import type { Parts } from './parts.js';

export interface Survey {
  /** The longest side of the box; NaN if a position is not finite. */
  size: number;
  matrices: Float64Array;
  grid: Grid;
  samples: Uint8Array[];
}

export interface Piece {
  geometry: Geometry;
  /** Positions that must stay: those that were asked for, and `cutPlaces` more where the piece was cut off. */
  held: AccessorData | undefined;
  cutPlaces: number;
}

const MOST_KEPT_BYTES = 192 * MiB;
const TRIANGLES_PER_SAMPLE = 128;
const GRID_STEPS = 2 ** 31;
/** Each holds several copies of a part. */
const MOST_PARTS_AT_ONCE = 4;
/** It takes no axis near an axis. */
const ROTATION = Float64Array.of(0.36, 0.48, -0.8, 0, -0.8, 0.6, 0, 0, 0.48, 0.64, 0.6, 0, 0, 0, 0, 1);
const ONE_CELL = new Float64Array(2);

/** Each `turn` looks at the mesh from elsewhere, so that the cuts of two cross each other and never run together. */
export async function survey(mesh: Parts, turn: number, signal: AbortSignal): Promise<Survey> {
  const matrices = IDENTITY.slice();
  for (let done = 0; done < turn; done++) mat4.multiply(matrices, ROTATION, matrices);
  const min: Vector3 = [Infinity, Infinity, Infinity];
  const max: Vector3 = [-Infinity, -Infinity, -Infinity];
  const samples: Uint8Array[] = [];
  let finite = 0;
  const settings = { zIsUp: false, stride: TRIANGLES_PER_SAMPLE };
  for await (const found of eachPlaced(mesh.each(true), matrices, (part) =>
    surveyScene(part, settings, signal),
  )) {
    vec3.min(min, min, found.bounds.min);
    vec3.max(max, max, found.bounds.max);
    samples.push(found.samples);
    finite += found.figures[0];
  }
  const side = Math.max(...vec3.subtract([], max, min));
  const grid = { origin: min, step: side / GRID_STEPS };
  return { size: finite < mesh.triangles ? NaN : side, matrices, grid, samples };
}

export class Cells implements Parts {
  count = 0;
  triangles = 0;
  readonly #bins: Bins;
  /** Any part of the mesh, for the names and types of its attributes. */
  #like: Geometry | undefined;

  /** Empty, until `deal` or `put` fills it. */
  constructor(
    private readonly survey: Survey,
    private readonly decoding: Decoding,
    isHuge: boolean,
  ) {
    this.#bins = new Bins(decoding.parts.context.file, isHuge ? 0 : MOST_KEPT_BYTES);
  }

  /** Deals the surveyed mesh out to cells of about that many triangles. */
  async deal(mesh: Parts, triangles: number, held: AccessorData | undefined): Promise<void> {
    const { samples, grid, matrices } = this.survey;
    const { signal } = this.decoding;
    const capacity = { elements: triangles, texels: 1 };
    const plan = { samples, stride: TRIANGLES_PER_SAMPLE, grid, kinds: kindTable([undefined]), capacity };
    const planes = await planCells(plan, signal);
    const settings = { zIsUp: false, grid, planes };
    const scatter = (part: Placed[], geometry: Geometry): Promise<Scattered> => {
      this.#like = geometry;
      return scatterScene(part, settings, signal);
    };
    if (held) {
      const points = { mode: Mode.POINTS, attributes: { POSITION: held }, targets: [] };
      await this.#bins.add(await scatterScene(placed(points, matrices, 0), settings, signal));
    }
    for await (const scattered of eachPlaced(mesh.each(), matrices, scatter)) {
      await this.#bins.add(scattered);
      // Each cell gets a copy of the vertices that it uses, and triangles can be made to use all.
      await this.decoding.checkProportion(this.#bins.length);
    }
    this.count = planes.length / 2;
    this.triangles = mesh.triangles;
  }

  /** Makes a copy of the triangles the content of one cell. */
  async put(cell: number, geometry: Geometry): Promise<void> {
    const { grid, matrices } = this.survey;
    const settings = { zIsUp: false, grid, planes: ONE_CELL };
    const { bytes } = await scatterScene(placed(geometry, matrices, 0), settings, this.decoding.signal);
    await this.#bins.add({ bytes, fragments: [{ cell, offset: 0, length: bytes.length }] });
    this.#like = geometry;
    this.count = Math.max(this.count, cell + 1);
    this.triangles += triangleCountOf(geometry);
  }

  /** The cells from `first` up to `end` as one welded mesh, which the caller owns; nothing if they are empty. */
  read(first: number, end: number = first + 1): Promise<Piece | undefined> {
    return this.#bins.use(first, end, this.decoding.signal, (inputs) => this.#rejoin(inputs));
  }

  async *each(): AsyncGenerator<Geometry> {
    for (let cell = 0; cell < this.count; cell++) {
      const piece = await this.read(cell);
      if (piece === undefined) continue;
      yield piece.geometry;
      releaseReplaced(piece.geometry);
    }
  }

  /** So many spots of about so many triangles, from all over the mesh. */
  async sample(count: number, triangles: number): Promise<Piece | undefined> {
    const { signal } = this.decoding;
    const spots = Array.from({ length: count }, (_, spot) => ((spot + 0.5) * this.count) / count);
    const pickIn = async (cell: number): Promise<Uint8Array> => {
      const content = await this.#bins.use(cell, cell + 1, signal, (inputs) =>
        joinInputs(inputs, { cost: totalLength(inputs), signal }),
      );
      const own = Float64Array.from(
        spots.filter((spot) => Math.floor(spot) === cell),
        (spot) => spot - cell,
      );
      return cropContent({ content, spots: own, triangles }, signal).finally(() => release(content));
    };
    const cells = [...new Set(spots.map(Math.floor))];
    return this.#rejoin(await mapConcurrently(cells, addon().threadCount(), pickIn));
  }

  close(): Promise<void> {
    return this.#bins.close();
  }

  async #rejoin(inputs: NativeInput[]): Promise<Piece | undefined> {
    const { parts, signal } = this.decoding;
    const rejoined = await rejoinCells(inputs, parts.context.limits, signal);
    if (rejoined === undefined || this.#like === undefined) return undefined;
    const { arrays, indices, held, cutPlaces } = rejoined;
    // Back to the order of the geometry's own streams.
    arrays.splice(Object.keys(this.#like.attributes).indexOf('POSITION'), 0, ...arrays.splice(0, 1));
    const geometry = applyChanges(this.#like, { arrays, indices });
    return { geometry, held: positionsLike(geometry.attributes.POSITION, held), cutPlaces };
  }
}

/** The positions go first, to be put on the grid, and then every stream as it is, starting with them again. */
function placed(geometry: Geometry, matrices: Float64Array, first: number): Placed[] {
  const { POSITION } = geometry.attributes;
  const others = streamsOf(geometry).filter(
    ({ name, target }) => name !== 'POSITION' || target !== undefined,
  );
  const columns = [POSITION, POSITION, ...others.map(({ data }) => data)];
  const streams = columns.map(({ type, normalized }, column) => ({
    name: String(column),
    components: componentCount(type),
    normalized,
    role: Role.UNWEIGHED,
    isCutBy: false,
  }));
  const attributes = Object.fromEntries(columns.entries());
  const form = { kind: Number(geometry.mode === Mode.POINTS), mode: geometry.mode, streams };
  return [{ geometry: { ...geometry, attributes, targets: [] }, form, matrices, first }];
}

/** `work` must start its job at once, which then shares the part's arrays. */
function eachPlaced<Result>(
  parts: AsyncIterable<Geometry>,
  matrices: Float64Array,
  work: (part: Placed[], geometry: Geometry) => Promise<Result>,
): AsyncIterable<Result> {
  let done = 0;
  return mapInOrder(parts, Math.min(addon().threadCount(), MOST_PARTS_AT_ONCE), (geometry) => {
    const part = placed(geometry, matrices, done);
    done += triangleCountOf(geometry);
    return work(part, geometry);
  });
}
