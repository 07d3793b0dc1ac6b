// What steps leave on an Asset for the glTF writer.
import type { GeometryTransform, PrimitiveRef } from '../../asset/parts.js';
import type { DracoEncodeOptions } from '../../native/draco-encode.js';

/** Bits for each component of a float attribute; 0 keeps it exactly. */
export interface MeshoptBits {
  position: number;
  normal: number;
  texcoord: number;
}

export type Compression =
  | { method: 'none' }
  | { method: 'draco'; options: DracoEncodeOptions }
  | { method: 'meshopt'; bits: MeshoptBits };

export interface Encoding {
  /** Without it, compressed data is copied, unless a step changes it. */
  readonly compression?: Compression;
  /** Buffer views may hold bytes that nothing uses any more. */
  readonly repack?: boolean;
  /** Warns of each extension that the output requires. */
  readonly portable?: boolean;
}

declare module '../../asset/parts.js' {
  interface AssetParts {
    readonly encoding?: Encoding;
  }
}

/** A transform that tells what it will do, so that the writer need not decode everything for it. */
export type Rewrite = GeometryTransform & {
  /**
   * Undefined if the primitive is left alone. Otherwise, equal primitives with equal treatments get equal
   * results. A transform without it is taken to treat each primitive in a way of its own.
   */
  treatmentOf?(primitive: PrimitiveRef): string | undefined;
};

export function treatmentBy(rewrite: Rewrite, ref: PrimitiveRef): string | undefined {
  return rewrite.treatmentOf ? rewrite.treatmentOf(ref) : `${ref.mesh}/${ref.index}`;
}

/** What all the rewrites do to the primitive; undefined if they do nothing. */
export function treatmentOf(rewrites: readonly Rewrite[], ref: PrimitiveRef): string | undefined {
  const treatments = rewrites.map((rewrite) => treatmentBy(rewrite, ref));
  return treatments.some((one) => one !== undefined) ? treatments.map((one) => one ?? '-').join() : undefined;
}
