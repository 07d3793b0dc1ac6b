// How much may be lost. docs/precision.md states these as promises.
import type { Bits } from '../asset/encoding.js';

/** Of `draco` and `meshopt`. Positions and UVs whose bits are not set get more where they need them. */
export const DEFAULT_BITS: Readonly<Required<Bits>> = {
  position: 14,
  normal: 10,
  texcoord: 12,
  color: 8,
  generic: 12,
};

/** How far a drawn point may move at rest, as a share of the scene's size: what 14 bits give. */
export const DEFAULT_ERROR = 5e-5;

/** In motion it may move this many times as far. */
export const MOTION_PER_REST = 20;

/** However large the scene, no point of a connected part moves by more than this share of the part's size. */
export const PART_ERROR = 0.01;

/** How far a UV may move by default, in repeats of its texture. */
export const UV_ERROR: number = 1 / 2048;

/** Rounding to a grid moves a point by up to half the diagonal of a cell. A little is left for the rounding of floats. */
export const ERROR_PER_STEP: number = (1.01 * Math.sqrt(3)) / 2;

/** A skinning weight that changes by no more than this was on the grid already. */
export const WEIGHT_NOISE = 1e-6;

/** The shares of the bound that each kind of rounding may use. Keyframes get what is left of that in motion. */
export const Share = {
  TRANSFORMS: 0.1,
  WEIGHTS_AT_REST: 0.25,
  WEIGHTS_IN_MOTION: 0.2,
  VERTICES_IN_MOTION: 0.1,
  /** The errors of morph targets add to that of the vertex. */
  MORPHED_VERTICES_IN_MOTION: 0.3,
} as const;

/** The greatest power of two that is not above the number. */
export function powerOfTwoBelow(value: number): number {
  return 2 ** Math.floor(Math.log2(value));
}

/** The bits that the compressors give to what no grid was chosen for, in geometry that was rounded within a bound. */
export const ROUNDED_BITS = { normal: 8, fineNormal: 12, weight: 12 } as const;
