import type { Operation } from '../../asset/derivation.js';
import { derive } from '../../edit/derive.js';
import { type WeldOptions, weldGeometry } from '../../native/weld.js';
import { defineStep, type Step } from '../step.js';

/**
 * Merges the vertices of each primitive that are equal in every attribute, or with tolerances close.
 *
 * @example
 * await save(await steps.weld(asset, { tolerance: 0.001 }), 'out.glb');
 */
export const weld: Step<WeldOptions> = defineStep<WeldOptions, keyof WeldOptions>(
  {
    name: 'weld',
    description: 'merge equal vertices',
    options: {
      tolerance: {
        type: 'number',
        min: 0,
        description: 'also merge vertices whose positions are this close',
      },
      attributeTolerances: { type: 'numbers', description: 'how far other attributes may differ, by name' },
    },
  },
  (asset, options, signal) => {
    const weld: Operation = (geometry, stop) => weldGeometry(geometry, options, stop);
    const reshapes = Boolean(options.tolerance ?? options.attributeTolerances?.POSITION);
    return derive(asset, () => weld, signal, { reshapes, keepsShape: !reshapes });
  },
);
