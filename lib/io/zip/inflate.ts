import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { throwIfAborted } from '../../errors.js';
import { KiB, MiB } from '../../limits.js';
import { abortable } from '../../tasks.js';
import { type ByteSource, checkRange, type Lease, readBytes } from '../byte-source.js';
import { closedError } from '../faults.js';
import { Spool } from '../spool.js';
import { Gate } from '../waiting.js';
import { damagedZip, type ZipEntry } from './directory.js';

/** Most entries end within this, so their checksum is known to be right before any byte is used. */
const LOOK_AHEAD_BYTES = 16 * MiB;
const INPUT_BYTES = MiB;
const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff);

/** A deflated entry, inflated into a spool as far as it is read. */
export class InflatingSource implements ByteSource {
  readonly #spool: Spool;
  readonly #turns = new Gate(1);
  readonly #closing = new AbortController();
  #stream: Readable | undefined;
  #chunks: AsyncIterator<Buffer> | undefined;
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
    this.#stream?.destroy(closedError(this.file));
    await this.#turns.run(() => this.#spool.close());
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
        this.#stream?.destroy();
      });
    }
  }

  async #inflateChunk(): Promise<void> {
    const chunkSize = Math.min(Math.max(this.entry.size, KiB), 512 * KiB);
    this.#stream ??= pipeline(this.#asGzip(), createGunzip({ chunkSize }), () => {});
    this.#chunks ??= this.#stream[Symbol.asyncIterator]();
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

  /** gzip has the same data and checksum as ZIP, and in its wrapping zlib checks that off the event loop. */
  async *#asGzip(): AsyncGenerator<Uint8Array> {
    const { size, storedSize, crc32 } = this.entry;
    yield GZIP_HEADER;
    for (let offset = 0; offset < storedSize; offset += INPUT_BYTES) {
      yield readBytes(this.stored, offset, Math.min(INPUT_BYTES, storedSize - offset), this.#closing.signal);
    }
    yield new Uint8Array(Uint32Array.of(crc32, size).buffer);
  }
}
