// Derived primitives: work that a step has asked for, which is done when the primitive is read. It is attached to
// the primitive's `attributes`, so it goes wherever the primitive is copied or renumbered, and ends with that data.
import { attach, attachmentOf } from '../gltf/json.js';
import type { Gltf, GltfPrimitive } from '../gltf/types.js';
import type { Geometry } from '../native/geometry.js';

/**
 * Makes new geometry from old. The result may reuse accessors of the input, unchanged, and the reader releases the
 * other arrays; so it must not hold arrays that anything else keeps.
 */
export type Operation = (geometry: Geometry, signal: AbortSignal) => Promise<Geometry>;

export interface Effects {
  /** An outline must be traced anew. Other work leaves each vertex its number. */
  renumbers?: boolean;
  /** It only renumbers, and so leaves the set of positions and the faces between them alone. */
  keepsShape?: boolean;
}

/** Makes the geometry that work starts from, out of an earlier asset. That never changes, so its numbers hold. */
export interface Origin {
  read(signal: AbortSignal): Promise<Geometry>;
}

/** Primitives that have equal accessors and share this object come out equal. */
export interface Derivation {
  /** Without one, the work starts from the primitive's own accessors. */
  readonly origin?: Origin;
  readonly operations: readonly (Effects & { run: Operation })[];
}

export function derivationOf({ attributes }: GltfPrimitive): Derivation | undefined {
  return attachmentOf(attributes) as Derivation | undefined;
}

/** Whether the primitive's accessors may not describe what a reader gets. */
export function isDerived(primitive: GltfPrimitive): boolean {
  return derivationOf(primitive) !== undefined;
}

export function hasDerived({ meshes = [] }: Gltf): boolean {
  return meshes.some(({ primitives }) => primitives.some(isDerived));
}

export function setDerivation({ attributes }: GltfPrimitive, derivation: Derivation): void {
  attach(attributes, derivation);
}
