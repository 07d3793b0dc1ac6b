import { checkArgument } from '../errors.js';
import { AccessorData, Component, type Geometry } from './geometry.js';
import {
  applyTriangleChanges,
  type GeometryChanges,
  hasTriangles,
  runKernel,
  streamNumber,
} from './marshal-geometry.js';

/** `'flat'` gives each face its own normal; `'smooth'` blends those of the faces that meet at a position. */
export type Shading = 'flat' | 'smooth';

export interface NormalOptions {
  shading: Shading;
  /** In degrees. Edges that bend by more stay sharp. Default: 180. */
  creaseAngle?: number;
}

export function checkShading(name: string, shading: Shading): void {
  checkArgument(shading === 'flat' || shading === 'smooth', name, '"flat" or "smooth"', shading);
}

export function checkCreaseAngle(angle: number | undefined): void {
  const valid = angle === undefined || (typeof angle === 'number' && angle >= 0 && angle <= 180);
  checkArgument(valid, 'creaseAngle', 'a number of degrees from 0 to 180', angle);
}

/**
 * Replaces NORMAL. Vertices keep their numbers, and those that need several normals are copied to the end.
 * Strips and fans become triangles; points and lines stay as they are.
 */
export async function computeNormals(
  geometry: Geometry,
  { shading, creaseAngle = 180 }: NormalOptions,
  signal?: AbortSignal,
): Promise<Geometry> {
  if (!hasTriangles(geometry) || !geometry.attributes.POSITION) return geometry;
  const { NORMAL: _replaced, ...attributes } = geometry.attributes;
  const bare: Geometry = { ...geometry, attributes };
  const settings = {
    positions: streamNumber(bare, 'POSITION'),
    creaseAngle: shading === 'smooth' ? (creaseAngle / 180) * Math.PI : undefined,
  };
  const reply = await runKernel<GeometryChanges & { normals: Float32Array }>(
    'normals',
    bare,
    settings,
    signal,
  );
  const result = applyTriangleChanges(bare, reply);
  result.attributes.NORMAL = new AccessorData(reply.normals, 'VEC3', false, Component.FLOAT32);
  return result;
}
