import { lazy } from '../../../lazy.js';
import { defineStep, type Step } from '../../step.js';

const simplifier = lazy(() => import('./surfaces.js'));

/** How far `steps.simplify` goes. */
export interface SimplifyOptions {
  /** The share of the triangles to aim for, from 0 to 1. The default is 0.5. */
  ratio?: number;
  /** Stops before the surface moves by more than this share of the primitive's size. The default is 0.01. */
  error?: number;
  /** Keeps all open edges as they are, so that the model still meets those of other files. The default is false. */
  lockBorder?: boolean;
}

/**
 * Welds each triangle primitive and reduces its triangles, with meshoptimizer. It weighs every attribute, morph
 * target and skin, and primitives that meet still meet. The vertices that remain keep their values.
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
  async (asset, options, signal) => (await simplifier()).simplifySurfaces(asset, options, signal),
);
