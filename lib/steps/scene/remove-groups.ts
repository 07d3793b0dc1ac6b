// The work of `steps.flatten`.
import type { Asset } from '../../asset/asset.js';
import { Draft } from '../../edit/draft.js';
import { settle } from '../../edit/settle.js';
import { pause, shouldPause } from '../../tasks.js';
import { Hierarchy, SCENE } from './hierarchy.js';
import {
  areEqual,
  decompose,
  IDENTITY,
  type Matrix,
  matrixOf,
  multiply,
  nodeTransform,
  type Trs,
} from './matrices.js';

export async function removeGroups(source: Asset, keepNames: boolean, signal: AbortSignal): Promise<Asset> {
  const asset = await settle(source, signal);
  const draft = new Draft(asset, signal);
  const hierarchy = await Hierarchy.of(draft, keepNames);
  const { nodes = [] } = asset.gltf;
  const joinsJoints = await commonRootsOfJoints(hierarchy);
  // An application that finds a node by its name may set its transform.
  const isPlaced = (node: number): boolean =>
    hierarchy.isDriven[node] === 1 || (keepNames && Boolean(nodes[node].name));
  const canTake = (child: number, matrix: Matrix): boolean =>
    areEqual(matrix, IDENTITY) ||
    (!isPlaced(child) && decompose(multiply(matrix, matrixOf(nodes[child]))) !== undefined);

  const removed = new Uint8Array(nodes.length);
  const childrenOf = new Map<number, number[]>();
  // `inherited` is the transform of the removed nodes between this one and its new parent.
  const pending = hierarchy.roots.map((node) => ({ node, parent: SCENE, inherited: IDENTITY })).reverse();
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, parent, inherited } = next;
    const { mesh, children = [] } = nodes[node];
    if (shouldPause(4 + 16 * children.length)) await pause(signal);
    const matrix = multiply(inherited, matrixOf(nodes[node]));
    const onlyGroups = mesh === undefined && hierarchy.isFree(node) && !joinsJoints[node];
    if (onlyGroups && children.every((child) => canTake(child, matrix))) removed[node] = 1;
    else if (!areEqual(inherited, IDENTITY))
      Object.assign(draft.edit('nodes', node), nodeTransform(decompose(matrix) as Trs));
    if (!childrenOf.has(parent)) childrenOf.set(parent, []);
    if (!removed[node]) childrenOf.get(parent)?.push(node);
    const below = removed[node] ? { parent, inherited: matrix } : { parent: node, inherited: IDENTITY };
    for (let at = children.length - 1; at >= 0; at--) pending.push({ node: children[at], ...below });
  }
  if (!removed.includes(1)) return asset;

  const unshown = new Set(hierarchy.roots);
  for (const root of asset.gltf.scenes?.[0]?.nodes ?? []) unshown.delete(root);
  for (const [parent, children] of childrenOf) {
    if (shouldPause(children.length)) await pause(signal);
    hierarchy.setChildren(parent, (old) =>
      old.some((child) => removed[child]) ? children.filter((child) => !unshown.has(child)) : old,
    );
  }
  for (const node of nodes.keys()) if (removed[node]) (draft.gltf.nodes ?? [])[node] = {};
  await draft.dropUnused(new Map([['nodes', removed]]));
  return draft.toAsset();
}

/** By node, whether joints lie below several of its children. A skin's joints need a common root. */
async function commonRootsOfJoints({ draft, parents }: Hierarchy): Promise<Uint8Array> {
  const isReached = new Uint8Array(parents.length);
  const isFork = new Uint8Array(parents.length);
  for (const { joints } of draft.gltf.skins ?? []) {
    for (let node of joints) {
      if (shouldPause(1)) await pause(draft.signal);
      for (; node !== SCENE && !isReached[node]; node = parents[node]) isReached[node] = 1;
      if (node !== SCENE) isFork[node] = 1;
    }
  }
  return isFork;
}
