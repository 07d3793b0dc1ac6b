import { lazy } from '../../lazy.js';
import { defineStep, type Step } from '../step.js';
import { KEEP_NAMES, type NamingOptions } from './naming.js';

const remover = lazy(() => import('./remove-groups.js'));

/**
 * Removes the nodes that only group others, where nothing animates or refers to them. Their children take over
 * their transforms, so everything stays in its place.
 *
 * @example
 * await save(await steps.flatten(asset), 'out.glb');
 */
export const flatten: Step<NamingOptions> = defineStep<NamingOptions>(
  { name: 'flatten', description: 'remove nodes that only group others', options: { keepNames: KEEP_NAMES } },
  async (asset, { keepNames }, signal) => (await remover()).removeGroups(asset, keepNames, signal),
);
