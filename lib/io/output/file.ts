// One file of an output. It gathers what it is given into batches, so that small pieces cost little.

import { MeshlodeError, throwIfAborted } from '../../errors.js';
import { KiB, MiB } from '../../limits.js';
import { type NativeInput, totalLength } from '../../native/input.js';
import { bytesOf } from '../../native/memory.js';
import { Gate, LinkedAbort, mapConcurrently, pause, shouldPause } from '../../tasks.js';
import type { ByteRange, Lease } from '../byte-source.js';
import { closedError, storageError } from '../faults.js';
import { encodeName } from '../uri.js';
import type { Sink } from './sink.js';

/** Text is written as UTF-8. */
export type Piece = string | ArrayBufferView | ByteRange;

const BATCH_BYTES = 8 * MiB;
const BATCH_PARTS = 1024;
/** Up to this much is copied and kept for the next batch, rather than written at once. */
const HELD_BYTES = 256 * KiB;
const LEASED_AT_ONCE = 8;

export class OutputFile {
  /** The bytes written so far, without a head that is still deferred. */
  length = 0;
  #batch: (Uint8Array | ByteRange)[] = [];
  #batchBytes = 0;
  #state: 'open' | 'headless' | 'ended' = 'open';
  #failure: MeshlodeError | undefined;
  readonly #turns = new Gate(1);

  constructor(
    /** Without its folder; empty for a stream or bytes. */
    readonly name: string,
    readonly sink: Sink,
    /** For messages. */
    private readonly path: string | undefined,
    private readonly signal: AbortSignal,
  ) {}

  /** The name as a relative URI. */
  get uri(): string {
    return encodeName(this.name);
  }

  /** Appends. Arrays and sources are free again once it settles. Many ranges in one call are copied in one job. */
  write(pieces: Piece | readonly Piece[]): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#state === 'ended') throw closedError(this.path);
      let borrowed = 0;
      for (const piece of Array.isArray(pieces) ? pieces : [pieces]) {
        if (shouldPause()) await pause(this.signal);
        for (const part of partsOf(piece)) {
          if (this.#batchBytes + part.length > BATCH_BYTES || this.#batch.length === BATCH_PARTS) {
            await this.#flush();
            borrowed = 0;
          }
          borrowed++;
          this.#add(part);
        }
      }
      await this.#settle(borrowed);
    });
  }

  /**
   * Call it first, to write the start of the file last. On the disk, a head of just the expected length costs
   * nothing, and any other a second copy of the rest. Elsewhere the rest waits in a spool.
   */
  deferHead(expectedBytes: number): void {
    if (this.length > 0) throw new MeshlodeError('INTERNAL', 'a head was deferred after the first write');
    this.#state = 'headless';
    this.sink.deferHead(expectedBytes);
  }

  writeHead(head: Uint8Array): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#state !== 'headless') throw new MeshlodeError('INTERNAL', 'no head was deferred');
      await this.#flush();
      await this.sink.writeHead(head, this.signal);
      this.length += head.length;
      this.#state = 'open';
    });
  }

  /** Frees the descriptor of a file that is complete. The commit does so for those that remain. */
  end(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#state === 'headless')
        throw new MeshlodeError('INTERNAL', 'a deferred head was never written');
      this.#state = 'ended';
      await this.#flush();
      await this.sink.finish();
    });
  }

  /** Waits for the calls under way, which the output's signal has told to stop. */
  discard(): Promise<void> {
    return this.#turns.run(() => this.sink.discard());
  }

  /** After a failure the file has a gap, so every later call fails too. */
  #inTurn(action: () => Promise<void>): Promise<void> {
    return this.#turns.run(async () => {
      try {
        if (this.#failure) throw this.#failure;
        throwIfAborted(this.signal);
        await action();
      } catch (error) {
        this.#failure = storageError(error, this.path);
        throw this.#failure;
      }
    });
  }

  #add(part: Uint8Array | ByteRange): void {
    this.#batch.push(part);
    this.#batchBytes += part.length;
    this.length += part.length;
  }

  /** Lets go of the last parts of the batch, which are the caller's: by copying them if that is cheap, or writing. */
  async #settle(borrowed: number): Promise<void> {
    if (this.#batchBytes > HELD_BYTES) return this.#flush();
    for (let index = this.#batch.length - borrowed; index < this.#batch.length; index++) {
      const part = this.#batch[index];
      if (!(part instanceof Uint8Array)) return this.#flush();
      this.#batch[index] = Buffer.from(part);
    }
  }

  async #flush(): Promise<void> {
    const parts = this.#batch;
    const cost = this.#batchBytes;
    if (cost === 0) return;
    this.#batch = [];
    this.#batchBytes = 0;
    const place = (item: number | undefined): { file?: string } => ({
      file: item === undefined ? undefined : (parts[item] as Partial<ByteRange>).source?.file,
    });
    const { signal } = this;
    await withInputs(parts, signal, (inputs) => {
      if (totalLength(inputs) !== cost) {
        throw new MeshlodeError('FILE_CHANGED', 'an array was detached while it was being written');
      }
      return this.sink.append(inputs, { cost, signal, place });
    });
  }
}

/** The piece in parts that each fit a batch. */
function* partsOf(piece: Piece): Generator<Uint8Array | ByteRange> {
  const whole =
    typeof piece === 'string' ? Buffer.from(piece) : ArrayBuffer.isView(piece) ? bytesOf(piece) : piece;
  const size = whole.length;
  for (let start = 0; start < size; start += BATCH_BYTES) {
    const length = Math.min(BATCH_BYTES, size - start);
    yield whole instanceof Uint8Array
      ? new Uint8Array(whole.buffer, whole.byteOffset + start, length)
      : { source: whole.source, offset: whole.offset + start, length };
  }
}

async function withInputs(
  parts: readonly (Uint8Array | ByteRange)[],
  signal: AbortSignal,
  use: (inputs: NativeInput[]) => Promise<void>,
): Promise<void> {
  if (parts.every((part) => part instanceof Uint8Array)) return use(parts as Uint8Array[]);
  const leases: Lease[] = [];
  const stop = new LinkedAbort(signal);
  const inputOf = async (part: Uint8Array | ByteRange): Promise<NativeInput> => {
    if (part instanceof Uint8Array) return part;
    const lease = await part.source.lease(part.offset, part.length, stop.signal);
    leases.push(lease);
    return lease.input;
  };
  try {
    await use(await mapConcurrently(parts, LEASED_AT_ONCE, inputOf, stop));
  } finally {
    stop.unlink();
    for (const lease of leases) lease.end();
  }
}
