import type { Asset } from '../../asset/asset.js';
import { Draft, removeExtension } from '../../edit/draft.js';
import { RTC } from '../../gltf/extensions/rtc.js';
import { lazy } from '../../lazy.js';
import { dequantize } from '../geometry/dequantize.js';
import { defineStep, type Step, withEncoding } from '../step.js';

const baker = lazy(() => import('../textures/bake-texture-transforms.js'));
const expander = lazy(() => import('./expand-instances.js'));

/**
 * Makes a model that any glTF viewer can show: decompresses and dequantises it, bakes KHR_texture_transform into
 * the UVs, and turns GPU instances into nodes. `save` warns of each extension that is still required.
 *
 * @example
 * const { warnings } = await save(await steps.portable(asset), 'out.glb');
 */
export const portable: Step = defineStep(
  {
    name: 'portable',
    description: 'do without the extensions for compression, quantisation, UV transforms and instancing',
    options: {},
  },
  async (asset, _options, signal) => {
    const [{ bakeTextureTransforms }, { expandInstances }] = await Promise.all([baker(), expander()]);
    const baked = await dequantize(await bakeTextureTransforms(asset, signal), { signal });
    return withEncoding(await withoutRtc(await expandInstances(baked, signal), signal), {
      compression: { method: 'none' },
      portable: true,
    });
  },
);

/** Nodes carry the centre already. */
async function withoutRtc(asset: Asset, signal: AbortSignal): Promise<Asset> {
  if (asset.gltf.extensions?.[RTC] === undefined) return asset;
  const draft = new Draft(asset, signal);
  await draft.editAll('extensions');
  removeExtension(draft.gltf, RTC);
  return draft.toAsset();
}
