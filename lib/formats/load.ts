import type { PoseOptions } from '../animation/freeze.js';
import { freezePose } from '../animation/index.js';
import type { Asset } from '../asset/asset.js';
import type { Input } from '../io/model-files.js';
import { lazy } from '../lazy.js';
import type { FlattenOptions } from '../mesh/flatten.js';
import type { Mesh } from '../mesh/mesh.js';
import type { OpenOptions } from './format.js';
import { withAsset } from './open.js';

const flattener = lazy(() => import('../mesh/flatten.js'));

/** The options of `open`, and those for posing and making a Mesh. */
export interface LoadOptions extends OpenOptions, PoseOptions, FlattenOptions {}

/**
 * Reads a model of any format as one triangle Mesh in world space, with its materials and their images.
 * Morph targets and skins are applied: in the rest pose, or at a `time` of an `animation`.
 * Points and lines are left out, with a warning. Positions are float32, so centre a survey first (`steps.transform`).
 * An Asset is left open, and the Mesh outlives it.
 *
 * @example
 * const mesh = await load('part.stl', { weld: { tolerance: 0.001 }, clean: true, normals: 'smooth' });
 * console.log(mesh.faceCount, mesh.bounds);
 */
export async function load(input: Input | Asset, options: LoadOptions = {}): Promise<Mesh> {
  const { checkFlattenOptions, flatten } = await flattener();
  checkFlattenOptions(options);
  return withAsset(input, options, async (asset) =>
    // STL has no shared vertices, so nothing that needs neighbours would work without welding.
    flatten(await freezePose(asset, options), { ...options, weld: options.weld ?? asset.format === 'stl' }),
  );
}
