// The grid on which Draco stores each float attribute.
import type { Bits } from '../asset/encoding.js';
import type { DracoGrid } from '../native/draco-encode.js';
import type { Spread } from '../native/survey.js';
import { DEFAULT_BITS, ROUNDED_BITS, UV_ERROR } from './bounds.js';
import { longestSide, magnitudeOf } from './matrices.js';
import { type Cube, defaultBitsOf } from './shared-grids.js';
import type { MeasuredStream } from './streams.js';

/** The most that a float can tell apart. */
const MOST_BITS = 24;

/** By semantic. What has no grid is kept exactly. */
export function dracoGrids(
  streams: readonly MeasuredStream[],
  bits: Bits | 'rounded',
): Record<string, DracoGrid | undefined> {
  const grids: Record<string, DracoGrid | undefined> = {};
  for (const { spread, ...stream } of streams) {
    if (spread === undefined || stream.target !== undefined) continue;
    grids[stream.name] =
      bits === 'rounded' ? exactGrid(stream.name, spread) : gridOfBits(stream, spread, bits);
  }
  return grids;
}

function gridOfBits(
  { name, cube, uvScale = 1 }: MeasuredStream,
  spread: Spread,
  bits: Bits,
): DracoGrid | undefined {
  if (name === 'POSITION') return positionGrid(cube, bits.position);
  if (name === 'NORMAL') return { bits: bits.normal };
  if (name.startsWith('COLOR_')) return { bits: bits.color };
  if (!name.startsWith('TEXCOORD_')) return { bits: bits.generic };
  return bits.texcoord === undefined ? uvGrid(spread, uvScale) : { bits: bits.texcoord };
}

function positionGrid(cube: Cube | undefined, bits: number | undefined): DracoGrid {
  if (!cube?.side || bits === 0) return { bits: bits ?? DEFAULT_BITS.position };
  return { bits: bits ?? Math.min(defaultBitsOf(cube), MOST_BITS), origin: cube.origin, range: cube.side };
}

/** The default bits, or as many more as keep UV_ERROR. Whole numbers may be IDs. */
function uvGrid(spread: Spread, scale: number): DracoGrid | undefined {
  if (spread.binaryStep >= 1) return exactGrid('', spread);
  const range = longestSide(spread);
  // A decoder works in floats.
  const noise = Math.max(range, magnitudeOf(spread)) * 2 ** -22;
  const step = 2 * (UV_ERROR / scale / Math.SQRT2 - noise);
  const bits = Math.max(Math.ceil(Math.log2(range / step + 1)), DEFAULT_BITS.texcoord);
  return step > 0 && bits <= MOST_BITS ? { bits } : undefined;
}

/** The grid that the values lie on, if a decoder's floats can follow it exactly. */
function exactGrid(name: string, spread: Spread): DracoGrid | undefined {
  if (name === 'NORMAL') return { bits: ROUNDED_BITS.normal };
  if (name.startsWith('WEIGHTS_')) return { bits: ROUNDED_BITS.weight };
  for (const step of [spread.step || 1, spread.binaryStep]) {
    const bits = Math.max(Math.ceil(Math.log2(longestSide(spread) / step + 1)), 1);
    const range = step * (2 ** bits - 1);
    if (bits < MOST_BITS && range <= 2 ** MOST_BITS * (spread.binaryStep || 1))
      return { bits, origin: spread.min, range };
  }
  return undefined;
}
