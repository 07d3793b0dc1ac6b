import { checkExpansion, isWithinExpansion } from '../limits.js';
import type { AssetParts } from './parts.js';

/** One call's reading of an asset. It keeps count, so that many modest claims cannot add up to a bomb. */
export class Decoding {
  #decodedBytes = 0;
  #storedBytes = 0;

  constructor(
    readonly parts: AssetParts,
    readonly signal: AbortSignal,
  ) {}

  /** Call with stored bytes that are known to exist. Rejects if the output so far is out of all proportion. */
  async account(decodedBytes: number, storedBytes: number, pointer: string): Promise<void> {
    const { limits } = this.parts.context;
    this.#decodedBytes += decodedBytes;
    this.#storedBytes += storedBytes;
    if (isWithinExpansion(limits, this.#decodedBytes, this.#storedBytes)) return;

    // A sparse morph target of a large mesh is honest, though little of the file is read for it.
    for (const buffer of this.parts.buffers) {
      const size = (await buffer?.size(this.signal).catch(() => 0)) ?? 0;
      this.#storedBytes = Math.max(this.#storedBytes, size);
      if (isWithinExpansion(limits, this.#decodedBytes, this.#storedBytes)) return;
    }
    checkExpansion(limits, this.#decodedBytes, this.#storedBytes, { pointer });
  }
}
