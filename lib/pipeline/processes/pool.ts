// Spreads files over processes, which start as they are needed. Unlike threads, they can be lost without harm:
// to a crash in native code, to the system's lack of memory, or to a plugin that never returns.
import { MeshlodeError } from '../../errors.js';
import { locationOf } from '../../io/location.js';
import { cleanUp } from '../../io/waiting.js';
import { MiB } from '../../limits.js';
import { configure } from '../../native/settings.js';
import { Folder } from '../batch/folder.js';
import { type BatchResult, failedResult, type Job, timeLimitReached } from '../batch/job.js';
import { Child, type Task } from './child.js';
import type { Order, Setup } from './messages.js';

/** Small files are sent ahead, so that a process never waits for the coordinator, and a message carries many. */
const MOST_HELD_FILES = 96;
const MOST_HELD_BYTES = 8 * MiB;

export class ProcessPool {
  /** How many files to offer at once to keep it busy. */
  readonly capacity: number;
  readonly #children = new Set<Child>();
  readonly #waiting: Task[] = [];
  readonly #setup: Setup;
  readonly #threads: number;
  #isPlanned = false;
  #isStopped = false;

  constructor(
    /** It shrinks by each process that fails to start. */
    private size: number,
    concurrency: number,
    plugins: string[],
  ) {
    const { threads, memoryBudget } = configure();
    this.#threads = threads;
    this.#setup = { plugins, lanes: Math.floor(concurrency / size), memoryBudget: memoryBudget / size };
    this.capacity = Math.max(concurrency, 2 * size * MOST_HELD_FILES);
  }

  /** Undefined if no process can take the file, which is then for the caller to do. */
  run(job: Job, order: Order): Promise<BatchResult | undefined> {
    return new Promise((end) => {
      this.#waiting.push({ job, order, isSuspect: false, end });
      this.#planDispatch();
    });
  }

  abort(): void {
    this.#isStopped = true;
    for (const child of this.#children) child.abort();
    this.#planDispatch();
  }

  async close(): Promise<void> {
    this.#isStopped = true;
    await Promise.all([...this.#children].map((child) => child.close()));
  }

  /** After the callers have had their turn to offer more. */
  readonly #planDispatch = (): void => {
    if (!this.#isPlanned) setImmediate(() => this.#dispatch());
    this.#isPlanned = true;
  };

  #dispatch(): void {
    this.#isPlanned = false;
    if (this.#isStopped || this.size === 0) {
      // A suspect must not get the chance to end this process too.
      for (const task of this.#waiting.splice(0)) {
        if (task.isSuspect) void this.#fail(task, 'none to replace it');
        else task.end(undefined);
      }
      return;
    }
    const ready = [...this.#children].filter(({ isReady }) => isReady);
    const starting = this.#children.size - ready.length;
    // In rounds, so that each gets a first file before any gets a second.
    for (let round = 0; round <= Math.max(MOST_HELD_FILES, this.#setup.lanes); round++) {
      for (const child of ready) {
        const fits = child.tasks.size === round && this.#waiting.length > 0 && this.#hasRoom(child, starting);
        if (fits) child.add(this.#waiting.shift() as Task);
      }
    }
    // A file that is alone gets every core.
    const busy = ready.filter(({ tasks }) => tasks.size > 0).length;
    for (const child of ready) child.flush(Math.min(this.#threads, Math.ceil((2 * this.#threads) / busy)));
    if (this.#children.size < this.size && this.#waiting.length > starting) this.#start();
  }

  #hasRoom({ tasks, bytes }: Child, starting: number): boolean {
    if (tasks.size === 0) return true;
    const [[first], [next]] = [tasks.values(), this.#waiting];
    if (this.#runsAlone(first) || this.#runsAlone(next)) return false;
    if (tasks.size < this.#setup.lanes) return this.#waiting.length > starting * tasks.size;
    const isSmall =
      this.#setup.plugins.length === 0 && next.job.size > 0 && bytes + next.job.size <= MOST_HELD_BYTES;
    // Fewer near the end, so that all finish together: guided self-scheduling (Polychronopoulos and Kuck, 1987).
    const isEarly = this.#waiting.length > this.size * (tasks.size - this.#setup.lanes + 1);
    return isSmall && isEarly && tasks.size < MOST_HELD_FILES;
  }

  /** A plugin that blocks would use up the time of the files beside it. */
  #runsAlone({ isSuspect, order }: Task): boolean {
    return isSuspect || (this.#setup.plugins.length > 0 && order.options.timeout !== undefined);
  }

  /** One in each turn of the event loop, which it holds up. */
  #start(): void {
    try {
      const child: Child = new Child(this.#setup, {
        onRoom: this.#planDispatch,
        onEnd: (how) => this.#bury(child, how),
      });
      this.#children.add(child);
    } catch {
      // The host may not be allowed to start processes.
      this.size--;
    }
    this.#planDispatch();
  }

  /** Any of its files may be the cause, so each gets another try, alone. */
  #bury(child: Child, how: string | undefined): void {
    this.#children.delete(child);
    if (!child.isReady) this.size--;
    const tasks = [...child.tasks.values()];
    const isCertain = tasks.length === 1 && (tasks[0].isSuspect || how === undefined);
    if (isCertain || this.#isStopped) for (const task of tasks) void this.#fail(task, how);
    else this.#waiting.unshift(...tasks.map((task) => ({ ...task, isSuspect: true })));
    this.#planDispatch();
  }

  async #fail({ job, order, end }: Task, how: string | undefined): Promise<void> {
    await cleanUp(async () => (await Folder.open(await locationOf(job.output))).discard());
    const { timeout = 0 } = order.options;
    const code = this.#setup.plugins.length > 0 ? 'PLUGIN_FAILED' : 'INTERNAL';
    const crash = new MeshlodeError(code, `the process that worked on this file ended with ${how}`);
    end(
      how
        ? failedResult(job.input, crash)
        : { ...failedResult(job.input, timeLimitReached(timeout)), ms: timeout },
    );
  }
}
