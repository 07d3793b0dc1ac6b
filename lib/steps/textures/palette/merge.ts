// Chooses the primitives that gain from a palette, and points each at the texel of its material.
import type { Asset } from '../../../asset/asset.js';
import type { Operation } from '../../../asset/derivation.js';
import { entry } from '../../../asset/parts.js';
import { deriveIn } from '../../../edit/derive.js';
import { Draft } from '../../../edit/draft.js';
import { settle } from '../../../edit/settle.js';
import { selectSome } from '../../../edit/unused.js';
import { textureUsesOf } from '../../../gltf/texture-slots.js';
import type { GltfPrimitive } from '../../../gltf/types.js';
import { AccessorData, Mode, vertexCountOf } from '../../../native/geometry.js';
import { allocateInput } from '../../../native/memory.js';
import { pause, shouldPause } from '../../../tasks.js';
import { findBlending } from '../../scene/blending.js';
import { jsonKey } from '../../scene/fingerprints.js';
import { Hierarchy } from '../../scene/hierarchy.js';
import { kindsOfMeshes } from '../../scene/join/kinds.js';
import { addTo } from '../../scene/movable.js';
import { drivenMaterials } from '../driven-materials.js';
import { addPaletteMaterial, MOST_TEXELS, restOf, type Texel, texelOf, uvOf } from './material.js';

type Colored = GltfPrimitive & { material: number };

/** What a primitive gets. */
interface Change {
  material: number;
  addUvs: Operation | undefined;
}

/** Every viewer supports two sets of UVs. */
const UV_SETS = ['TEXCOORD_0', 'TEXCOORD_1'];

const freeUvSet = ({ attributes }: GltfPrimitive): number =>
  UV_SETS.findIndex((name) => attributes[name] === undefined);

export async function mergeIntoPalettes(
  source: Asset,
  keepNames: boolean,
  signal: AbortSignal,
): Promise<Asset> {
  if ((source.gltf.materials?.length ?? 0) < 2) return source;
  const draft = new Draft(await settle(source, signal), signal);
  const families = await findFamilies(draft, keepNames);
  const byFamily = new Map<string, Colored[]>();
  for (const primitive of await findJoinable(draft, families, keepNames))
    addTo(byFamily, `${freeUvSet(primitive)} ${families[primitive.material]}`, primitive);
  if (byFamily.size === 0) return draft.asset;

  const changes = new Map<GltfPrimitive, Change>();
  const replaced: number[] = [];
  for (const primitives of byFamily.values()) {
    const materials = [...new Set(primitives.map(({ material }) => material))];
    const byMaterial = new Map<number, Change>();
    for (let first = 0; first < materials.length; first += MOST_TEXELS)
      await addPalette(
        draft,
        materials.slice(first, first + MOST_TEXELS),
        freeUvSet(primitives[0]),
        byMaterial,
      );
    for (const primitive of primitives) changes.set(primitive, byMaterial.get(primitive.material) as Change);
    for (const material of materials) replaced.push(material);
  }
  const { meshes = [] } = draft.asset.gltf;
  await deriveIn(draft, (_, { mesh, index }) => {
    const change = changes.get(meshes[mesh].primitives[index]);
    if (change) draft.edit('meshes', mesh).primitives[index].material = change.material;
    return change?.addUvs;
  });
  await draft.dropUnused(selectSome(draft.gltf, 'materials', replaced));
  return draft.toAsset();
}

/** By material: a number that is equal for those that can share a palette; undefined for one that must stay. */
async function findFamilies(draft: Draft, keepNames: boolean): Promise<(number | undefined)[]> {
  const driven = await drivenMaterials(draft);
  const firsts = new Map<string, number>();
  const families: (number | undefined)[] = [];
  for (const [index, material] of (draft.gltf.materials ?? []).entries()) {
    if (shouldPause(32)) await pause(draft.signal);
    // Viewers sort what is blended by its draw call, and different colours show the order.
    if (driven.has(index) || material.alphaMode === 'BLEND' || (keepNames && material.name)) continue;
    // Anisotropy may take its direction from the UVs.
    if (textureUsesOf(material, draft.schema).length > 0 || material.extensions?.KHR_materials_anisotropy)
      continue;
    const key = await jsonKey(restOf(material), draft.signal);
    families[index] = firsts.get(key) ?? index;
    if (!firsts.has(key)) firsts.set(key, index);
  }
  return families;
}

/** The primitives that only their material keeps from being drawn with another. */
async function findJoinable(
  draft: Draft,
  families: (number | undefined)[],
  keepNames: boolean,
): Promise<Set<Colored>> {
  const { gltf, signal } = draft;
  const { meshes = [], nodes = [] } = gltf;
  const hierarchy = await Hierarchy.of(draft, keepNames);
  const { sorted } = await findBlending(draft, hierarchy.uses);
  const kinds = await kindsOfMeshes(hierarchy, sorted, keepNames);
  // By mesh: with what it moves.
  const places = meshes.map((_, mesh) => new Set([`mesh ${mesh}`]));
  for (const { node, mesh, anchor } of await hierarchy.placements()) {
    if (shouldPause(4)) await pause(signal);
    if (kinds[mesh].canLeave) places[mesh].add(`${anchor} ${nodes[node].skin}`);
  }

  const alike = new Map<string, Colored[]>();
  for (const [mesh, { primitives }] of meshes.entries()) {
    for (const [index, primitive] of primitives.entries()) {
      if (shouldPause(16 * places[mesh].size)) await pause(signal);
      const { material = -1, mode = Mode.TRIANGLES } = primitive;
      const isFit =
        mode >= Mode.TRIANGLES && freeUvSet(primitive) >= 0 && !primitive.extensions?.KHR_materials_variants;
      const kind = kinds[mesh].kinds[index];
      if (!isFit || kind === undefined || families[material] === undefined) continue;
      for (const place of places[mesh])
        addTo(alike, `${place} ${families[material]} ${kind}`, primitive as Colored);
    }
  }
  const isMixed = (group: Colored[]): boolean => group.some(({ material }) => material !== group[0].material);
  return new Set([...alike.values()].filter(isMixed).flat());
}

async function addPalette(
  draft: Draft,
  materials: number[],
  uvSet: number,
  changes: Map<number, Change>,
): Promise<void> {
  const { gltf } = draft.asset;
  const byTexel = new Map<string, number[]>();
  for (const index of materials) {
    if (shouldPause(32)) await pause(draft.signal);
    addTo(byTexel, JSON.stringify(texelOf(entry(gltf.materials, index))), index);
  }
  const texels = [...byTexel.keys()].map((key): Texel => JSON.parse(key));
  const material = await addPaletteMaterial(draft, entry(gltf.materials, materials[0]), texels, uvSet);
  for (const [texel, indices] of [...byTexel.values()].entries()) {
    const addUvs = texels.length > 1 ? constantUvs(UV_SETS[uvSet], uvOf(texel, texels.length)) : undefined;
    for (const index of indices) changes.set(index, { material, addUvs });
  }
}

function constantUvs(name: string, [u, v]: [number, number]): Operation {
  return async (geometry) => {
    const { buffer } = allocateInput(4 * vertexCountOf(geometry));
    new Uint32Array(buffer).fill(u | (v << 16));
    const uvs = new AccessorData(new Uint16Array(buffer), 'VEC2', true);
    return { ...geometry, attributes: { ...geometry.attributes, [name]: uvs } };
  };
}
