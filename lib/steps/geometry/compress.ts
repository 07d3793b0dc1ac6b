// The lossy end of `optimize`: geometry is rounded within a distance and welded, and the compressor then loses
// nothing more of it but the last bits of normals.
import type { Asset } from '../../asset/asset.js';
import type { Operation } from '../../asset/derivation.js';
import type { Compression } from '../../asset/encoding.js';
import { derive } from '../../edit/derive.js';
import { Mode } from '../../native/geometry.js';
import { weldGeometry } from '../../native/weld.js';
import { withEncoding } from '../step.js';
import { type RoundingGoal, roundWithin } from './quantize/within.js';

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
  meshopt: { method: 'meshopt', bits: 'rounded' },
  draco: { method: 'draco', bits: 'rounded' },
  quantize: { method: 'none' },
  none: { method: 'none' },
};

export const weld: Operation = (geometry, signal) => weldGeometry(geometry, {}, signal);

export async function compressWithin(
  source: Asset,
  { compress, ...goal }: CompressionGoal,
  signal: AbortSignal,
): Promise<Compressed> {
  const shortensTransforms = goal.positionStep === undefined;
  const { asset: rounded, size } =
    compress === 'none'
      ? { asset: source, size: 0 }
      : await roundWithin(
          source,
          { ...goal, storage: compress === 'quantize' ? 'plain' : compress, shortensTransforms },
          signal,
        );
  // Rounding makes more vertices equal. Draco merges them itself, except where morph targets keep their order.
  const asset = await derive(
    rounded,
    ({ mode = Mode.TRIANGLES, targets }) =>
      mode !== Mode.POINTS && (compress !== 'draco' || targets) ? weld : undefined,
    signal,
  );
  return {
    asset: withEncoding(asset, { compression: COMPRESSIONS[compress] }),
    size,
    rest: goal.error * size,
  };
}
