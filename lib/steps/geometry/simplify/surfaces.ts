// Gives each primitive that has triangles the work of simplifying it.
import type { Asset } from '../../../asset/asset.js';
import type { Operation } from '../../../asset/derivation.js';
import { entry, type PrimitiveRef } from '../../../asset/parts.js';
import { type Choice, derive } from '../../../edit/derive.js';
import type { GltfPrimitive } from '../../../gltf/types.js';
import { type AccessorData, Mode } from '../../../native/geometry.js';
import { triangleCountOf } from '../../../native/marshal-geometry.js';
import { bytesOf } from '../../../native/memory.js';
import { pause, shouldPause } from '../../../tasks.js';
import { findSharedBorders } from './borders.js';
import { LARGE_TRIANGLES, simplifyLarge } from './large.js';
import { Shortfall } from './shortfall.js';
import { type Job, simplifySmall } from './small.js';

type Goal = Pick<Job, 'error' | 'lockBorder'> & { ratio: number };

export async function simplifySurfaces(
  asset: Asset,
  { ratio, error, lockBorder }: Goal,
  signal: AbortSignal,
): Promise<Asset> {
  const { refs, triangles } = await listSurfaces(asset, signal);
  const shared = lockBorder ? [] : await findSharedBorders(asset, refs, signal);
  const shortfall = new Shortfall(asset.parts.context, ratio, triangles);
  const reduceHolding =
    (held: AccessorData | undefined): Operation =>
    async (geometry, stop) => {
      const count = triangleCountOf(geometry);
      const job: Job = {
        geometry,
        target: Math.max(Math.floor(count * ratio), 1),
        error,
        held,
        lockBorder,
      };
      const outcome = await (count < LARGE_TRIANGLES ? simplifySmall : simplifyLarge)(job, stop);
      shortfall.add(job, outcome);
      return outcome.geometry;
    };
  // Primitives that share their data and hold the same positions go on sharing it.
  const operations = new Map<string, Operation>();
  let item = 0;
  const choose: Choice = (primitive) => {
    if (!isSurface(primitive)) return undefined;
    const held = shared[item++];
    const key = held ? `${held.componentType} ${Buffer.from(bytesOf(held.array)).toString('latin1')}` : '';
    if (!operations.has(key)) operations.set(key, reduceHolding(held));
    return operations.get(key);
  };
  return derive(asset, choose, signal, { reshapes: true });
}

const isSurface = ({ mode = Mode.TRIANGLES, attributes }: GltfPrimitive): boolean =>
  mode >= Mode.TRIANGLES && attributes.POSITION !== undefined;

/** The primitives that have triangles, and how many of those the document claims. */
async function listSurfaces(
  { gltf }: Asset,
  signal: AbortSignal,
): Promise<{ refs: PrimitiveRef[]; triangles: number }> {
  const refs: PrimitiveRef[] = [];
  let triangles = 0;
  for (const [mesh, { primitives }] of (gltf.meshes ?? []).entries()) {
    for (const [index, primitive] of primitives.entries()) {
      if (shouldPause(1)) await pause(signal);
      if (!isSurface(primitive)) continue;
      const { mode = Mode.TRIANGLES, attributes, indices } = primitive;
      refs.push({ mesh, index });
      triangles +=
        entry(gltf.accessors, indices ?? attributes.POSITION).count / (mode === Mode.TRIANGLES ? 3 : 1);
    }
  }
  return { refs, triangles };
}
