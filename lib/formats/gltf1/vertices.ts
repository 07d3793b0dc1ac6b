// What 2.0 demands of vertices and 1.0 did not: unit normals, integer joints, weights that add up to 1.
import { AccessorData, Component, type Geometry } from '../../native/geometry.js';
import { pause, shouldPause } from '../../tasks.js';

const RUN = 16_384;

/** Leaves alone what is within rounding of length 1. */
const LENGTH_TOLERANCE = 1e-4;

async function forEachElement(
  count: number,
  signal: AbortSignal | undefined,
  visit: (index: number) => void,
): Promise<void> {
  for (let first = 0; first < count; first += RUN) {
    for (let i = first; i < Math.min(first + RUN, count); i++) visit(i);
    if (shouldPause()) await pause(signal);
  }
}

/** Scales vectors to length 1, in place. One with no direction becomes the last axis. Tells whether any changed. */
export async function makeUnit(
  { array, count }: AccessorData,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  const size = array.length / count;
  let changed = false;
  await forEachElement(count, signal, (element) => {
    const start = element * size;
    let squares = 0;
    for (let i = start; i < start + size; i++) squares += array[i] * array[i];
    const length = Math.sqrt(squares);
    if (Math.abs(length - 1) <= LENGTH_TOLERANCE) return;
    changed = true;
    const usable = length > 0 && length < Infinity;
    for (let i = 0; i < size; i++)
      array[start + i] = usable ? array[start + i] / length : Number(i === size - 1);
  });
  return changed;
}

function balanceWeights({ array, count }: AccessorData, signal: AbortSignal): Promise<void> {
  return forEachElement(count, signal, (vertex) => {
    const start = vertex * 4;
    let sum = 0;
    for (let i = start; i < start + 4; i++) {
      if (!(array[i] > 0 && array[i] < Infinity)) array[i] = 0;
      sum += array[i];
    }
    if (sum === 0) array[start] = 1;
    else for (let i = start; i < start + 4; i++) array[i] /= sum;
  });
}

async function integerJoints(
  { array, count }: AccessorData,
  weights: AccessorData | undefined,
  signal: AbortSignal,
): Promise<AccessorData> {
  const joints = new Uint16Array(array.length);
  await forEachElement(count, signal, (vertex) => {
    for (let i = vertex * 4; i < vertex * 4 + 4; i++)
      joints[i] = weights?.array[i] === 0 ? 0 : Math.round(array[i]);
  });
  return new AccessorData(joints, 'VEC4');
}

export async function upgradeVertices(
  geometry: Geometry,
  _primitive: unknown,
  signal: AbortSignal,
): Promise<Geometry> {
  const attributes = { ...geometry.attributes };
  const { NORMAL, WEIGHTS_0, WEIGHTS_1 } = attributes;
  if (NORMAL?.componentType === Component.FLOAT32) await makeUnit(NORMAL, signal);
  if (WEIGHTS_0?.componentType === Component.FLOAT32 && !WEIGHTS_1) await balanceWeights(WEIGHTS_0, signal);
  for (const [semantic, data] of Object.entries(attributes)) {
    if (!semantic.startsWith('JOINTS_')) continue;
    attributes[semantic] = await integerJoints(
      data,
      attributes[semantic.replace('JOINTS', 'WEIGHTS')],
      signal,
    );
  }
  return { mode: geometry.mode, attributes, indices: geometry.indices, targets: geometry.targets };
}
