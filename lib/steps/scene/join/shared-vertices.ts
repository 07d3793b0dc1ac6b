// Some exporters give all primitives one set of vertices, of which each draws a few. Its size and bounds say
// nothing about them.

import type { Asset } from '../../../asset/asset.js';
import { countPositionUsers, eachPrimitive } from '../../../asset/parts.js';
import { derive } from '../../../edit/derive.js';
import { settle } from '../../../edit/settle.js';
import type { Gltf, GltfPrimitive } from '../../../gltf/types.js';
import { dropUnusedVertices } from '../../../native/clean.js';
import { pause, shouldPause } from '../../../tasks.js';
import { addTo, hasOnlyIndifferentExtensions } from '../movable.js';

interface Sharer {
  mesh: number;
  primitive: GltfPrimitive;
}

/** The primitives of each accessor of positions that has several. */
export async function findVertexSharers(gltf: Gltf, signal: AbortSignal): Promise<Sharer[][]> {
  const users = await countPositionUsers(gltf, signal);
  const sharers = new Map<number, Sharer[]>();
  await eachPrimitive(gltf, signal, (primitive, { mesh }) => {
    const { POSITION } = primitive.attributes;
    if (users[POSITION] > 1) addTo(sharers, POSITION, { mesh, primitive });
  });
  return [...sharers.values()];
}

/** Gives each such primitive of a settled asset its own vertices, and settles it again. */
export async function separateVertices(asset: Asset, signal: AbortSignal): Promise<Asset> {
  const chosen = new Set<GltfPrimitive>();
  for (const sharers of await findVertexSharers(asset.gltf, signal)) {
    if (shouldPause(sharers.length)) await pause(signal);
    if (sharers.every(({ primitive }) => primitive.indices === sharers[0].primitive.indices)) continue;
    for (const { mesh, primitive } of sharers) {
      if (hasOnlyIndifferentExtensions(primitive) && !asset.gltf.meshes?.[mesh].extensions)
        chosen.add(primitive);
    }
  }
  if (chosen.size === 0) return asset;
  return settle(
    await derive(asset, (one) => (chosen.has(one) ? dropUnusedVertices : undefined), signal),
    signal,
  );
}
