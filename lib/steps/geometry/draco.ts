import { DEFAULT_BITS } from '../../precision/bounds.js';
import { bitsOption, defineStep, type Step, withEncoding } from '../step.js';

/** Bits are for each component of a float attribute, from 2 to 24. With 0 it is kept exactly. */
export interface DracoOptions {
  /** From 0, the quickest, to 10, the smallest. The default is 7. */
  level?: number;
  /** Over the longest side of a mesh, with the meshes that it meets. The default is 14, or more for small parts. */
  positionBits?: number;
  /** The default is 10. */
  normalBits?: number;
  /** The default is 12, and more where a UV would move by over 1/2048 of a repeat. */
  texcoordBits?: number;
  /** The default is 8. */
  colorBits?: number;
  /** For tangents and weights. The default is 12. */
  genericBits?: number;
}

/**
 * Compresses triangles with KHR_draco_mesh_compression when the asset is written as glTF or GLB: after all other
 * steps, whatever their order. It replaces an earlier `meshopt`. Its options also apply to a `.drc` file.
 *
 * @example
 * await save(await steps.draco(asset, { positionBits: 16 }), 'out.glb');
 */
export const draco: Step<DracoOptions> = defineStep<DracoOptions, 'positionBits' | 'texcoordBits'>(
  {
    name: 'draco',
    description: 'compress geometry with Draco',
    options: {
      level: {
        type: 'integer',
        min: 0,
        max: 10,
        default: 7,
        description: '0 is the quickest, 10 the smallest',
      },
      positionBits: bitsOption('positions', DEFAULT_BITS.position, 24, { mayRise: true }),
      normalBits: bitsOption('normals', DEFAULT_BITS.normal, 24),
      texcoordBits: bitsOption('UVs', DEFAULT_BITS.texcoord, 24, { mayRise: true }),
      colorBits: bitsOption('colours', DEFAULT_BITS.color, 24),
      genericBits: bitsOption('tangents and weights', DEFAULT_BITS.generic, 24),
    },
  },
  (asset, { level, positionBits, normalBits, texcoordBits, colorBits, genericBits }) => {
    const bits = {
      position: positionBits,
      normal: normalBits,
      texcoord: texcoordBits,
      color: colorBits,
      generic: genericBits,
    };
    return withEncoding(asset, { compression: { method: 'draco', level, bits } });
  },
);
