// Reads the keyframes of many samplers in few jobs.

import type { Asset } from '../asset/asset.js';
import { Decoding } from '../asset/decoding.js';
import { entry } from '../asset/parts.js';
import { type AccessorRequest, readStoredAccessors } from '../asset/stored-accessors.js';
import { MeshlodeError } from '../errors.js';
import type { Binding } from '../gltf/object-model/channels.js';
import { decodedElementBytes } from '../native/accessors.js';
import type { AccessorArray } from '../native/geometry.js';
import { mapWithPauses, pause, shouldPause } from '../tasks.js';
import type { Track } from './interpolate.js';

const RANGES_PER_JOB = 512;

export async function readRanges(
  { parts }: Asset,
  ranges: readonly AccessorRequest[],
  signal: AbortSignal,
): Promise<AccessorArray[]> {
  const decoding = new Decoding(parts, signal);
  const arrays: AccessorArray[] = [];
  for (let first = 0; first < ranges.length; first += RANGES_PER_JOB) {
    const requests = ranges.slice(first, first + RANGES_PER_JOB);
    for (const { array } of await readStoredAccessors(decoding, requests)) arrays.push(array);
  }
  return arrays;
}

/** An accessor that several channels share is read once. */
export async function readTracks(
  asset: Asset,
  animation: number,
  bindings: readonly Binding[],
  signal: AbortSignal,
): Promise<Track[]> {
  const ranges: AccessorRequest[] = [];
  const positions = new Map<number, number>();
  let bytes = 0;
  const plan = (accessor: number, toFloat: boolean): number => {
    const key = 2 * accessor + Number(toFloat);
    const known = positions.get(key);
    if (known !== undefined) return known;
    const { count, type, componentType } = entry(asset.gltf.accessors, accessor);
    bytes += count * decodedElementBytes(type, componentType, toFloat);
    positions.set(key, ranges.length);
    return ranges.push({ accessor, count, toFloat }) - 1;
  };
  const planOf = ({ sampler, property }: Binding): number[] => [
    plan(sampler.input, true),
    plan(sampler.output, property.type.startsWith('float')),
  ];
  const planned = await mapWithPauses(bindings, planOf, signal);
  const pointer = `/animations/${animation}`;
  await new Decoding(asset.parts, signal).checkHeld(bytes, 'bytes of keyframes', pointer);

  const arrays = await readRanges(asset, ranges, signal);
  const checked = new Set<number>();
  const tracks: Track[] = [];
  for (const [i, [input, output]] of planned.entries()) {
    if (shouldPause(1)) await pause(signal);
    const binding = bindings[i];
    const times = arrays[input] as Float32Array;
    if (!checked.has(input)) await checkTimes(times, `${pointer}/channels/${binding.channel}`, signal);
    checked.add(input);
    const { type, path, inExtras } = binding.property;
    const isRotation = type === 'float4' && path.at(-1) === 'rotation' && !inExtras;
    tracks.push({ binding, times, values: arrays[output], isRotation });
  }
  return tracks;
}

const TIMES_PER_STEP = 1024;

/** Equal times are let through: exporters use them for a cut. */
async function checkTimes(times: Float32Array, pointer: string, signal: AbortSignal): Promise<void> {
  for (let key = 0; key < times.length; key++) {
    if (key % TIMES_PER_STEP === 0 && shouldPause(1)) await pause(signal);
    const time = times[key];
    if (Number.isFinite(time) && (key === 0 || time >= times[key - 1])) continue;
    const fault = Number.isFinite(time)
      ? `before the previous one at ${times[key - 1]}`
      : 'which is not a finite number';
    throw new MeshlodeError('INVALID_ANIMATION', `keyframe ${key} is at the time ${time}, ${fault}`, {
      pointer,
    });
  }
}
