import { lazy } from '../../lazy.js';
import { DEFAULT_ERROR } from '../../precision/bounds.js';
import { defineStep, type Step } from '../step.js';
import type { OptimizeOptions } from './options.js';

const recipe = lazy(() => import('./recipe.js'));

/**
 * Makes a model small and quick to draw, and leaves it looking the same: all the steps that help, in the right
 * order, and compression. It reads the model at once.
 *
 * @example
 * await save(await steps.optimize(asset), 'web.glb');
 */
export const optimize: Step<OptimizeOptions> = defineStep<OptimizeOptions, 'compress' | 'simplify'>(
  {
    name: 'optimize',
    description: 'make the model small and quick to draw',
    options: {
      compress: {
        type: 'choice',
        values: ['meshopt', 'draco', 'quantize', 'none'],
        flag: 'compress',
        description: 'how to store geometry, if not with Draco where the input has it and else with meshopt',
      },
      error: {
        type: 'number',
        above: 0,
        max: 0.05,
        default: DEFAULT_ERROR,
        flag: 'error',
        description: "how far a point may move, as a share of the scene's size",
      },
      simplify: {
        type: 'number',
        min: 0,
        max: 1,
        flag: 'simplify',
        description: 'the share of the triangles to aim for',
      },
      textureFormat: {
        type: 'choice',
        values: ['webp', 'avif', 'ktx2', 'keep'],
        default: 'webp',
        flag: 'texture-format',
        description: 'recode images in this format',
      },
      textureSize: {
        type: 'integer',
        min: 1,
        default: 2048,
        flag: 'texture-size',
        description: 'shrink images to at most this many pixels a side',
      },
      keepNames: {
        type: 'boolean',
        default: false,
        flag: 'keep-names',
        description: 'keep named nodes and materials addressable',
      },
    },
  },
  async (asset, options, signal) => (await (await recipe()).optimizeAsset(asset, options, signal)).asset,
);
