import { memoryBudget } from '../../native/budget.js';
import { Gate } from '../../tasks.js';

/** Text formats are parsed whole, and steps hold their input and their result. */
const MEMORY_PER_FILE_BYTE = 4;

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
