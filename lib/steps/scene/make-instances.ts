// The work of `steps.instance`.
import type { Asset } from '../../asset/asset.js';
import { entry } from '../../asset/parts.js';
import { addAccessor } from '../../edit/assembly.js';
import { Draft } from '../../edit/draft.js';
import { settle } from '../../edit/settle.js';
import type { Gltf, GltfAttributes, GltfNode, GltfPrimitive } from '../../gltf/types.js';
import { AccessorData, Mode } from '../../native/geometry.js';
import { pause, shouldPause } from '../../tasks.js';
import { findBlending } from './blending.js';
import { Hierarchy, type Placement } from './hierarchy.js';
import {
  decompose,
  determinantOf,
  fitsFloats,
  IDENTITY,
  type Matrix,
  multiply,
  type Trs,
} from './matrices.js';
import { addTo, hasOnlyIndifferentExtensions, hasVolume, isMorphed } from './movable.js';

const INSTANCING = 'EXT_mesh_gpu_instancing';
const MIRROR: Matrix = IDENTITY.with(0, -1);

interface Instance extends Placement {
  /** Relative to a node that mirrors, if `isMirrored`. */
  trs: Trs;
  isMirrored: boolean;
}

export async function makeInstances(
  source: Asset,
  { min, keepNames }: { min: number; keepNames: boolean },
  signal: AbortSignal,
): Promise<Asset> {
  const asset = await settle(source, signal);
  const draft = new Draft(asset, signal);
  const hierarchy = await Hierarchy.of(draft, keepNames);
  const { sorted, noteMerged } = await findBlending(draft, hierarchy.uses);
  const groups = (await groupInstances(hierarchy, sorted)).filter(({ length }) => length >= min);
  if (groups.length === 0) return asset;
  for (const group of groups) {
    hierarchy.attach(group[0].anchor, await nodeFor(group, draft));
    entry(asset.gltf.meshes, group[0].mesh).primitives.forEach(noteMerged);
  }
  await hierarchy.takeMeshes(groups.flat());
  // A viewer that ignored it would show one instance.
  for (const list of ['extensionsUsed', 'extensionsRequired'] as const)
    draft.gltf[list] = [...new Set(draft.gltf[list]).add(INSTANCING)];
  return draft.toAsset();
}

async function groupInstances(
  hierarchy: Hierarchy,
  sorted: ReadonlySet<GltfPrimitive>,
): Promise<Instance[][]> {
  const { gltf, signal } = hierarchy.draft;
  const groups = new Map<string, Instance[]>();
  const suits: boolean[] = [];
  for (const placement of await hierarchy.placements()) {
    if (shouldPause(16)) await pause(signal);
    const { node, mesh, anchor, matrix } = placement;
    suits[mesh] ??= canBeInstanced(gltf, mesh, sorted);
    if (!suits[mesh] || entry(gltf.nodes, node).skin !== undefined || !fitsFloats(matrix)) continue;
    // Viewers choose the winding by the node, not by the instance.
    const isMirrored = determinantOf(matrix) < 0;
    const trs = decompose(isMirrored ? multiply(MIRROR, matrix) : matrix);
    if (trs)
      addTo(groups, `${anchor} ${mesh} ${isMirrored}`, { node, mesh, anchor, matrix, trs, isMirrored });
  }
  return [...groups.values()];
}

function canBeInstanced(gltf: Gltf, index: number, sorted: ReadonlySet<GltfPrimitive>): boolean {
  const mesh = entry(gltf.meshes, index);
  // Of points and lines, three.js draws only one instance.
  const suits = (one: GltfPrimitive): boolean =>
    (one.mode ?? Mode.TRIANGLES) >= Mode.TRIANGLES &&
    hasOnlyIndifferentExtensions(one) &&
    !hasVolume(gltf, one) &&
    !sorted.has(one);
  return !isMorphed(mesh) && mesh.primitives.every(suits);
}

async function nodeFor(instances: Instance[], draft: Draft): Promise<GltfNode> {
  const [{ mesh, isMirrored, trs }] = instances;
  // Instances are floats, so they start from the first, which may be far from the origin.
  const [x, y, z] = trs.translation;
  const attributes: GltfAttributes = {};
  const add = async (name: string, usual: number[], valuesOf: (trs: Trs) => number[]): Promise<void> => {
    const array = new Float32Array(instances.length * usual.length);
    let differs = name === 'TRANSLATION';
    for (const [at, instance] of instances.entries()) {
      if (shouldPause(1)) await pause(draft.signal);
      const values = valuesOf(instance.trs);
      for (let k = 0; k < usual.length; k++) {
        differs ||= Math.abs(values[k] - usual[k]) > 1e-7;
        array[at * usual.length + k] = values[k];
      }
    }
    if (differs)
      attributes[name] = addAccessor(draft, new AccessorData(array, usual.length === 3 ? 'VEC3' : 'VEC4'));
  };
  await add('TRANSLATION', [0, 0, 0], ({ translation: to }) => [to[0] - x, to[1] - y, to[2] - z]);
  await add('ROTATION', [0, 0, 0, 1], ({ rotation }) => rotation);
  await add('SCALE', [1, 1, 1], ({ scale }) => scale);
  return {
    mesh,
    translation: x || y || z ? [isMirrored ? -x : x, y, z] : undefined,
    scale: isMirrored ? [-1, 1, 1] : undefined,
    extensions: { [INSTANCING]: { attributes } },
  };
}
