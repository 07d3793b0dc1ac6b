import { MeshlodeError, throwIfAborted } from '../errors.js';
import { LinkedAbort } from '../tasks.js';

/** The open files behind an Asset, shared with every Asset derived from it. */
export class Lifetime {
  readonly #abort: LinkedAbort;
  readonly #closeFiles: (() => Promise<void>) | undefined;
  readonly #outerSignal: AbortSignal | undefined;
  #closing: Promise<void> | undefined;

  /** `signal` also stops all later work on the files. */
  constructor(closeFiles?: () => Promise<void>, signal?: AbortSignal) {
    this.#closeFiles = closeFiles;
    this.#outerSignal = signal;
    this.#abort = new LinkedAbort(signal);
  }

  /** Fires on `close`, with the code CLOSED. */
  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  /** Runs work that stops when the asset is closed or the caller's signal fires. */
  async run<T>(signal: AbortSignal | undefined, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const isLinked = signal === undefined || signal === this.#outerSignal || signal === this.signal;
    const either = isLinked ? undefined : new LinkedAbort(this.signal, signal);
    const stop = either?.signal ?? this.signal;
    try {
      throwIfAborted(stop);
      return await work(stop);
    } finally {
      either?.unlink();
    }
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    this.#abort.unlink();
    this.#abort.abort(CLOSED);
    await this.#closeFiles?.();
  }
}

// Made once, since a stack trace costs more than closing a small file. Callers get a copy with the file's name.
const CLOSED = new MeshlodeError('CLOSED', 'the asset is closed');
