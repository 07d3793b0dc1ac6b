// The lossy end of `optimize`: geometry is rounded within a distance, and the compressor then loses nothing more
// of it but the last bits of normals.
import type { Asset } from '../../asset/asset.js';
import type { Compression } from '../../asset/encoding.js';
import { withEncoding } from '../step.js';
import { type RoundingGoal, roundWithin } from './quantize/index.js';

export interface CompressionGoal extends Omit<RoundingGoal, 'storage'> {
  compress: 'meshopt' | 'draco' | 'quantize' | 'none';
}

export interface Compressed {
  asset: Asset;
  /** The diagonal of the scene's bounds; 0 if nothing was rounded. */
  size: number;
  /** How far a drawn point moves at most, at rest. */
  rest: number;
}

const COMPRESSIONS: Readonly<Record<CompressionGoal['compress'], Compression>> = {
  meshopt: { method: 'meshopt', bits: { position: 0, normal: 8, texcoord: 0 } },
  draco: { method: 'draco', options: { bits: { position: 18, normal: 8 } } },
  quantize: { method: 'none' },
  none: { method: 'none' },
};

export async function compressWithin(
  source: Asset,
  { compress, ...goal }: CompressionGoal,
  signal: AbortSignal,
): Promise<Compressed> {
  const { asset, size } =
    compress === 'none'
      ? { asset: source, size: 0 }
      : await roundWithin(source, { ...goal, storage: compress === 'quantize' ? 'plain' : compress }, signal);
  return {
    asset: withEncoding(asset, { compression: COMPRESSIONS[compress] }),
    size,
    rest: goal.error * size,
  };
}
