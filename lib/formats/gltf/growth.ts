// A small file can name the same bytes a million times, and each use may become a copy in the output.
import type { AssetParts } from '../../asset/parts.js';
import { checkExpansion, isWithinExpansion } from '../../limits.js';
import { pause, shouldPause } from '../../tasks.js';
import { isDataUri } from './data-uris.js';

/** Refuses to write vastly more than the asset's files hold. */
export async function checkGrowth(parts: AssetParts, bytes: number, signal: AbortSignal): Promise<void> {
  const { limits } = parts.context;
  const counted = new Set<string | undefined>();
  let storedBytes = 0;
  for (const collection of ['buffers', 'images'] as const) {
    for (const [index, source] of parts[collection].entries()) {
      if (isWithinExpansion(limits, bytes, storedBytes)) return;
      if (shouldPause()) await pause(signal);
      // Whoever needs a missing one reports it.
      const size = (await source?.size(signal).catch(() => 0)) ?? 0;
      const uri = parts.gltf[collection]?.[index]?.uri;
      const isFile = uri !== undefined && !isDataUri(uri);
      if (!isFile || !counted.has(source?.file)) storedBytes += size;
      if (isFile) counted.add(source?.file);
    }
  }
  checkExpansion(limits, bytes, storedBytes);
}
