// Exporters put many accessors in one buffer view. When some are gone, only the others' bytes are worth copying.

import { entry } from '../../../asset/parts.js';
import { meshoptOf } from '../../../asset/views.js';
import type { Draft } from '../../../edit/draft.js';
import type { GltfAccessor, GltfBufferView } from '../../../gltf/types.js';
import { alignToWord, storedLayout } from '../../../native/accessors.js';
import { componentBytes } from '../../../native/geometry.js';
import { totalLength } from '../../../native/input.js';
import { forEachWithPauses, pause, shouldPause } from '../../../tasks.js';
import { mergeRanges, type Range } from './ranges.js';

interface Use extends Range {
  holder: { bufferView: number; byteOffset?: number };
}

/**
 * For each view that has gaps, the ranges to keep. Accessors are moved to where they will be once those ranges
 * are laid out one after another, each at a multiple of four bytes.
 */
export async function trimViews(draft: Draft, decompress: boolean): Promise<Map<number, Range[]>> {
  const { gltf, signal } = draft;
  const whole = new Set((await draft.unknownReferences()).indices('bufferViews'));
  await draft.visitReferences((collection, index, path) => {
    if (collection === 'bufferViews' && (path[0] !== 'accessors' || path.includes('extensions')))
      whole.add(index);
    return undefined;
  });

  const usesByView: Use[][] = new Array(gltf.bufferViews?.length ?? 0);
  await forEachWithPauses(gltf.accessors ?? [], signal, (accessor) => {
    for (const use of usesOf(accessor, gltf.bufferViews)) {
      usesByView[use.holder.bufferView] ??= [];
      usesByView[use.holder.bufferView].push(use);
    }
  });

  const kept = new Map<number, Range[]>();
  for (const [index, uses] of usesByView.entries()) {
    if (shouldPause(1)) await pause(signal);
    const view = entry(gltf.bufferViews, index);
    if (uses === undefined || whole.has(index) || (meshoptOf(view) && !decompress)) continue;
    const runs = await mergeRanges(uses, signal);
    const used = totalLength(runs);
    if (used === 0 || view.byteLength - used < (view.byteStride ?? 4)) continue;
    let start = 0;
    for (const { offset, length, members } of runs) {
      for (const use of members) {
        if (shouldPause(1)) await pause(signal);
        use.holder.byteOffset = start + (use.holder.byteOffset ?? 0) - offset;
      }
      start = alignToWord(start + length);
    }
    kept.set(index, runs);
  }
  return kept;
}

function usesOf(accessor: GltfAccessor, views: GltfBufferView[] | undefined): Use[] {
  const { bufferView, count, sparse } = accessor;
  const { stride } = storedLayout(accessor.type, accessor.componentType);
  const uses: Use[] = [];
  const add = (holder: Use['holder'], length: number): void => {
    // From the start of the word, so that all who share a run keep their alignment.
    const { byteOffset = 0 } = holder;
    uses.push({ holder, offset: byteOffset - (byteOffset % 4), length: length + (byteOffset % 4) });
  };
  if (bufferView !== undefined) {
    // Some readers want the last element's padding too.
    const { byteLength, byteStride = stride } = entry(views, bufferView);
    add(accessor as Use['holder'], Math.min(count * byteStride, byteLength - (accessor.byteOffset ?? 0)));
  }
  if (sparse) {
    add(sparse.indices, sparse.count * componentBytes(sparse.indices.componentType));
    add(sparse.values, sparse.count * stride);
  }
  return uses;
}
