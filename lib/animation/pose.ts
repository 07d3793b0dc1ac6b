import { mat4 } from 'gl-matrix';
import type { Asset } from '../asset/asset.js';
import { entry } from '../asset/parts.js';
import { localMatrix, MATRIX_LENGTH } from '../asset/scene.js';
import type { CallOptions } from '../context.js';
import { checkArgument, checkIndex } from '../errors.js';
import type { PointerValue } from '../gltf/object-model/index.js';
import type { GltfNode } from '../gltf/types.js';
import { IDENTITY } from '../native/merge.js';
import { mapWithPauses, pause, shouldPause } from '../tasks.js';
import { type Changes, NO_CHANGES, type ResolvedPointer, resolveWith } from './pointer.js';
import { matrixAt, type NodeState, type Rig, rigOf } from './rig.js';
import { type Animated, type PosedCamera, type PosedLight, poseCamera, poseLight } from './viewpoints.js';

export type Stoppable = Pick<CallOptions, 'signal'>;

/** A skin in one pose. Each array of matrices has 16 column-major numbers for each joint. */
export interface PosedSkin {
  /** The node of each joint. */
  joints: number[];
  /** Identities if the file has none. */
  inverseBindMatrices: Float64Array;
  /** From the space of the mesh to world space: each joint's world matrix times its inverse bind matrix. */
  jointMatrices: Float64Array;
}

export async function poseAtRest(asset: Asset, options: Stoppable): Promise<Pose> {
  const rig = rigOf(asset);
  return asset.run(options, (signal) => Pose.create(rig, NO_CHANGES, signal));
}

/** The state of an asset at one moment. What its methods return are copies; matrices are column-major. */
export class Pose {
  /** The nodes whose world matrix or weights differ from the rest pose, parents first. */
  readonly changedNodes: readonly number[];
  /** The value of each of the animation's targets, by its JSON pointer, such as `/nodes/2/rotation`. */
  readonly values: ReadonlyMap<string, PointerValue>;
  readonly #rig: Rig;
  readonly #changes: Changes;
  readonly #world: Float64Array;

  private constructor(rig: Rig, changes: Changes, world: Float64Array, changedNodes: number[]) {
    this.#rig = rig;
    this.#changes = changes;
    this.#world = world;
    this.changedNodes = changedNodes;
    this.values = changes.values;
  }

  /** @internal */
  static async create(rig: Rig, changes: Changes, signal: AbortSignal): Promise<Pose> {
    const rest = await rig.restMatrices(signal);
    if (changes.nodes.size === 0) return new Pose(rig, changes, rest, []);
    const { nodes = [] } = rig.asset.gltf;
    const world = new Float64Array(rest.length);
    const changed: number[] = [];
    const stateOf = (node: number): NodeState => changes.nodes.get(node) ?? nodes[node];
    await rig.walk(stateOf, signal, (node, matrix) => {
      world.set(matrix, node * MATRIX_LENGTH);
      const { weights } = stateOf(node);
      const isMorphed =
        weights && weights !== nodes[node].weights && differ(weights, rig.restWeights(node), 0);
      if (isMorphed || differ(matrix, rest, node * MATRIX_LENGTH)) changed.push(node);
    });
    return new Pose(rig, changes, world, changed);
  }

  /** A node's transform relative to its parent. */
  localMatrix(node: number): Float64Array {
    return localMatrix(
      new Float64Array(MATRIX_LENGTH),
      this.#changes.nodes.get(node) ?? this.#rig.node(node),
    );
  }

  /** A node's transform in the scene. */
  worldMatrix(node: number): Float64Array {
    this.#rig.node(node);
    return matrixAt(this.#world, node).slice();
  }

  /** A weight for each morph target of the node's mesh. */
  weights(node: number): number[] {
    return this.#changes.nodes.get(node)?.weights?.slice() ?? this.#rig.restWeights(node);
  }

  /** Like `resolvePointer`, with the values of this pose. */
  resolve(pointer: string): ResolvedPointer {
    return resolveWith(this.#rig, this.#changes, pointer);
  }

  /**
   * The joints and matrices of one of the document's `skins`.
   *
   * @example
   * const { joints, jointMatrices } = await pose.skin(0);
   */
  skin(index: number, options: Stoppable = {}): Promise<PosedSkin> {
    const { asset } = this.#rig;
    return asset.run(options, async (signal) => {
      checkIndex('the skin index', index, asset.gltf.skins);
      const joints = entry(asset.gltf.skins, index).joints.slice();
      const stored = await this.#rig.inverseBindMatrices(index, signal);
      const inverseBindMatrices = new Float64Array(joints.length * MATRIX_LENGTH);
      const jointMatrices = new Float64Array(inverseBindMatrices.length);
      for (const [joint, node] of joints.entries()) {
        if (shouldPause(1)) await pause(signal);
        const inverse = matrixAt(inverseBindMatrices, joint);
        inverse.set(stored?.subarray(joint * MATRIX_LENGTH, (joint + 1) * MATRIX_LENGTH) ?? IDENTITY);
        mat4.multiply(matrixAt(jointMatrices, joint), matrixAt(this.#world, node), inverse);
      }
      return { joints, inverseBindMatrices, jointMatrices };
    });
  }

  /**
   * A camera for each node that has one. `aspectRatio`, by default 1, serves those that leave it to the viewport.
   *
   * @example
   * const [{ viewMatrix, projectionMatrix }] = await pose.cameras({ aspectRatio: 16 / 9 });
   */
  cameras(options: Stoppable & { aspectRatio?: number } = {}): Promise<PosedCamera[]> {
    const { asset } = this.#rig;
    return asset.run(options, (signal) => {
      const { aspectRatio = 1 } = options;
      checkArgument(
        Number.isFinite(aspectRatio) && aspectRatio > 0,
        'aspectRatio',
        'a positive number',
        aspectRatio,
      );
      return this.#collect(signal, ({ camera }, node) => {
        if (camera === undefined) return undefined;
        const definition = entry(asset.gltf.cameras, camera);
        return poseCamera(
          node,
          camera,
          definition,
          this.worldMatrix(node),
          this.#below(`/cameras/${camera}`),
          aspectRatio,
        );
      });
    });
  }

  /**
   * A light for each node that has one.
   *
   * @example
   * for (const { position, intensity } of await pose.lights()) console.log(position, intensity);
   */
  lights(options: Stoppable = {}): Promise<PosedLight[]> {
    const { asset } = this.#rig;
    return asset.run(options, (signal) =>
      this.#collect(signal, ({ extensions }, node) => {
        const light = extensions?.KHR_lights_punctual?.light ?? -1;
        const definition = asset.gltf.extensions?.KHR_lights_punctual?.lights[light];
        const animated = this.#below(`/extensions/KHR_lights_punctual/lights/${light}`);
        return definition && poseLight(node, light, definition, this.worldMatrix(node), animated);
      }),
    );
  }

  /** @internal */
  get changes(): Changes {
    return this.#changes;
  }

  #below(owner: string): Animated {
    return <Value>(pointer: string, value: Value): Value =>
      (this.values.get(`${owner}/${pointer}`) ?? value) as Value;
  }

  async #collect<Item>(
    signal: AbortSignal,
    itemOf: (node: GltfNode, index: number) => Item | undefined,
  ): Promise<Item[]> {
    const items = await mapWithPauses(this.#rig.asset.gltf.nodes ?? [], itemOf, signal);
    return items.filter((item) => item !== undefined);
  }
}

function differ(numbers: ArrayLike<number>, others: ArrayLike<number>, start: number): boolean {
  for (let i = 0; i < numbers.length; i++) if (numbers[i] !== others[start + i]) return true;
  return false;
}
