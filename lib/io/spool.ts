import { unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MeshlodeError } from '../errors.js';
import { MiB } from '../limits.js';
import { type ByteSource, bytesSource, checkRange, type Lease } from './byte-source.js';
import { Descriptor } from './disk/descriptor.js';
import { closedError, storageError } from './faults.js';

/**
 * Bytes that arrive in order and are then read at random. A few stay in memory; more go to a temporary file
 * that has no name, so that it vanishes however the process ends.
 */
export class Spool implements ByteSource {
  length = 0;
  #memory = new Uint8Array(0);
  #disk: Descriptor | undefined;
  #closed = false;

  constructor(
    readonly file: string | undefined,
    private readonly mostInMemory: number = 8 * MiB,
  ) {}

  /** One at a time. The bytes are free once it settles. */
  async append(bytes: Uint8Array): Promise<void> {
    if (this.#closed) throw closedError(this.file);
    const end = this.length + bytes.length;
    if (this.#disk === undefined && end <= this.mostInMemory) this.#keep(bytes, end);
    else await this.#store(bytes);
    this.length = end;
  }

  async size(): Promise<number> {
    return this.length;
  }

  async lease(offset: number, length: number, signal?: AbortSignal): Promise<Lease> {
    if (this.#closed) throw closedError(this.file);
    checkRange(this.file, offset, length, this.length);
    return this.#disk?.lease(offset, length) ?? bytesSource(this.#memory).lease(offset, length, signal);
  }

  /** Waits for leases on the file. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#memory = new Uint8Array(0);
    await this.#disk?.close().catch(() => {});
  }

  #keep(bytes: Uint8Array, end: number): void {
    if (end > this.#memory.length) {
      const grown = new Uint8Array(Math.min(Math.max(end, 2 * this.length), this.mostInMemory));
      grown.set(this.#memory);
      this.#memory = grown;
    }
    this.#memory.set(bytes, this.length);
  }

  async #store(bytes: Uint8Array): Promise<void> {
    try {
      await (this.#disk ?? (await this.#moveToDisk())).write(bytes, this.length);
    } catch (cause) {
      if (this.#closed) throw closedError(this.file);
      const reason = `cannot write a temporary file in ${tmpdir()}: ${storageError(cause, undefined).reason}`;
      throw new MeshlodeError('IO_ERROR', reason, { file: this.file, cause });
    }
  }

  async #moveToDisk(): Promise<Descriptor> {
    const disk = await Descriptor.open(join(tmpdir(), `meshlode-${crypto.randomUUID()}`), 'wx+', 0o600);
    try {
      await unlink(disk.path);
      await disk.write(this.#memory.subarray(0, this.length), 0);
      if (this.#closed) throw closedError(this.file);
    } catch (error) {
      await disk.close();
      throw error;
    }
    this.#disk = disk;
    this.#memory = new Uint8Array(0);
    return disk;
  }
}
