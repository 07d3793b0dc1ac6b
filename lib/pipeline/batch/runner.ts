// Runs the files of a batch or a worker under one memory budget: in other processes where it can, or else here.

import { availableParallelism } from 'node:os';
import { checkWholeNumber, throwIfAborted } from '../../errors.js';
import { configure } from '../../native/settings.js';
import { Gate, onAbort } from '../../tasks.js';
import type { Plan } from '../graph/plan.js';
import type { Plugins } from '../plugins.js';
import { type Order, orderOf } from '../processes/messages.js';
import { ProcessPool } from '../processes/pool.js';
import { Admission } from './admission.js';
import { type BatchResult, failedResult, type Job, type JobOptions, runJob } from './job.js';
import type { SharedOptions } from './options.js';

/** A file spends much of its time waiting for storage, so it takes several to keep a core busy. */
const FILES_PER_CORE = 4;

/** What the files of one batch share. */
export interface Work {
  plan: Plan;
  options: JobOptions;
  /** Undefined if they stay in this process. */
  order: Order | undefined;
}

export class Runner {
  readonly concurrency: number;
  readonly #admission = new Admission();
  readonly #here: Gate;
  #pool: ProcessPool | undefined;
  #stopListening = (): void => {};

  constructor(
    private readonly own: SharedOptions,
    private readonly plugins: Plugins,
  ) {
    const { processes = 0, concurrency = FILES_PER_CORE * availableParallelism() } = own;
    checkWholeNumber('processes', processes, 0);
    checkWholeNumber('concurrency', concurrency, 1);
    this.concurrency = concurrency;
    this.#here = new Gate(this.concurrency);
  }

  /** How many files to offer at once. */
  get capacity(): number {
    return this.#pool?.capacity ?? this.concurrency;
  }

  /**
   * Unless the caller says otherwise, processes are used if the work `isLong` and there are several cores, or if it
   * has plugins and `mayIsolate`. The signal of the first work serves all.
   */
  prepare(
    plan: Plan,
    options: JobOptions,
    { isLong, mayIsolate }: { isLong: boolean; mayIsolate: boolean },
  ): Work {
    const { files } = this.plugins;
    // Only from outside can a plugin that blocks be held to a time limit.
    const isolates = files.length > 0 && (mayIsolate || options.timeout !== undefined);
    const cores =
      isLong || isolates ? Math.min(availableParallelism(), configure().threads, this.concurrency) : 0;
    const size = Math.min(this.own.processes ?? (isolates || cores > 1 ? cores : 0), this.concurrency);
    const order = size > 0 ? orderOf(plan, options, this.plugins) : undefined;
    if (order && this.#pool === undefined) {
      const pool = new ProcessPool(size, this.concurrency, files);
      this.#stopListening = onAbort(options.signal, () => pool.abort());
      this.#pool = pool;
    }
    return { plan, options, order };
  }

  run(job: Job, work: Work): Promise<BatchResult> {
    return this.#admission.run(job.size, async () => {
      const { plan, options, order } = work;
      throwIfAborted(options.signal);
      const result = order && (await this.#pool?.run(job, order));
      if (result) return withWarningsTold(result, options);
      return this.#here.run(() => {
        throwIfAborted(options.signal);
        return runJob(job, plan, options);
      });
    });
  }

  async close(): Promise<void> {
    this.#stopListening();
    await this.#pool?.close();
  }
}

/** As in this process, a callback that throws fails the file. */
function withWarningsTold(result: BatchResult, { onWarning }: JobOptions): BatchResult {
  try {
    if (result.status !== 'skipped') for (const warning of result.warnings) onWarning?.(warning);
    return result;
  } catch (error) {
    return failedResult(result.input, error);
  }
}
