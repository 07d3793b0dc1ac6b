// Chooses meshopt's filter for each stream, and its precision.
import type { MeshoptBits } from '../../../../asset/encoding.js';
import type { Subject } from '../../../../edit/packed.js';
import type { AccessorData } from '../../../../native/geometry.js';
import { type Stream, streamsOf } from '../../../../native/marshal-geometry.js';
import type { MeshoptCoding } from '../../../../native/meshopt.js';
import { type Spread, spreadsOf } from '../../../../native/survey.js';
import type { MeshoptCompression } from './encode.js';

const EXACT: MeshoptCoding = { filter: 'NONE' };
const GREATEST_MANTISSA = 2 ** 23 - 1;

/** For each subject, in the order of `streamsOf`. */
export async function codingsOfPrimitives(
  subjects: readonly Subject[],
  { bits }: MeshoptCompression,
  signal: AbortSignal,
): Promise<MeshoptCoding[][]> {
  const streams = subjects.map(({ geometry }) => streamsOf(geometry));
  const spreads = await spreadsOf(
    streams.flat().map(({ data }) => data),
    signal,
  );
  let next = 0;
  return streams.map((own) => own.map((stream) => codingOfStream(stream, spreads[next++], bits)));
}

/** For keyframes, instances and bind matrices, which lose nothing. */
export async function codingsOfAccessors(
  items: readonly { data: AccessorData; isLinearRotation: boolean }[],
  _signal: AbortSignal,
): Promise<MeshoptCoding[]> {
  return items.map(() => EXACT);
}

function codingOfStream({ name, data, target }: Stream, spread: Spread, bits: MeshoptBits): MeshoptCoding {
  if (!(data.array instanceof Float32Array && spread.isFinite)) return EXACT;
  const longestSide = Math.max(...spread.max.map((high, k) => high - spread.min[k]));
  if (name === 'POSITION') return onGrid(spread, longestSide, bits.position);
  if (name.startsWith('TEXCOORD_')) return onGrid(spread, Math.min(longestSide, 1), bits.texcoord);
  const isDirection = target === undefined && (name === 'NORMAL' || name === 'TANGENT');
  return isDirection && bits.normal > 0 ? { filter: 'OCTAHEDRAL', bits: bits.normal } : EXACT;
}

/** A power of two that divides `span` into 2^bits steps or more. Floats need no transform on a node or texture. */
function onGrid({ min, max }: Spread, span: number, bits: number): MeshoptCoding {
  const exponent = Math.floor(Math.log2(span)) - bits;
  const fits = Math.max(...max, ...min.map(Math.abs)) / 2 ** exponent <= GREATEST_MANTISSA;
  return bits > 0 && Math.abs(exponent) <= 100 && fits ? { filter: 'EXPONENTIAL', exponent } : EXACT;
}
