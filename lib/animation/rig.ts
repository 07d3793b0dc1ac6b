// What all poses of one asset share.

import { mat4, quat } from 'gl-matrix';
import { readAccessor } from '../asset/accessors.js';
import { Asset } from '../asset/asset.js';
import { Decoding } from '../asset/decoding.js';
import { entry } from '../asset/parts.js';
import { MATRIX_LENGTH, rootNodes, type TransformOf, walkNodes } from '../asset/scene.js';
import { checkArgument, checkIndex } from '../errors.js';
import { ObjectModel } from '../gltf/object-model/index.js';
import type { GltfNode, Vec3, Vec4 } from '../gltf/types.js';
import { checkLimit } from '../limits.js';
import type { AccessorData } from '../native/geometry.js';
import { abortable } from '../tasks.js';

/** The properties of a node that an animation can change. */
export type NodeState = Pick<GltfNode, 'matrix' | 'translation' | 'rotation' | 'scale' | 'weights'>;

const rigs = new WeakMap<Asset, Rig>();

export function rigOf(asset: Asset): Rig {
  checkArgument(asset instanceof Asset, 'asset', 'an Asset', asset);
  const rig = rigs.get(asset) ?? new Rig(asset);
  rigs.set(asset, rig);
  return rig;
}

export function matrixAt(matrices: Float64Array, index: number): Float64Array {
  return matrices.subarray(index * MATRIX_LENGTH, (index + 1) * MATRIX_LENGTH);
}

export class Rig {
  readonly model: ObjectModel;
  readonly #inverseBinds = new Map<number, Float32Array>();
  /** One for all of those, so that they count together. */
  readonly #decoding: Decoding;
  #roots: readonly number[] | undefined;
  #parents: Int32Array | undefined;
  #restMatrices: Float64Array | undefined;

  constructor(readonly asset: Asset) {
    this.model = new ObjectModel(asset.gltf, asset.parts.extensions);
    this.#decoding = new Decoding(asset.parts, asset.parts.lifetime.signal);
  }

  node(index: number): GltfNode {
    checkIndex('node', index, this.asset.gltf.nodes);
    return entry(this.asset.gltf.nodes, index);
  }

  parentOf(node: number): number | undefined {
    if (this.#parents === undefined) {
      const { nodes = [] } = this.asset.gltf;
      this.#parents = new Int32Array(nodes.length).fill(-1);
      for (let parent = 0; parent < nodes.length; parent++) {
        for (const child of nodes[parent].children ?? []) this.#parents[child] = parent;
      }
    }
    return this.#parents[node] < 0 ? undefined : this.#parents[node];
  }

  async roots(signal: AbortSignal): Promise<readonly number[]> {
    this.#roots ??= await rootNodes(this.asset.gltf, signal);
    return this.#roots;
  }

  /** Visits every node: tree after tree, parents first. */
  async walk(
    transformOf: TransformOf | undefined,
    signal: AbortSignal,
    visit: (node: number, world: Float64Array) => void,
  ): Promise<void> {
    await walkNodes(this.asset, await this.roots(signal), { transformOf, signal }, visit);
  }

  /** The world matrix of every node as the document has it. Shared: not to be changed. */
  async restMatrices(signal: AbortSignal): Promise<Float64Array> {
    if (this.#restMatrices) return this.#restMatrices;
    const count = this.asset.gltf.nodes?.length ?? 0;
    checkLimit(this.asset.parts.context.limits, 'maxInstances', count, 'nodes', { pointer: '/nodes' });
    const matrices = new Float64Array(count * MATRIX_LENGTH);
    await this.walk(undefined, signal, (node, world) => matrices.set(world, node * MATRIX_LENGTH));
    this.#restMatrices = matrices;
    return matrices;
  }

  /** One for each joint of the skin. Shared: not to be changed. */
  async inverseBindMatrices(skin: number, signal: AbortSignal): Promise<Float32Array | undefined> {
    const { joints, inverseBindMatrices } = entry(this.asset.gltf.skins, skin);
    if (inverseBindMatrices === undefined) return undefined;
    const read = (): Promise<AccessorData> =>
      readAccessor(this.#decoding, inverseBindMatrices, { as: 'float32', count: joints.length });
    const matrices =
      this.#inverseBinds.get(skin) ?? ((await abortable(read(), signal)).array as Float32Array);
    this.#inverseBinds.set(skin, matrices);
    return matrices;
  }

  /** A new array with a weight for each morph target of the node's mesh. */
  restWeights(node: number): number[] {
    const { mesh, weights } = this.node(node);
    const given = weights ?? (mesh === undefined ? undefined : entry(this.asset.gltf.meshes, mesh).weights);
    return given?.slice() ?? new Array(this.model.targetCount(mesh)).fill(0);
  }
}

/** Splits a matrix that has no shear. If it mirrors, the scale in x is the negative one. */
export function decompose(matrix: ArrayLike<number>): { translation: Vec3; rotation: Vec4; scale: Vec3 } {
  const m = matrix as number[];
  const scale = [0, 4, 8].map((at) => Math.hypot(m[at], m[at + 1], m[at + 2])) as Vec3;
  if (mat4.determinant(m) < 0) scale[0] = -scale[0];
  const axes = [0, 1, 2, 4, 5, 6, 8, 9, 10].map((at) => m[at] / (scale[at >> 2] || 1));
  const rotation: Vec4 = [0, 0, 0, 1];
  quat.normalize(rotation, quat.fromMat3(rotation, axes));
  return { translation: [m[12], m[13], m[14]], rotation, scale };
}
