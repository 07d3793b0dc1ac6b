// A parsed array as a ByteSource that hands it over, rather than have it copied.
import { MeshlodeError } from '../../errors.js';
import { type ByteSource, bytesSource, checkRange, type Lease } from '../../io/byte-source.js';

/**
 * Most files are read once, and a copy would double their memory and cost as much as parsing did. So the
 * first to lease the whole array may keep it. If it is wanted after that, the file is parsed a second time,
 * and from then on readers get copies.
 */
export class LentArray implements ByteSource {
  readonly #size: number;
  #bytes: Uint8Array | undefined;
  #readers = 0;

  constructor(
    bytes: Uint8Array,
    readonly file: string | undefined,
    private readonly parseAgain: (signal?: AbortSignal) => Promise<Uint8Array>,
  ) {
    this.#bytes = bytes;
    this.#size = bytes.length;
  }

  async size(): Promise<number> {
    return this.#size;
  }

  async lease(offset: number, length: number, signal?: AbortSignal): Promise<Lease> {
    const bytes = this.#bytes;
    if (bytes === undefined)
      return bytesSource(await this.#secondCopy(signal), this.file).lease(offset, length, signal);
    if (offset === 0 && length === this.#size && this.#readers === 0) {
      this.#bytes = undefined;
      const end = (): void => {
        this.#bytes = bytes;
      };
      return { input: bytes, exclusive: true, end };
    }
    checkRange(this.file, offset, length, this.#size);
    this.#readers++;
    return {
      input: bytes.subarray(offset, offset + length),
      exclusive: false,
      end: () => void this.#readers--,
    };
  }

  async #secondCopy(signal: AbortSignal | undefined): Promise<Uint8Array> {
    const bytes = await this.parseAgain(signal);
    if (bytes.length === this.#size) return bytes;
    throw new MeshlodeError('FILE_CHANGED', 'the file changed after it was opened', { file: this.file });
  }
}
