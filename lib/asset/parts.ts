import type { FileContext } from '../context.js';
import type { Extension } from '../gltf/extension.js';
import type { Gltf, GltfPrimitive } from '../gltf/types.js';
import type { ByteSource } from '../io/byte-source.js';
import type { Geometry } from '../native/geometry.js';
import type { Encoding } from './encoding.js';
import type { Lifetime } from './lifetime.js';

/** A primitive's place in the document. */
export interface PrimitiveRef {
  readonly mesh: number;
  /** Its position in the mesh's `primitives`. */
  readonly index: number;
}

/**
 * What a step does to each primitive when it is pulled. The result may reuse ArrayBuffers of the input, and
 * the stream releases the others; so it must not return arrays that anything else keeps.
 */
export type GeometryTransform = (
  geometry: Geometry,
  primitive: PrimitiveRef,
  signal: AbortSignal,
) => Promise<Geometry>;

/** A transform that tells what it will do, so that the writer need not decode everything for it. */
export type Rewrite = GeometryTransform & {
  /**
   * Undefined if the primitive is left alone. Otherwise, equal primitives with equal treatments get equal
   * results. A transform without it is taken to treat each primitive in a way of its own.
   */
  treatmentOf?(primitive: PrimitiveRef): string | undefined;
};

/** What an Asset is made of. Never changed: a step derives new parts. */
export interface AssetParts {
  readonly format: string;
  /** Set if a file of the format gltf or glb was not plain glTF 2.0: `glTF 1.0` or `GLB 3`. */
  readonly edition?: string;
  /** Has passed `checkDocument`, or was built to. */
  readonly gltf: Gltf;
  readonly context: FileContext;
  /** The caller's own extensions. */
  readonly extensions?: readonly Extension[];
  /** By index in `gltf.buffers`; undefined for a buffer without data, such as a meshopt fallback. */
  readonly buffers: readonly (ByteSource | undefined)[];
  /** By index in `gltf.images`, for those that have a `uri`. */
  readonly images: readonly (ByteSource | undefined)[];
  readonly transforms: readonly GeometryTransform[];
  readonly encoding?: Encoding;
  readonly lifetime: Lifetime;
}

/** An entry of one of the document's arrays, by a reference that has been checked. */
export function entry<T>(list: readonly T[] | undefined, index: number): T {
  return (list as readonly T[])[index];
}

export function pointerTo({ mesh, index }: PrimitiveRef): string {
  return `/meshes/${mesh}/primitives/${index}`;
}

export function primitiveAt(gltf: Gltf, { mesh, index }: PrimitiveRef): GltfPrimitive {
  return entry(gltf.meshes, mesh).primitives[index];
}

export function treatmentBy(rewrite: Rewrite, ref: PrimitiveRef): string | undefined {
  return rewrite.treatmentOf ? rewrite.treatmentOf(ref) : `${ref.mesh}/${ref.index}`;
}

/** What all the rewrites do to the primitive; undefined if they do nothing. */
export function treatmentOf(rewrites: readonly Rewrite[], ref: PrimitiveRef): string | undefined {
  const treatments = rewrites.map((rewrite) => treatmentBy(rewrite, ref));
  return treatments.some((one) => one !== undefined) ? treatments.map((one) => one ?? '-').join() : undefined;
}
