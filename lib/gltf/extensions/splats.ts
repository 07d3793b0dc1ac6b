// Gaussian splats: points whose attributes give each a shape, an opacity and a colour for every direction.
import type { Extension } from '../extension.js';
import { lenient, STRING } from '../shape.js';
import type { GltfPrimitive } from '../types.js';

const NAME = 'KHR_gaussian_splatting';

/** The semantics of a splat's shape and opacity. */
export const SplatAttribute = {
  ROTATION: `${NAME}:ROTATION`,
  SCALE: `${NAME}:SCALE`,
  OPACITY: `${NAME}:OPACITY`,
} as const;

/** The semantics of the spherical harmonics, degree by degree: 1, 3, 5 and 7 of them. */
export const SPLAT_HARMONICS: readonly string[] = [0, 1, 2, 3].flatMap((degree) =>
  Array.from({ length: 2 * degree + 1 }, (_, order) => `${NAME}:SH_DEGREE_${degree}_COEF_${order}`),
);

export const isSplats = ({ extensions }: GltfPrimitive): boolean => extensions?.[NAME] !== undefined;

/** Further extensions may add values to each, and drafts of this one required none. */
const CHOICE = lenient(STRING);

export const gaussianSplatting: Extension = {
  name: NAME,
  properties: {
    primitive: { kernel: CHOICE, colorSpace: CHOICE, projection: CHOICE, sortingMethod: CHOICE },
  },
};
