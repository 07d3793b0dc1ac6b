// Runs library code (WebAssembly, mostly) in a small pool of worker threads, where it can neither hold the
// event loop nor take the process down. Workers start on demand, and idle ones do not keep the process alive.

import type { Worker } from 'node:worker_threads';
import { abortError, type ErrorCode, locate, MeshlodeError, throwIfAborted } from '../errors.js';
import { addon, PACKAGE_ROOT } from '../native/addon.js';
import { abortable, Gate, onAbort } from '../tasks.js';
import { type FromWorker, failureOf, type Outcome, pack, type ToWorker, unwrap } from './messages.js';

const MOST_WORKERS = 4;
const IDLE_MS = 10_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The second parameter of a task: asks the caller's `answer`, on the main thread. */
export type Ask<Question, Answer> = (question: Question) => Promise<Answer>;

type Task = (input: never, ask: never) => unknown;

export interface WorkerOptions {
  /** Ends the worker. */
  signal?: AbortSignal;
  /** Ends the worker, with TIMEOUT, if the task runs longer. Waiting for a worker does not count. */
  timeLimitMs?: number;
  /** The code for a crash, or an error that is no MeshlodeError. The default is INTERNAL. */
  failureCode?: ErrorCode;
  /** Answers the task's questions. What it throws, the task gets as a MeshlodeError. */
  answer?: (question: never) => unknown;
}

/**
 * Calls a function that a module of tasks/ exports, in a worker. Its input, result, questions and answers are
 * trees of plain objects, arrays and typed arrays, and are copied.
 *
 * @param module Its name, without an extension.
 * @example
 * import type { simplify } from './tasks/simplify.js';
 * const indices = await runInWorker<typeof simplify>('simplify', 'simplify', input, { signal });
 */
export async function runInWorker<T extends Task>(
  module: string,
  name: string,
  input: Parameters<T>[0],
  options: WorkerOptions = {},
): Promise<Awaited<ReturnType<T>>> {
  const { signal, failureCode = 'INTERNAL' } = options;
  const run = async (): Promise<unknown> => {
    throwIfAborted(signal);
    const message = await pack<ToWorker>({ kind: 'run', module, name, input, failureCode }, signal);
    const { Worker } = await import('node:worker_threads');
    throwIfAborted(signal);
    // The host's flags, such as --input-type or a loader, are not meant for this program.
    const thread =
      idle.pop() ?? new Thread(new Worker(new URL('dist/bundle/worker.js', PACKAGE_ROOT), { execArgv: [] }));
    return unwrap(await thread.run(message, options));
  };
  turns.width = Math.min(addon().threadCount(), MOST_WORKERS);
  try {
    return (await abortable(turns.run(run), signal)) as Awaited<ReturnType<T>>;
  } catch (error) {
    throw locate(error);
  }
}

const idle: Thread[] = [];
const turns = new Gate(MOST_WORKERS);

interface Listener {
  onMessage(message: FromWorker): void;
  onCrash(error: unknown): void;
}

class Thread {
  #listener: Listener | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(private readonly worker: Worker) {
    const onCrash = (error: unknown): void => (this.#listener ? this.#listener.onCrash(error) : this.#end());
    worker.on('message', (message: FromWorker) => this.#listener?.onMessage(message));
    worker.on('messageerror', onCrash);
    worker.on('error', onCrash);
    worker.on('exit', (status: number) =>
      onCrash(new Error(`a worker thread stopped with status ${status}`)),
    );
  }

  async run(message: [ToWorker, ArrayBuffer[]], options: WorkerOptions): Promise<Outcome> {
    const { signal, timeLimitMs = Number.POSITIVE_INFINITY, failureCode } = options;
    clearTimeout(this.#idleTimer);
    this.worker.ref();
    let timer: NodeJS.Timeout | undefined;
    let stopListening = (): void => {};
    let reusable = false;
    try {
      return await new Promise<Outcome>((resolve, reject) => {
        this.#listener = {
          onMessage: (reply) => {
            if (reply.kind === 'ask')
              return void this.#answer(reply.id, reply.question, options).catch(reject);
            reusable = reply.reusable;
            resolve(reply.outcome);
          },
          onCrash: (error) =>
            reject(locate(error, {}, ranOutOfMemory(error) ? 'OUT_OF_MEMORY' : failureCode)),
        };
        stopListening = onAbort(signal, () => reject(abortError(signal as AbortSignal)));
        if (timeLimitMs <= LONGEST_TIMER_MS) {
          const reason = `the work did not end within ${Math.round(timeLimitMs)} ms`;
          timer = setTimeout(() => reject(new MeshlodeError('TIMEOUT', reason)), timeLimitMs);
        }
        this.worker.postMessage(...message);
      });
    } finally {
      clearTimeout(timer);
      stopListening();
      this.#listener = undefined;
      this.worker.unref();
      if (reusable) this.#rest();
      else this.#end();
    }
  }

  async #answer(id: number, question: unknown, { answer, signal }: WorkerOptions): Promise<void> {
    let outcome: Outcome;
    try {
      outcome = { value: await answer?.(question as never) };
    } catch (error) {
      outcome = { failure: failureOf(error, 'INTERNAL') };
    }
    this.worker.postMessage(...(await pack<ToWorker>({ kind: 'answer', id, outcome }, signal)));
  }

  #rest(): void {
    this.#idleTimer = setTimeout(() => this.#end(), IDLE_MS).unref();
    idle.push(this);
  }

  #end(): void {
    clearTimeout(this.#idleTimer);
    if (idle.includes(this)) idle.splice(idle.indexOf(this), 1);
    void this.worker.terminate();
  }
}

function ranOutOfMemory(error: unknown): boolean {
  return error instanceof Error && 'code' in error && error.code === 'ERR_WORKER_OUT_OF_MEMORY';
}
