// The entry points of batches and workers. Their code is loaded on first use.
import type { BatchOptions, BatchSummary, WorkerOptions } from './options.js';

/**
 * Runs a pipeline on files, folders, globs and `s3:` URLs, and skips what an earlier batch finished. A bad
 * file is a result, and the rest go on; it rejects only if it cannot work at all, or is aborted.
 *
 * @example
 * const { done, failures } = await batch('uploads', { out: 'converted' });
 */
export async function batch(
  inputs: string | URL | readonly (string | URL)[],
  options: BatchOptions,
): Promise<BatchSummary> {
  return (await import('./run.js')).runBatch(inputs, options);
}

/**
 * Works on the files that `batch` queues, until `options.signal` fires. It needs `bullmq` and `ioredis`.
 *
 * @example
 * await runWorker({ queue: 'redis://queue.internal', signal: stop.signal });
 */
export async function runWorker(options: WorkerOptions): Promise<void> {
  return (await import('../queue/worker.js')).serve(options);
}
