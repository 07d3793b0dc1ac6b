import type { Draft } from '../../edit/draft.js';
import { REMOVABLE } from '../../edit/unknown-references.js';
import { selectAll } from '../../edit/unused.js';
import { quote } from '../../errors.js';
import type { Collection } from '../../gltf/shape.js';
import { dropUnusedAttributes } from './unused-attributes.js';

export interface Pruning {
  attributes: boolean;
  /** Named nodes and materials stay, for an application to put to use. */
  keepNames?: boolean;
  /** What is left for the writer to drop, so that it is renumbered once. */
  later?: readonly Collection[];
}

export async function removeUnused(
  draft: Draft,
  { attributes, keepNames, later = [] }: Pruning,
): Promise<void> {
  if (attributes) await dropUnusedAttributes(draft);
  const { scenes = [], nodes = [] } = draft.gltf;
  const shown = scenes.length > 0 ? undefined : nodes.length > 0 ? 'nodes' : 'meshes';
  const candidates = selectAll(
    draft.gltf,
    REMOVABLE.filter((collection) => collection !== shown && !later.includes(collection)),
  );
  for (const collection of keepNames ? (['nodes', 'materials'] as const) : []) {
    for (const [index, { name }] of (draft.gltf[collection] ?? []).entries())
      if (name) candidates.get(collection)?.fill(0, index, index + 1);
  }
  await draft.dropUnused(candidates);
  await warnOfUnknownReferences(draft, 'prune');
}

export async function warnOfUnknownReferences(draft: Draft, step: string): Promise<void> {
  const unknown = await draft.unknownReferences();
  if (!REMOVABLE.some((collection) => unknown.fixedLength(collection) > 0)) return;
  const names = unknown.extensions.slice(0, 10).map(quote).join(', ');
  draft.asset.parts.context.warn(
    'UNKNOWN_REFERENCES',
    `${step} keeps all that an unknown extension might refer to: ${names}`,
  );
}
