import { quote } from '../errors.js';
import { Draft } from '../formats/gltf/draft.js';
import { REMOVABLE } from '../formats/gltf/pins.js';
import { selectAll } from '../formats/gltf/unused.js';
import { defineStep, type Step } from './step.js';

/**
 * Removes the nodes, meshes, skins, cameras, materials, textures, images and data that no scene and no animation
 * uses. Without scenes all nodes stay, and without nodes all meshes.
 *
 * @example
 * await save(await steps.prune(asset), 'out.glb');
 */
export const prune: Step = defineStep(
  { name: 'prune', description: 'remove what no scene uses', options: {} },
  async (asset, _options, signal) => {
    const draft = await Draft.of(asset, signal);
    const { scenes = [], nodes = [] } = draft.gltf;
    const shown = scenes.length > 0 ? undefined : nodes.length > 0 ? 'nodes' : 'meshes';
    await draft.dropUnused(
      selectAll(
        draft.gltf,
        REMOVABLE.filter((collection) => collection !== shown),
      ),
    );
    warnOfPins(draft, 'prune');
    return draft.toAsset();
  },
);

export function warnOfPins({ pins, asset }: Draft, step: string): void {
  if (!REMOVABLE.some((collection) => pins.fixedLength(collection) > 0)) return;
  const names = pins.extensions.slice(0, 10).map(quote).join(', ');
  asset.parts.context.warn(
    'UNKNOWN_REFERENCES',
    `${step} keeps all that an unknown extension might refer to: ${names}`,
  );
}
