import { expect, test, vi } from 'vitest';
import { batched } from '../../lib/workers/batches.js';

const { signal } = new AbortController();

test('jobs that start together share a trip, unless they are large or of another call', async () => {
  const work = vi.fn(async (jobs) => jobs.map((job) => job.toUpperCase()));
  const run = batched(work);
  const results = await Promise.all([
    run('a', 10, signal),
    run('b', 10, new AbortController().signal),
    run('c', 10, signal),
    run('d', 60_000, signal),
    run('e', 10, signal),
  ]);
  expect([...results, await run('f', 10, signal)].join('')).toBe('ABCDEF');
  expect(work.mock.calls.map(([jobs]) => jobs.join(''))).toEqual(['ac', 'b', 'd', 'e', 'f']);
});
