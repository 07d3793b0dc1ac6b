import type { Operation } from '../../asset/derivation.js';
import { derive } from '../../edit/derive.js';
import { cleanGeometry } from '../../native/clean.js';
import { defineStep, type Step } from '../step.js';

/**
 * Removes faces without area, repeated faces, pairs of opposite faces, and unused vertices. Faces are compared by
 * their indices, so weld first.
 *
 * @example
 * const tidy = await steps.clean(await steps.weld(asset));
 */
export const clean: Step = defineStep(
  {
    name: 'clean',
    description: 'remove degenerate, duplicate and internal faces, and unused vertices',
    options: {},
  },
  (asset, _options, signal) => derive(asset, () => cleaned, signal),
);

const cleaned: Operation = async (geometry, signal) => (await cleanGeometry(geometry, {}, signal)).geometry;
