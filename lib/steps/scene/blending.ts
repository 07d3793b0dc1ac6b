// Viewers sort what is blended from back to front, by draw call. What is drawn at once is no longer sorted.
import type { Draft } from '../../edit/draft.js';
import { textureUsesOf } from '../../gltf/texture-slots.js';
import type { GltfMaterial, GltfPrimitive } from '../../gltf/types.js';
import { pause, shouldPause } from '../../tasks.js';
import { materialsOf } from './movable.js';

/** More blended draws, such as a forest's, cost a viewer more than their order is worth. */
const MOST_SORTED_DRAWS = 16;

/** The primitives that need draw calls of their own to be sorted. `uses` counts the nodes of each mesh. */
export async function findSorted(
  { gltf: { meshes = [], materials = [] }, schema, signal }: Draft,
  uses: Uint32Array,
): Promise<ReadonlySet<GltfPrimitive>> {
  const sorted = new Set<GltfPrimitive>();
  if (!materials.some(({ alphaMode }) => alphaMode === 'BLEND')) return sorted;
  const looks = new Set<GltfMaterial>();
  let hasColors = false;
  let draws = 0;
  for (const [mesh, { primitives }] of meshes.entries()) {
    for (const primitive of primitives) {
      if (shouldPause(4)) await pause(signal);
      const blended = materialsOf(primitive).filter((index) => materials[index].alphaMode === 'BLEND');
      if (blended.length === 0) continue;
      sorted.add(primitive);
      draws += uses[mesh];
      if (draws > MOST_SORTED_DRAWS) return new Set();
      hasColors ||= primitive.attributes.COLOR_0 !== undefined;
      for (const index of blended) looks.add(materials[index]);
    }
  }
  // Layers of one colour look the same in any order.
  const isPlain = (look: GltfMaterial): boolean => textureUsesOf(look, schema).length === 0;
  return looks.size === 1 && !hasColors && [...looks].every(isPlain) ? new Set() : sorted;
}
