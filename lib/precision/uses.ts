// Where and how large each mesh is drawn.
import { matrixAt, type Rig } from '../animation/rig.js';
import { entry } from '../asset/parts.js';
import { MATRIX_LENGTH, placeMeshes } from '../asset/scene.js';
import { jointSetsOf } from '../native/deform.js';
import { IDENTITY } from '../native/merge.js';
import { forEachWithPauses, pause, shouldPause } from '../tasks.js';
import { stretchOf, unevennessOf } from './matrices.js';

export interface MeshUse {
  /** Of any scene. */
  nodes: number[];
  /** The skins that deform it. */
  skins: number[];
  /** At least one world matrix. A mesh that is skinned, or that no node has, lies in its own space. */
  matrices: Float64Array;
  isInDefaultScene: boolean;
  /** Whether it has one place, which a grid can be fitted to. */
  isPlacedOnce: boolean;
  /** The most that a length of it is multiplied by at rest, skins aside. */
  stretch: number;
  unevenness: number;
}

const OWN_SPACE = Float64Array.from(IDENTITY);

/** By mesh. Without `instances` no data is read, and only the nodes count. */
export async function findUses(rig: Rig, instances: boolean, signal: AbortSignal): Promise<MeshUse[]> {
  const { meshes = [], nodes = [], skins } = rig.asset.gltf;
  const uses = meshes.map(
    (): MeshUse => ({
      nodes: [],
      skins: [],
      matrices: OWN_SPACE,
      isInDefaultScene: false,
      isPlacedOnce: false,
      stretch: 0,
      unevenness: 1,
    }),
  );
  const note = (use: MeshUse, matrices: Float64Array, at: number): void => {
    use.stretch = Math.max(use.stretch, stretchOf(matrices, at) || 0);
    use.unevenness = Math.max(use.unevenness, unevennessOf(matrices, at));
  };
  const boundCounts = meshes.map(({ primitives }) =>
    skins ? primitives.filter(({ attributes }) => jointSetsOf(attributes).length > 0).length : 0,
  );
  const rest = await rig.restMatrices(signal);
  await forEachWithPauses(nodes, signal, ({ mesh, skin, extensions }, index) => {
    if (mesh === undefined) return;
    const use = uses[mesh];
    const isSkinned = skin !== undefined && boundCounts[mesh] > 0 && entry(skins, skin).joints.length > 0;
    use.isPlacedOnce = use.nodes.push(index) === 1 && !isSkinned && !extensions?.EXT_mesh_gpu_instancing;
    if (isSkinned && !use.skins.includes(skin)) use.skins.push(skin);
    if (isSkinned && boundCounts[mesh] === meshes[mesh].primitives.length) return;
    if (use.nodes.length === 1 && !isSkinned) use.matrices = matrixAt(rest, index);
    note(use, rest, index * MATRIX_LENGTH);
  });
  for (const { mesh, matrices } of instances ? await placeMeshes(rig.asset, {}, signal) : []) {
    const use = uses[mesh];
    use.isInDefaultScene = true;
    if (use.skins.length > 0) continue;
    use.matrices = matrices;
    for (let at = 0; at < matrices.length; at += MATRIX_LENGTH) {
      if (shouldPause(1)) await pause(signal);
      note(use, matrices, at);
    }
  }
  return uses;
}
