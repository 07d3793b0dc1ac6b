// The nodes that animations move, as trees of bones, each with a box around all that moves with it.
import { mat4 } from 'gl-matrix';
import { decompose, matrixAt, type Rig } from '../../../animation/rig.js';
import { Decoding } from '../../../asset/decoding.js';
import { entry } from '../../../asset/parts.js';
import { localMatrix, MATRIX_LENGTH, readInstances } from '../../../asset/scene.js';
import { BONE_LENGTH } from '../../../native/keyframes.js';
import { type Bounds, joinBounds } from '../../../native/measure.js';
import { allocateInput } from '../../../native/memory.js';
import { IDENTITY } from '../../../native/merge.js';
import { grownBox, movedBox, stretchOf } from '../../../precision/matrices.js';
import type { MeshSurvey } from '../../../precision/survey.js';
import type { MeshUse } from '../../../precision/uses.js';
import { pause, shouldPause } from '../../../tasks.js';

export interface Bone {
  node: number;
  parent: Bone | undefined;
  /** Its tree, parents first, and its own place there. */
  tree: Bone[];
  place: number;
  /** The nodes that never move between it and its parent, or the scene. */
  between: Float64Array;
  box: Bounds | null;
}

const POINT: Bounds = { min: [0, 0, 0], max: [0, 0, 0] };

export class Bones {
  /** By node: the bone that it is or hangs from, and its matrix in the space of that bone or of the scene. */
  readonly #holders: { bone: Bone | undefined; matrix: Float64Array }[] = [];
  readonly #packed = new Map<Bone[], Float64Array>();

  private constructor(private readonly rig: Rig) {}

  static async of(rig: Rig, moving: ReadonlySet<number>, signal: AbortSignal): Promise<Bones> {
    const bones = new Bones(rig);
    const identity = Float64Array.from(IDENTITY);
    await rig.walk(undefined, signal, (node) => {
      const above = bones.#holders[rig.parentOf(node) ?? -1] ?? { bone: undefined, matrix: identity };
      const { bone: parent, matrix: between } = above;
      if (moving.has(node)) {
        const tree = parent?.tree ?? [];
        tree.push({ node, parent, tree, place: tree.length, between, box: null });
        bones.#holders[node] = { bone: tree.at(-1), matrix: identity };
      } else {
        const matrix = localMatrix(new Float64Array(MATRIX_LENGTH), rig.node(node));
        mat4.multiply(matrix, between, matrix);
        bones.#holders[node] = { bone: parent, matrix };
      }
    });
    return bones;
  }

  /** For a node that moves. */
  at(node: number): Bone {
    return this.#holders[node].bone as Bone;
  }

  /** Puts what the nodes draw, see or light into the boxes. */
  async fill(
    uses: readonly MeshUse[],
    surveys: readonly MeshSurvey[],
    size: number,
    signal: AbortSignal,
  ): Promise<void> {
    const { rig } = this;
    for (const [mesh, { nodes, skins }] of uses.entries()) {
      const { box, jointBoxes, targetReaches } = surveys[mesh];
      if (box === null) continue;
      const morphed = targetReaches.reduce((most, reach) => Math.max(most, reach), 0);
      for (const node of nodes) await this.#addInstances(node, grownBox(box, morphed), skins, signal);
      for (const skin of skins) {
        const { joints } = entry(rig.asset.gltf.skins, skin);
        const inverses = await rig.inverseBindMatrices(skin, signal);
        for (const [joint, own] of jointBoxes) {
          if (shouldPause(1)) await pause(signal);
          if (joint >= joints.length) continue;
          const inverse = inverses?.subarray(joint * MATRIX_LENGTH) ?? IDENTITY;
          this.#add(joints[joint], grownBox(own, morphed), inverse);
        }
      }
    }
    // A camera or a light reaches across the scene.
    const rest = await rig.restMatrices(signal);
    for (const [node, { camera, extensions }] of (rig.asset.gltf.nodes ?? []).entries()) {
      if (camera !== undefined || extensions?.KHR_lights_punctual)
        this.#add(node, grownBox(POINT, size / 2 / (stretchOf(matrixAt(rest, node)) || 1)), IDENTITY);
    }
  }

  async #addInstances(
    index: number,
    box: Bounds,
    skins: readonly number[],
    signal: AbortSignal,
  ): Promise<void> {
    const node = this.rig.node(index);
    if (this.#holders[index].bone === undefined || skins.includes(node.skin ?? -1)) return;
    const instances = await readInstances(new Decoding(this.rig.asset.parts, signal), node);
    const matrix = new Float64Array(MATRIX_LENGTH);
    for (let instance = 0; instance < (instances?.count ?? 1); instance++) {
      if (shouldPause(4)) await pause(signal);
      this.#add(index, box, localMatrix(matrix, instances?.transformOf(instance) ?? {}));
    }
  }

  /** `inNode` takes the box into the node's space. */
  #add(node: number, box: Bounds, inNode: ArrayLike<number>): void {
    const { bone, matrix } = this.#holders[node];
    if (bone) bone.box = joinBounds(bone.box, movedBox(box, mat4.multiply([], matrix, inNode as number[])));
  }

  /** As the core takes it. Call it once the boxes are full. */
  packed(tree: Bone[]): Float64Array {
    let rows = this.#packed.get(tree);
    if (rows) return rows;
    rows = new Float64Array(allocateInput(8 * BONE_LENGTH * tree.length).buffer);
    for (const { node, parent, place, between, box } of tree) {
      const { matrix, ...own } = this.rig.node(node);
      const {
        translation = [0, 0, 0],
        rotation = [0, 0, 0, 1],
        scale = [1, 1, 1],
      } = matrix ? decompose(matrix) : own;
      const { min, max } = box ?? POINT;
      rows.set(
        [parent?.place ?? 0, ...between, ...translation, ...rotation, ...scale, ...min, ...max],
        place * BONE_LENGTH,
      );
    }
    this.#packed.set(tree, rows);
    return rows;
  }
}
