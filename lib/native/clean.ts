import { type Geometry, vertexCountOf } from './geometry.js';
import { applyTriangleChanges, type GeometryChanges, runKernel, streamNumber } from './marshal-geometry.js';

/** How many of each kind were removed, in the order of their removal. */
export interface CleanReport {
  /** Faces with no area. */
  degenerateFaces: number;
  /** Faces in pairs on the same vertices with opposite winding. Both of a pair count. */
  internalFaces: number;
  /** Faces with the vertices and the winding of an earlier one. */
  duplicateFaces: number;
  /** Vertices that no face uses. */
  unreferencedVertices: number;
}

export type Removals = { [Kind in keyof CleanReport]?: boolean };

export interface Cleaned {
  geometry: Geometry;
  faceMaterials?: Int32Array;
  removed: CleanReport;
}

const EVERYTHING: Removals = {
  degenerateFaces: true,
  internalFaces: true,
  duplicateFaces: true,
  unreferencedVertices: true,
};

/**
 * Removes the kinds that `remove` names (default: all). Faces are compared by vertex number, and only within one
 * of the `faceMaterials`. If anything goes, strips and fans become triangles. The result may be empty.
 */
export async function cleanGeometry(
  geometry: Geometry,
  { remove = EVERYTHING, faceMaterials }: { remove?: Removals; faceMaterials?: Int32Array },
  signal?: AbortSignal,
): Promise<Cleaned> {
  // A face that is flat at rest may open up once it is morphed or skinned.
  const deforms = geometry.targets.length > 0 || 'JOINTS_0' in geometry.attributes;
  const settings = {
    remove,
    faceMaterials,
    positions: deforms ? undefined : streamNumber(geometry, 'POSITION'),
  };
  const subject = vertexCountOf(geometry) === 0 ? { ...geometry, indices: undefined } : geometry;
  const reply = await runKernel<GeometryChanges & Omit<Cleaned, 'geometry'>>(
    'clean',
    subject,
    settings,
    signal,
  );
  return {
    geometry: applyTriangleChanges(geometry, reply),
    faceMaterials: reply.faceMaterials ?? faceMaterials,
    removed: reply.removed,
  };
}

export async function dropUnusedVertices(geometry: Geometry, signal: AbortSignal): Promise<Geometry> {
  return (await cleanGeometry(geometry, { remove: { unreferencedVertices: true } }, signal)).geometry;
}
