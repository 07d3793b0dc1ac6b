// The memory that all open assets may fill with decodes under way and with results read ahead.
import { abortError } from '../errors.js';
import { MiB } from '../limits.js';
import { onAbort } from '../tasks.js';

// A decode may be stuck on a slow or hung FileSystem, and must not hold up other files for good.
const PATIENCE_MS = 2000;

// A small file must not wait behind huge ones.
const NEVER_WAITS_BYTES = MiB;

interface Waiter {
  bytes: number;
  admit(): void;
}

export interface Reservation {
  /** The decode is over, and its result waits for its reader. */
  park(): void;
  /** Safe to repeat. */
  free(): void;
}

class MemoryBudget {
  limit: number = 512 * MiB;
  #reserved = 0;
  #decodes = 0;
  readonly #waiters = new Set<Waiter>();
  #patience: NodeJS.Timeout | undefined;

  /** For work that nobody needs yet. */
  tryReserve(bytes: number): Reservation | undefined {
    return this.#waiters.size === 0 && this.#reserved + bytes <= this.limit ? this.#take(bytes) : undefined;
  }

  /** Waits for other decodes to make room. Parked results may never be read, so it does not wait for those. */
  async reserve(bytes: number, signal: AbortSignal): Promise<Reservation> {
    if (bytes <= NEVER_WAITS_BYTES || (this.#waiters.size === 0 && this.#admits(bytes)))
      return this.#take(bytes);
    return new Promise<Reservation>((resolve, reject) => {
      const waiter: Waiter = {
        bytes,
        admit: () => {
          this.#waiters.delete(waiter);
          stopListening();
          resolve(this.#take(bytes));
        },
      };
      this.#waiters.add(waiter);
      const stopListening = onAbort(signal, () => {
        this.#waiters.delete(waiter);
        reject(abortError(signal));
        this.#admitWaiters();
      });
      if (this.#patience === undefined) this.#admitWaiters();
    });
  }

  #admits(bytes: number): boolean {
    return this.#decodes === 0 || this.#reserved + bytes <= this.limit;
  }

  #take(bytes: number): Reservation {
    this.#reserved += bytes;
    this.#decodes++;
    let held = bytes;
    let decoding = true;
    const park = (): void => {
      if (decoding) this.#decodes--;
      decoding = false;
      if (this.#waiters.size > 0) this.#admitWaiters();
    };
    const free = (): void => {
      this.#reserved -= held;
      held = 0;
      park();
    };
    return { park, free };
  }

  #admitWaiters(outOfPatience: boolean = false): void {
    let admitted = false;
    for (const waiter of this.#waiters) {
      if (!this.#admits(waiter.bytes) && (admitted || !outOfPatience)) break;
      waiter.admit();
      admitted = true;
    }
    if (admitted || this.#waiters.size === 0) {
      clearTimeout(this.#patience);
      this.#patience = undefined;
    }
    if (this.#waiters.size > 0) this.#patience ??= setTimeout(() => this.#admitWaiters(true), PATIENCE_MS);
  }
}

export const memoryBudget: MemoryBudget = new MemoryBudget();
