import { checkArgument, type Place, printable, type Warning } from './errors.js';
import { type Limits, resolveLimits } from './limits.js';

/** How far a long call has come. */
export interface Progress {
  /** What is being done. Each stage counts from zero. */
  stage: 'parse' | 'decode' | 'write';
  /** Out of `total`, in the stage's own unit: bytes, primitives or elements. */
  done: number;
  /** What `done` will reach. */
  total: number;
}

/** What every long call takes. */
export interface CallOptions {
  /** Stops the call, native work included, with the code ABORTED (or TIMEOUT). */
  signal?: AbortSignal;
  /** Called now and then while the work goes on. */
  onProgress?: (progress: Progress) => void;
}

export interface ContextOptions extends CallOptions {
  /** Changes to `DEFAULT_LIMITS`. */
  limits?: Partial<Limits>;
  /** Called once for each distinct warning, up to `limits.maxWarnings`. */
  onWarning?: (warning: Warning) => void;
}

/** What all work on one file shares: its name, its limits and its warnings. */
export class FileContext {
  readonly limits: Readonly<Limits>;
  readonly warnings: Warning[] = [];
  /** The size of the archive that holds the file, if one does. For a gzipped file, its own and those that it names. */
  archiveBytes: number = Infinity;
  /** What has been inflated for it. */
  inflatedBytes = 0;
  /** The stored sizes of the files that have been opened for it; an archive counts as itself. */
  openedBytes = 0;
  readonly #onWarning: ContextOptions['onWarning'];
  readonly #seen = new Set<string>();

  constructor(
    readonly file: string | undefined,
    options: ContextOptions = {},
  ) {
    checkCallOptions(options);
    checkCallback('onWarning', options.onWarning);
    this.limits = resolveLimits(options.limits);
    this.#onWarning = options.onWarning;
  }

  /** Reading the same data twice warns once. */
  warn(code: string, message: string, place: Place = {}): void {
    if (this.warnings.length >= this.limits.maxWarnings) return;
    const warning: Warning = {
      code,
      message: printable(message),
      ...(this.file && { file: this.file }),
      ...place,
    };
    const key = JSON.stringify(warning);
    if (this.#seen.has(key)) return;
    this.#seen.add(key);
    this.warnings.push(warning);
    this.#onWarning?.(warning);
  }
}

export function checkCallOptions(options: CallOptions): void {
  checkArgument(typeof options === 'object' && options !== null, 'options', 'an object', options);
  const { signal } = options;
  checkArgument(signal === undefined || signal instanceof AbortSignal, 'signal', 'an AbortSignal', signal);
  checkCallback('onProgress', options.onProgress);
}

export function checkCallback(name: string, callback: unknown): void {
  checkArgument(callback === undefined || typeof callback === 'function', name, 'a function', callback);
}
