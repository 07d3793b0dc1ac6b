// The scene walk: which meshes a scene shows, and where.

import { mat4 } from 'gl-matrix';
import { checkIndex } from '../errors.js';
import type { Gltf, GltfAttributes, GltfNode } from '../gltf/types.js';
import { checkLimit } from '../limits.js';
import { allocateInput } from '../native/memory.js';
import { forEachWithPauses, pause, shouldPause } from '../tasks.js';
import { readAccessor } from './accessors.js';
import type { Asset } from './asset.js';
import { claimedVertexCount } from './decode-primitives.js';
import { Decoding } from './decoding.js';
import { eachPrimitive, entry } from './parts.js';

export const MATRIX_LENGTH = 16;
const MATRIX_BYTES = MATRIX_LENGTH * Float64Array.BYTES_PER_ELEMENT;

const NO_TRANSLATION = [0, 0, 0] as const;
const NO_ROTATION = [0, 0, 0, 1] as const;
const NO_SCALE = [1, 1, 1] as const;

/** Gives a node's transform in place of the document's: a pose, say. */
export type TransformOf = (node: number) => Pick<GltfNode, 'matrix' | 'translation' | 'rotation' | 'scale'>;

export interface SceneOptions {
  /** The default is the document's default scene, else scene 0, else every root node, else every mesh once. */
  scene?: number;
  transformOf?: TransformOf;
}

/** Every instance of one mesh. */
export interface Placement {
  mesh: number;
  /** For each instance, its node; -1 for a mesh that no node shows. */
  nodes: Int32Array;
  /** For each instance, its world matrix: 16 numbers, column-major. */
  matrices: Float64Array;
}

export function localMatrix(out: Float64Array, node: ReturnType<TransformOf>): Float64Array {
  const { matrix, translation = NO_TRANSLATION, rotation = NO_ROTATION, scale = NO_SCALE } = node;
  if (matrix) out.set(matrix);
  else mat4.fromRotationTranslationScale(out, rotation, translation, scale);
  return out;
}

/** The nodes that have no parent. */
export async function rootNodes({ nodes = [] }: Gltf, signal?: AbortSignal): Promise<number[]> {
  const isChild = new Uint8Array(nodes.length);
  for (let node = 0; node < nodes.length; node++) {
    if (shouldPause(1)) await pause(signal);
    for (const child of nodes[node].children ?? []) isChild[child] = 1;
  }
  const roots: number[] = [];
  for (let node = 0; node < nodes.length; node++) if (!isChild[node]) roots.push(node);
  return roots;
}

/** The roots of the chosen scene; undefined if the document has neither scenes nor nodes. */
async function sceneRoots(
  gltf: Gltf,
  scene: number | undefined,
  signal?: AbortSignal,
): Promise<readonly number[] | undefined> {
  const { scenes = [], nodes = [] } = gltf;
  if (scene !== undefined) checkIndex('scene', scene, scenes);
  if (scenes.length > 0) return scenes[scene ?? gltf.scene ?? 0].nodes ?? [];
  return nodes.length > 0 ? rootNodes(gltf, signal) : undefined;
}

/**
 * Calls `visit` for each node below the roots, parents first, with a world matrix that is valid during the
 * call. The document's check has made sure that they form trees.
 */
export async function walkNodes(
  asset: Asset,
  roots: readonly number[],
  { transformOf, signal }: { transformOf?: TransformOf; signal?: AbortSignal },
  visit: (node: number, world: Float64Array) => void,
): Promise<void> {
  const { nodes = [] } = asset.gltf;
  const local = new Float64Array(MATRIX_LENGTH);
  // One for each depth, reused, so that the walk allocates nothing for a node.
  const levels = [
    { children: roots, next: 0, world: mat4.identity(new Float64Array(MATRIX_LENGTH)) as Float64Array },
  ];
  for (let depth = 0; depth >= 0; ) {
    const parent = levels[depth];
    if (parent.next === parent.children.length) {
      depth--;
      continue;
    }
    if (shouldPause(1)) await pause(signal);
    const index = parent.children[parent.next++];
    levels[depth + 1] ??= { children: [], next: 0, world: new Float64Array(MATRIX_LENGTH) };
    const level = levels[depth + 1];
    mat4.multiply(level.world, parent.world, localMatrix(local, transformOf?.(index) ?? nodes[index]));
    visit(index, level.world);
    const { children } = nodes[index];
    if (children === undefined) continue;
    level.children = children;
    level.next = 0;
    depth++;
  }
}

/** Each instance costs a matrix, so a file must not describe vastly more of them than it has bytes. */
async function checkInstances(decoding: Decoding, instances: number): Promise<void> {
  const { gltf, context } = decoding.parts;
  checkLimit(context.limits, 'maxInstances', instances, 'instances', { pointer: '/nodes' });
  const leastJsonBytes = (gltf.nodes?.length ?? 0) + (gltf.meshes?.length ?? 0);
  await decoding.checkProportion(instances * MATRIX_BYTES, '/nodes', leastJsonBytes);
}

function instancingOf({ extensions }: GltfNode): GltfAttributes | undefined {
  return extensions?.EXT_mesh_gpu_instancing?.attributes;
}

/** How often a node shows its mesh: once, or as often as EXT_mesh_gpu_instancing says. */
function instancesAt(gltf: Gltf, node: GltfNode): number {
  const attributes = instancingOf(node);
  const counts = Object.values(attributes ?? {}).map((accessor) => entry(gltf.accessors, accessor).count);
  return counts.length === 0 ? 1 : counts.reduce((a, b) => Math.min(a, b));
}

/** How often the scene shows each mesh, by mesh. Reads no buffer. `countAt` counts a node that has GPU instances. */
export async function countInstances(
  asset: Asset,
  { scene }: SceneOptions,
  signal?: AbortSignal,
  countAt: typeof instancesAt = instancesAt,
): Promise<Float64Array> {
  const { gltf } = asset;
  const counts = new Float64Array(gltf.meshes?.length ?? 0);
  const roots = await sceneRoots(gltf, scene, signal);
  if (roots === undefined) return counts.fill(1);
  const pending = [...roots];
  for (let index = pending.pop(); index !== undefined; index = pending.pop()) {
    if (shouldPause(1)) await pause(signal);
    const node = entry(gltf.nodes, index);
    if (node.mesh !== undefined) counts[node.mesh] += instancingOf(node) ? countAt(gltf, node) : 1;
    if (node.children) for (const child of node.children) pending.push(child);
  }
  return counts;
}

/** The meshes that the scene shows, in document order, with GPU instances expanded. */
export async function placeMeshes(
  asset: Asset,
  options: SceneOptions,
  signal?: AbortSignal,
): Promise<Placement[]> {
  const { gltf } = asset;
  const counts = await countInstances(asset, options, signal);
  const starts = new Float64Array(counts.length + 1);
  for (let mesh = 0; mesh < counts.length; mesh++) starts[mesh + 1] = starts[mesh] + counts[mesh];
  const total = starts[counts.length];
  const decoding = new Decoding(asset.parts, signal ?? asset.parts.lifetime.signal);
  await checkInstances(decoding, total);
  await checkSceneSize(asset, counts, signal);

  const nodes = new Int32Array(total).fill(-1);
  // In the core's memory, or each primitive of a mesh would bring a copy of them to its job.
  const matrices = new Float64Array(allocateInput(total * MATRIX_BYTES).buffer);
  const roots = await sceneRoots(gltf, options.scene, signal);
  if (roots === undefined) {
    for (let at = 0; at < matrices.length; at += MATRIX_LENGTH)
      mat4.identity(matrices.subarray(at, at + MATRIX_LENGTH));
  }
  const filled = starts.slice();
  const instanced: number[] = [];
  await walkNodes(asset, roots ?? [], { transformOf: options.transformOf, signal }, (index, world) => {
    const node = entry(gltf.nodes, index);
    const count = instancingOf(node) ? instancesAt(gltf, node) : 1;
    if (node.mesh === undefined || count === 0) return;
    const first = filled[node.mesh];
    filled[node.mesh] += count;
    nodes.fill(index, first, first + count);
    matrices.set(world, first * MATRIX_LENGTH);
    if (instancingOf(node)) instanced.push(first);
  });
  for (const first of instanced) {
    await expandInstances(
      decoding,
      entry(gltf.nodes, nodes[first]),
      matrices.subarray(first * MATRIX_LENGTH),
    );
  }

  const placements: Placement[] = [];
  await forEachWithPauses(counts, signal, (count, mesh) => {
    if (count === 0) return;
    const [first, end] = [starts[mesh], starts[mesh + 1]];
    placements.push({
      mesh,
      nodes: nodes.subarray(first, end),
      matrices: matrices.subarray(first * MATRIX_LENGTH, end * MATRIX_LENGTH),
    });
  });
  return placements;
}

/** Instances multiply the work that a file of a given size can ask for. */
async function checkSceneSize(
  { gltf, parts }: Asset,
  counts: Float64Array,
  signal?: AbortSignal,
): Promise<void> {
  let elements = 0;
  await eachPrimitive(gltf, signal, (primitive, { mesh }) => {
    const corners = primitive.indices === undefined ? 0 : entry(gltf.accessors, primitive.indices).count;
    elements += counts[mesh] * (claimedVertexCount(gltf, primitive) + Math.floor(corners / 3));
  });
  checkLimit(parts.context.limits, 'maxSceneElements', elements, 'vertices and triangles in the scene');
}

/** The transforms of a node's GPU instances, relative to it; undefined if it has no such extension. */
export async function readInstances(
  decoding: Decoding,
  node: GltfNode,
): Promise<{ count: number; transformOf: TransformOf } | undefined> {
  const attributes = instancingOf(node);
  if (attributes === undefined) return undefined;
  const count = instancesAt(decoding.parts.gltf, node);
  const read = async (accessor: number | undefined): Promise<Float32Array | undefined> =>
    accessor === undefined
      ? undefined
      : ((await readAccessor(decoding, accessor, { as: 'float32', count })).array as Float32Array);
  const [t, r, s] = await Promise.all(
    [attributes.TRANSLATION, attributes.ROTATION, attributes.SCALE].map(read),
  );
  const transformOf: TransformOf = (i) => ({
    translation: t && [t[3 * i], t[3 * i + 1], t[3 * i + 2]],
    rotation: r && [r[4 * i], r[4 * i + 1], r[4 * i + 2], r[4 * i + 3]],
    scale: s && [s[3 * i], s[3 * i + 1], s[3 * i + 2]],
  });
  return { count, transformOf };
}

/** `matrices` starts with the node's world matrix, and gets one for each instance. */
async function expandInstances(decoding: Decoding, node: GltfNode, matrices: Float64Array): Promise<void> {
  const { signal } = decoding;
  const instances = await readInstances(decoding, node);
  const world = matrices.slice(0, MATRIX_LENGTH);
  const matrix = new Float64Array(MATRIX_LENGTH);
  for (let i = 0; instances && i < instances.count; i++) {
    if (shouldPause(1)) await pause(signal);
    mat4.multiply(matrix, world, localMatrix(matrix, instances.transformOf(i)));
    matrices.set(matrix, i * MATRIX_LENGTH);
  }
}
