import { type CallOptions, checkCallOptions } from '../context.js';
import { locate, MeshlodeError, type Place, throwIfAborted } from '../errors.js';
import { LinkedAbort } from '../tasks.js';

/** The open files behind an Asset, shared with every Asset derived from it. */
export class Lifetime {
  readonly #abort: LinkedAbort;
  #closing: Promise<void> | undefined;

  /** `outerSignal` also stops all later work on the files. */
  constructor(
    private readonly closeFiles?: () => Promise<void>,
    private readonly outerSignal?: AbortSignal,
  ) {
    this.#abort = new LinkedAbort(outerSignal);
  }

  /** Fires on `close`, with the code CLOSED. */
  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  /** Runs a public call: it stops on `close` too, and its errors get the place. */
  async run<T>(options: CallOptions, place: Place, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    checkCallOptions(options);
    const { signal } = options;
    const isLinked = signal === undefined || signal === this.outerSignal || signal === this.signal;
    const either = isLinked ? undefined : new LinkedAbort(this.signal, signal);
    const stop = either?.signal ?? this.signal;
    try {
      throwIfAborted(stop);
      return await work(stop);
    } catch (error) {
      throw locate(error, place);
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
    await this.closeFiles?.();
  }
}

// Made once, since a stack trace costs more than closing a small file. Callers get a copy with the file's name.
const CLOSED = new MeshlodeError('CLOSED', 'the asset is closed');
