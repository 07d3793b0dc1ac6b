// The keyframes of one animation, and the poses that they give.
import { Decoding } from '../asset/decoding.js';
import { MeshlodeError, quote } from '../errors.js';
import { bindChannels } from '../gltf/object-model/channels.js';
import type { PointerValue, Property } from '../gltf/object-model/index.js';
import type { Vec3, Vec4 } from '../gltf/types.js';
import { pause, shouldPause } from '../tasks.js';
import { interpolate, type Track } from './interpolate.js';
import { readTracks } from './keyframes.js';
import { Pose } from './pose.js';
import { decompose, type NodeState, type Rig } from './rig.js';

export class Clip {
  /** The times of the first and the last keyframe; 0 if there is none. */
  start = 0;
  end = 0;
  /** How many numbers one sample has. */
  size = 0;
  readonly pointer: string;

  private constructor(
    readonly rig: Rig,
    readonly index: number,
    readonly tracks: readonly Track[],
  ) {
    this.pointer = `/animations/${index}`;
  }

  static async read(rig: Rig, index: number, signal: AbortSignal): Promise<Clip> {
    const { asset, model } = rig;
    const bindings = await bindChannels(model, index, asset.parts.context, signal);
    const clip = new Clip(rig, index, await readTracks(asset, index, bindings, signal));
    const morphed = new Set<number>();
    let weights = 0;
    for (const [i, { times, binding }] of clip.tracks.entries()) {
      if (shouldPause(1)) await pause(signal);
      clip.start = Math.min(times[0], i === 0 ? Infinity : clip.start);
      clip.end = Math.max(times[times.length - 1], i === 0 ? -Infinity : clip.end);
      clip.size += binding.property.size;
      const { node } = binding.property;
      if (node?.property !== 'weights' || morphed.has(node.index)) continue;
      morphed.add(node.index);
      weights += model.targetCount(rig.node(node.index).mesh);
    }
    // Any number of channels may share one wide sampler.
    await clip.checkSize((clip.size + weights) * Float64Array.BYTES_PER_ELEMENT, 'bytes of one pose', signal);
    return clip;
  }

  /** Refuses to make more of the animation than the limits allow. */
  checkSize(bytes: number, what: string, signal: AbortSignal): Promise<void> {
    return new Decoding(this.rig.asset.parts, signal).checkHeld(bytes, what, this.pointer);
  }

  valueAt(track: Track, time: number): number[] {
    const numbers = interpolate(track, time);
    if (numbers.every(Number.isFinite)) return numbers;
    const { pointer, channel } = track.binding;
    const reason = `the value of ${quote(pointer)} at the time ${time} is not finite`;
    throw new MeshlodeError('INVALID_ANIMATION', reason, { pointer: `${this.pointer}/channels/${channel}` });
  }

  async poseAt(time: number, signal: AbortSignal): Promise<Pose> {
    const nodes = new Map<number, NodeState>();
    const values = new Map<string, PointerValue>();
    for (const track of this.tracks) {
      const { pointer, property } = track.binding;
      if (shouldPause(1 + property.size)) await pause(signal);
      const numbers = this.valueAt(track, time);
      values.set(pointer, typed(numbers, property));
      if (property.node) this.#drive(nodes, property.node, numbers);
    }
    return Pose.create(this.rig, { nodes, values }, signal);
  }

  #drive(
    nodes: Map<number, NodeState>,
    { index, property, element }: NonNullable<Property['node']>,
    numbers: number[],
  ): void {
    const { matrix, translation, rotation, scale, weights } = this.rig.node(index);
    const state = nodes.get(index) ?? { matrix, translation, rotation, scale, weights };
    nodes.set(index, state);
    if (element !== undefined) {
      if (!state.weights || state.weights === weights) state.weights = this.rig.restWeights(index);
      state.weights[element] = numbers[0];
    } else if (property === 'weights') state.weights = numbers;
    else if (property === 'translation' && state.matrix)
      state.matrix = [...state.matrix.slice(0, 12), ...numbers, 1];
    else {
      // An animated node must not have a matrix, but some exporters give it one.
      if (state.matrix) Object.assign(state, decompose(state.matrix), { matrix: undefined });
      if (property === 'rotation') state.rotation = numbers as Vec4;
      else state[property as 'translation' | 'scale'] = numbers as Vec3;
    }
  }
}

function typed(numbers: number[], { type }: Property): PointerValue {
  if (type === 'bool') return numbers[0] !== 0;
  return type === 'int' || type === 'float' ? numbers[0] : numbers;
}
