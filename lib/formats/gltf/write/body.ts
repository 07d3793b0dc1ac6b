// The one buffer of the output. It holds its pieces back until they take much memory, so that a small model, or
// one that is only copied, can be written front to back.
import type { ByteRange } from '../../../io/byte-source.js';
import type { Piece } from '../../../io/output/file.js';
import { MiB } from '../../../limits.js';
import { release } from '../../../native/memory.js';
import { forEachWithPauses } from '../../../tasks.js';

const HELD_BYTES = 8 * MiB;
/** Progress is reported after this much. */
const STRIDE_BYTES = 64 * MiB;
const STRIDE_PIECES = 4096;
const ZEROS = new Uint8Array(8);

export interface BodyTarget {
  /** Gets the pieces in order. */
  write(pieces: Piece[]): Promise<void>;
  /** May refuse a length that the format cannot hold. */
  checkLength?(length: number): void;
}

export class Body {
  length = 0;
  /** The bytes that come straight from sources: all of them, and those that have been written. */
  readonly copied = { total: 0, done: 0 };
  #pieces: (ArrayBufferView | ByteRange)[] = [];
  #owned: ArrayBufferView[] = [];
  #heldBytes = 0;

  constructor(
    private readonly target: BodyTarget,
    private readonly signal: AbortSignal,
    private readonly onCopy: () => void,
  ) {}

  /** Returns the offset of the range, which is `phase` more than a multiple of `unit`. */
  copy({ source, offset, length }: ByteRange, phase: number = 0, unit: 4 | 8 = 4): number {
    const start = this.align(phase, unit);
    this.#grow(length);
    this.copied.total += length;
    for (let done = 0; done < length; done += STRIDE_BYTES) {
      this.#pieces.push({ source, offset: offset + done, length: Math.min(STRIDE_BYTES, length - done) });
    }
    return start;
  }

  /** Returns the offset of the array, a multiple of four. It must not change until it is written. */
  append(array: ArrayBufferView): number {
    const start = this.align();
    this.#grow(array.byteLength);
    this.#heldBytes += array.byteLength;
    this.#pieces.push(array);
    return start;
  }

  /** Returns the new length. */
  align(phase: number = 0, unit: 4 | 8 = 4): number {
    const padding = (phase - (this.length % unit) + unit) % unit;
    if (padding > 0) this.#pieces.push(ZEROS.subarray(0, padding));
    this.#grow(padding);
    return this.length;
  }

  /** Releases the arrays once everything so far is written, which it is now if much is held. */
  async recycle(arrays: ArrayBufferView[]): Promise<void> {
    for (const array of arrays) this.#owned.push(array);
    if (this.#heldBytes >= HELD_BYTES) await this.flush();
  }

  async flush(): Promise<void> {
    const pieces = this.#pieces;
    this.#pieces = [];
    for (let start = 0, end = 0; start < pieces.length; start = end) {
      let copied = 0;
      for (; end < pieces.length && end - start < STRIDE_PIECES && copied < STRIDE_BYTES; end++) {
        const piece = pieces[end];
        if (!ArrayBuffer.isView(piece)) copied += piece.length;
      }
      await this.target.write(pieces.slice(start, end));
      this.copied.done += copied;
      if (copied > 0) this.onCopy();
    }
    await forEachWithPauses(this.#owned.splice(0), this.signal, release);
    this.#heldBytes = 0;
  }

  #grow(bytes: number): void {
    this.length += bytes;
    this.target.checkLength?.(this.length);
  }
}
