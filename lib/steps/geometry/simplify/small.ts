// Primitives that the simplifier takes whole.
import type { Geometry } from '../../../native/geometry.js';
import { type Facts, keepTriangles, preparePieces, type Subject } from '../../../native/simplify.js';
import { batched } from '../../../workers/batches.js';
import { reducePieces } from '../../../workers/simplify.js';

export interface Job extends Subject {
  /** As a share of the primitive's size. */
  error: number;
}

export interface Outcome {
  geometry: Geometry;
  facts: Facts;
}

export const simplifySmall = batched(simplifyAll);

async function simplifyAll(jobs: Job[], signal: AbortSignal): Promise<Outcome[]> {
  const { pieces, facts } = await preparePieces(jobs, signal);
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
