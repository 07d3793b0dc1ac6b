import { lazy } from '../../../lazy.js';
import { defineStep, type Step } from '../../step.js';
import type { TransformOptions } from './options.js';

const transformer = lazy(() => import('./scenes.js'));

/**
 * Scales, turns and centres the scenes by putting a node above them, so that skins, animations and instances
 * follow, and no vertex is rewritten. The ranges of cameras and lights are scaled too.
 *
 * @example
 * const inMetres = await steps.transform(asset, { scale: 0.001, up: 'z', center: true });
 */
export const transform: Step<TransformOptions> = defineStep<TransformOptions>(
  {
    name: 'transform',
    description: 'scale, turn and centre the scenes',
    onlyWithOptions: true,
    options: {
      scale: { type: 'number', above: 0, default: 1, flag: 'scale', description: 'multiply all lengths' },
      center: {
        type: 'boolean',
        default: false,
        flag: 'center',
        description: 'move the middle of the bounds to the origin',
      },
      up: {
        type: 'choice',
        values: ['x', 'y', 'z'],
        default: 'y',
        flag: 'up',
        description: 'the axis that points up in the input',
      },
      newUp: {
        type: 'choice',
        values: ['x', 'y', 'z'],
        default: 'y',
        flag: 'new-up',
        description: 'the axis that is to point up in the output',
      },
    },
  },
  async (asset, options, signal) => (await transformer()).transformScenes(asset, options, signal),
);
