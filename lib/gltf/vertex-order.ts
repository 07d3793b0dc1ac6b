// Extensions whose data names the vertices or triangles of a primitive by their place.

import { INDEX_TYPES, Mode } from '../native/geometry.js';
import type { Extension } from './extension.js';
import { hasImplicitFeatureIds } from './extensions/features.js';
import { isObject } from './json.js';
import { schemaOf } from './schema.js';
import type { Gltf, GltfMesh, GltfPrimitive } from './types.js';

export const OUTLINE = 'CESIUM_primitive_outline';
const FEATURES = 'EXT_mesh_features';
/** These extend a mesh, and index the vertices of all its primitives. */
const OF_MESHES = ['EXT_mesh_manifold', 'EXT_mesh_primitive_restart'];

/** The accessor that lists the ends of a primitive's outlined edges, if it is fit to be remapped. */
export function outlineOf({ accessors = [] }: Gltf, primitive: GltfPrimitive): number | undefined {
  const index = (primitive.extensions?.[OUTLINE] as { indices?: number } | undefined)?.indices;
  if (index === undefined || (primitive.mode ?? Mode.TRIANGLES) < Mode.TRIANGLES) return undefined;
  const isIndices =
    accessors[index]?.type === 'SCALAR' && INDEX_TYPES.includes(accessors[index].componentType);
  return isIndices && accessors[primitive.attributes.POSITION]?.type === 'VEC3' ? index : undefined;
}

export function setOutline({ extensions }: GltfPrimitive, indices: number | undefined): void {
  Object.assign(extensions?.[OUTLINE] as object, { indices });
}

/**
 * The name of an extension that would break if the primitive's vertices or triangles were renumbered. An outline is
 * remapped, unless the work `reshapes` triangles.
 */
export function vertexOrderUser(
  { gltf, extensions: registered }: { gltf: Gltf; extensions?: readonly Extension[] },
  mesh: GltfMesh,
  primitive: GltfPrimitive,
  reshapes: boolean = false,
): string | undefined {
  for (const name in primitive.extensions) {
    if (name === OUTLINE && (reshapes || outlineOf(gltf, primitive) === undefined)) return name;
    if (name === FEATURES && hasImplicitFeatureIds(primitive)) return name;
    // Any number may be that of a vertex, or of an accessor that lists vertices.
    if (!schemaOf(registered).extensions.has(name) && holdsNumber(primitive.extensions[name])) return name;
  }
  return mesh.extensions && OF_MESHES.find((name) => mesh.extensions?.[name] !== undefined);
}

/** Whether such an extension also needs the primitive's own accessors, or each triangle to start at the same corner. */
export function needsStoredData(name: string): boolean {
  return OF_MESHES.includes(name) || name === 'EXT_mesh_primitive_edge_visibility';
}

function holdsNumber(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(holdsNumber);
  if (!isObject(value)) return Number.isInteger(value);
  return Object.keys(value).some((key) => key !== 'extras' && holdsNumber(value[key]));
}
