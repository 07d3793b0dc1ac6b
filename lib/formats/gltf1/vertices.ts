// What 2.0 demands of vertices and 1.0 did not: unit normals, integer joints, weights that add up to 1.

import type { Asset } from '../../asset/asset.js';
import { entry } from '../../asset/parts.js';
import type { LazyAccessor } from '../../edit/assembly.js';
import { bytesSource, checkRange, type Lease } from '../../io/byte-source.js';
import { AccessorData, Component, type Geometry } from '../../native/geometry.js';
import { bytesOf } from '../../native/memory.js';
import { pause, shouldPause } from '../../tasks.js';

/** Leaves alone what is within rounding of length 1. */
const LENGTH_TOLERANCE = 1e-4;

/** Scales vectors to length 1, in place. One with no direction becomes the last axis. Tells whether any changed. */
export async function makeUnit(
  { array, count }: AccessorData,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  const size = array.length / count;
  let changed = false;
  for (let element = 0; element < count; element++) {
    if (shouldPause(1)) await pause(signal);
    const start = element * size;
    let squares = 0;
    for (let i = start; i < start + size; i++) squares += array[i] * array[i];
    const length = Math.sqrt(squares);
    if (Math.abs(length - 1) <= LENGTH_TOLERANCE) continue;
    changed = true;
    const usable = length > 0 && length < Infinity;
    for (let i = 0; i < size; i++)
      array[start + i] = usable ? array[start + i] / length : Number(i === size - 1);
  }
  return changed;
}

async function balanceWeights({ array, count }: AccessorData, signal: AbortSignal): Promise<void> {
  for (let vertex = 0; vertex < count; vertex++) {
    if (shouldPause(1)) await pause(signal);
    const start = vertex * 4;
    let sum = 0;
    for (let i = start; i < start + 4; i++) {
      if (!(array[i] > 0 && array[i] < Infinity)) array[i] = 0;
      sum += array[i];
    }
    if (sum === 0) array[start] = 1;
    else for (let i = start; i < start + 4; i++) array[i] /= sum;
  }
}

export async function upgradeVertices(geometry: Geometry, signal: AbortSignal): Promise<Geometry> {
  const { NORMAL, WEIGHTS_0, WEIGHTS_1 } = geometry.attributes;
  // The arrays are repaired in place, and new accessors say that they have changed.
  const attributes = { ...geometry.attributes };
  if (NORMAL?.componentType === Component.FLOAT32 && (await makeUnit(NORMAL, signal)))
    attributes.NORMAL = new AccessorData(NORMAL.array, NORMAL.type);
  if (WEIGHTS_0?.componentType === Component.FLOAT32 && !WEIGHTS_1) {
    await balanceWeights(WEIGHTS_0, signal);
    attributes.WEIGHTS_0 = new AccessorData(WEIGHTS_0.array, WEIGHTS_0.type);
  }
  return { ...geometry, attributes };
}

const JOINT_BYTES = 8;

/** The joints of an accessor as 16-bit integers, converted when they are read. */
export function integerJoints(asset: Asset, accessor: number): LazyAccessor {
  const { count } = entry(asset.gltf.accessors, accessor);
  const { file } = asset.parts.context;
  const lease = async (offset: number, length: number, signal?: AbortSignal): Promise<Lease> => {
    checkRange(file, offset, length, count * JOINT_BYTES);
    const start = Math.floor(offset / JOINT_BYTES);
    const end = Math.ceil((offset + length) / JOINT_BYTES);
    const { array } = await asset.readAccessor(accessor, { start, count: end - start, signal });
    const joints = new Uint16Array(array.length);
    for (let i = 0; i < array.length; i++) {
      if (shouldPause(1)) await pause(signal);
      joints[i] = Math.round(array[i]);
    }
    return bytesSource(bytesOf(joints)).lease(offset % JOINT_BYTES, length, signal);
  };
  // The size is true only if the stored joints are there, and sizes vouch for what a file may expand to.
  const size = async (signal?: AbortSignal): Promise<number> => {
    await asset.readAccessor(accessor, { start: Math.max(count - 1, 0), signal });
    return count * JOINT_BYTES;
  };
  return { source: { file, size, lease }, count, type: 'VEC4', componentType: Component.UINT16 };
}
