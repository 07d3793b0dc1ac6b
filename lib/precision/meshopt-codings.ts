// The filter with which meshopt stores each attribute and each other accessor.
import type { MeshoptCompression } from '../asset/encoding.js';
import { type AccessorData, Component } from '../native/geometry.js';
import { quaternionBits } from '../native/keyframes.js';
import { bytesOf } from '../native/memory.js';
import type { MeshoptCoding } from '../native/meshopt.js';
import { roundAttributes } from '../native/round.js';
import { type Spread, spreadsOf } from '../native/survey.js';
import { DEFAULT_BITS, ROUNDED_BITS, UV_ERROR } from './bounds.js';
import { longestSide, magnitudeOf } from './matrices.js';
import { type Cube, defaultBitsOf, exponentFor } from './shared-grids.js';
import type { MeasuredStream } from './streams.js';

type MeshoptBits = Exclude<MeshoptCompression['bits'], 'rounded'>;

const EXACT: MeshoptCoding = { filter: 'NONE' };
const MANTISSA_LIMIT = 2 ** 23;
const MOST_EXPONENT = 100;
/** A filter needs a buffer view of its own, which it would not pay for on less. */
const LEAST_VIEW_BYTES = 2048;
/** Where the grids of meshes that meet cannot coincide, so many more bits leave a gap like that of floats. */
const BITS_FOR_MISMATCH = 6;

/** For each primitive, in the order of its streams. */
export async function meshoptCodings(
  batch: readonly MeasuredStream[][],
  bits: MeshoptCompression['bits'],
  signal: AbortSignal,
): Promise<MeshoptCoding[][]> {
  if (bits === 'rounded') return batch.map((streams) => streams.map(roundedCoding));
  const filtered = await filteredBefore(batch.flat(), bits.normal, signal);
  return batch.map((streams) =>
    codingsOfBits(streams, bits).map((coding, at) => filtered.get(streams[at]) ?? coding),
  );
}

/** Integers stay exact, but those that came out of the octahedral filter can go back in. */
async function filteredBefore(
  streams: readonly MeasuredStream[],
  bits: number,
  signal: AbortSignal,
): Promise<Map<MeasuredStream, MeshoptCoding>> {
  const items = streams
    .filter((stream) => isDirection(stream) && stream.data.normalized)
    .map((stream) => {
      const octahedralBits = stream.data.componentType === Component.INT8 ? 8 : Math.max(bits, 9);
      return { stream, data: stream.data, grids: [{ octahedralBits, normalized: true } as const] };
    });
  const codings = new Map<MeasuredStream, MeshoptCoding>();
  for (const [at, { array, componentType }] of (await roundAttributes(items, signal)).entries()) {
    const { stream, data, grids } = items[at];
    if (componentType === data.componentType && Buffer.compare(bytesOf(array), bytesOf(data.array)) === 0)
      codings.set(stream, { filter: 'OCTAHEDRAL', bits: grids[0].octahedralBits });
  }
  return codings;
}

function codingsOfBits(streams: readonly MeasuredStream[], bits: MeshoptBits): MeshoptCoding[] {
  // Morph targets move vertices along the grid of their positions, so that seams hold in motion too.
  const base = streams.find(({ name, target }) => name === 'POSITION' && target === undefined);
  const position =
    base?.spread && bits.position !== 0 ? positionCoding(base.spread, base.cube, bits.position) : EXACT;
  return streams.map((stream) => {
    const { name, spread, uvScale = 1 } = stream;
    if (spread === undefined) return EXACT;
    if (name === 'POSITION') return position;
    if (name.startsWith('TEXCOORD_'))
      return bits.texcoord !== 0 ? uvCoding(spread, uvScale, bits.texcoord) : EXACT;
    return isDirection(stream) && bits.normal > 0 ? { filter: 'OCTAHEDRAL', bits: bits.normal } : EXACT;
  });
}

function isDirection({ name, data, target }: MeasuredStream): boolean {
  return (
    target === undefined && data.type === (name === 'NORMAL' ? 'VEC3' : name === 'TANGENT' ? 'VEC4' : '')
  );
}

/** Values too many steps from zero would lose their last bit, which far from the origin is a long way. */
function onStep(exponent: number, magnitude: number): MeshoptCoding {
  const fits = Math.abs(exponent) <= MOST_EXPONENT && magnitude < MANTISSA_LIMIT * 2 ** exponent;
  return fits ? { filter: 'EXPONENTIAL', exponent } : EXACT;
}

function positionCoding(spread: Spread, cube: Cube | undefined, bits: number | undefined): MeshoptCoding {
  if (cube === undefined)
    return onStep(exponentFor(longestSide(spread), bits ?? DEFAULT_BITS.position), magnitudeOf(spread));
  const shared = bits ?? defaultBitsOf(cube) + (cube.coincides ? 0 : BITS_FOR_MISMATCH);
  return onStep(exponentFor(cube.side, shared), Math.max(...cube.origin.map(Math.abs)) + cube.side);
}

/** The bits are for one repeat, or for the UVs' range if that is less. */
function uvCoding(spread: Spread, scale: number, bits: number | undefined): MeshoptCoding {
  const ofBits = exponentFor(Math.min(longestSide(spread), 1), bits ?? DEFAULT_BITS.texcoord);
  const ofError = bits === undefined ? exponentFor((Math.SQRT2 * UV_ERROR) / scale, 0) : Infinity;
  return onStep(Math.min(ofBits, ofError), magnitudeOf(spread));
}

function roundedCoding(stream: MeasuredStream): MeshoptCoding {
  const { spread, data } = stream;
  if (!isDirection(stream) || !(spread || data.normalized)) return spread ? exactCoding(spread) : EXACT;
  const isFine = data.componentType === Component.INT16;
  return { filter: 'OCTAHEDRAL', bits: isFine ? ROUNDED_BITS.fineNormal : ROUNDED_BITS.normal };
}

/** The exponential filter, if the floats lie on a grid that it can follow. */
function exactCoding(spread: Spread): MeshoptCoding {
  return spread.isFinite ? onStep(Math.round(Math.log2(spread.binaryStep || 1)), magnitudeOf(spread)) : EXACT;
}

/** For keyframes, instances and the like: filters that lose nothing, where the values were rounded to suit them. */
export async function losslessCodings(
  items: readonly { data: AccessorData; isLinearRotation: boolean }[],
  signal: AbortSignal,
): Promise<MeshoptCoding[]> {
  const floats = items.filter(
    ({ data }) => data.componentType === Component.FLOAT32 && !data.type.startsWith('MAT'),
  );
  const rotations = items.filter(
    ({ data, isLinearRotation }) =>
      isLinearRotation && data.type === 'VEC4' && data.componentType === Component.INT16 && data.normalized,
  );
  const [spreads, bits] = await Promise.all([
    spreadsOf(
      floats.map(({ data }) => data),
      signal,
    ),
    quaternionBits(
      rotations.map(({ data }) => data.array as Int16Array),
      signal,
    ),
  ]);
  const codings = new Map(floats.map((item, at) => [item, exactCoding(spreads[at])]));
  for (const type of new Set(floats.map(({ data }) => data.type))) {
    const alike = floats.filter(({ data }) => data.type === type);
    const filtered = alike.filter((item) => codings.get(item) !== EXACT);
    const bytes = filtered.reduce((sum, { data }) => sum + data.array.byteLength, 0);
    // Times share their view with any other data of four bytes.
    if ((filtered.length < alike.length || type === 'SCALAR') && bytes < LEAST_VIEW_BYTES)
      for (const item of filtered) codings.delete(item);
  }
  for (const [at, item] of rotations.entries())
    if (bits[at] > 0) codings.set(item, { filter: 'QUATERNION', bits: bits[at] });
  return items.map((item) => codings.get(item) ?? EXACT);
}
