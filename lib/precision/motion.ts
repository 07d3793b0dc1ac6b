// What animations do that bears on the rounding of vertices: how large they draw a mesh, and how they bend it.
import { Clip } from '../animation/clip.js';
import { NO_CHANGES } from '../animation/pointer.js';
import { Pose } from '../animation/pose.js';
import type { Rig } from '../animation/rig.js';
import { entry } from '../asset/parts.js';
import { localMatrix, MATRIX_LENGTH } from '../asset/scene.js';
import { MeshlodeError } from '../errors.js';
import { AccessorData } from '../native/geometry.js';
import { allocateInput } from '../native/memory.js';
import { type SkinPoses, spreadsOf } from '../native/survey.js';
import { pause, shouldPause } from '../tasks.js';
import { stretchOf } from './matrices.js';
import type { MeshUse } from './uses.js';

const MOST_POSES = 48;
/** Of nodes and joints, in all poses. */
const MOST_MATRICES = 500_000;
/** Its multiples spread evenly over a clip, in step with no cycle. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

export class Motion {
  readonly #poses: Pose[] = [];
  readonly #skins = new Map<number, Float32Array>();
  /** By node: the most that its world matrix multiplies a length by. */
  readonly #stretches: Float64Array;

  private constructor(
    private readonly rig: Rig,
    private readonly signal: AbortSignal,
  ) {
    this.#stretches = new Float64Array(rig.asset.gltf.nodes?.length ?? 0);
  }

  /** Notes so much of the animations: nothing, their greatest scales, or also some poses from all over them. */
  static async of(rig: Rig, noted: 'nothing' | 'scales' | 'poses', signal: AbortSignal): Promise<Motion> {
    const { animations = [], nodes = [], skins = [] } = rig.asset.gltf;
    const motion = new Motion(rig, signal);
    motion.#poses.push(await Pose.create(rig, NO_CHANGES, signal));
    const matrices = skins.reduce((sum, { joints }) => sum + joints.length, nodes.length);
    const poses = noted === 'poses' ? Math.min(MOST_POSES, Math.floor(MOST_MATRICES / matrices)) : 0;
    const scales = new Map<number, number>();
    for (const index of noted === 'nothing' ? [] : animations.keys()) {
      const [first, end] = [index, index + 1].map((clip) => Math.ceil((clip * poses) / animations.length));
      await unlessBroken(async () => {
        const clip = await Clip.read(rig, index, signal);
        await noteScales(clip, scales, signal);
        for (let pose = first; pose < end; pose++) {
          // The end of a clip is often its furthest pose.
          const share = 1 - (((pose - first + (end - first === 1 ? 1 : 0)) * GOLDEN_RATIO) % 1);
          motion.#poses.push(await clip.poseAt(clip.start + share * (clip.end - clip.start), signal));
        }
      });
    }
    const local = new Float64Array(MATRIX_LENGTH);
    await rig.walk(undefined, signal, (node) => {
      const own = Math.max(stretchOf(localMatrix(local, nodes[node])), scales.get(node) ?? 0);
      const parent = rig.parentOf(node);
      motion.#stretches[node] = own * (parent === undefined ? 1 : motion.#stretches[parent]);
    });
    return motion;
  }

  async posesOf(skin: number, totals: Uint32Array): Promise<SkinPoses> {
    const jointCount = entry(this.rig.asset.gltf.skins, skin).joints.length;
    const length = jointCount * MATRIX_LENGTH;
    let poses = this.#skins.get(skin);
    if (poses === undefined) {
      poses = new Float32Array(allocateInput(4 * length * this.#poses.length).buffer);
      for (const [at, pose] of this.#poses.entries())
        poses.set((await pose.skin(skin, { signal: this.signal })).jointMatrices, at * length);
      this.#skins.set(skin, poses);
    }
    return { poses, jointCount, totals };
  }

  /** The most that a length of the mesh is multiplied by. `joints` are those that have weight on it. */
  async stretchOf(use: MeshUse, joints: readonly number[]): Promise<{ atRest: number; inMotion: number }> {
    const { rig, signal } = this;
    const rest = await rig.restMatrices(signal);
    let [atRest, inMotion] = [use.stretch, use.stretch];
    for (const node of use.stretch > 0 || use.skins.length === 0 ? use.nodes : []) {
      if (shouldPause(1)) await pause(signal);
      // GPU instances scale it further.
      const ofInstances = rig.node(node).extensions?.EXT_mesh_gpu_instancing
        ? use.stretch / stretchOf(rest, node * MATRIX_LENGTH) || 1
        : 1;
      inMotion = Math.max(inMotion, this.#stretches[node] * ofInstances);
    }
    for (const skin of use.skins) {
      const nodes = entry(rig.asset.gltf.skins, skin).joints;
      const inverses = await rig.inverseBindMatrices(skin, signal);
      for (const joint of joints.filter((one) => one < nodes.length)) {
        if (shouldPause(1)) await pause(signal);
        const bound = inverses ? stretchOf(inverses, joint * MATRIX_LENGTH) : 1;
        atRest = Math.max(atRest, bound * stretchOf(rest, nodes[joint] * MATRIX_LENGTH));
        inMotion = Math.max(inMotion, bound * this.#stretches[nodes[joint]]);
      }
    }
    return { atRest, inMotion };
  }

  /** The greatest sum of the mesh's morph weights, signs aside. */
  morphingOf({ nodes }: MeshUse): { atRest: number; inMotion: number } {
    const sums = this.#poses.map((pose) =>
      nodes.reduce((most, node) => Math.max(most, pose.weights(node).reduce(addSize, 0)), 0),
    );
    // A program may show any one target.
    return { atRest: sums[0], inMotion: Math.max(1, ...sums) };
  }
}

const addSize = (sum: number, weight: number): number => sum + Math.abs(weight);

/** An animation that cannot be played moves nothing, and is no reason to refuse the model. */
export async function unlessBroken<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof MeshlodeError && error.code === 'INVALID_ANIMATION') return undefined;
    throw error;
  }
}

async function noteScales({ tracks }: Clip, scales: Map<number, number>, signal: AbortSignal): Promise<void> {
  const scaling = tracks.filter(({ binding }) => binding.property.node?.property === 'scale');
  const spreads = await spreadsOf(
    scaling.map(({ values }) => new AccessorData(values, 'SCALAR')),
    signal,
  );
  for (const [at, { min, max }] of spreads.entries()) {
    const node = scaling[at].binding.property.node?.index as number;
    scales.set(node, Math.max(scales.get(node) ?? 0, -min[0], max[0]));
  }
}
