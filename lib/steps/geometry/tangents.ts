import { lazy } from '../../lazy.js';
import { defineStep, type Step } from '../step.js';

const adder = lazy(() => import('./add-tangents.js'));

/** Which tangents `steps.tangents` computes. */
export interface TangentsOptions {
  /** Also replaces the tangents that are there. The default is false. */
  replace?: boolean;
}

/**
 * Computes MikkTSpace tangents for the triangles that have normals and UVs, from the UVs of their normal map.
 * Vertices are copied where their corners need different tangents.
 *
 * @example
 * await save(await steps.tangents(await steps.normals(asset)), 'out.glb');
 */
export const tangents: Step<TangentsOptions> = defineStep<TangentsOptions>(
  {
    name: 'tangents',
    description: 'compute MikkTSpace tangents where there are none',
    options: {
      replace: { type: 'boolean', default: false, description: 'also replace the tangents that are there' },
    },
  },
  async (asset, { replace }, signal) => (await adder()).addTangents(asset, replace, signal),
);
