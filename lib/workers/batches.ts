// A trip to a worker costs more than a small primitive does, so those that start together travel together.
import { setImmediate } from 'node:timers/promises';

const BATCH_TRIANGLES = 50_000;

interface Batch<Job, Result> {
  jobs: Job[];
  triangles: number;
  results: Promise<Result[]>;
}

/** Turns work on a list of jobs into work on one. A batch has the jobs of one signal and one turn of the event loop. */
export function batched<Job, Result>(
  work: (jobs: Job[], signal: AbortSignal) => Promise<Result[]>,
): (job: Job, triangles: number, signal: AbortSignal) => Promise<Result> {
  const filling = new WeakMap<AbortSignal, Batch<Job, Result>>();
  const start = (signal: AbortSignal): Batch<Job, Result> => {
    const results = setImmediate().then(() => {
      if (filling.get(signal) === batch) filling.delete(signal);
      return work(batch.jobs, signal);
    });
    const batch: Batch<Job, Result> = { jobs: [], triangles: 0, results };
    filling.set(signal, batch);
    return batch;
  };
  return async (job, triangles, signal) => {
    const open = filling.get(signal);
    const batch = open && open.triangles + triangles <= BATCH_TRIANGLES ? open : start(signal);
    const item = batch.jobs.push(job) - 1;
    batch.triangles += triangles;
    return (await batch.results)[item];
  };
}
