// The value of one channel at one time, by appendix C of the glTF specification.
import type { Binding } from '../gltf/object-model/channels.js';
import type { AccessorArray } from '../native/geometry.js';

/** A channel with its keyframes. */
export interface Track {
  readonly binding: Binding;
  /** At least one; finite, and never falling. */
  readonly times: Float32Array;
  readonly values: AccessorArray;
  /** The values are unit quaternions. */
  readonly isRotation: boolean;
}

// Above this cosine, the arc is as good as straight and its sine too small to divide by.
const NEARLY_PARALLEL = 1 - 1e-10;

/** The last keyframe that is not after the time, or else the first. */
function keyAt(times: Float32Array, time: number): number {
  let low = 0;
  for (let high = times.length - 1; low < high; ) {
    const middle = Math.ceil((low + high) / 2);
    if (times[middle] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Outside the keyframes, the nearest one holds. */
export function interpolate({ binding, times, values, isRotation }: Track, time: number): number[] {
  const { size } = binding.property;
  const { interpolation = 'LINEAR' } = binding.sampler;
  const isCubic = interpolation === 'CUBICSPLINE';
  const key = keyAt(times, time);
  // A cubic keyframe is an in-tangent, a value and an out-tangent.
  const from = isCubic ? (3 * key + 1) * size : key * size;
  const result: number[] = [];
  for (let i = 0; i < size; i++) result.push(values[from + i]);

  if (interpolation !== 'STEP' && time > times[key] && key + 1 < times.length) {
    const duration = times[key + 1] - times[key];
    const t = (time - times[key]) / duration;
    if (isCubic) followSpline(result, values, from, t, duration);
    else if (isRotation) followArc(result, values, from + size, t);
    else for (let i = 0; i < size; i++) result[i] = (1 - t) * result[i] + t * values[from + size + i];
  }
  return isRotation ? unitQuaternion(result) : result;
}

function followSpline(
  result: number[],
  values: AccessorArray,
  from: number,
  t: number,
  duration: number,
): void {
  const size = result.length;
  const arrived = t * t * (3 - 2 * t);
  const leaving = duration * t * (t - 1) * (t - 1);
  const arriving = duration * t * t * (t - 1);
  for (let i = 0, at = from; i < size; i++, at++) {
    result[i] =
      (1 - arrived) * values[at] +
      leaving * values[at + size] +
      arriving * values[at + 2 * size] +
      arrived * values[at + 3 * size];
  }
}

/** Along the shorter of the two arcs. */
function followArc(result: number[], values: AccessorArray, to: number, t: number): void {
  const start = unitQuaternion(result);
  const end = unitQuaternion([values[to], values[to + 1], values[to + 2], values[to + 3]]);
  const dot = start[0] * end[0] + start[1] * end[1] + start[2] * end[2] + start[3] * end[3];
  const angle = Math.abs(dot) < NEARLY_PARALLEL ? Math.acos(Math.abs(dot)) : undefined;
  // Not divided by the sine of the angle, since the result is normalised.
  const ofStart = angle ? Math.sin(angle * (1 - t)) : 1 - t;
  const ofEnd = (angle ? Math.sin(angle * t) : t) * (dot < 0 ? -1 : 1);
  for (let i = 0; i < 4; i++) result[i] = ofStart * start[i] + ofEnd * end[i];
}

/** In place. Quantised and cubic rotations are not of unit length, and all zeros stand for no rotation. */
function unitQuaternion(q: number[]): number[] {
  const length = Math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  if (length === 0) q[3] = 1;
  else for (let i = 0; i < 4; i++) q[i] /= length;
  return q;
}
