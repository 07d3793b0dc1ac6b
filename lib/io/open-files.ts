// The files of one model: opened on first use, few at a time, and closed together.

import { throwIfAborted } from '../errors.js';
import type { Limits } from '../limits.js';
import { abortable, Gate, pause, shouldPause } from '../tasks.js';
import type { ByteSource, Lease } from './byte-source.js';
import { closedError, fileChanged, storageError } from './faults.js';
import type { ReadableFile } from './file-system.js';
import { leasable } from './foreign-file.js';
import type { SourceFile } from './source-file.js';
import { cleanUp, Usage } from './waiting.js';

/** A model may have thousands of buffers, and a process only so many descriptors. */
const MOST_IDLE_FILES = 32;
const OPENED_AT_ONCE = 16;
/** Time for an `open` that was told to stop to do so, and to close what it had opened. */
const ABANDON_OPEN_MS = 100;

export type Opener = (signal: AbortSignal) => Promise<ReadableFile>;

interface Slot {
  readonly name: string | undefined;
  readonly open: Opener;
  /** Stays open, so that it can be read after it is deleted or replaced. */
  readonly pinned: boolean;
  users: number;
  opening?: Promise<SourceFile>;
  /** What the file was like when first opened. */
  seen?: { size: number; version: string | undefined };
}

export class OpenFiles {
  readonly #closing = new AbortController();
  readonly #usage = new Usage();
  readonly #openings = new Usage();
  readonly #gate = new Gate(OPENED_AT_ONCE);
  /** In order of last use. */
  readonly #open = new Map<Slot, SourceFile>();
  #closed: Promise<void> | undefined;

  /** `onOpened` gets the size of each file, once. */
  constructor(
    private readonly limits: Limits,
    private readonly onOpened?: (size: number) => void,
  ) {}

  source(name: string | undefined, open: Opener, pinned: boolean = false): ByteSource {
    const slot: Slot = { name, open, pinned, users: 0 };
    return {
      file: name,
      size: (signal?: AbortSignal) => this.#size(slot, signal),
      lease: (offset: number, length: number, signal?: AbortSignal) =>
        this.#lease(slot, offset, length, signal),
    };
  }

  /** Stops the reads under way, and waits for the leases. */
  close(): Promise<void> {
    this.#closed ??= this.#closeAll();
    return this.#closed;
  }

  async #closeAll(): Promise<void> {
    if (this.#usage.busy || this.#openings.busy) this.#closing.abort(closedError(undefined));
    await this.#usage.idle();
    if (this.#openings.busy) await cleanUp(() => this.#openings.idle(), ABANDON_OPEN_MS);
    const files = [...this.#open.values()];
    this.#open.clear();
    await Promise.allSettled(files.map((file) => file.close()));
  }

  async #size(slot: Slot, signal?: AbortSignal): Promise<number> {
    if (slot.seen && !this.#closed) return slot.seen.size;
    const end = this.#begin(slot, signal);
    try {
      return (await this.#fileOf(slot, signal)).size;
    } finally {
      end();
    }
  }

  async #lease(slot: Slot, offset: number, length: number, signal?: AbortSignal): Promise<Lease> {
    const end = this.#begin(slot, signal);
    try {
      const file = this.#open.get(slot) ?? (await this.#fileOf(slot, signal));
      const lease = await file.source.lease(offset, length, signal);
      if (!lease.exclusive) return { ...lease, end: once(lease.end, end) };
      end();
      return lease;
    } catch (error) {
      end();
      throw storageError(error, slot.name);
    }
  }

  #begin(slot: Slot, signal?: AbortSignal): () => void {
    if (this.#closed) throw closedError(slot.name);
    throwIfAborted(signal);
    slot.users++;
    return once(() => this.#rest(slot), this.#usage.begin());
  }

  #rest(slot: Slot): void {
    slot.users--;
    const file = this.#open.get(slot);
    if (file === undefined || this.#open.size <= MOST_IDLE_FILES) return;
    this.#open.delete(slot);
    this.#open.set(slot, file);
    for (const [oldest, idle] of this.#open) {
      if (oldest.users > 0 || oldest.pinned) continue;
      this.#open.delete(oldest);
      Promise.allSettled([idle.close()]).then(this.#usage.begin());
      return;
    }
  }

  /** Callers share one opening, which therefore outlives the signal of any one of them. */
  #fileOf(slot: Slot, signal?: AbortSignal): Promise<SourceFile> {
    const { signal: closing } = this.#closing;
    slot.opening ??= abortable(
      this.#gate.run(() => this.#openNow(slot, closing)).finally(this.#openings.begin()),
      closing,
    )
      .catch((error: unknown) => Promise.reject(storageError(error, slot.name)))
      .finally(() => {
        slot.opening = undefined;
      });
    return abortable(slot.opening, signal);
  }

  async #openNow(slot: Slot, closing: AbortSignal): Promise<SourceFile> {
    // Files in memory answer at once, and a model may ask for thousands.
    if (shouldPause()) await pause();
    throwIfAborted(closing);
    const opened = await slot.open(closing);
    try {
      throwIfAborted(closing);
      const file = leasable(opened, slot.name, this.limits, closing);
      if (!slot.seen) this.onOpened?.(file.size);
      slot.seen ??= { size: file.size, version: file.version };
      if (file.size !== slot.seen.size || file.version !== slot.seen.version) throw fileChanged(slot.name);
      this.#open.set(slot, file);
      return file;
    } catch (error) {
      await cleanUp(() => opened.close?.());
      throw error;
    }
  }
}

function once(...actions: (() => void)[]): () => void {
  return () => {
    for (const action of actions.splice(0)) action();
  };
}
