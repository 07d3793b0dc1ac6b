import { lazy } from '../../../lazy.js';
import { DEFAULT_ERROR, MOTION_PER_REST } from '../../../precision/bounds.js';
import { defineStep, type Step } from '../../step.js';

const resampler = lazy(() => import('./within.js'));

/** How exact `steps.resample` keeps the motion. */
export interface ResampleOptions {
  /** How far a drawn point may stray from its path, as a share of the scene's size. The default is 0.001. */
  error?: number;
}

/**
 * Drops the keyframes and channels that change nothing beyond a bound, rounds the rest, and shares equal times. It
 * reads the positions and the keyframes at once.
 *
 * @example
 * await save(await steps.resample(asset), 'out.glb');
 */
export const resample: Step<ResampleOptions> = defineStep<ResampleOptions>(
  {
    name: 'resample',
    description: 'drop needless keyframes and channels',
    options: {
      error: {
        type: 'number',
        min: 0,
        max: 1,
        default: MOTION_PER_REST * DEFAULT_ERROR,
        description: "how far a moving point may stray, as a share of the scene's size",
      },
    },
  },
  async (asset, { error }, signal) =>
    (await (await resampler()).resampleWithin(asset, { error, compressed: false, alone: true }, signal))
      .asset,
);
