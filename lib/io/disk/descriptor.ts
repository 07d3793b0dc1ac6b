// Raw descriptors rather than FileHandles: they cost less, and native threads need only the number.
import { close, closeSync, open, openSync, write } from 'node:fs';
import { promisify } from 'node:util';
import { MiB } from '../../limits.js';
import { addon } from '../../native/addon.js';
import { shouldPause } from '../../tasks.js';
import type { Lease } from '../byte-source.js';
import { closedError } from '../faults.js';
import { Usage } from '../waiting.js';
import { toSystemName } from './names.js';

const openAsync = promisify(open);
const writeAsync = promisify(write);
const closeAsync = promisify(close);

const forgotten = new FinalizationRegistry<number>((fd) => close(fd, () => {}));

/** An open file. It closes after its last user, or when it is garbage. */
export class Descriptor {
  readonly #usage = new Usage();
  #closed: Promise<void> | undefined;

  private constructor(
    readonly fd: number,
    readonly path: string,
  ) {
    // Leases hold the counter too, so the file outlives every job that reads it.
    forgotten.register(this.#usage, fd, this);
  }

  static async open(path: string, flags: number | string, mode?: number): Promise<Descriptor> {
    return new Descriptor(await openAsync(toSystemName(path), flags, mode), path);
  }

  /** Spares the trip to another thread where it can: that takes longer than all else in reading a small file. */
  static async openToRead(path: string, flags: number): Promise<Descriptor> {
    const atOnce = !shouldPause() && addon().opensAtOnce(path);
    return atOnce ? new Descriptor(openSync(toSystemName(path), flags), path) : Descriptor.open(path, flags);
  }

  lease(offset: number, length: number): Lease {
    const end = this.#begin();
    return { input: { fd: this.fd, offset, length }, exclusive: false, end };
  }

  /** Keeps the descriptor open while `action` runs. */
  async use<T>(action: (fd: number) => Promise<T>): Promise<T> {
    const end = this.#begin();
    try {
      return await action(this.fd);
    } finally {
      end();
    }
  }

  write(bytes: Uint8Array, position: number): Promise<void> {
    return this.use(async (fd) => {
      for (let done = 0; done < bytes.length; ) {
        const length = Math.min(bytes.length - done, 256 * MiB);
        done += (await writeAsync(fd, bytes, done, length, position + done)).bytesWritten;
      }
    });
  }

  /** `atOnce` spares the trip to another thread, where closing is known not to wait for a disk. */
  close(atOnce: boolean = false): Promise<void> {
    this.#closed ??= this.#usage.idle().then(() => {
      forgotten.unregister(this);
      return atOnce ? closeSync(this.fd) : closeAsync(this.fd);
    });
    return this.#closed;
  }

  #begin(): () => void {
    if (this.#closed) throw closedError(this.path);
    return this.#usage.begin();
  }
}
