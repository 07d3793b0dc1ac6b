// Leases on a file that offers only `read`. It may be anyone's code, so nothing that it returns is trusted.

import { describeValue, MeshlodeError, throwIfAborted } from '../errors.js';
import { checkLimit, KiB, type Limits, MiB } from '../limits.js';
import { allocate, release } from '../native/memory.js';
import { abortable, LinkedAbort, mapConcurrently, pause, shouldPause } from '../tasks.js';
import { exclusiveLease, type Lease, sizedSource } from './byte-source.js';
import type { ReadableFile } from './file-system.js';
import { asBytes, SourceFile } from './source-file.js';
import { Spool } from './spool.js';
import { cleanUp } from './waiting.js';

const PIECE_BYTES = 4 * MiB;
const PIECES_AT_ONCE = 4;
/** Longer leases go through a spool, so that memory does not follow the size of a file. */
const LONGEST_IN_MEMORY = 128 * MiB;

/** Any file as one that can be leased. `closing` stops the reads that are under way. */
export function leasable(
  file: ReadableFile,
  name: string | undefined,
  limits: Limits,
  closing: AbortSignal,
): SourceFile {
  if (file instanceof SourceFile) return file;
  if (typeof file?.read !== 'function') throw misbehaved(`open() gave ${describeValue(file)} with no read()`);
  const { size } = file;
  if (!Number.isSafeInteger(size) || size < 0)
    throw misbehaved(`the size of the file is ${describeValue(size)}`);
  const reader = new ForeignReader(file, name, size, limits, closing);
  const source = sizedSource(name, size, (offset, length, signal) => reader.lease(offset, length, signal));
  return new SourceFile(source, size, file.version, () => reader.close());
}

function misbehaved(what: string): MeshlodeError {
  return new MeshlodeError('IO_ERROR', `the FileSystem is faulty: ${what}`);
}

class ForeignReader {
  /** A copy of the whole file, once a parser has leased that: later leases need not fetch again. */
  #copy: Spool | undefined;

  constructor(
    private readonly origin: ReadableFile,
    readonly file: string | undefined,
    private readonly length: number,
    private readonly limits: Limits,
    private readonly closing: AbortSignal,
  ) {}

  async lease(offset: number, length: number, signal?: AbortSignal): Promise<Lease> {
    if (this.#copy) return this.#copy.lease(offset, length, signal);
    if (length <= LONGEST_IN_MEMORY) return exclusiveLease(await this.#fetch(offset, length, signal));
    checkLimit(this.limits, 'maxArchiveBytes', length, 'bytes for a temporary copy');
    const spool = new Spool(this.file);
    try {
      await this.#fill(spool, offset, offset + length, signal);
      if (length === this.length) this.#copy ??= spool;
      return await spool.lease(0, length, signal);
    } finally {
      if (spool !== this.#copy) void spool.close();
    }
  }

  async close(): Promise<void> {
    await this.#copy?.close();
    await cleanUp(() => this.origin.close?.());
  }

  async #fill(spool: Spool, start: number, end: number, signal?: AbortSignal): Promise<void> {
    const step = PIECE_BYTES * PIECES_AT_ONCE;
    for (let offset = start; offset < end; offset += step) {
      const bytes = await this.#fetch(offset, Math.min(step, end - offset), signal);
      await spool.append(bytes).finally(() => release(bytes));
    }
  }

  async #fetch(offset: number, length: number, signal?: AbortSignal): Promise<Uint8Array> {
    const bytes = length <= 16 * KiB ? new Uint8Array(length) : allocate(length);
    const stop = new LinkedAbort(signal, this.closing);
    const starts = Array.from({ length: Math.ceil(length / PIECE_BYTES) }, (_, piece) => piece * PIECE_BYTES);
    const fetchPiece = (start: number): Promise<void> =>
      this.#readFully(offset + start, bytes.subarray(start, start + PIECE_BYTES), stop.signal);
    try {
      await mapConcurrently(starts, PIECES_AT_ONCE, fetchPiece, stop);
      return bytes;
    } catch (error) {
      release(bytes);
      throw error;
    } finally {
      stop.unlink();
    }
  }

  async #readFully(offset: number, into: Uint8Array, signal: AbortSignal): Promise<void> {
    const { length } = into;
    for (let done = 0; done < length; ) {
      throwIfAborted(signal);
      const wanted = length - done;
      const result = await abortable(
        Promise.resolve(this.origin.read(offset + done, wanted, signal)),
        signal,
      );
      if (shouldPause()) await pause(signal);
      const bytes = asBytes(result);
      if (bytes === undefined) throw misbehaved(`read() gave ${describeValue(result)}, not bytes`);
      if (bytes.length > wanted)
        throw misbehaved(`read() gave ${bytes.length} bytes when asked for ${wanted}`);
      if (bytes.length === 0) {
        const reason = `the data is cut off: it should have ${this.length} bytes, but no more could be read`;
        throw new MeshlodeError('TRUNCATED', reason, { offset: offset + done });
      }
      into.set(bytes, done);
      done += bytes.length;
    }
  }
}
