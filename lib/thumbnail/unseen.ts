// What a viewer would not show, and a thumbnail must therefore neither draw nor frame.
import { MATRIX_LENGTH, type Placement } from '../asset/scene.js';
import type { Gltf } from '../gltf/types.js';
import { pause, shouldPause } from '../tasks.js';

/** For each node, 1 if KHR_node_visibility hides it or an ancestor. */
export async function hiddenNodes({ nodes = [] }: Gltf, signal: AbortSignal): Promise<Uint8Array> {
  const hidden = new Uint8Array(nodes.length);
  for (let index = 0; index < nodes.length; index++) {
    if (shouldPause(1)) await pause(signal);
    if (nodes[index].extensions?.KHR_node_visibility?.visible !== false) continue;
    const pending = [index];
    for (const node of pending) {
      if (shouldPause(1)) await pause(signal);
      if (!hidden[node]) for (const child of nodes[node].children ?? []) pending.push(child);
      hidden[node] = 1;
    }
  }
  return hidden;
}

/** The matrices of the instances that are neither hidden nor scaled to nothing. Overwrites the placement's. */
export async function seenInstances(
  { nodes, matrices }: Placement,
  hidden: Uint8Array,
  signal: AbortSignal,
): Promise<Float64Array> {
  let end = 0;
  for (let instance = 0; instance < nodes.length; instance++) {
    if (shouldPause(1)) await pause(signal);
    const at = instance * MATRIX_LENGTH;
    if (hidden[nodes[instance]] || hasNoArea(matrices, at)) continue;
    if (end < at) matrices.copyWithin(end, at, at + MATRIX_LENGTH);
    end += MATRIX_LENGTH;
  }
  return end === matrices.length ? matrices : matrices.subarray(0, end);
}

/** One axis of no length only flattens a model. */
function hasNoArea(matrices: Float64Array, at: number): boolean {
  let axes = 0;
  for (let axis = at; axis < at + 12; axis += 4)
    if (matrices[axis] !== 0 || matrices[axis + 1] !== 0 || matrices[axis + 2] !== 0) axes++;
  return axes < 2;
}
