import type { Operation } from '../../asset/derivation.js';
import { derive } from '../../edit/derive.js';
import type { GltfPrimitive } from '../../gltf/types.js';
import { Mode } from '../../native/geometry.js';
import { computeNormals, type Shading } from '../../native/normals.js';
import { defineStep, type Step } from '../step.js';

/** Which normals `steps.normals` computes, and how. */
export interface NormalsOptions {
  /** The default is `'smooth'`. */
  shading?: Shading;
  /** Smooth shading keeps edges sharp that bend by more degrees than this. The default is 180. */
  creaseAngle?: number;
  /** Also replaces the normals that are there. The default is false. */
  replace?: boolean;
}

/**
 * Computes normals for the triangles that have none.
 *
 * @example
 * const shaded = await steps.normals(asset, { creaseAngle: 30, replace: true });
 */
export const normals: Step<NormalsOptions> = defineStep<NormalsOptions>(
  {
    name: 'normals',
    description: 'compute normals where there are none',
    options: {
      shading: {
        type: 'choice',
        values: ['smooth', 'flat'],
        default: 'smooth',
        description: 'whether faces share normals',
      },
      creaseAngle: {
        type: 'number',
        min: 0,
        max: 180,
        default: 180,
        description: 'keep edges sharp that bend by more degrees',
      },
      replace: { type: 'boolean', default: false, description: 'also replace the normals that are there' },
    },
  },
  (asset, { replace, ...options }, signal) => {
    // An earlier step may have added normals that the document does not list.
    const shade: Operation = async (geometry, stop) =>
      geometry.attributes.NORMAL && !replace ? geometry : computeNormals(geometry, options, stop);
    const needsNormals = ({ attributes, mode = Mode.TRIANGLES }: GltfPrimitive): boolean =>
      mode >= Mode.TRIANGLES && (replace || attributes.NORMAL === undefined);
    return derive(asset, (primitive) => (needsNormals(primitive) ? shade : undefined), signal);
  },
);
