import type { Geometry } from './geometry.js';
import { applyChanges, runKernel, streamNumber } from './marshal-geometry.js';

/**
 * Orders indexed triangles for the GPU's vertex cache, and indexed vertices by their first use, without the unused
 * ones. Points without indices follow a space-filling curve. What is drawn stays the same.
 */
export async function orderGeometry(geometry: Geometry, signal?: AbortSignal): Promise<Geometry> {
  const positions = streamNumber(geometry, 'POSITION');
  return applyChanges(geometry, await runKernel('orderForCache', geometry, { positions }, signal));
}
