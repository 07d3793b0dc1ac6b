import type { ContextOptions, FileContext } from '../context.js';
import type { Place } from '../errors.js';
import type { Output } from '../io/output/index.js';

/** How to write, whatever the format. */
export interface WriteOptions extends Omit<ContextOptions, 'limits'> {
  /** For glTF: puts buffers and images into the JSON. The default is false, but true for a stream or bytes. */
  embed?: boolean;
  /** For STL and PLY: writes text. The default is false. */
  ascii?: boolean;
}

/**
 * Where a format writes. Nothing shows at the target until the format's `write` has succeeded.
 *
 * @example
 * async write(asset, output) {
 *   for await (const { attributes } of asset.primitives({ signal: output.signal })) {
 *     await output.write(`${attributes.POSITION.array.join(' ')}\n`);
 *   }
 * }
 */
export interface FormatOutput {
  /** Fires when the call is aborted or the asset closed. */
  readonly signal: AbortSignal;
  /** Appends to the file; text as UTF-8. The array is free again once the promise settles. */
  write(data: Uint8Array | string): Promise<void>;
  /**
   * Writes a whole file beside the main one, and returns its name, which is made from the main file's, the
   * label and the extension. Fails for a stream or bytes.
   */
  writeRelated(extension: string, data: Uint8Array | string, label?: string): Promise<string>;
  /** Tells the caller's `onProgress` how far the writing is, in any unit. */
  progress(done: number, total: number): void;
  /** Adds a warning to the result of `save`. */
  warn(code: string, message: string, place?: Place): void;
  /** @internal */
  readonly files: Output;
  /** @internal The source's name and limits, with the warnings of this call alone. */
  readonly context: FileContext;
  /** @internal */
  readonly options: WriteOptions;
}
