import type { Place } from '../errors.js';

/** Where a format writes. */
export interface FormatOutput {
  readonly signal: AbortSignal;
  /** Appends to the file. */
  write(data: Uint8Array | string): Promise<void>;
  warn(code: string, message: string, place?: Place): void;
}
