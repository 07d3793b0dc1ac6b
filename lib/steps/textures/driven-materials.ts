import type { Draft } from '../../edit/draft.js';
import { pause, shouldPause } from '../../tasks.js';

/**
 * The materials that something may change or read while the model is shown: an animation, an avatar's expression,
 * or an extension that is not known to be a matter of factors and slots. Their values must stay where they are.
 */
export async function drivenMaterials(draft: Draft): Promise<Set<number>> {
  const driven = new Set((await draft.unknownReferences()).indices('materials'));
  await draft.visitReferences((collection, index, path) => {
    if (collection === 'materials' && path[0] !== 'meshes') driven.add(index);
    return undefined;
  });
  for (const [index, { extensions }] of (draft.gltf.materials ?? []).entries()) {
    if (shouldPause(1)) await pause(draft.signal);
    for (const name in extensions) {
      if (!name.startsWith('KHR_') || !draft.schema.extensions.has(name)) driven.add(index);
    }
  }
  return driven;
}
