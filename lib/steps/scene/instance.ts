import { lazy } from '../../lazy.js';
import { defineStep, type Step } from '../step.js';
import { KEEP_NAMES, type NamingOptions } from './naming.js';

const instancer = lazy(() => import('./make-instances.js'));

/** When `steps.instance` acts. */
export interface InstanceOptions extends NamingOptions {
  /** The fewest nodes that become instances. The default is 2. */
  min?: number;
}

/**
 * Replaces the nodes that show one mesh and move together by one node with EXT_mesh_gpu_instancing, which is
 * one draw call for each primitive. Skinned and morphed meshes, points and lines are left alone.
 *
 * @example
 * await save(await steps.instance(await steps.deduplicate(asset)), 'out.glb');
 */
export const instance: Step<InstanceOptions> = defineStep<InstanceOptions>(
  {
    name: 'instance',
    description: 'draw a mesh that many nodes show as GPU instances',
    options: {
      min: { type: 'integer', min: 2, default: 2, description: 'the fewest nodes that become instances' },
      keepNames: KEEP_NAMES,
    },
  },
  async (asset, options, signal) => (await instancer()).makeInstances(asset, options, signal),
);
