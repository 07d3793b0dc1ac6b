import type { Scattered } from '../native/cells.js';
import type { NativeInput } from '../native/input.js';
import { release } from '../native/memory.js';
import { type ByteRange, bytesSource } from './byte-source.js';
import { Spool } from './spool.js';

/** The content of numbered cells, which arrives in fragments. The first stay where they lie; the rest go to a temporary file. */
export class Bins {
  /** Of all that was added. */
  length = 0;
  readonly #cells: ByteRange[][] = [];
  readonly #kept: Uint8Array[] = [];
  readonly #spool: Spool;
  #appended: Promise<unknown> = Promise.resolve();

  /** `file` is for messages. */
  constructor(
    file: string | undefined,
    private readonly mostKept: number = 0,
  ) {
    this.#spool = new Spool(file);
  }

  /** Takes the bytes. A cell's fragments stay in the order of the calls. */
  async add({ bytes, fragments }: Scattered): Promise<void> {
    const { source, offset: start } = await this.#store(bytes);
    for (const { cell, offset, length } of fragments) {
      this.#cells[cell] ??= [];
      this.#cells[cell].push({ source, offset: start + offset, length });
    }
  }

  /** Lends the fragments of the cells from `first` up to `end`. */
  async use<Result>(
    first: number,
    end: number,
    signal: AbortSignal,
    work: (inputs: NativeInput[]) => Promise<Result>,
  ): Promise<Result> {
    const fragments = this.#cells.slice(first, end).flat();
    const leases = await Promise.all(
      fragments.map(({ source, offset, length }) => source.lease(offset, length, signal)),
    );
    try {
      return await work(leases.map(({ input }) => input));
    } finally {
      for (const lease of leases) lease.end();
    }
  }

  async close(): Promise<void> {
    this.#kept.splice(0).forEach(release);
    await this.#spool.close();
  }

  async #store(bytes: Uint8Array): Promise<Omit<ByteRange, 'length'>> {
    const spool = this.#spool;
    this.length += bytes.length;
    if (this.length <= this.mostKept) {
      this.#kept.push(bytes);
      return { source: bytesSource(bytes), offset: 0 };
    }
    const stored = this.#appended.then(async () => {
      const offset = spool.length;
      await spool.append(bytes);
      release(bytes);
      return { source: spool, offset };
    });
    this.#appended = stored;
    return stored;
  }
}
