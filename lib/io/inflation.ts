// What a model's archives and gzipped files inflate to. All count together, since many entries can share the same stored bytes.
import type { FileContext } from '../context.js';
import { checkExpansion, checkLimit } from '../limits.js';

/** Throws unless so many more bytes may be inflated. */
export function checkInflation(context: FileContext, byteLength: number, file: string | undefined): void {
  const total = context.inflatedBytes + byteLength;
  checkLimit(context.limits, 'maxArchiveBytes', total, 'inflated bytes', { file });
  checkExpansion(context.limits, total, context.archiveBytes, { file });
}

export function chargeInflation(context: FileContext, byteLength: number, file: string | undefined): void {
  checkInflation(context, byteLength, file);
  context.inflatedBytes += byteLength;
}
