// The entry points of animation. Their code is loaded on first use.
import type { Asset } from '../asset/asset.js';
import { lazy } from '../lazy.js';
import type { Animation, AnimationInfo } from './animation.js';
import type { PoseOptions } from './freeze.js';
import type { Pose, Stoppable } from './pose.js';

const animations = lazy(() => import('./animation.js'));
const poses = lazy(() => import('./pose.js'));
const freezer = lazy(() => import('./freeze.js'));

/**
 * Describes every animation, reading no more than the first and last time of each channel.
 *
 * @example
 * for (const { name, start, end } of await listAnimations(asset)) console.log(name, end - start);
 */
export async function listAnimations(asset: Asset, options: Stoppable = {}): Promise<AnimationInfo[]> {
  return (await animations()).describeAnimations(asset, options);
}

/**
 * Reads the keyframes of an animation, given by its index or name.
 *
 * @example
 * const wave = await loadAnimation(asset, 'Wave');
 * const pose = await wave.sample(0.5);
 */
export async function loadAnimation(
  asset: Asset,
  animation: number | string,
  options: Stoppable = {},
): Promise<Animation> {
  return (await animations()).readAnimation(asset, animation, options);
}

/**
 * The pose that the document itself describes, with no animation.
 *
 * @example
 * const [camera] = await (await restPose(asset)).cameras();
 */
export async function restPose(asset: Asset, options: Stoppable = {}): Promise<Pose> {
  return (await poses()).poseAtRest(asset, options);
}

/**
 * An asset that shows one pose and has no animations, skins or morph targets. Its geometry is deformed as it
 * is read. Materials, cameras, lights and the hierarchy are kept, with their animated values.
 *
 * @example
 * await save(await freezePose(asset, { animation: 'Wave', time: 0.5 }), 'frame.glb');
 */
export async function freezePose(asset: Asset, options: PoseOptions & Stoppable = {}): Promise<Asset> {
  return (await freezer()).freeze(asset, options);
}
