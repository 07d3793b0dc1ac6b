import type { Operation } from '../../asset/derivation.js';
import { derive } from '../../edit/derive.js';
import { cleanGeometry } from '../../native/clean.js';
import { AccessorData, type Geometry, Mode } from '../../native/geometry.js';
import { releaseReplaced, triangleCountOf } from '../../native/marshal-geometry.js';
import { dequantizeGeometry, triangulateGeometry } from '../../native/reshape.js';
import { weldGeometry } from '../../native/weld.js';
import { runInWorker } from '../../workers/pool.js';
import type { simplifyTriangles } from '../../workers/tasks/simplify.js';
import { defineStep, type Step } from '../step.js';

/** How far `steps.simplify` goes. */
export interface SimplifyOptions {
  /** The share of the triangles to aim for, from 0 to 1. The default is 0.5. */
  ratio?: number;
  /** Stops before the surface moves by more than this share of the primitive's size. The default is 0.01. */
  error?: number;
  /** Keeps open edges as they are, so that neighbouring tiles still meet. The default is false. */
  lockBorder?: boolean;
}

/**
 * Welds each triangle primitive and reduces its triangles, with meshoptimizer. The vertices that remain keep
 * their attributes and morph targets.
 *
 * @example
 * await save(await steps.simplify(asset, { ratio: 0.1 }), 'light.glb');
 */
export const simplify: Step<SimplifyOptions> = defineStep<SimplifyOptions>(
  {
    name: 'simplify',
    description: 'reduce the number of triangles',
    onlyWithOptions: true,
    options: {
      ratio: {
        type: 'number',
        min: 0,
        max: 1,
        default: 0.5,
        flag: 'simplify',
        description: 'the share of the triangles to aim for',
      },
      error: {
        type: 'number',
        min: 0,
        default: 0.01,
        description: "how far the surface may move, as a share of the primitive's size",
      },
      lockBorder: { type: 'boolean', default: false, description: 'keep open edges as they are' },
    },
  },
  (asset, options, stop) => {
    const work: Operation[] = [
      (geometry, signal) => triangulateGeometry(geometry, signal),
      (geometry, signal) => weldGeometry(geometry, {}, signal),
      (geometry, signal) => reduce(geometry, options, signal),
      async (geometry, signal) =>
        (await cleanGeometry(geometry, { remove: { unreferencedVertices: true } }, signal)).geometry,
    ];
    return derive(asset, ({ mode = Mode.TRIANGLES }) => (mode >= Mode.TRIANGLES ? work : undefined), stop);
  },
);

async function reduce(
  geometry: Geometry,
  options: Required<SimplifyOptions>,
  signal: AbortSignal,
): Promise<Geometry> {
  const { POSITION, NORMAL, ...others } = geometry.attributes;
  if (POSITION === undefined || geometry.indices === undefined || triangleCountOf(geometry) < 2)
    return geometry;
  const shape = { ...geometry, attributes: { POSITION, ...(NORMAL && { NORMAL }) }, targets: [] };
  const floats = await dequantizeGeometry(shape, () => true, signal);
  const input = {
    ...options,
    indices: geometry.indices.array,
    positions: floats.attributes.POSITION.array as Float32Array,
    normals: floats.attributes.NORMAL?.array as Float32Array | undefined,
    crossSeams: Object.keys(others).length === 0 && geometry.targets.length === 0,
  };
  const indices = await runInWorker<typeof simplifyTriangles>('simplify', 'simplifyTriangles', input, {
    signal,
  });
  releaseReplaced(floats, geometry);
  return indices.length === 0 ? geometry : { ...geometry, indices: new AccessorData(indices, 'SCALAR') };
}
