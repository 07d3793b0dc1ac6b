// One process, as the coordinator sees it.
import { type ChildProcess, fork } from 'node:child_process';
import { PACKAGE_ROOT } from '../../native/addon.js';
import type { BatchResult, Job } from '../batch/job.js';
import type { FromProcess, Order, Setup, ToProcess } from './messages.js';

export interface Task {
  job: Job;
  order: Order;
  /** It was in a process that ended. */
  isSuspect: boolean;
  /** Without a result if no process could take it. */
  end(result: BatchResult | undefined): void;
}

export interface ChildEvents {
  /** It is ready, or has finished some tasks. */
  onRoom(): void;
  /** `how` is a signal or an exit code, and undefined if it was killed for its silence. */
  onEnd(how: string | undefined): void;
}

/** Time for a process to report that a file has reached its limit, or to stop when it is told to. */
const GRACE_MS = 1000;
/** Time for a plugin's exit handlers. */
const EXIT_MS = 5000;
/** The host's other flags, such as --inspect or --eval, are not meant for this program. */
const INHERITED_FLAGS =
  /^--(max[-_]old[-_]space[-_]size=|disallow-|no-warnings|enable-source-maps|use-\w+-ca)/;

/** A small file runs much code, little of it hot, and no core is free for the optimising compiler or the collector. */
const V8_FLAGS = ['--always-sparkplug', '--no-turbo-inlining', '--min-semi-space-size=8'];
// Node 20's V8 optimises code that is barely warm. Later ones have a cheap tier for that, and not this flag.
if (process.versions.v8.startsWith('11.3.')) V8_FLAGS.push('--interrupt-budget=1500000');

export class Child {
  isReady = false;
  /** Those without a result, by id. */
  readonly tasks = new Map<number, Task>();
  /** The size of their files. */
  bytes = 0;
  readonly ended: Promise<void>;
  readonly #process: ChildProcess;
  readonly #unsent: [number, Task][] = [];
  #order: Order | undefined;
  #lastId = 0;
  #deadline: NodeJS.Timeout | undefined;
  #isStopping = false;
  #wasSilent = false;

  constructor(setup: Setup, events: ChildEvents) {
    const child = fork(new URL('dist/bundle/batch-process.js', PACKAGE_ROOT), {
      execArgv: [...V8_FLAGS, ...process.execArgv.filter((flag) => INHERITED_FLAGS.test(flag))],
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      serialization: 'advanced',
    });
    this.#process = child;
    this.ended = new Promise<string>((resolve) => {
      child.on('exit', (code, signal) => resolve(signal ?? `exit code ${code}`));
      // A message that cannot be sent is followed by the exit, unless the process never started.
      child.on('error', ({ message }) => child.pid === undefined && resolve(message));
    }).then((how) => {
      clearTimeout(this.#deadline);
      child.removeAllListeners('message');
      events.onEnd(this.#wasSilent ? undefined : how);
    });
    child.on('message', (results: FromProcess) => {
      // A plugin may send messages of its own.
      if (!Array.isArray(results)) return;
      this.isReady = true;
      for (const [id, result] of results) this.#finish(id, result);
      this.#watch();
      events.onRoom();
    });
    this.#send({ kind: 'setup', ...setup });
  }

  add(task: Task): void {
    this.tasks.set(++this.#lastId, task);
    this.#unsent.push([this.#lastId, task]);
    this.bytes += task.job.size;
  }

  /** Sends what was added, to be done with so many native threads. */
  flush(threads: number): void {
    if (this.#unsent.length === 0) return;
    while (this.#unsent.length > 0) {
      const { order } = this.#unsent[0][1];
      if (order !== this.#order) this.#send({ kind: 'order', order });
      this.#order = order;
      const others = this.#unsent.findIndex(([, task]) => task.order !== order);
      const tasks = this.#unsent.splice(0, others < 0 ? Infinity : others);
      // A suspect may have been finished but not reported, and must not count as skipped.
      this.#send({
        kind: 'jobs',
        threads,
        jobs: tasks.map(([id, { job, isSuspect }]) => [id, job, isSuspect]),
      });
    }
    this.#watch();
  }

  /** Its tasks fail soon, with ABORTED. */
  abort(): void {
    this.#send({ kind: 'abort' });
    this.#killIn(GRACE_MS);
    this.#isStopping = true;
  }

  close(): Promise<void> {
    if (this.isReady && this.#process.connected) this.#process.disconnect();
    this.#killIn(this.isReady ? EXIT_MS : 0);
    this.#isStopping = true;
    return this.ended;
  }

  #finish(id: number, result: BatchResult): void {
    const task = this.tasks.get(id);
    this.tasks.delete(id);
    this.bytes -= task?.job.size ?? 0;
    task?.end(result);
  }

  /** A process that is not blocked has some result, if only TIMEOUT, within the time limit. */
  #watch(): void {
    let limit = this.tasks.size === 0 ? Infinity : 0;
    for (const { order } of this.tasks.values()) limit = Math.max(limit, order.options.timeout ?? Infinity);
    this.#killIn(limit + GRACE_MS);
  }

  #killIn(ms: number): void {
    if (this.#isStopping) return;
    clearTimeout(this.#deadline);
    this.#deadline = undefined;
    // A timer that is set any later fires at once.
    if (ms >= 2 ** 31) return;
    const kill = (): void => {
      if (this.#deadline !== deadline) return;
      this.#wasSilent = true;
      this.#process.kill('SIGKILL');
    };
    // If it was this thread that was held up, the answer may be waiting to be read.
    const deadline = setTimeout(() => setImmediate(kill), ms);
    this.#deadline = deadline;
  }

  #send(message: ToProcess): void {
    if (this.#process.connected) this.#process.send(message);
  }
}
