import { editSettled } from '../../edit/settle.js';
import { lazy } from '../../lazy.js';
import { defineStep, type Step } from '../step.js';

const remover = lazy(() => import('./remove-unused.js'));

/** What else `steps.prune` removes. */
export interface PruneOptions {
  /** Also the vertex attributes that no material, skin or extension uses. Custom ones stay. The default is false. */
  attributes?: boolean;
}

/**
 * Removes the nodes, meshes, skins, cameras, materials, textures, images and data that no scene and no animation
 * uses. Without scenes all nodes stay, and without nodes all meshes.
 *
 * @example
 * await save(await steps.prune(asset), 'out.glb');
 */
export const prune: Step<PruneOptions> = defineStep<PruneOptions>(
  {
    name: 'prune',
    description: 'remove what no scene uses',
    options: {
      attributes: {
        type: 'boolean',
        default: false,
        description: 'also the vertex attributes that nothing uses',
      },
    },
  },
  (asset, options, signal) =>
    editSettled(asset, signal, async (draft) => (await remover()).removeUnused(draft, options)),
);
