// Gives each primitive that has triangles the work of simplifying it.

import type { Asset } from '../../../asset/asset.js';
import { decodePrimitives, EVERYTHING } from '../../../asset/decode-primitives.js';
import { Decoding } from '../../../asset/decoding.js';
import type { Operation, Origin } from '../../../asset/derivation.js';
import { eachPrimitive, type PrimitiveRef } from '../../../asset/parts.js';
import { type Choice, derive, type Work } from '../../../edit/derive.js';
import type { GltfPrimitive } from '../../../gltf/types.js';
import { type AccessorData, type Geometry, Mode } from '../../../native/geometry.js';
import { triangleCountOf } from '../../../native/marshal-geometry.js';
import { bytesOf } from '../../../native/memory.js';
import { findSharedBorders } from './borders.js';
import { type Request, simplifyLarge } from './large.js';
import {
  claimedTriangles,
  isLargeInFile,
  LARGE_TRIANGLES,
  partsInFile,
  partsInMemory,
  type Source,
} from './parts.js';
import { Shortfall } from './shortfall.js';
import { simplifySmall } from './small.js';

type Goal = Pick<Request, 'error' | 'lockBorder'> & { ratio: number };
type Held = AccessorData | undefined;

export async function simplifySurfaces(
  asset: Asset,
  { ratio, error, lockBorder }: Goal,
  signal: AbortSignal,
): Promise<Asset> {
  const { refs, triangles } = await listSurfaces(asset, signal);
  const shared = lockBorder ? [] : await findSharedBorders(asset, refs, signal);
  const shortfall = new Shortfall(asset.parts.context, ratio, triangles);
  const requestFor = (triangles: number, held: Held): Request => ({
    target: Math.max(Math.floor(triangles * ratio), 1),
    error,
    held,
    lockBorder,
  });
  const inPieces = async (source: Source, held: Held, stop: AbortSignal): Promise<Geometry | undefined> => {
    const request = requestFor(source.triangles, held);
    const { geometry, facts } = await simplifyLarge(source, request, new Decoding(asset.parts, stop));
    shortfall.add(request, source.triangles, geometry ? triangleCountOf(geometry) : source.triangles, facts);
    return geometry;
  };
  const fromMemory =
    (held: Held): Operation =>
    async (geometry, stop) => {
      const count = triangleCountOf(geometry);
      if (count >= LARGE_TRIANGLES)
        return (await inPieces(partsInMemory(geometry, stop), held, stop)) ?? geometry;
      const job = { geometry, ...requestFor(count, held) };
      const outcome = await simplifySmall(job, count, stop);
      shortfall.add(job, count, triangleCountOf(outcome.geometry), outcome.facts);
      return outcome.geometry;
    };
  const fromFile = (primitive: GltfPrimitive, ref: PrimitiveRef, held: Held): Origin => ({
    read: async (stop) =>
      (await inPieces(partsInFile(asset.parts, primitive, stop), held, stop)) ??
      (await decodePrimitives(new Decoding(asset.parts, stop), [ref], EVERYTHING))[0],
  });

  // Primitives that share their data and hold the same positions go on sharing it.
  const known = new Map<string, Work>();
  let item = 0;
  const choose: Choice = (primitive, ref) => {
    if (!isSurface(primitive)) return undefined;
    const held = shared[item++];
    const isInFile = isLargeInFile(asset.gltf, primitive);
    let key = isInFile ? JSON.stringify([primitive.attributes, primitive.indices, primitive.targets]) : '';
    if (held) key += `${held.componentType} ${Buffer.from(bytesOf(held.array)).toString('latin1')}`;
    if (!known.has(key)) known.set(key, isInFile ? fromFile(primitive, ref, held) : fromMemory(held));
    return known.get(key);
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
  await eachPrimitive(gltf, signal, (primitive, ref) => {
    if (!isSurface(primitive)) return;
    refs.push(ref);
    triangles += claimedTriangles(gltf, primitive);
  });
  return { refs, triangles };
}
