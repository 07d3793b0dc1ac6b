import { availableParallelism } from 'node:os';
import { checkArgument } from '../../errors.js';
import { Gate } from '../../io/waiting.js';
import { memoryBudget } from '../../native/budget.js';

/** A file spends much of its time waiting for storage, so it takes several to keep a core busy. */
const FILES_PER_CORE = 4;
/** Text formats are parsed whole, and steps hold their input and their result. */
const MEMORY_PER_FILE_BYTE = 4;

export function concurrencyOf({
  concurrency = FILES_PER_CORE * availableParallelism(),
}: {
  concurrency?: number;
}): number {
  checkArgument(
    Number.isInteger(concurrency) && concurrency >= 1,
    'concurrency',
    'a whole number from 1',
    concurrency,
  );
  return concurrency;
}

/** Lets files start, in order, while their sizes together suit the memory budget. A larger one runs alone. */
export class Admission {
  readonly #door = new Gate(1);
  #bytes = 0;
  #onLeave: (() => void) | undefined;

  async run<T>(size: number, work: () => Promise<T>): Promise<T> {
    await this.#door.run(async () => {
      while (this.#bytes > 0 && (this.#bytes + size) * MEMORY_PER_FILE_BYTE > memoryBudget.limit) {
        await new Promise<void>((resolve) => {
          this.#onLeave = resolve;
        });
      }
      this.#bytes += size;
    });
    try {
      return await work();
    } finally {
      this.#bytes -= size;
      this.#onLeave?.();
    }
  }
}
