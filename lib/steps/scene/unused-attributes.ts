// Drops the attributes that no material, skin or extension reads. Custom ones are an application's, and stay.
import { eachPrimitive } from '../../asset/parts.js';
import type { Draft } from '../../edit/draft.js';
import { isAvatar } from '../../gltf/extensions/avatars.js';
import { textureUsesOf, uvSetOf } from '../../gltf/texture-slots.js';
import type { GltfAttributes, GltfMaterial, GltfPrimitive } from '../../gltf/types.js';
import { forEachWithPauses, mapWithPauses } from '../../tasks.js';
import { hasOnlyIndifferentExtensions, materialsOf } from './movable.js';

/** What a material reads. */
interface Needs {
  normals: boolean;
  tangents: boolean;
  /** In rising order. */
  uvSets: number[];
}

export async function dropUnusedAttributes(draft: Draft): Promise<void> {
  const { gltf, signal } = draft;
  // Its viewers shade it by materials of their own.
  if (isAvatar(gltf)) return;
  const { meshes = [], materials = [], nodes = [] } = gltf;
  const needs = await mapWithPauses(materials, (material) => needsOf(material, draft), signal);
  const isSkinned = new Uint8Array(meshes.length).fill(Number(nodes.length === 0));
  for (const { mesh, skin } of nodes) if (mesh !== undefined && skin !== undefined) isSkinned[mesh] = 1;
  const { isHeld, keepsUvNumbers } = await findHolds(draft);

  await eachPrimitive(gltf, signal, (primitive, { mesh, index }) => {
    const own = materialsOf(primitive).map((material) => needs[material]);
    if (isHeld(mesh, primitive) || own.includes(undefined)) return;
    const renumbers = primitive.material !== undefined && !keepsUvNumbers[primitive.material];
    const rename = renamer(own as Needs[], {
      renumbers,
      isSkinned: isSkinned[mesh] === 1,
      hasDefault: primitive.material === undefined,
    });
    if (Object.keys(primitive.attributes).some((name) => rename(name) !== name))
      renameAttributes(draft.edit('meshes', mesh).primitives[index], rename);
  });
  for (const [index, { uvSets = [] } = {} as Partial<Needs>] of needs.entries()) {
    if (keepsUvNumbers[index] || uvSets.every((set, at) => set === at)) continue;
    for (const { info } of textureUsesOf(draft.edit('materials', index), draft.schema)) {
      info.texCoord = uvSets.indexOf(uvSetOf(info)) || undefined;
      delete info.extensions?.KHR_texture_transform?.texCoord;
    }
  }
}

/** Undefined if there is no telling. */
function needsOf(material: GltfMaterial, { schema }: Draft): Needs | undefined {
  const { extensions = {} } = material;
  if (Object.keys(extensions).some((name) => !schema.extensions.has(name))) return undefined;
  const uses = textureUsesOf(material, schema);
  const normals = !extensions.KHR_materials_unlit;
  const isDirected =
    extensions.KHR_materials_anisotropy || uses.some(({ path }) => /normalTexture$/i.test(path.at(-1) ?? ''));
  const sets = new Set(uses.map(({ info }) => uvSetOf(info)));
  // Without tangents or a normal map, viewers take the direction from the first UVs.
  if (extensions.KHR_materials_anisotropy && !material.normalTexture) sets.add(0);
  const uvSets = [...sets].sort((a, b) => a - b);
  return { normals, tangents: normals && Boolean(isDirected), uvSets };
}

/** The primitives to leave alone, and the materials whose UV sets cannot be renumbered to close the gaps. */
async function findHolds(
  draft: Draft,
): Promise<{ isHeld(mesh: number, primitive: GltfPrimitive): boolean; keepsUvNumbers: Uint8Array }> {
  const { meshes = [], materials = [], nodes = [] } = draft.gltf;
  const unknown = await draft.unknownReferences();
  // One on a node may read them too, as a light map does.
  const isExtended = new Uint8Array(meshes.length);
  await forEachWithPauses(
    unknown.extensions.length > 0 ? nodes : [],
    draft.signal,
    ({ mesh, extensions }) => {
      for (const name in extensions)
        if (mesh !== undefined && !draft.schema.extensions.has(name)) isExtended[mesh] = 1;
    },
  );
  const isHeld = (mesh: number, primitive: GltfPrimitive): boolean =>
    isExtended[mesh] === 1 ||
    unknown.indices('meshes').has(mesh) ||
    meshes[mesh].extensions !== undefined ||
    !hasOnlyIndifferentExtensions(primitive) ||
    // A morph target must not end up empty.
    (primitive.targets ?? []).some((target) => target.POSITION === undefined);
  const keepsUvNumbers = new Uint8Array(materials.length);
  for (const material of unknown.indices('materials')) keepsUvNumbers[material] = 1;
  await eachPrimitive(draft.gltf, draft.signal, (primitive, { mesh }) => {
    if (!primitive.extensions?.KHR_materials_variants && !isHeld(mesh, primitive)) return;
    for (const material of materialsOf(primitive)) keepsUvNumbers[material] = 1;
  });
  return { isHeld, keepsUvNumbers };
}

/** Gives an attribute's new name; undefined if it goes. */
type Renamer = (name: string) => string | undefined;

function renamer(
  needs: Needs[],
  { renumbers, isSkinned, hasDefault }: Record<'renumbers' | 'isSkinned' | 'hasDefault', boolean>,
): Renamer {
  return (name) => {
    if (name === 'NORMAL') return hasDefault || needs.some(({ normals }) => normals) ? name : undefined;
    if (name === 'TANGENT') return needs.some(({ tangents }) => tangents) ? name : undefined;
    if (name === 'POSITION') return name;
    const [, kind, digits] = /^(TEXCOORD|COLOR|JOINTS|WEIGHTS)_(\d+)$/.exec(name) ?? [];
    const set = Number(digits);
    if (kind === undefined) return name;
    if (kind !== 'TEXCOORD') return (kind === 'COLOR' ? set === 0 : isSkinned) ? name : undefined;
    if (!renumbers) return needs.some(({ uvSets }) => set <= (uvSets.at(-1) ?? -1)) ? name : undefined;
    return needs[0].uvSets.includes(set) ? `TEXCOORD_${needs[0].uvSets.indexOf(set)}` : undefined;
  };
}

function renameAttributes(primitive: GltfPrimitive, rename: Renamer): void {
  const renamed = (attributes: GltfAttributes): GltfAttributes => {
    const result: GltfAttributes = {};
    for (const name in attributes) {
      const kept = rename(name);
      if (kept !== undefined) result[kept] = attributes[name];
    }
    return result;
  };
  primitive.attributes = renamed(primitive.attributes);
  primitive.targets &&= primitive.targets.map(renamed);
  const draco = primitive.extensions?.KHR_draco_mesh_compression;
  if (draco) draco.attributes = renamed(draco.attributes);
}
