import { lazy } from '../../../lazy.js';
import { KEEP_NAMES, type NamingOptions } from '../../scene/naming.js';
import { defineStep, type Step } from '../../step.js';

const merger = lazy(() => import('./merge.js'));

/**
 * Merges untextured materials that differ only in colour, metalness, roughness and emission, through textures with
 * a texel for each. It does so where `join` can then draw their primitives as one.
 *
 * @example
 * await save(await steps.join(await steps.palette(asset)), 'out.glb');
 */
export const palette: Step<NamingOptions> = defineStep<NamingOptions>(
  {
    name: 'palette',
    description: 'merge materials that differ only in their factors, through a small texture',
    options: { keepNames: { ...KEEP_NAMES, description: 'leave alone the materials that have a name' } },
  },
  async (asset, { keepNames }, signal) => (await merger()).mergeIntoPalettes(asset, keepNames, signal),
);
