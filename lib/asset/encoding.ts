// What steps leave on an Asset for the glTF writer.

/** Bits for each component of a float attribute; 0 keeps it exactly. */
export interface Bits {
  /** Without it, the default, and more where seams or small primitives need them. */
  position?: number;
  normal: number;
  /** Without it, the default, and more where a UV would move too far. */
  texcoord?: number;
  color: number;
  /** For tangents and weights. */
  generic: number;
}

/** With `'rounded'`, the geometry lies on grids already, and the compressor rounds nothing but normals. */
export interface DracoCompression {
  method: 'draco';
  bits: Bits | 'rounded';
  level?: number;
}

export interface MeshoptCompression {
  method: 'meshopt';
  bits: Pick<Bits, 'position' | 'normal' | 'texcoord'> | 'rounded';
  extension?: 'EXT' | 'KHR';
}

export type Compression = { method: 'none' } | DracoCompression | MeshoptCompression;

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
