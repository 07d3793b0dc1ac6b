// Finds the smallest form of each channel that moves or morphs a node.
import { Clip } from '../../../animation/clip.js';
import type { Track } from '../../../animation/interpolate.js';
import { matrixAt, type Rig } from '../../../animation/rig.js';
import { entry } from '../../../asset/parts.js';
import { bindChannels } from '../../../gltf/object-model/channels.js';
import { Component } from '../../../native/geometry.js';
import {
  type Channel,
  type ChannelGroup,
  type Costs,
  INTERPOLATIONS,
  PATHS,
  type Reduction,
  reduceChannels,
} from '../../../native/keyframes.js';
import { type Bounds, joinBounds, type Vector3 } from '../../../native/measure.js';
import type { SkinPoses } from '../../../native/survey.js';
import { Share, WEIGHT_NOISE } from '../../../precision/bounds.js';
import { sizeOf } from '../../../precision/matrices.js';
import { Motion, unlessBroken } from '../../../precision/motion.js';
import { type Survey, surveyMeshes } from '../../../precision/survey.js';
import { findUses, type MeshUse } from '../../../precision/uses.js';
import { pause, shouldPause } from '../../../tasks.js';
import { type Bone, Bones } from './bones.js';
import { contentKey } from './store.js';

export interface ReducedClip {
  /** The times of its first and last keyframe. */
  start: number;
  end: number;
  tracks: ReducedTrack[];
}

export interface ReducedTrack extends Pick<Track, 'binding' | 'times'> {
  /** Undefined if it drives something other than a node, and so stays as it is. */
  reduction?: Reduction;
}

/** Of the bound, what is left to keyframes when nothing else is rounded. Readers differ a little in how they blend. */
const KEYFRAMES = 0.95;
/** Of that, what morph weights get in a clip that also moves nodes. */
const MORPH_WEIGHTS = 0.3;
const RESTS = { translation: [0, 0, 0], rotation: [0, 0, 0, 1], scale: [1, 1, 1] };
const BYTES = Uint32Array.of(255);

export class Reducer {
  private constructor(
    private readonly rig: Rig,
    private readonly scene: Survey & { uses: MeshUse[]; bones: Bones; motion: Motion },
    private readonly signal: AbortSignal,
  ) {}

  static async of(rig: Rig, signal: AbortSignal): Promise<Reducer> {
    const { asset, model } = rig;
    const moving = new Set<number>();
    let morphs = false;
    for (const index of (asset.gltf.animations ?? []).keys()) {
      for (const { property } of await bindChannels(model, index, asset.parts.context, signal)) {
        if (property.node?.property === 'weights') morphs = true;
        else if (property.node) moving.add(property.node.index);
      }
    }
    const uses = await findUses(rig, true, signal);
    const motion = await Motion.of(rig, morphs ? 'scales' : 'nothing', signal);
    const posesOf = (skin: number): Promise<SkinPoses> => motion.posesOf(skin, BYTES);
    const survey = await surveyMeshes(asset, uses, posesOf, signal);
    const size = survey.size || sizeOf(await boundsOfNodes(rig, signal));
    const bones = await Bones.of(rig, moving, signal);
    await bones.fill(uses, survey.meshes, size, signal);
    return new Reducer(rig, { ...survey, size, uses, bones, motion }, signal);
  }

  /** Of the scene; if it draws nothing, of its nodes. */
  get size(): number {
    return this.scene.size;
  }

  /** The share of the bound that keyframes may use. */
  shareOfKeyframes(roundsGeometry: boolean): number {
    if (!roundsGeometry) return KEYFRAMES;
    const { meshes } = this.scene;
    const isMorphed = meshes.some(({ targetReaches }) => targetReaches.length > 0);
    const isBlended = meshes.some(({ weightErrors }) => weightErrors[0]?.weight > WEIGHT_NOISE);
    const vertices = isMorphed ? Share.MORPHED_VERTICES_IN_MOTION : Share.VERTICES_IN_MOTION;
    return KEYFRAMES - vertices - (isBlended ? Share.WEIGHTS_IN_MOTION : 0);
  }

  /** Undefined for an animation that cannot be played. */
  async reduce(index: number, distance: number, costs: Costs): Promise<ReducedClip | undefined> {
    const { rig, signal } = this;
    const clip = await unlessBroken(() => Clip.read(rig, index, signal));
    if (clip === undefined) return undefined;
    const tracks: ReducedTrack[] = clip.tracks.map(({ binding, times }) => ({ binding, times }));
    const sharers = new Map<string, number>();
    for (const { times } of tracks) sharers.set(contentKey(times), (sharers.get(contentKey(times)) ?? 0) + 1);

    const members = new Map<Bone[] | undefined, { channels: Channel[]; tracks: ReducedTrack[] }>();
    for (const [at, track] of clip.tracks.entries()) {
      if (shouldPause(4)) await pause(signal);
      const { node } = track.binding.property;
      if (node === undefined || node.element !== undefined || track.values.length === 0) continue;
      const bone = node.property === 'weights' ? undefined : this.scene.bones.at(node.index);
      const group = members.get(bone?.tree) ?? { channels: [], tracks: [] };
      members.set(bone?.tree, group);
      group.tracks.push(tracks[at]);
      group.channels.push({
        ...this.#describe(track, node.index, node.property as (typeof PATHS)[number]),
        sharers: sharers.get(contentKey(track.times)) as number,
        bone: bone?.place,
        reaches: bone ? undefined : await this.#reachesOf(node.index, track.binding.property.size),
      });
    }
    const ofWeights = members.has(undefined) ? (members.size > 1 ? MORPH_WEIGHTS : 1) : 0;
    const groups = [...members].map(
      ([tree, { channels }]): ChannelGroup => ({
        bones: tree && this.scene.bones.packed(tree),
        channels,
        distance: distance * (tree ? 1 - ofWeights : ofWeights),
      }),
    );
    const reductions = await reduceChannels(groups, costs, signal);
    for (const [group, member] of [...members.values()].entries()) {
      for (const [at, track] of member.tracks.entries()) track.reduction = reductions[group][at];
    }
    return { start: clip.start, end: clip.end, tracks };
  }

  #describe(
    { binding, times, values }: Track,
    index: number,
    path: (typeof PATHS)[number],
  ): Omit<Channel, 'sharers'> {
    const { rig } = this;
    const node = rig.node(index);
    const { output, interpolation = 'LINEAR' } = binding.sampler;
    const { componentType, normalized } = entry(rig.asset.gltf.accessors, output);
    // An animated node must not have a matrix, and readers differ on what it then means.
    const rest =
      path === 'weights' ? rig.restWeights(index) : node.matrix ? undefined : (node[path] ?? RESTS[path]);
    return {
      path: PATHS.indexOf(path),
      interpolation: INTERPOLATIONS.indexOf(interpolation),
      times,
      values: values as Float32Array,
      componentType: normalized ? componentType : Component.FLOAT32,
      rest: rest?.length === binding.property.size ? rest : undefined,
    };
  }

  async #reachesOf(node: number, targets: number): Promise<Float64Array> {
    const { meshes, uses, motion } = this.scene;
    const mesh = this.rig.node(node).mesh as number;
    const { targetReaches, jointBoxes } = meshes[mesh];
    const { inMotion } = await motion.stretchOf({ ...uses[mesh], nodes: [node] }, [...jointBoxes.keys()]);
    return new Float64Array(targets).map((_, target) => (targetReaches[target] ?? 0) * inMotion);
  }
}

async function boundsOfNodes(rig: Rig, signal: AbortSignal): Promise<Bounds | null> {
  const rest = await rig.restMatrices(signal);
  let bounds: Bounds | null = null;
  for (const node of (rig.asset.gltf.nodes ?? []).keys()) {
    if (shouldPause(1)) await pause(signal);
    const origin = Array.from(matrixAt(rest, node).subarray(12, 15)) as Vector3;
    bounds = joinBounds(bounds, { min: origin, max: origin });
  }
  return bounds;
}
