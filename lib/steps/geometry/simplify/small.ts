// Primitives that the simplifier takes whole. They travel in batches: a trip to a worker costs more than a small one.
import type { Geometry } from '../../../native/geometry.js';
import { triangleCountOf } from '../../../native/marshal-geometry.js';
import { type Facts, keepTriangles, prepareWhole, type Subject } from '../../../native/simplify.js';
import { reducePieces } from '../../../workers/simplify.js';

const BATCH_TRIANGLES = 50_000;

export interface Job extends Subject {
  /** As a share of the primitive's size. */
  error: number;
}

export interface Outcome {
  geometry: Geometry;
  facts: Facts;
}

interface Batch {
  jobs: Job[];
  triangles: number;
  outcomes: Promise<Outcome[]>;
}

/** The batch that each stream of primitives is filling. */
const filling = new WeakMap<AbortSignal, Batch>();

export async function simplifySmall(job: Job, signal: AbortSignal): Promise<Outcome> {
  const batch = filling.get(signal) ?? startBatch(signal);
  const item = batch.jobs.push(job) - 1;
  batch.triangles += triangleCountOf(job.geometry);
  if (batch.triangles >= BATCH_TRIANGLES) filling.delete(signal);
  return (await batch.outcomes)[item];
}

function startBatch(signal: AbortSignal): Batch {
  const outcomes = new Promise((resolve) => setImmediate(resolve)).then(() => {
    if (filling.get(signal) === batch) filling.delete(signal);
    return simplifyAll(batch.jobs, signal);
  });
  const batch: Batch = { jobs: [], triangles: 0, outcomes };
  filling.set(signal, batch);
  return batch;
}

async function simplifyAll(jobs: Job[], signal: AbortSignal): Promise<Outcome[]> {
  const { pieces, facts } = await prepareWhole(jobs, signal);
  const goals = jobs.map(({ target, error }, item) =>
    facts[item].size > 0
      ? { triangles: target, error: error * facts[item].size }
      : { triangles: Infinity, error: 0 },
  );
  const { corners, reached } = await reducePieces(pieces, goals, signal);
  let end = 0;
  const outcomes = jobs.map(async ({ geometry }, item): Promise<Outcome> => {
    const kept = {
      corners: corners.subarray(end, end + 3 * reached[item].triangles),
      flat: facts[item].flat,
    };
    end += kept.corners.length;
    // A primitive that would vanish, or whose error cannot be measured, stays as it is.
    const isUsable = kept.corners.length > 0 && facts[item].size > 0;
    return {
      geometry: isUsable ? await keepTriangles(geometry, kept, signal) : geometry,
      facts: facts[item],
    };
  });
  return Promise.all(outcomes);
}
