// Reduces a scene's animations within a distance, for `resample` and `optimize`.
import { rigOf } from '../../../animation/rig.js';
import type { Asset } from '../../../asset/asset.js';
import { entry } from '../../../asset/parts.js';
import { Draft } from '../../../edit/draft.js';
import { settle } from '../../../edit/settle.js';
import { selectAll } from '../../../edit/unused.js';
import type { GltfAnimation, GltfAnimationChannel, GltfAnimationSampler } from '../../../gltf/types.js';
import type { AccessorArray } from '../../../native/geometry.js';
import { Reduced, type Reduction } from '../../../native/keyframes.js';
import { pause, shouldPause } from '../../../tasks.js';
import { type ReducedClip, type ReducedTrack, Reducer } from './reduce.js';
import { KeyframeStore } from './store.js';

export interface ResamplingGoal {
  /** How far a drawn point may stray from its path, as a share of the scene's size. */
  error: number;
  /** Whether meshopt will compress the keyframes. */
  compressed: boolean;
  /** Whether keyframes get all of the bound, as the geometry will not be rounded. */
  alone?: boolean;
}

/** About what an accessor of times takes in the JSON: less than its text, which also compresses well. */
const ACCESSOR_BYTES = 70;

/** `motion` is how far a drawn point strays at most. */
export async function resampleWithin(
  pending: Asset,
  { error, compressed, alone = false }: ResamplingGoal,
  signal: AbortSignal,
): Promise<{ asset: Asset; motion: number }> {
  if (!pending.gltf.animations?.length) return { asset: pending, motion: 0 };
  const asset = await settle(pending, signal);
  const draft = new Draft(asset, signal);
  const reducer = await Reducer.of(rigOf(asset), signal);
  const motion = error * reducer.size;
  const distance = motion * reducer.shareOfKeyframes(!alone);
  const costs = { isCompressed: compressed, accessorBytes: alone ? 0 : ACCESSOR_BYTES };
  const clips: (ReducedClip | undefined)[] = [];
  for (const [index, animation] of (asset.gltf.animations ?? []).entries()) {
    const isKnown = [animation, ...animation.samplers].every(({ extensions = {} }) =>
      Object.keys(extensions).every((name) => draft.schema.extensions.has(name)),
    );
    clips.push(isKnown ? await reducer.reduce(index, distance, costs) : undefined);
  }

  const isNeeded = neededTargets(asset, clips);
  const store = new KeyframeStore(draft);
  for (const [index, clip] of clips.entries()) {
    if (shouldPause(clip?.tracks.length)) await pause(signal);
    if (clip) rewriteClip(draft, draft.edit('animations', index), keptTracks(clip, isNeeded), clip, store);
  }
  await store.finish();
  await draft.dropUnused(selectAll(draft.gltf, ['accessors', 'bufferViews']));
  return { asset: draft.toAsset(), motion };
}

/**
 * A channel that holds a node at rest still matters if another clip moves that node: in many players nothing else
 * brings it back.
 */
function neededTargets(
  { gltf }: Asset,
  clips: readonly (ReducedClip | undefined)[],
): (pointer: string) => boolean {
  const moved = new Set<string>();
  const note = (pointer: string): void => void moved.add(pointer.replace(/\/\d+$/, ''));
  for (const [index, clip] of clips.entries()) {
    for (const { binding, reduction } of clip?.tracks ?? []) {
      if (reduction?.kind !== Reduced.AT_REST) note(binding.pointer);
    }
    for (const { target } of clip ? [] : entry(gltf.animations, index).channels)
      note(target.extensions?.KHR_animation_pointer?.pointer ?? `/nodes/${target.node}/${target.path}`);
  }
  return (pointer) => moved.has(pointer);
}

/** Constants get one keyframe at the start, but one gets another at the end if the clip would otherwise be shorter. */
function keptTracks(
  { start, end, tracks }: ReducedClip,
  isNeeded: (pointer: string) => boolean,
): ReducedTrack[] {
  const isConstant = ({ reduction }: ReducedTrack): boolean =>
    !!reduction && reduction.kind !== Reduced.MOVING;
  const held = (track: ReducedTrack, times: number[]): ReducedTrack => {
    const { kind, times: own, values: one } = track.reduction as Reduction;
    if (times.length === 1 && own[0] === times[0]) return track;
    const values = new (one.constructor as new (length: number) => AccessorArray)(times.length * one.length);
    for (const key of times.keys()) values.set(one, key * one.length);
    return { ...track, reduction: { kind, times: Float32Array.from(times), values } };
  };
  const kept = tracks.filter(
    ({ binding, reduction }) => reduction?.kind !== Reduced.AT_REST || isNeeded(binding.pointer),
  );
  const moving = kept.filter((track) => !isConstant(track));
  const isWhole =
    moving.some(({ times }) => times[0] === start) && moving.some(({ times }) => times.at(-1) === end);
  const spanning = isWhole ? undefined : (kept.find(isConstant) ?? tracks.find(isConstant));
  if (spanning && !kept.includes(spanning)) kept.push(spanning);
  return kept.map((track) =>
    isConstant(track) ? held(track, track === spanning && end > start ? [start, end] : [start]) : track,
  );
}

function rewriteClip(
  { gltf }: Draft,
  animation: GltfAnimation,
  kept: readonly ReducedTrack[],
  { tracks }: ReducedClip,
  store: KeyframeStore,
): void {
  const samplerOf = ({ binding: { sampler }, times, reduction }: ReducedTrack): GltfAnimationSampler => {
    const { type } = entry(gltf.accessors, sampler.output);
    const hasTimes = entry(gltf.accessors, sampler.input).bufferView !== undefined;
    const isLinear = sampler.interpolation === 'LINEAR' || (reduction && reduction.kind !== Reduced.MOVING);
    return {
      ...sampler,
      input: reduction || hasTimes ? store.times(reduction?.times ?? times) : sampler.input,
      output: reduction ? store.values(reduction.values, type) : sampler.output,
      interpolation: isLinear ? undefined : sampler.interpolation,
    };
  };
  // Channels that play nothing here may be meant for other readers, and stay.
  const chosen: (GltfAnimationSampler | undefined)[] = animation.channels.map(
    ({ sampler }) => animation.samplers[sampler],
  );
  for (const { binding } of tracks) chosen[binding.channel] = undefined;
  for (const track of kept) chosen[track.binding.channel] = samplerOf(track);

  const places = new Map<string, number>();
  const samplers: GltfAnimationSampler[] = [];
  const channels: GltfAnimationChannel[] = [];
  for (const [channel, sampler] of chosen.entries()) {
    if (sampler === undefined) continue;
    const isPlain = sampler.extras === undefined && sampler.extensions === undefined;
    const key = isPlain ? `${sampler.input} ${sampler.output} ${sampler.interpolation}` : `${channel}`;
    if (!places.has(key)) places.set(key, samplers.push({ ...sampler }) - 1);
    channels.push({ ...animation.channels[channel], sampler: places.get(key) as number });
  }
  Object.assign(animation, { channels, samplers });
}
