import { editSettled } from '../../edit/settle.js';
import { lazy } from '../../lazy.js';
import { defineStep, type Step } from '../step.js';

const merger = lazy(() => import('./merge-duplicates.js'));

/** What `steps.deduplicate` counts as equal. */
export interface DeduplicateOptions {
  /** Keeps materials and meshes apart whose names differ. The default is false. */
  keepNames?: boolean;
}

/**
 * Keeps one of each set of equal accessors, images, samplers, textures, materials and meshes. It reads the data
 * that might be equal.
 *
 * @example
 * await save(await steps.deduplicate(asset), 'out.glb');
 */
export const deduplicate: Step<DeduplicateOptions> = defineStep<DeduplicateOptions>(
  {
    name: 'deduplicate',
    description: 'store equal data, images, materials and meshes once',
    options: {
      keepNames: {
        type: 'boolean',
        default: false,
        description: 'keep materials and meshes apart whose names differ',
      },
    },
  },
  (asset, options, signal) =>
    editSettled(asset, signal, async (draft) => (await merger()).mergeDuplicates(draft, options)),
);
