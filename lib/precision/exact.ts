import { isSplats } from '../gltf/extensions/splats.js';
import type { GltfPrimitive } from '../gltf/types.js';

/** Whether the primitive's attributes mean more than a surface, so that no rounding is known to be harmless. */
export function mustStayExact(primitive: GltfPrimitive): boolean {
  const metadata = primitive.extensions?.EXT_structural_metadata as
    | { propertyAttributes?: unknown }
    | undefined;
  return isSplats(primitive) || metadata?.propertyAttributes !== undefined;
}
