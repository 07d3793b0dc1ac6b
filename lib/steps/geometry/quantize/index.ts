import { lazy } from '../../../lazy.js';
import { DEFAULT_ERROR } from '../../../precision/bounds.js';
import { defineStep, type Step } from '../../step.js';

const rounder = lazy(() => import('./within.js'));

/** How exact `steps.quantize` keeps the geometry. */
export interface QuantizeOptions {
  /** How far a drawn point may move, as a share of the scene's size. The default is 0.00005. */
  error?: number;
}

/**
 * Stores positions, normals, tangents, UVs, colours, weights and morph targets as small integers, with
 * KHR_mesh_quantization. It reads the positions at once.
 *
 * @example
 * await save(await steps.quantize(asset, { error: 0.0001 }), 'out.glb');
 */
export const quantize: Step<QuantizeOptions> = defineStep<QuantizeOptions>(
  {
    name: 'quantize',
    description: 'store attributes as integers',
    options: {
      error: {
        type: 'number',
        above: 0,
        max: 1,
        default: DEFAULT_ERROR,
        description: "how far a point may move, as a share of the scene's size",
      },
    },
  },
  async (asset, { error }, signal) =>
    (await (await rounder()).roundWithin(asset, { storage: 'plain', error }, signal)).asset,
);
