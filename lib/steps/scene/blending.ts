// Viewers sort what is blended from back to front, by draw call. What is drawn at once is no longer sorted.
import { eachPrimitive } from '../../asset/parts.js';
import type { Draft } from '../../edit/draft.js';
import { textureUsesOf } from '../../gltf/texture-slots.js';
import type { GltfMaterial, GltfPrimitive } from '../../gltf/types.js';
import { materialsOf } from './movable.js';

/** More blended draws, such as a forest's, cost a viewer more than their order is worth. */
const MOST_SORTED_DRAWS = 16;

export interface Blending {
  /** The primitives that keep draw calls of their own, to be sorted. */
  sorted: ReadonlySet<GltfPrimitive>;
  /** To be told of a primitive that is now drawn together with other surfaces. It warns if their order matters. */
  noteMerged(primitive: GltfPrimitive): void;
}

/** `uses` counts the nodes of each mesh. */
export async function findBlending(draft: Draft, uses: Uint32Array): Promise<Blending> {
  const { dependent, draws } = await findOrderDependent(draft, uses);
  if (draws <= MOST_SORTED_DRAWS) return { sorted: dependent, noteMerged() {} };
  const noteMerged = (primitive: GltfPrimitive): void => {
    if (!dependent.has(primitive)) return;
    const message =
      'blended surfaces share a draw call, so where they overlap they may blend in another order';
    draft.asset.parts.context.warn('BLEND_ORDER_LOST', message);
  };
  return { sorted: new Set(), noteMerged };
}

/** The primitives whose look depends on the order of drawing, and how many draw calls they take. */
async function findOrderDependent(
  { gltf, schema, signal }: Draft,
  uses: Uint32Array,
): Promise<{ dependent: ReadonlySet<GltfPrimitive>; draws: number }> {
  const { materials = [] } = gltf;
  const dependent = new Set<GltfPrimitive>();
  const looks = new Set<GltfMaterial>();
  let hasColors = false;
  let draws = 0;
  if (!materials.some(({ alphaMode }) => alphaMode === 'BLEND')) return { dependent, draws };
  await eachPrimitive(gltf, signal, (primitive, { mesh }) => {
    const blended = materialsOf(primitive).filter((index) => materials[index].alphaMode === 'BLEND');
    if (blended.length === 0) return;
    dependent.add(primitive);
    draws += uses[mesh];
    hasColors ||= primitive.attributes.COLOR_0 !== undefined;
    for (const index of blended) looks.add(materials[index]);
  });
  // Layers of one colour look the same in any order.
  const isPlain = (look: GltfMaterial): boolean => textureUsesOf(look, schema).length === 0;
  if (looks.size === 1 && !hasColors && [...looks].every(isPlain)) dependent.clear();
  return { dependent, draws };
}
