// Extensions whose data names the vertices or triangles of a primitive by their place.

import type { Extension } from './extension.js';
import { hasImplicitFeatureIds } from './extensions/features.js';
import { isObject } from './json.js';
import { schemaOf } from './schema.js';
import type { GltfMesh, GltfPrimitive } from './types.js';

const OUTLINE = 'CESIUM_primitive_outline';
const FEATURES = 'EXT_mesh_features';
/** These extend a mesh, and index the vertices of all its primitives. */
const OF_MESHES = ['EXT_mesh_manifold', 'EXT_mesh_primitive_restart'];

/** The name of an extension that would break if the primitive's vertices or triangles were renumbered. */
export function vertexOrderUser(
  mesh: GltfMesh,
  primitive: GltfPrimitive,
  registered: readonly Extension[] | undefined,
): string | undefined {
  for (const name in primitive.extensions) {
    if (name === OUTLINE || (name === FEATURES && hasImplicitFeatureIds(primitive))) return name;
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
