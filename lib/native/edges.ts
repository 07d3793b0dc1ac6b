import { runNative } from './addon.js';
import { type AccessorArray, AccessorData, byteLengthOf, type Geometry } from './geometry.js';
import { nativeGeometry, shapeOf } from './marshal-geometry.js';

/**
 * Finds edges, given as pairs of vertices of `before`, after work that has renumbered vertices or triangles and
 * moved none. One that is no side of a remaining triangle is left out.
 */
export async function traceEdges(
  edges: AccessorData,
  before: Geometry,
  after: Geometry,
  signal: AbortSignal,
): Promise<AccessorData> {
  if (after === before) return edges;
  const [from, to] = [before, after].map((geometry) => nativeGeometry(shapeOf(geometry)));
  const request = { edges: edges.array, before: from, after: to };
  const cost = byteLengthOf(before);
  return new AccessorData(await runNative<AccessorArray>('traceEdges', request, { cost, signal }), 'SCALAR');
}
