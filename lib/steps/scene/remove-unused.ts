import type { Asset } from '../../asset/asset.js';
import { Draft } from '../../edit/draft.js';
import { REMOVABLE } from '../../edit/unknown-references.js';
import { selectAll } from '../../edit/unused.js';
import { quote } from '../../errors.js';

export async function removeUnused(asset: Asset, signal: AbortSignal): Promise<Asset> {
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
}

export function warnOfPins({ pins, asset }: Draft, step: string): void {
  if (!REMOVABLE.some((collection) => pins.fixedLength(collection) > 0)) return;
  const names = pins.extensions.slice(0, 10).map(quote).join(', ');
  asset.parts.context.warn(
    'UNKNOWN_REFERENCES',
    `${step} keeps all that an unknown extension might refer to: ${names}`,
  );
}
