// A pose as a static Asset. Loading, converting and drawing all get their posed geometry this way.

import type { Asset } from '../asset/asset.js';
import { Draft } from '../edit/draft.js';
import type { PointerValue, Property } from '../gltf/object-model/index.js';
import type { Gltf, GltfNode } from '../gltf/types.js';
import { pause, shouldPause } from '../tasks.js';
import { Clip } from './clip.js';
import { checkTime, findAnimation } from './find.js';
import { FrozenMeshes } from './freeze-meshes.js';
import { poseAtRest, type Stoppable } from './pose.js';
import { type NodeState, type Rig, rigOf } from './rig.js';
import { skinsOfNodes } from './skinning.js';

/** Chooses a pose. The default is the rest pose. */
export interface PoseOptions {
  /** The index or name of an animation. With a `time`, the default is 0. */
  animation?: number | string;
  /** Seconds. Outside the animation, its first or last frame holds. The default is 0. */
  time?: number;
}

// Stands in for a value that must be above zero, where a spline dips below.
const LEAST_MARGIN = 1e-6;

export async function freeze(asset: Asset, options: PoseOptions & Stoppable): Promise<Asset> {
  const rig = rigOf(asset);
  return asset.run(options, async (signal) => {
    const { time = 0, animation = options.time === undefined ? undefined : 0 } = options;
    checkTime(time);
    if (animation === undefined && !(await canMove(asset.gltf, signal))) return asset;
    const clip =
      animation === undefined
        ? undefined
        : await Clip.read(rig, findAnimation(asset.gltf, animation), signal);
    const pose = await (clip?.poseAt(time, signal) ?? poseAtRest(asset, { signal }));

    const draft = new Draft(asset, signal);
    for (const { binding } of clip?.tracks ?? []) {
      if (shouldPause(1)) await pause(signal);
      const { property, pointer } = binding;
      if (!property.node)
        draft.set(property.path, allowed(property, pose.values.get(pointer) as PointerValue));
    }
    delete draft.gltf.animations;
    delete draft.gltf.skins;
    const meshes = new FrozenMeshes(draft, pose);
    if (draft.gltf.nodes) await freezeNodes(rig, draft.gltf, meshes, signal);
    await meshes.finish();
    // The data of the skins, animations and targets is of no more use.
    return draft.toAsset({ encoding: { ...asset.parts.encoding, repack: true } });
  });
}

async function canMove({ animations, skins, meshes = [] }: Gltf, signal: AbortSignal): Promise<boolean> {
  if (animations?.length || skins?.length) return true;
  for (const { primitives } of meshes) {
    if (shouldPause(1 + primitives.length)) await pause(signal);
    if (primitives.some(({ targets }) => targets?.length)) return true;
  }
  return false;
}

/** Gives `gltf` new nodes and scenes. */
async function freezeNodes(rig: Rig, gltf: Gltf, meshes: FrozenMeshes, signal: AbortSignal): Promise<void> {
  const skins = await skinsOfNodes(rig.asset, signal);
  await meshes.findOrigins(skins);
  const { nodes = [] } = gltf;
  for (const [index, source] of nodes.entries()) {
    if (shouldPause(1)) await pause(signal);
    const state = meshes.pose.changes.nodes.get(index);
    if (!state && source.mesh === undefined && source.skin === undefined) continue;
    const node = frozenNode(source, state);
    const { weights } = state ?? source;
    if (node.mesh !== undefined) node.mesh = await meshes.variant(node.mesh, weights, skins[index]);
    nodes[index] = node;
  }
  await liftSkinnedMeshes(rig, gltf, skins, meshes, signal);
}

/** Without weights and skin, which go into the mesh. */
function frozenNode(source: GltfNode, state: NodeState = source): GltfNode {
  const { matrix: _m, weights: _w, skin: _s, ...node } = source;
  const frozen: GltfNode = node;
  if (state.matrix) frozen.matrix = state.matrix;
  if (state.translation) frozen.translation = state.translation;
  if (state.rotation) frozen.rotation = state.rotation;
  if (state.scale) frozen.scale = state.scale;
  return frozen;
}

/**
 * Skinned vertices are in world space, and no node's transform may act on them. So each skinned mesh moves to
 * a new node, which joins every scene that had the old one. Far from the origin, that node holds the distance.
 */
async function liftSkinnedMeshes(
  rig: Rig,
  gltf: Gltf,
  skins: Int32Array,
  { origins }: FrozenMeshes,
  signal: AbortSignal,
): Promise<void> {
  const { nodes = [] } = gltf;
  const liftedByRoot = new Map<number, number[]>();
  const roots = await rig.roots(signal);
  const hidden = new Uint8Array(nodes.length);
  let treesSeen = 0;
  await rig.walk(undefined, signal, (index) => {
    if (index === roots[treesSeen]) treesSeen++;
    const { extensions, children = [] } = nodes[index];
    if (extensions?.KHR_node_visibility?.visible === false) hidden[index] = 1;
    if (hidden[index]) for (const child of children) hidden[child] = 1;
    if (skins[index] < 0) return;
    const root = roots[treesSeen - 1];
    const [rest, shown] = splitOffMesh(nodes[index], hidden[index] === 1);
    const origin = origins.get(skins[index]);
    if (origin) shown.translation = [...origin];
    nodes[index] = rest;
    const lifted = liftedByRoot.get(root) ?? [];
    liftedByRoot.set(root, lifted);
    lifted.push(nodes.push(shown) - 1);
  });
  if (liftedByRoot.size > 0) await joinScenes(gltf, liftedByRoot, signal);
}

async function joinScenes(
  gltf: Gltf,
  liftedByRoot: ReadonlyMap<number, number[]>,
  signal: AbortSignal,
): Promise<void> {
  const { nodes = [], scenes } = gltf;
  if (!scenes) return;
  // One node stands for all of a tree, as any number of scenes may share it.
  const companions = new Int32Array(nodes.length).fill(-1);
  for (const [root, children] of liftedByRoot) {
    if (shouldPause(1)) await pause(signal);
    companions[root] = children.length === 1 ? children[0] : nodes.push({ children }) - 1;
  }
  gltf.scenes = [];
  for (const scene of scenes) {
    const added: number[] = [];
    for (const root of scene.nodes ?? []) if (companions[root] >= 0) added.push(companions[root]);
    if (shouldPause(1 + (scene.nodes?.length ?? 0))) await pause(signal);
    gltf.scenes.push(added.length > 0 ? { ...scene, nodes: scene.nodes?.concat(added) } : scene);
  }
}

function splitOffMesh(
  { mesh, extensions, ...node }: GltfNode,
  isHidden: boolean,
): [rest: GltfNode, shown: GltfNode] {
  const { EXT_mesh_gpu_instancing, ...others } = extensions ?? {};
  const shown: GltfNode = { ...(node.name !== undefined && { name: node.name }), mesh };
  if (EXT_mesh_gpu_instancing) shown.extensions = { EXT_mesh_gpu_instancing };
  if (isHidden) shown.extensions = { ...shown.extensions, KHR_node_visibility: { visible: false } };
  return [Object.keys(others).length > 0 ? { ...node, extensions: others } : node, shown];
}

/** The nearest value that the property may have. */
function allowed({ rule }: Property, value: PointerValue): PointerValue {
  if (!rule || typeof value === 'boolean') return value;
  const allow = (number: number): number =>
    Math.min(Math.max(number > rule.above ? number : rule.above + LEAST_MARGIN, rule.min), rule.max);
  return Array.isArray(value) ? value.map(allow) : allow(value);
}
