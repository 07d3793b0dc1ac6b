// The times at which the bounds of an animation are taken, and whether that much work is allowed.

import { claimedVertexCount } from '../asset/decode-primitives.js';
import { Decoding } from '../asset/decoding.js';
import { entry } from '../asset/parts.js';
import type { Placement } from '../asset/scene.js';
import { checkLimit, KiB } from '../limits.js';
import { pause, shouldPause } from '../tasks.js';
import type { Clip } from './clip.js';
import { frameCount, frameTime } from './frames.js';

/** The work of one frame. `bytes` is weighed against the size of the file, as if that much were decoded. */
interface Effort {
  bytes: number;
  elements: number;
}

// A frame, or a deformed primitive, takes some setting up; a node, joint or channel is a little arithmetic.
const SETUP: Effort = { bytes: 2 * KiB, elements: 8192 };
const ITEM_BYTES = 64;

// Keyframes are where motion turns. Those that crowd into one such part of a frame count as one.
const PARTS_OF_FRAME = 4;

/** The frames, and the keyframes between them, in no order. */
export async function boundsTimes(
  clip: Clip,
  fps: number,
  placements: readonly Placement[],
  signal: AbortSignal,
): Promise<Set<number>> {
  const effort = await effortOfFrame(clip, placements, signal);
  const frames = frameCount(clip, fps);
  await checkEffort(clip, effort, frames, signal);

  const times = new Set([clip.end]);
  const parts = new Set<number>();
  const add = (time: number): void => {
    const part = Math.round((time - clip.start) * fps * PARTS_OF_FRAME);
    if (!parts.has(part)) times.add(time);
    parts.add(part);
  };
  const seen = new Set<Float32Array>();
  for (const { times: keys } of clip.tracks) {
    for (const time of seen.has(keys) ? [] : keys) {
      if (shouldPause(1)) await pause(signal);
      add(time);
    }
    seen.add(keys);
  }
  for (let frame = 0; frame < frames; frame++) {
    if (shouldPause(1)) await pause(signal);
    add(frameTime(clip, fps, frame));
  }
  await checkEffort(clip, effort, times.size, signal);
  return times;
}

async function effortOfFrame(
  clip: Clip,
  placements: readonly Placement[],
  signal: AbortSignal,
): Promise<Effort> {
  const { gltf } = clip.rig.asset;
  const joints = (gltf.skins ?? []).reduce((sum, skin) => sum + skin.joints.length, 0);
  const items = (gltf.nodes?.length ?? 0) + joints + clip.size / 4;
  const effort = { bytes: SETUP.bytes + items * ITEM_BYTES, elements: SETUP.elements };
  for (const { mesh, nodes } of placements) {
    const weights = clip.rig.model.targetCount(mesh);
    for (const primitive of entry(gltf.meshes, mesh).primitives) {
      if (shouldPause(1)) await pause(signal);
      const { attributes, indices, targets = [] } = primitive;
      const mayDeform = weights > 0 || Object.keys(attributes).some((name) => name.startsWith('JOINTS_'));
      const triangles = indices === undefined ? 0 : Math.floor(entry(gltf.accessors, indices).count / 3);
      effort.bytes += nodes.length * (mayDeform ? SETUP.bytes + weights * ITEM_BYTES : ITEM_BYTES);
      effort.elements +=
        nodes.length * (claimedVertexCount(gltf, primitive) * (1 + targets.length) + triangles);
    }
  }
  return effort;
}

async function checkEffort(
  { rig: { asset }, pointer }: Clip,
  { bytes, elements }: Effort,
  frames: number,
  signal: AbortSignal,
): Promise<void> {
  const what = `elements in ${frames} frames`;
  checkLimit(asset.parts.context.limits, 'maxSceneElements', frames * elements, what, { pointer });
  await new Decoding(asset.parts, signal).checkProportion(frames * bytes, pointer);
}
