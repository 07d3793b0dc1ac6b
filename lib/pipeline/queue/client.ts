// The side of a queue that `batch` is on: it adds the jobs, and hears how each ends.
import { setTimeout as sleep } from 'node:timers/promises';
import type { JobsOptions, Queue, QueueEvents } from 'bullmq';
import { MeshlodeError, throwIfAborted } from '../../errors.js';
import { withoutSecrets } from '../../io/uri.js';
import { cleanUp } from '../../io/waiting.js';
import { abortable, LinkedAbort, pause, shouldPause } from '../../tasks.js';
import { type BatchResult, failedResult, type Job, type JobOptions } from '../batch/job.js';
import type { BatchOptions } from '../batch/options.js';
import { resultOf } from '../batch/report.js';
import { digestOf } from '../digest.js';
import type { PipelineJson } from '../graph/graph.js';
import { type QueuedJob, queuedJob } from './job.js';
import { connectQueue, type QueueLink } from './redis.js';

// Results come as events, so ended jobs need not stay, and their ids are free for the next batch.
const POLICY: JobsOptions = {
  attempts: 3,
  backoff: { type: 'exponential', delay: 500 },
  removeOnComplete: true,
  removeOnFail: true,
};
const ADDED_AT_ONCE = 100;
const WATCH_MS = 1000;
const OUTAGE_MS = 30_000;

export class QueueClient {
  readonly #queue: Queue;
  #events: QueueEvents | undefined;
  /** By id, which follows from the content: a batch that is started again joins the jobs that are still there. */
  readonly #pending = new Map<string, QueuedJob>();

  private constructor(private readonly link: QueueLink) {
    this.#queue = new link.bullmq.Queue(link.name, { connection: link.redis, defaultJobOptions: POLICY });
    // The client reconnects, and `#ask` gives up if that takes too long.
    this.#queue.on('error', () => {});
  }

  static async connect(options: BatchOptions): Promise<QueueClient> {
    return new QueueClient(await connectQueue(options));
  }

  async run(
    jobs: Job[],
    pipeline: PipelineJson,
    options: JobOptions,
    onResult: (result: BatchResult) => void,
  ): Promise<void> {
    for (const job of jobs) {
      if (shouldPause()) await pause(options.signal);
      if ([job.input, String(options.root)].some((url) => withoutSecrets(url) !== url))
        throw new MeshlodeError('INVALID_ARGUMENT', 'a URL with a password or a query cannot be queued');
      const data = queuedJob(job, pipeline, options);
      this.#pending.set(`job-${digestOf(data).slice(0, 32)}`, data);
    }
    const over = new LinkedAbort(options.signal);
    const errors: unknown[] = [];
    const end = (id: string, resultFor: (input: string) => BatchResult): void => {
      const job = this.#pending.get(id);
      if (job === undefined || over.signal.aborted) return;
      this.#pending.delete(id);
      try {
        onResult(resultFor(job.input));
      } catch (error) {
        errors.push(error);
      }
      if (this.#pending.size === 0 || errors.length > 0) over.abort();
    };
    try {
      await this.#listen(end, over.signal);
      await this.#addPending(over.signal);
      await this.#watch(over.signal);
    } catch (error) {
      if (!over.signal.aborted) throw error;
    } finally {
      over.unlink();
      over.abort();
    }
    if (errors.length > 0) throw errors[0];
    if (this.#pending.size > 0) throwIfAborted(options.signal);
  }

  async close(): Promise<void> {
    await cleanUp(() => Promise.all([this.#events?.close(), this.#queue.close()]));
    this.link.redis.disconnect();
  }

  async #ask<T>(question: Promise<T>, signal: AbortSignal): Promise<T> {
    try {
      return await abortable(abortable(question, AbortSignal.timeout(OUTAGE_MS)), signal);
    } catch (error) {
      throw this.link.fault(error);
    }
  }

  async #listen(
    end: (id: string, resultFor: (input: string) => BatchResult) => void,
    signal: AbortSignal,
  ): Promise<void> {
    const { bullmq, redis, name } = this.link;
    const [latest] = await this.#ask(
      redis.xrevrange(this.#queue.toKey('events'), '+', '-', 'COUNT', 1),
      signal,
    );
    this.#events = new bullmq.QueueEvents(name, { connection: redis, lastEventId: latest?.[0] ?? '0-0' })
      .on('error', () => {})
      .on('completed', ({ jobId, returnvalue }) => end(jobId, (input) => readResult(input, returnvalue)))
      .on('failed', ({ jobId, failedReason }) => end(jobId, (input) => readFailure(input, failedReason)));
  }

  async #addPending(signal: AbortSignal): Promise<void> {
    const ids = [...this.#pending.keys()];
    for (let start = 0; start < ids.length; start += ADDED_AT_ONCE) {
      const jobs = ids.slice(start, start + ADDED_AT_ONCE).flatMap((jobId) => {
        const data = this.#pending.get(jobId);
        return data ? { name: 'file', data, opts: { jobId } } : [];
      });
      await this.#ask(this.#queue.addBulk(jobs), signal);
    }
  }

  /** Redis may lose jobs in a restart, and drops old events. Adding again is safe, as finished files are skipped. */
  async #watch(signal: AbortSignal): Promise<void> {
    let wasEmpty = false;
    while (this.#pending.size > 0) {
      await sleep(WATCH_MS, undefined, { signal });
      const isEmpty =
        (await this.#ask(this.#queue.getJobCountByTypes('waiting', 'active', 'delayed'), signal)) === 0;
      if (isEmpty && wasEmpty) await this.#addPending(signal);
      wasEmpty = isEmpty;
    }
  }
}

function readResult(input: string, json: unknown): BatchResult {
  try {
    return resultOf(json);
  } catch (error) {
    return failedResult(input, error);
  }
}

/** A worker gives its result as the reason. BullMQ gives words, when the workers that had the job died. */
function readFailure(input: string, reason: string): BatchResult {
  try {
    return readResult(input, JSON.parse(reason));
  } catch {
    return failedResult(input, new MeshlodeError('INTERNAL', `no worker finished this file: ${reason}`));
  }
}
