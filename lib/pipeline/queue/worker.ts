// The side of a queue that does the work.
import type { Job as BullJob } from 'bullmq';
import { checkCallback } from '../../context.js';
import { checkArgument, MeshlodeError } from '../../errors.js';
import { isHttpUrl } from '../../io/uri.js';
import { cleanUp, Usage } from '../../io/waiting.js';
import { onAbort } from '../../tasks.js';
import { isFaultOfFile } from '../../validate/faults.js';
import { type BatchResult, failedResult, type JobOptions } from '../batch/job.js';
import { type WorkerOptions, withPlugins } from '../batch/options.js';
import { Runner, type Work } from '../batch/runner.js';
import { orderGraph } from '../graph/graph.js';
import type { AnyNodeType } from '../graph/node.js';
import { nodeTypes } from '../graph/nodes.js';
import { planOf } from '../graph/plan.js';
import { joined } from '../plugins.js';
import { checkQueuedJob, type QueuedJob } from './job.js';
import { connectQueue } from './redis.js';

/** A file that has outlived more workers than this is taken for the cause. */
const MOST_STALLS = 3;
const GOODBYE_MS = 5000;

export async function serve(given: WorkerOptions): Promise<void> {
  const [options, plugins] = await withPlugins(given);
  const { stallTimeout = 10_000, onResult, onReady, onWarning, signal } = options;
  const isTime = Number.isInteger(stallTimeout) && stallTimeout >= 100 && stallTimeout < 2 ** 31;
  checkArgument(isTime, 'stallTimeout', 'a whole number of milliseconds from 100', stallTimeout);
  checkCallback('onReady', onReady);
  const runner = new Runner(options, plugins);
  const bench = new Bench(nodeTypes(joined(options.nodes, plugins.nodes)), options, runner);
  const { bullmq, redis, name, fault } = await connectQueue(options);

  const inWork = new Usage();
  const errors: unknown[] = [];
  let stop = (): void => {};
  const stopped = new Promise<void>((resolve) => {
    stop = resolve;
  });
  const tell = (callback: () => void): void => {
    try {
      callback();
    } catch (error) {
      errors.push(error);
      stop();
    }
  };
  const work = async (job: BullJob): Promise<BatchResult> => {
    const result = { ...(await bench.run(job.data).finally(inWork.begin())), attempts: job.attemptsStarted };
    tell(() => onResult?.(result));
    if (result.status !== 'failed') return result;
    throw new (mayPass(result, job.data) ? Error : bullmq.UnrecoverableError)(JSON.stringify(result));
  };
  const worker = new bullmq.Worker(name, work, {
    connection: redis,
    concurrency: runner.concurrency,
    lockDuration: stallTimeout,
    stalledInterval: Math.ceil(stallTimeout / 2),
    maxStalledCount: MOST_STALLS,
    runRetryDelay: 1000,
  });
  let lastTrouble: string | undefined;
  worker.on('error', (error) => {
    const { reason: message, file } = fault(error);
    if (message !== lastTrouble) tell(() => onWarning?.({ code: 'QUEUE_TROUBLE', message, file }));
    lastTrouble = message;
  });
  worker.once('ready', () => tell(() => onReady?.()));

  const stopListening = onAbort(signal, stop);
  await stopped;
  stopListening();
  // Closing waits for the files in work, and for ever if Redis is away.
  const closing = worker.close();
  do {
    await inWork.idle();
    await cleanUp(() => closing, GOODBYE_MS);
  } while (inWork.busy);
  await cleanUp(() => worker.disconnect());
  redis.disconnect();
  await runner.close();
  if (errors.length > 0) throw errors[0];
}

/** Whether another try may go better. */
function mayPass({ error, ms }: BatchResult, job: Partial<QueuedJob> | null): boolean {
  if (error === undefined || error.code === 'INVALID_ARGUMENT') return false;
  // Timers may fire a moment early.
  const tookTooLong = error.code === 'TIMEOUT' && ms + 2 >= (job?.options?.timeout ?? Infinity);
  return !tookTooLong && !isFaultOfFile(new MeshlodeError(error.code, error.message));
}

/** Runs queued jobs with this worker's own storage, plugins and limits. */
class Bench {
  /** The jobs of a batch share one pipeline. */
  #latest: { key: string; work: Work } | undefined;

  constructor(
    private readonly types: ReadonlyMap<string, AnyNodeType>,
    private readonly own: WorkerOptions,
    private readonly runner: Runner,
  ) {}

  async run(data: unknown): Promise<BatchResult> {
    try {
      const job = checkQueuedJob(data);
      const key = JSON.stringify([job.pipeline, job.options, isHttpUrl(job.input)]);
      if (this.#latest?.key !== key) this.#latest = { key, work: this.#workOf(job) };
      const { input, size, output } = job;
      return await this.runner.run({ input, size, output }, this.#latest.work);
    } catch (error) {
      return failedResult(String((data as Partial<QueuedJob> | null)?.input), error);
    }
  }

  #workOf(job: QueuedJob): Work {
    const options = this.#optionsFor(job);
    const plan = planOf(orderGraph(job.pipeline, this.types), options);
    // A worker that takes one file at a time loses no other with it.
    return this.runner.prepare(plan, options, {
      isLong: !isHttpUrl(job.input),
      mayIsolate: this.runner.concurrency > 1,
    });
  }

  #optionsFor({ options: queued }: QueuedJob): JobOptions {
    const { fs, http, formats, extensions, onWarning, limits } = this.own;
    const { root = queued.root, entry = queued.entry, format = queued.format } = this.own;
    const { force, timeout } = queued;
    return {
      fs,
      http,
      formats,
      extensions,
      onWarning,
      root,
      entry,
      format,
      force,
      timeout,
      limits: { ...queued.limits, ...limits },
    };
  }
}
