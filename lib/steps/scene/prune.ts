import { lazy } from '../../lazy.js';
import { defineStep, type Step } from '../step.js';

const remover = lazy(() => import('./remove-unused.js'));

/**
 * Removes the nodes, meshes, skins, cameras, materials, textures, images and data that no scene and no animation
 * uses. Without scenes all nodes stay, and without nodes all meshes.
 *
 * @example
 * await save(await steps.prune(asset), 'out.glb');
 */
export const prune: Step = defineStep(
  { name: 'prune', description: 'remove what no scene uses', options: {} },
  async (asset, _options, signal) => (await remover()).removeUnused(asset, signal),
);
