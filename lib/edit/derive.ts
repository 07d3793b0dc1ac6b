// Asks for work on primitives. It is done when they are read, written or settled.

import type { Asset } from '../asset/asset.js';
import {
  type Derivation,
  derivationOf,
  type Effects,
  type Operation,
  type Origin,
  setDerivation,
} from '../asset/derivation.js';
import { type AssetParts, eachPrimitive, entry, type PrimitiveRef, pointerTo } from '../asset/parts.js';
import { quote } from '../errors.js';
import { isSplats } from '../gltf/extensions/splats.js';
import type { GltfPrimitive } from '../gltf/types.js';
import { vertexOrderUser } from '../gltf/vertex-order.js';
import { Draft } from './draft.js';

/**
 * What to do to a primitive, in order; undefined leaves it as it is stored. The accessors of one that `isDerived`
 * may be out of date. Give primitives the same function or array where they get the same work: if they share their
 * data, they then share the result.
 */
export type Choice = (primitive: GltfPrimitive, ref: PrimitiveRef) => Work | undefined;

/** An origin takes the place of the primitive's data, and of any work that was pending on it. */
export type Work = Operation | readonly Operation[] | Origin;

/**
 * For work that may renumber vertices or triangles: it remaps outlines, and spares splats and primitives whose
 * extensions depend on those numbers. Work that moves vertices or makes new triangles must say that it `reshapes`.
 */
export async function derive(
  asset: Asset,
  choose: Choice,
  signal?: AbortSignal,
  { reshapes = false, keepsShape }: { reshapes?: boolean; keepsShape?: boolean } = {},
): Promise<Asset> {
  const draft = new Draft(asset, signal);
  const sparing: Choice = (primitive, ref) => {
    const work = isSplats(primitive) ? undefined : choose(primitive, ref);
    return work && mayRenumber(asset.parts, ref, reshapes) ? work : undefined;
  };
  await deriveIn(draft, sparing, { renumbers: true, keepsShape });
  return draft.toAsset();
}

/** Warns if not. */
function mayRenumber(parts: AssetParts, ref: PrimitiveRef, reshapes: boolean): boolean {
  const mesh = entry(parts.gltf.meshes, ref.mesh);
  const user = vertexOrderUser(parts, mesh, mesh.primitives[ref.index], reshapes);
  if (user === undefined) return true;
  const message = `the primitive is not reshaped, as ${quote(user)} refers to the order of its vertices`;
  parts.context.warn('VERTEX_ORDER_KEPT', message, { pointer: pointerTo(ref) });
  return false;
}

/** It spares no primitive, so it is for work that leaves each vertex its number. */
export async function deriveIn(draft: Draft, choose: Choice, effects: Effects = {}): Promise<void> {
  const known = new Map<Work, Map<Derivation | undefined, Derivation>>();
  const followedBy = (before: Derivation | undefined, work: Work): Derivation => {
    const byBefore = known.get(work) ?? new Map<Derivation | undefined, Derivation>();
    const after = byBefore.get(before) ?? extended(before, work, effects);
    known.set(work, byBefore.set(before, after));
    return after;
  };
  await eachPrimitive(draft.gltf, draft.signal, (primitive, ref) => {
    const work = choose(primitive, ref);
    if (work === undefined) return;
    setDerivation(
      draft.edit('meshes', ref.mesh).primitives[ref.index],
      followedBy(derivationOf(primitive), work),
    );
  });
}

function extended(before: Derivation | undefined, work: Work, effects: Effects): Derivation {
  if ('read' in work) return { origin: work, operations: [] };
  const added = [work].flat().map((run) => ({ run, ...effects }));
  return { ...before, operations: [...(before?.operations ?? []), ...added] };
}
