import { checkArgument, MeshlodeError, type Place } from './errors.js';

/** Caps on what a file may ask for. The defaults are above real files; `Infinity` lifts one. */
export interface Limits {
  /** Bytes decoded at once: one accessor, primitive, parsed text file or Mesh. */
  maxDecodedBytes: number;
  /** Decoded bytes for each stored byte, beyond a first 64 MiB. */
  maxExpansion: number;
  /** Elements of one accessor, and vertices or faces of one mesh. */
  maxElements: number;
  /** Bytes of JSON, without white space and data URIs. */
  maxJsonBytes: number;
  /** Levels of nesting in JSON. */
  maxJsonDepth: number;
  /** Nodes and GPU instances reached in one scene. */
  maxInstances: number;
  /** Vertices and triangles of one scene, every instance counted. */
  maxSceneElements: number;
  /** Corners of one polygon. */
  maxPolygonVertices: number;
  /** Pixels of one decoded image. */
  maxImagePixels: number;
  /** How many times a thumbnail may paint over its whole picture. */
  maxOverdraw: number;
  /** Bytes inflated from one archive, or downloaded into a temporary file. */
  maxArchiveBytes: number;
  /** Warnings kept and reported for one file. */
  maxWarnings: number;
}

export const KiB = 2 ** 10;
export const MiB = 2 ** 20;
export const GiB = 2 ** 30;

/** What a call uses for each limit that it does not set. */
export const DEFAULT_LIMITS: Readonly<Limits> = Object.freeze({
  maxDecodedBytes: 4 * GiB,
  maxExpansion: 1000,
  maxElements: 2 ** 32 - 1,
  maxJsonBytes: GiB,
  maxJsonDepth: 256,
  maxInstances: 10_000_000,
  maxSceneElements: 5_000_000_000,
  maxPolygonVertices: 100_000,
  maxImagePixels: 16_384 ** 2,
  maxOverdraw: 500,
  maxArchiveBytes: 16 * GiB,
  maxWarnings: 100,
});

/** Any input may decode to this much, however small it is. The core has the same figure. */
export const EXPANSION_ALLOWANCE = 64 * MiB;

export function resolveLimits(overrides: Partial<Limits> | undefined): Readonly<Limits> {
  if (overrides === undefined || overrides === DEFAULT_LIMITS) return DEFAULT_LIMITS;
  checkArgument(typeof overrides === 'object' && overrides !== null, 'limits', 'an object', overrides);
  const limits: Limits = { ...DEFAULT_LIMITS };
  for (const [name, value] of Object.entries(overrides)) {
    checkArgument(Object.hasOwn(limits, name), 'a limit', `one of ${Object.keys(limits).join(', ')}`, name);
    if (value === undefined) continue;
    checkArgument(typeof value === 'number' && value >= 0, `limits.${name}`, 'a number from 0', value);
    limits[name as keyof Limits] = Math.floor(value);
  }
  return limits;
}

/** Throws LIMIT_EXCEEDED if `amount` of `what` (a plural noun) is over the named limit. */
export function checkLimit(
  limits: Limits,
  name: keyof Limits,
  amount: number,
  what: string,
  place?: Place,
): void {
  if (amount <= limits[name]) return;
  throw new MeshlodeError(
    'LIMIT_EXCEEDED',
    `${amount} ${what} exceed limits.${name} (${limits[name]})`,
    place,
  );
}

export function isWithinExpansion(limits: Limits, decodedBytes: number, storedBytes: number): boolean {
  return decodedBytes <= EXPANSION_ALLOWANCE + limits.maxExpansion * (storedBytes + 1);
}

/** Refuses a small input that claims to hold far more than it can. */
export function checkExpansion(
  limits: Limits,
  decodedBytes: number,
  storedBytes: number,
  place?: Place,
): void {
  if (isWithinExpansion(limits, decodedBytes, storedBytes)) return;
  const claim = `${storedBytes} bytes claim to decode to ${decodedBytes}`;
  throw new MeshlodeError(
    'LIMIT_EXCEEDED',
    `${claim}, which exceeds limits.maxExpansion (${limits.maxExpansion})`,
    place,
  );
}
