import { settle } from '../../../edit/settle.js';
import { lazy } from '../../../lazy.js';
import { defineStep, type Step } from '../../step.js';
import { KEEP_NAMES, type NamingOptions } from '../naming.js';

const planner = lazy(() => import('./plan.js'));

/**
 * Merges neighbouring primitives that share a material and move together, so that they are drawn at once. Large
 * primitives stay by themselves, and a mesh that many nodes show is not multiplied.
 *
 * @example
 * await save(await steps.join(await steps.deduplicate(asset)), 'out.glb');
 */
export const join: Step<NamingOptions> = defineStep<NamingOptions>(
  {
    name: 'join',
    description: 'merge neighbouring primitives that share a material',
    options: { keepNames: KEEP_NAMES },
  },
  async (asset, { keepNames }, signal) => {
    const { joinPrimitives } = await planner();
    // Settled again, as the accessors of a joined primitive have no data until then.
    return settle(await joinPrimitives(await settle(asset, signal), keepNames, signal), signal);
  },
);
