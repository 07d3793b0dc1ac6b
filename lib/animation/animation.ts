import type { Asset } from '../asset/asset.js';
import { entry } from '../asset/parts.js';
import type { AccessorRequest } from '../asset/stored-accessors.js';
import { type Binding, bindChannels } from '../gltf/object-model/channels.js';
import type { PointerType } from '../gltf/object-model/index.js';
import type { GltfAnimationSampler } from '../gltf/types.js';
import { type AccessorArray, ARRAY_TYPES, type ComponentType, componentTypeOf } from '../native/geometry.js';
import type { Bounds } from '../native/measure.js';
import { mapWithPauses, pause, shouldPause } from '../tasks.js';
import { animatedBounds } from './bounds.js';
import { Clip } from './clip.js';
import { checkTime, findAnimation } from './find.js';
import { checkFps, frameCount, frameTime } from './frames.js';
import { readRanges } from './keyframes.js';
import type { Pose, Stoppable } from './pose.js';
import { rigOf } from './rig.js';

/** A property that an animation drives. */
export interface AnimationTarget {
  /** Its JSON pointer, also for a plain channel: `/nodes/2/rotation`. */
  pointer: string;
  type: PointerType;
  /** The node, if it is a node's transform or weights. */
  node: number | undefined;
  interpolation: NonNullable<GltfAnimationSampler['interpolation']>;
}

/** What an animation is about. */
export interface AnimationInfo {
  /** In the document's `animations`. */
  readonly index: number;
  readonly name: string | undefined;
  /** The time of its first keyframe, in seconds. */
  readonly start: number;
  /** The time of its last keyframe. */
  readonly end: number;
  /** One for each channel that can be played. */
  readonly targets: readonly AnimationTarget[];
}

/** How finely an animation is sampled. */
export interface FrameOptions extends Stoppable {
  /** Frames a second. The default is 30. */
  fps?: number;
}

/** An animation sampled at even steps. */
export interface BakedAnimation {
  /** Seconds, from the animation's start to its end; the last step may be shorter. */
  times: Float64Array;
  /** For each target, its `size` numbers frame after frame: floats, or the stored integers of an int or bool. */
  tracks: { pointer: string; type: PointerType; size: number; values: AccessorArray }[];
}

const DEFAULT_FPS = 30;

export async function describeAnimations(asset: Asset, options: Stoppable): Promise<AnimationInfo[]> {
  const { model } = rigOf(asset);
  return asset.run(options, async (signal) => {
    const { animations = [], accessors } = asset.gltf;
    const bound: Binding[][] = [];
    const ranges: AccessorRequest[] = [];
    const positions = new Map<number, number>();
    for (const index of animations.keys()) {
      bound.push(await bindChannels(model, index, asset.parts.context, signal));
      for (const {
        sampler: { input: accessor },
      } of bound[index]) {
        if (shouldPause(1)) await pause(signal);
        if (positions.has(accessor)) continue;
        positions.set(accessor, ranges.length);
        for (const start of [0, entry(accessors, accessor).count - 1])
          ranges.push({ accessor, start, count: 1, toFloat: true });
      }
    }
    const times = await readRanges(asset, ranges, signal);

    const list: AnimationInfo[] = [];
    for (const [index, bindings] of bound.entries()) {
      if (shouldPause(1)) await pause(signal);
      let [start, end] = [Infinity, -Infinity];
      for (const { sampler } of bindings) {
        if (shouldPause(1)) await pause(signal);
        const at = positions.get(sampler.input) as number;
        for (const time of [times[at][0], times[at + 1][0]].filter(Number.isFinite)) {
          [start, end] = [Math.min(start, time), Math.max(end, time)];
        }
      }
      if (start > end) [start, end] = [0, 0];
      const targets = await mapWithPauses(bindings, targetOf, signal);
      list.push({ index, name: animations[index].name, start, end, targets });
    }
    return list;
  });
}

export async function readAnimation(
  asset: Asset,
  animation: number | string,
  options: Stoppable,
): Promise<Animation> {
  const rig = rigOf(asset);
  return asset.run(options, async (signal) => {
    const clip = await Clip.read(rig, findAnimation(asset.gltf, animation), signal);
    return new Animation(clip, await mapWithPauses(clip.tracks, ({ binding }) => targetOf(binding), signal));
  });
}

function targetOf({ pointer, property, sampler: { interpolation = 'LINEAR' } }: Binding): AnimationTarget {
  return { pointer, type: property.type, node: property.node?.index, interpolation };
}

/** An animation with its keyframes in memory. It never changes its asset, which must stay open. */
export class Animation implements AnimationInfo {
  readonly index: number;
  readonly name: string | undefined;
  readonly start: number;
  readonly end: number;
  readonly targets: readonly AnimationTarget[];
  readonly #clip: Clip;

  /** @internal */
  constructor(clip: Clip, targets: readonly AnimationTarget[]) {
    this.index = clip.index;
    this.name = entry(clip.rig.asset.gltf.animations, clip.index).name;
    this.start = clip.start;
    this.end = clip.end;
    this.targets = targets;
    this.#clip = clip;
  }

  /**
   * The pose at a time in seconds. Before and after its keyframes, a channel holds its first and last value.
   *
   * @example
   * const matrix = (await animation.sample(1.5)).worldMatrix(0);
   */
  sample(time: number, options: Stoppable = {}): Promise<Pose> {
    return this.#clip.rig.asset.run(options, (signal) => {
      checkTime(time);
      return this.#clip.poseAt(time, signal);
    });
  }

  /**
   * Samples every target at a frame rate.
   *
   * @example
   * const { times, tracks } = await animation.bake({ fps: 24 });
   */
  bake(options: FrameOptions = {}): Promise<BakedAnimation> {
    const clip = this.#clip;
    return clip.rig.asset.run(options, async (signal) => {
      const { fps = DEFAULT_FPS } = options;
      checkFps(fps);
      const frames = frameCount(clip, fps);
      const frameBytes = Float64Array.BYTES_PER_ELEMENT + clip.size * Float32Array.BYTES_PER_ELEMENT;
      await clip.checkSize(frames * frameBytes, `bytes of ${frames} frames`, signal);

      const baked: BakedAnimation = { times: new Float64Array(frames), tracks: [] };
      for (let frame = 0; frame < frames; frame++) {
        if (shouldPause(1)) await pause(signal);
        baked.times[frame] = frameTime(clip, fps, frame);
      }
      for (const track of clip.tracks) {
        const {
          pointer,
          property: { type, size },
        } = track.binding;
        const values = new ARRAY_TYPES[componentTypeOf(track.values) as ComponentType](frames * size);
        for (let frame = 0; frame < frames; frame++) {
          if (shouldPause(1 + size)) await pause(signal);
          // Rounded as key times are, so that a step on a frame is not taken a frame late.
          values.set(clip.valueAt(track, Math.fround(baked.times[frame])), frame * size);
        }
        baked.tracks.push({ pointer, type, size, values });
      }
      return baked;
    });
  }

  /**
   * The box around the posed vertices of a scene, by default the one that `inspect` measures, at every frame
   * and keyframe. Null if the scene shows nothing.
   *
   * @example
   * const { min, max } = await animation.bounds();
   */
  bounds(options: FrameOptions & { scene?: number } = {}): Promise<Bounds | null> {
    return this.#clip.rig.asset.run(options, (signal) => {
      const { fps = DEFAULT_FPS, scene } = options;
      checkFps(fps);
      return animatedBounds(this.#clip, fps, scene, signal);
    });
  }
}
