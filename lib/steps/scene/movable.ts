// Which geometry still looks and means the same when it is drawn by another node, or together with other geometry.
import type { Gltf, GltfMesh, GltfPrimitive } from '../../gltf/types.js';
import { hasExtras } from './hierarchy.js';

/** The extensions of a primitive that say nothing about its vertices' order or meaning. */
const INDIFFERENT_EXTENSIONS: readonly string[] = ['KHR_draco_mesh_compression', 'KHR_materials_variants'];

export function hasOnlyIndifferentExtensions({ extensions = {} }: GltfPrimitive): boolean {
  return Object.keys(extensions).every((name) => INDIFFERENT_EXTENSIONS.includes(name));
}

export function isPlain(primitive: GltfPrimitive): boolean {
  return !hasExtras(primitive) && hasOnlyIndifferentExtensions(primitive);
}

/** Its own material, and those of its variants. */
export function materialsOf({ material, extensions }: GltfPrimitive): number[] {
  const variants = extensions?.KHR_materials_variants?.mappings.map((mapping) => mapping.material) ?? [];
  return material === undefined ? variants : [material].concat(variants);
}

/** A volume's thickness is in the units of its mesh, and viewers scale it by the node. */
export function hasVolume({ materials = [] }: Gltf, primitive: GltfPrimitive): boolean {
  return materialsOf(primitive).some((index) => materials[index].extensions?.KHR_materials_volume);
}

export const isMorphed = ({ primitives }: GltfMesh): boolean =>
  primitives.some(({ targets }) => targets?.length);

/** Appends to the list that a key has. */
export function addTo<Key, Value>(groups: Map<Key, Value[]>, key: Key, value: Value): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}
