import type { Asset } from '../asset/asset.js';
import type { ContextOptions, FileContext } from '../context.js';
import type { Place } from '../errors.js';
import type { Extension } from '../gltf/extension.js';
import type { ModelFiles, StorageOptions } from '../io/model-files.js';
import type { Limits } from '../limits.js';
import type { FormatOutput } from './format-output.js';

/**
 * A file format. Pass your own as `formats` to `open`, `inspect`, `load` or `save`; they come before the
 * built-in ones.
 *
 * @example
 * const xyz: Format = {
 *   name: 'xyz',
 *   extensions: ['.xyz'],
 *   async read(input) {
 *     const text = new TextDecoder().decode(await input.read());
 *     return pointsToAsset(Float32Array.from(text.trim().split(/\s+/), Number));
 *   },
 * };
 */
export interface Format {
  readonly name: string;
  /** In lower case, with the dot. They choose the format to write, and to read when content does not tell. */
  readonly extensions: readonly string[];
  /** Whether a file of `size` bytes that starts with `head` (up to 4 KiB; 20 bytes of a GLB) is in this format. */
  detect?(head: Uint8Array, size: number): boolean;
  /** The files stay open until the Asset is closed. */
  read?(input: FormatInput): Promise<Asset>;
  write?(asset: Asset, output: FormatOutput): Promise<void>;
}

/** For `open`, and for every function that opens a model. */
export interface OpenOptions extends StorageOptions, ContextOptions {
  /** The name of the format, such as `'obj'`, for when neither content nor file name should decide. */
  format?: string;
  /** Formats of your own. */
  formats?: readonly Format[];
  /** glTF extensions of your own. */
  extensions?: readonly Extension[];
  /** @internal Sees the file as it was found, unpacked and confined, even if `read` refuses it. */
  aroundRead?: (format: Format, input: FormatInput, read: () => Promise<Asset>) => Promise<Asset>;
}

/** The file that a format reads. */
export interface FormatInput {
  /** Its path or URL, if it has one. */
  readonly name: string | undefined;
  readonly size: number;
  readonly limits: Readonly<Limits>;
  readonly signal: AbortSignal;
  /** A range of the file; by default all of it. */
  read(offset?: number, length?: number): Promise<Uint8Array>;
  /** A whole file that this one names, which must be inside the model's folder or `root`. */
  readRelated(name: string): Promise<Uint8Array>;
  warn(code: string, message: string, place?: Place): void;
  /** @internal What `detect` saw. */
  readonly head: Uint8Array;
  /** @internal */
  readonly files: ModelFiles;
  /** @internal */
  readonly context: FileContext;
  /** @internal */
  readonly options: OpenOptions;
}
