import { throwIfAborted } from '../errors.js';
import { type ByteSource, checkRange } from '../io/byte-source.js';
import { isDataUri } from '../io/uri.js';
import { checkExpansion, checkLimit, isWithinExpansion } from '../limits.js';
import { pause, shouldPause } from '../tasks.js';
import { type AssetParts, entry } from './parts.js';

/**
 * One call's reading of an asset. It holds what the call makes to `limits.maxExpansion` times the size of the
 * asset's files. Each file counts once, since a small one can name the same bytes a million times.
 */
export class Decoding {
  #expandedBytes = 0;
  /** Of the files that have been looked at, which are only as many as it takes. */
  #storedBytes = 0;
  #unreadable: unknown;
  readonly #files = this.#countFiles();

  constructor(
    readonly parts: AssetParts,
    readonly signal: AbortSignal,
  ) {}

  /** Adds bytes that were decompressed or made up, so that many modest claims cannot add up to a bomb. */
  account(bytes: number, pointer: string): Promise<void> {
    this.#expandedBytes += bytes;
    return this.checkProportion(this.#expandedBytes, pointer);
  }

  /** For what is held at once, which also has a limit of its own. */
  async checkHeld(bytes: number, what: string, pointer: string): Promise<void> {
    checkLimit(this.parts.context.limits, 'maxDecodedBytes', bytes, what, { pointer });
    await this.checkProportion(bytes, pointer);
  }

  /** `jsonBytes` is what describes them in the document, where that counts. */
  async checkProportion(bytes: number, pointer?: string, jsonBytes: number = 0): Promise<void> {
    const { context } = this.parts;
    const { limits } = context;
    const stored = (): number => Math.min(this.#storedBytes + jsonBytes, context.archiveBytes);
    while (!isWithinExpansion(limits, bytes, stored())) {
      if (!(await this.#files.next()).done || isWithinExpansion(limits, bytes, stored())) continue;
      throwIfAborted(this.signal);
      if (this.#unreadable) throw this.#unreadable;
      checkExpansion(limits, bytes, stored(), { pointer });
    }
  }

  async *#countFiles(): AsyncGenerator<void> {
    const counted = new Set<string>();
    for (const collection of ['buffers', 'images'] as const) {
      for (const [index, source] of this.parts[collection].entries()) {
        if (shouldPause()) await pause(this.signal);
        const size = source ? await this.#sizeOf(source, collection === 'buffers' ? index : undefined) : 0;
        const uri = this.parts.gltf[collection]?.[index]?.uri;
        const isFile = uri !== undefined && !isDataUri(uri);
        // With the size, as a URL is named without the query that may tell files apart.
        const key = `${size} ${source?.file}`;
        if (!isFile || !counted.has(key)) this.#storedBytes += size;
        if (isFile) counted.add(key);
        yield;
      }
    }
  }

  /** A buffer that is missing or cut off is the likelier cause of a refusal. Whoever needs an image reports it. */
  async #sizeOf(source: ByteSource, buffer: number | undefined): Promise<number> {
    let size = 0;
    try {
      size = await source.size(this.signal);
      if (buffer !== undefined)
        checkRange(source.file, 0, entry(this.parts.gltf.buffers, buffer).byteLength, size);
    } catch (error) {
      if (buffer !== undefined) this.#unreadable ??= error;
    }
    return size;
  }
}
