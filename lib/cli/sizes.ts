// Sizes, for people.
const UNITS = ['kB', 'MB', 'GB', 'TB'];

export const describeCount = (count: number): string => count.toLocaleString('en-US');

/** Such as "812 bytes" or "3.77 MB", in powers of 1000. */
export function describeBytes(bytes: number): string {
  if (bytes < 1000) return `${bytes} bytes`;
  const rounded = Number(bytes.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(rounded) / 3), UNITS.length);
  return `${rounded / 1000 ** power} ${UNITS[power - 1]}`;
}

/** Such as "3.77 MB → 812 kB (78% smaller)". */
export function describeChange(before: number, after: number): string {
  const sizes = `${describeBytes(before)} → ${describeBytes(after)}`;
  // Nothing shrinks to nothing, so 99.7 is not rounded up.
  const percent = Math.min(Math.round(100 * Math.abs(after / before - 1)), after < before ? 99 : Infinity);
  if (before === 0 || percent === 0) return sizes;
  return `${sizes} (${percent}% ${after < before ? 'smaller' : 'larger'})`;
}
