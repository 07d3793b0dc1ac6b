// The scene, dealt out to cells that each fit in memory. It is read twice: to survey it, and to fill a temporary file.
import { vec3 } from 'gl-matrix';
import { MeshlodeError } from '../errors.js';
import type { Bins } from '../io/bins.js';
import { checkLimit, type Limits } from '../limits.js';
import {
  type Capacity,
  type Grid,
  type KindTable,
  planCells,
  scatterScene,
  sizeQuantile,
  surveyScene,
} from '../native/cells.js';
import { totalLength } from '../native/input.js';
import type { Bounds, Vector3 } from '../native/measure.js';
import { joinInputs } from '../native/write.js';
import { DEFAULT_ERROR } from '../precision/bounds.js';
import type { Settings } from './options.js';
import type { Source } from './source.js';

const MOST_SAMPLES = 2 ** 18;
const LEAST_STRIDE = 16;

const MILLIMETRE = 0.001;
/** All but this share of the triangles are at least so many steps long. */
const SMALL_SHARE = 0.05;
const STEPS_PER_SMALL_TRIANGLE = 32;
/** Positions are stored as 32 bits. */
const MOST_STEPS = 2 ** 30;

export interface Survey {
  bounds: Bounds;
  /** Those that are finite. */
  elements: number;
  samples: Uint8Array[];
  /** The elements that each sample stands for. */
  stride: number;
}

type Report = (done: number) => void;

/** Also fills in what each kind has `found`. */
export async function survey(source: Source, { up }: Settings, report: Report): Promise<Survey> {
  const stride = Math.max(Math.ceil(source.elements / MOST_SAMPLES), LEAST_STRIDE);
  const min: Vector3 = [Infinity, Infinity, Infinity];
  const max: Vector3 = [-Infinity, -Infinity, -Infinity];
  const result: Survey = { bounds: { min, max }, elements: 0, samples: [], stride };
  let read = 0;
  await source.each(
    (batch) => surveyScene(batch, { zIsUp: up === 'z', stride }, source.signal),
    ({ bounds, figures, samples }, batch, done) => {
      vec3.min(min, min, bounds.min);
      vec3.max(max, max, bounds.max);
      result.samples.push(samples);
      batch.forEach(({ form }, item) => {
        const { found } = source.kinds.list[form.kind];
        const [elements, uvArea, ...uvs] = figures.subarray(6 * item, 6 * item + 6);
        result.elements += elements;
        found.elements += elements;
        found.uvArea += uvArea;
        found.min = found.min.map((value, axis) => Math.min(value, uvs[axis]));
        found.max = found.max.map((value, axis) => Math.max(value, uvs[2 + axis]));
      });
      read = done;
      report(done);
    },
  );
  if (result.elements === 0)
    throw new MeshlodeError('UNSUPPORTED_FEATURE', 'the scene shows nothing that could be tiled');
  if (!(vec3.distance(min, max) < 1e30))
    throw new MeshlodeError('UNSUPPORTED_FEATURE', 'the scene is too large for the floats of glTF');
  if (result.elements < read)
    source.asset.parts.context.warn(
      'NOT_TILED',
      `${read - result.elements} elements have positions that are not finite, and are left out`,
    );
  return result;
}

/** The step is a power of two, so that floats hold its multiples exactly. */
export async function gridFor(
  { bounds, samples }: Survey,
  { error }: Settings,
  signal: AbortSignal,
): Promise<Grid> {
  const size = vec3.distance(bounds.min, bounds.max);
  // Rounding moves a point by up to half the diagonal of a step.
  let step = (2 * (error ?? DEFAULT_ERROR) * size) / Math.sqrt(3);
  if (error === undefined)
    step = Math.min(
      step,
      MILLIMETRE,
      (await sizeQuantile(samples, SMALL_SHARE, signal)) / STEPS_PER_SMALL_TRIANGLE,
    );
  step = 2 ** Math.floor(Math.log2(size > 0 ? Math.max(step, size / MOST_STEPS, 1e-30) : MILLIMETRE));
  return { origin: bounds.min.map((value) => Math.floor(value / step) * step) as Vector3, step };
}

export interface CellPlan {
  grid: Grid;
  kinds: KindTable;
  capacity: Capacity;
}

export class Cells {
  private constructor(
    readonly bins: Bins,
    readonly count: number,
  ) {}

  static async fill(
    bins: Bins,
    source: Source,
    { samples, stride }: Survey,
    plan: CellPlan,
    { up }: Settings,
    report: Report,
  ): Promise<Cells> {
    const planes = await planCells({ samples, stride, ...plan }, source.signal);
    await source.each(
      (batch) => scatterScene(batch, { zIsUp: up === 'z', grid: plan.grid, planes }, source.signal),
      async (scattered, _batch, done) => {
        await bins.add(scattered);
        report(done);
      },
    );
    return new Cells(bins, planes.length / 2);
  }

  read(cell: number, limits: Limits, signal: AbortSignal): Promise<Uint8Array> {
    return this.bins.use(cell, cell + 1, signal, (inputs) => {
      const cost = totalLength(inputs);
      checkLimit(limits, 'maxDecodedBytes', cost, 'bytes of geometry in one place');
      return joinInputs(inputs, { cost, signal });
    });
  }
}
