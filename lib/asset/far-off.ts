// Scenes that lie far from the origin, as surveys do. Their nodes hold that distance in double precision.
import { MATRIX_LENGTH } from './scene.js';

/** From here on, float32 no longer tells thousandths apart. native/core/formats/model.h has the same figure. */
export const FAR_OFF = 16_384;
/** Where it starts in a matrix. */
export const TRANSLATION = 12;

/** The share of the instances that are far off, from 0 to 1. Each list has 16 numbers for an instance. */
export function farOffShare(matrixLists: Iterable<Float64Array>): number {
  let [far, all] = [0, 0];
  for (const matrices of matrixLists) {
    for (let at = TRANSLATION; at < matrices.length; at += MATRIX_LENGTH, all++) {
      if (Math.max(Math.abs(matrices[at]), Math.abs(matrices[at + 1]), Math.abs(matrices[at + 2])) >= FAR_OFF)
        far++;
    }
  }
  return all === 0 ? 0 : far / all;
}

/** The message of the warning PRECISION_LOST. */
export const describeCoarseness = (holder: string): string =>
  `${holder} holds float32 positions, which lose thousandths this far from the origin: centre the model first, with the step transform`;
