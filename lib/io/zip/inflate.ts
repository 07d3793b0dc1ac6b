import { throwIfAborted } from '../../errors.js';
import { MiB } from '../../limits.js';
import { abortable, Gate } from '../../tasks.js';
import { type ByteSource, checkRange, type Lease } from '../byte-source.js';
import { closedError } from '../faults.js';
import { Spool } from '../spool.js';
import { damagedZip, type ZipEntry } from './directory.js';
import { inflatedChunks } from './methods.js';

/** Most entries end within this, so their checksum is known to be right before any byte is used. */
const LOOK_AHEAD_BYTES = 16 * MiB;

/** A deflated entry, inflated into a spool as far as it is read. */
export class InflatingSource implements ByteSource {
  readonly #spool: Spool;
  readonly #turns = new Gate(1);
  readonly #closing = new AbortController();
  #chunks: AsyncGenerator<Uint8Array> | undefined;
  #complete = false;
  #failure: unknown;

  constructor(
    readonly file: string,
    private readonly entry: ZipEntry,
    private readonly stored: ByteSource,
    /** Throws if so many more bytes may not be inflated. */
    private readonly charge: (byteLength: number) => void,
  ) {
    // A model may have many entries open at once.
    this.#spool = new Spool(file, MiB);
  }

  async size(): Promise<number> {
    return this.entry.size;
  }

  async lease(offset: number, length: number, signal?: AbortSignal): Promise<Lease> {
    checkRange(this.file, offset, length, this.entry.size);
    if (this.#failure) throw this.#failure;
    const goal = offset + length + LOOK_AHEAD_BYTES;
    if (!this.#has(goal))
      await abortable(
        this.#turns.run(() => this.#inflateTo(goal, signal)),
        signal,
      );
    return this.#spool.lease(offset, length, signal);
  }

  async close(): Promise<void> {
    this.#closing.abort(closedError(this.file));
    await this.#turns.run(() => Promise.all([this.#chunks?.return(undefined), this.#spool.close()]));
  }

  #has(goal: number): boolean {
    return this.#complete || this.#spool.length >= goal;
  }

  async #inflateTo(goal: number, signal?: AbortSignal): Promise<void> {
    while (!this.#has(goal)) {
      throwIfAborted(signal);
      throwIfAborted(this.#closing.signal);
      if (this.#failure) throw this.#failure;
      await this.#inflateChunk().catch((error: unknown) => {
        this.#failure = damagedZip(error, this.file);
      });
    }
  }

  async #inflateChunk(): Promise<void> {
    this.#chunks ??= inflatedChunks(this.entry, this.stored, this.#closing.signal);
    const { done, value } = await this.#chunks.next();
    const length = this.#spool.length + (done ? 0 : value.length);
    if (done ? length < this.entry.size : length > this.entry.size) {
      throw new Error(`the entry does not have the ${this.entry.size} bytes that the directory states`);
    }
    if (done) this.#complete = true;
    else {
      this.charge(value.length);
      await this.#spool.append(value);
    }
  }
}
