// What steps leave on an Asset for the glTF writer.
import type { DracoEncodeOptions } from '../native/draco-encode.js';

/** Bits for each component of a float attribute; 0 keeps it exactly. */
export interface MeshoptBits {
  position: number;
  normal: number;
  texcoord: number;
}

export type Compression =
  | { method: 'none' }
  | { method: 'draco'; options: DracoEncodeOptions }
  | { method: 'meshopt'; bits: MeshoptBits; extension?: 'EXT' | 'KHR' };

export interface Encoding {
  /** Without it, compressed data is copied, unless a step changes it. */
  readonly compression?: Compression;
  /** Buffer views may hold bytes that nothing uses any more. */
  readonly repack?: boolean;
  /** Settling has stored compressed geometry uncompressed. */
  readonly decompressed?: boolean;
  /** Warns of each extension that the output requires. */
  readonly portable?: boolean;
}
