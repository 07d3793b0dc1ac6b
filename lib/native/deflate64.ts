import { MiB } from '../limits.js';
import { runNative } from './addon.js';
import type { NativeInput } from './input.js';

const WINDOW_BYTES = 2 ** 16;
const PIECE_BYTES = 4 * MiB;

interface Reply {
  bytes: Uint8Array;
  consumed: number;
  crc: number;
  cursor: Uint8Array;
  isDone: boolean;
}

/** Inflates one Deflate64 stream, a piece at a time. */
export class Inflater64 {
  /** The bytes of the stream that are read. The next input starts there. */
  consumed = 0;
  /** Of the output so far. */
  crc = 0;
  isDone = false;
  #cursor: Uint8Array = new Uint8Array(0);
  #window: Uint8Array = new Uint8Array(0);

  /** An input that is not the last has at least 1 KiB. Rejects with INVALID_ARGUMENT if it is damaged. */
  async next(input: NativeInput, isLastInput: boolean, signal?: AbortSignal): Promise<Uint8Array> {
    const window = this.#window;
    const { bytes, consumed, crc, cursor, isDone } = await runNative<Reply>(
      'inflate64',
      { input, isLastInput, window, cursor: this.#cursor, crc: this.crc, wanted: PIECE_BYTES },
      { cost: PIECE_BYTES, signal },
    );
    this.consumed += consumed;
    this.crc = crc;
    this.isDone = isDone;
    this.#cursor = cursor;
    this.#window = bytes.slice(-WINDOW_BYTES);
    return bytes.subarray(window.length);
  }
}
