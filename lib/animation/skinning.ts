// Which nodes a skin deforms in one pose, and with what matrices.
import { mat4 } from 'gl-matrix';
import type { Asset } from '../asset/asset.js';
import { FAR_OFF, TRANSLATION } from '../asset/far-off.js';
import { entry } from '../asset/parts.js';
import { MATRIX_LENGTH } from '../asset/scene.js';
import { MeshlodeError } from '../errors.js';
import type { Vec3 } from '../gltf/types.js';
import { type JointPalette, jointSetsOf } from '../native/deform.js';
import { copyToNative } from '../native/memory.js';
import { IDENTITY } from '../native/merge.js';
import { pause, shouldPause } from '../tasks.js';
import type { Pose } from './pose.js';
import { matrixAt } from './rig.js';

/** For each node, the skin that deforms its mesh, or -1. */
export async function skinsOfNodes(
  { gltf, parts: { context } }: Asset,
  signal: AbortSignal,
): Promise<Int32Array> {
  const { nodes = [] } = gltf;
  const skins = new Int32Array(nodes.length).fill(-1);
  const boundCounts = new Map<number, number>();
  for (const [node, { mesh, skin }] of nodes.entries()) {
    if (shouldPause(1)) await pause(signal);
    if (mesh === undefined || skin === undefined) continue;
    const { primitives } = entry(gltf.meshes, mesh);
    let bound = boundCounts.get(mesh) ?? 0;
    for (const { attributes } of boundCounts.has(mesh) ? [] : primitives) {
      if (shouldPause(1)) await pause(signal);
      if (jointSetsOf(attributes).length > 0) bound++;
    }
    boundCounts.set(mesh, bound);
    const hasJoints = entry(gltf.skins, skin).joints.length > 0;
    if (bound > 0 && hasJoints) skins[node] = skin;
    if (bound === primitives.length && hasJoints) continue;
    const message = hasJoints
      ? `mesh ${mesh} has primitives without joints and weights; they are not skinned`
      : 'the skin has no joints; it is ignored';
    context.warn('UNUSED_SKIN', message, { pointer: `/nodes/${node}/skin` });
  }
  return skins;
}

/** Where a skin is, if that is too far off for float32 vertices in world space. */
export async function farOriginOf(pose: Pose, skin: number, signal: AbortSignal): Promise<Vec3 | undefined> {
  const { jointMatrices } = await pose.skin(skin, { signal });
  const origin = Array.from(jointMatrices.subarray(TRANSLATION, TRANSLATION + 3)) as Vec3;
  return origin.some((value) => Math.abs(value) >= FAR_OFF) ? origin : undefined;
}

/** The joint matrices as the kernel takes them, into a space that starts at `origin`. */
export async function paletteOf(
  pose: Pose,
  skin: number,
  signal: AbortSignal,
  origin: Vec3 = [0, 0, 0],
): Promise<JointPalette> {
  const { joints, jointMatrices } = await pose.skin(skin, { signal });
  const matrices = new Float32Array(jointMatrices.length);
  let handedness = 0;
  for (let joint = 0; joint < joints.length; joint++) {
    if (shouldPause(1)) await pause(signal);
    const matrix = matrixAt(jointMatrices, joint);
    for (let at = 3; at < MATRIX_LENGTH; at += 4) matrix[at] = IDENTITY[at];
    if (!matrix.every((number) => Number.isFinite(Math.fround(number)))) {
      throw new MeshlodeError('INVALID_GLTF', `the matrix of joint ${joint} is not finite`, {
        pointer: `/skins/${skin}`,
      });
    }
    for (let axis = 0; axis < 3; axis++) matrix[TRANSLATION + axis] -= origin[axis];
    handedness += Math.sign(mat4.determinant(matrix));
    matrices.set(matrix, joint * MATRIX_LENGTH);
  }
  // In the core's memory, so that it is not copied for each primitive.
  return { matrices: await copyToNative(matrices, signal), mirrors: handedness < 0 };
}
