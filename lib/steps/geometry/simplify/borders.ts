// Where primitives meet: within a mesh, between meshes as the nodes place them, and between instances of one.

import type { Asset } from '../../../asset/asset.js';
import type { PrimitiveRef } from '../../../asset/parts.js';
import type { Primitive } from '../../../asset/primitive.js';
import { MATRIX_LENGTH, placeMeshes } from '../../../asset/scene.js';
import { MiB } from '../../../limits.js';
import { type AccessorData, byteLengthOf } from '../../../native/geometry.js';
import { IDENTITY } from '../../../native/merge.js';
import { findBorders, findMeetings } from '../../../native/simplify.js';
import { pause, shouldPause } from '../../../tasks.js';

const BATCH_BYTES = 4 * MiB;
const BATCH_PRIMITIVES = 256;

interface Border {
  /** Its place among the refs. */
  item: number;
  positions: AccessorData;
  matrices: Float64Array;
}

/** For each of the triangle primitives, the positions on its open edges that something else shares, if any. */
export async function findSharedBorders(
  asset: Asset,
  refs: readonly PrimitiveRef[],
  signal: AbortSignal,
): Promise<(AccessorData | undefined)[]> {
  const placed = await matricesByMesh(asset, signal);
  const matricesOf = ({ mesh }: PrimitiveRef): Float64Array => placed.get(mesh) ?? IDENTITY;
  const shared = new Array<AccessorData | undefined>(refs.length);
  if (refs.length < 2 && refs.every((ref) => matricesOf(ref).length === MATRIX_LENGTH)) return shared;

  const borders: Border[] = [];
  let batch: Primitive[] = [];
  let [bytes, item] = [0, 0];
  for await (const primitive of asset.primitives({
    refs,
    attributes: ['POSITION'],
    targets: false,
    signal,
  })) {
    bytes += byteLengthOf(primitive);
    if (batch.push(primitive) < Math.min(BATCH_PRIMITIVES, refs.length - item) && bytes < BATCH_BYTES)
      continue;
    for (const positions of await findBorders(batch, signal)) {
      if (positions) borders.push({ item, positions, matrices: matricesOf(refs[item]) });
      item++;
    }
    for (const done of batch) done.release();
    [batch, bytes] = [[], 0];
  }
  (await findMeetings(borders, signal)).forEach((positions, border) => {
    shared[borders[border].item] = positions;
  });
  return shared;
}

/** Of all scenes. A mesh that is missing lies where its positions say: no node shows it, or a skin places it. */
async function matricesByMesh(asset: Asset, signal: AbortSignal): Promise<Map<number, Float64Array>> {
  const { scenes: _, ...gltf } = asset.gltf;
  const placed = new Map<number, Float64Array>();
  for (const { mesh, nodes, matrices } of await placeMeshes(asset.derive({ gltf }), {}, signal)) {
    if (shouldPause(1)) await pause(signal);
    if (gltf.nodes?.[nodes[0]]?.skin === undefined) placed.set(mesh, matrices);
  }
  return placed;
}
