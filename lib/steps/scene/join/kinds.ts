// Which primitives can be drawn as one, and which would cost more as copies than their draw calls do.
import { eachPrimitive, entry, type PrimitiveRef } from '../../../asset/parts.js';
import { Numbering } from '../../../edit/numbering.js';
import type { Gltf, GltfMesh, GltfPrimitive } from '../../../gltf/types.js';
import { Mode } from '../../../native/geometry.js';
import { followsTransforms } from '../../../native/transform.js';
import { forEachWithPauses, mapWithPauses, pause, shouldPause } from '../../../tasks.js';
import { type Hierarchy, isAnnotated } from '../hierarchy.js';
import { hasVolume, isMorphed, isPlain } from '../movable.js';
import { weightOf } from './parts.js';
import { findVertexSharers } from './shared-vertices.js';

export interface MeshKinds {
  /** By primitive: equal for those that can be drawn as one if they have one material. Undefined for one that stays. */
  kinds: (number | undefined)[];
  /** Whether its nodes may give it up, to join what other nodes show. */
  canLeave: boolean;
  hasVolume: boolean;
}

/** A primitive with more vertices is worth a draw call of its own. */
const MOST_VERTICES = 2 ** 16;
/** Data that is drawn several times is copied only if that adds no more vertices than this for each draw. */
const VERTICES_PER_DRAW = 1024;
/** Many nodes that show a mesh of many primitives would make more parts than the document has items. */
const MOST_EXTRA_PARTS = 2 ** 17;

/** By mesh. With `keepNames`, one that has a name stays a mesh of its own. */
export async function kindsOfMeshes(
  hierarchy: Hierarchy,
  sorted: ReadonlySet<GltfPrimitive>,
  keepNames: boolean,
): Promise<MeshKinds[]> {
  const { uses, isMeshHeld, draft } = hierarchy;
  const { gltf, signal } = draft;
  const { meshes = [] } = gltf;
  const sharings = await findSharings(hierarchy);
  const extraPartsOf = (mesh: number): number =>
    Math.max(uses[mesh] - 1, 0) * (meshes[mesh].primitives.length - 1);
  const isCrowded = meshes.reduce((sum, _, mesh) => sum + extraPartsOf(mesh), 0) > MOST_EXTRA_PARTS;
  const numbering = new Numbering<string>();
  const empty = ({ primitives }: GltfMesh): MeshKinds => ({
    kinds: new Array(primitives.length),
    canLeave: false,
    hasVolume: false,
  });
  const result = await mapWithPauses(meshes, empty, signal);
  const addedVertices = new Float64Array(meshes.length);
  const muchShared: PrimitiveRef[] = [];
  await eachPrimitive(gltf, signal, (primitive, { mesh, index }) => {
    const isHeld = isMeshHeld[mesh] || meshes[mesh].extensions || sorted.has(primitive);
    const kind = isHeld ? undefined : kindOf(gltf, primitive);
    if (kind === undefined) return;
    result[mesh].kinds[index] = numbering.of(kind);
    const { primitives = 1, draws = uses[mesh] } = sharings.get(primitive) ?? {};
    const weight = weightOf(gltf, primitive);
    if ((primitives - 1) * weight > VERTICES_PER_DRAW) muchShared.push({ mesh, index });
    addedVertices[mesh] += (draws - 1) * weight;
    result[mesh].hasVolume ||= hasVolume(gltf, primitive);
  });
  await forEachWithPauses(result, signal, (own, index) => {
    const mesh = meshes[index];
    const isMuchUsed =
      addedVertices[index] > VERTICES_PER_DRAW * own.kinds.length || (isCrowded && extraPartsOf(index) > 0);
    const isMeant = isAnnotated(mesh) || isMorphed(mesh) || (keepNames && mesh.name);
    own.canLeave = !isMuchUsed && !isMeant && !own.kinds.includes(undefined);
  });
  for (const { mesh, index } of muchShared) if (!result[mesh].canLeave) result[mesh].kinds[index] = undefined;
  return result;
}

function kindOf(gltf: Gltf, primitive: GltfPrimitive): string | undefined {
  const { attributes, targets = [], indices, extensions } = primitive;
  if (attributes.POSITION === undefined || !isPlain(primitive)) return undefined;
  const { count, min, max } = entry(gltf.accessors, attributes.POSITION);
  const corners = entry(gltf.accessors, indices ?? attributes.POSITION);
  // Strips and fans become lists.
  const mode = Math.min(primitive.mode ?? Mode.TRIANGLES, Mode.TRIANGLES);
  const isWhole =
    mode === Mode.TRIANGLES
      ? corners.count >= 3
      : mode === Mode.POINTS || (mode === Mode.LINES && corners.count % 2 === 0);
  if (min?.length !== 3 || max?.length !== 3 || !isWhole) return undefined;
  if (weightOf(gltf, primitive) > MOST_VERTICES) return undefined;

  let kind = `${mode} ${JSON.stringify([extensions?.KHR_materials_variants, corners.extras])}`;
  for (const set of [attributes, ...targets]) {
    for (const name of Object.keys(set).sort()) {
      const accessor = entry(gltf.accessors, set[name]);
      if (accessor.count !== count) return undefined;
      if (accessor.extras !== undefined) kind += JSON.stringify(accessor.extras);
      // Floats can hold the others, whatever they were.
      const isFree = followsTransforms(name) || name.startsWith('TEXCOORD_');
      kind += isFree
        ? ` ${name}`
        : ` ${JSON.stringify(name)} ${accessor.type} ${accessor.componentType} ${Boolean(accessor.normalized)}`;
    }
    kind += ';';
  }
  return kind;
}

/** Of the primitives that have the same data, as a part has in each of its colours. */
interface Sharing {
  primitives: number;
  draws: number;
}

/** Leaves out those whose positions are their own. */
async function findSharings({ draft, uses }: Hierarchy): Promise<Map<GltfPrimitive, Sharing>> {
  const sharings = new Map<GltfPrimitive, Sharing>();
  const byData = new Map<string, Sharing>();
  for (const { mesh, primitive } of (await findVertexSharers(draft.gltf, draft.signal)).flat()) {
    if (shouldPause(16)) await pause(draft.signal);
    const key = JSON.stringify([primitive.attributes, primitive.indices]);
    const sharing = byData.get(key) ?? { primitives: 0, draws: 0 };
    sharing.primitives++;
    sharing.draws += uses[mesh];
    byData.set(key, sharing);
    sharings.set(primitive, sharing);
  }
  return sharings;
}
