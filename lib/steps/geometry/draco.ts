import { bitsOption, defineStep, type Step, withEncoding } from '../step.js';

/** Bits are for each component of a float attribute, from 2 to 24. With 0 it is kept exactly. */
export interface DracoOptions {
  /** From 0, the quickest, to 10, the smallest. The default is 7. */
  level?: number;
  /** The default is 14. */
  positionBits?: number;
  /** The default is 10. */
  normalBits?: number;
  /** The default is 12. */
  texcoordBits?: number;
  /** The default is 8. */
  colorBits?: number;
  /** For tangents and weights. The default is 12. */
  genericBits?: number;
}

/**
 * Compresses triangles with KHR_draco_mesh_compression when the asset is written as glTF or GLB: after all other
 * steps, whatever their order. It replaces an earlier `meshopt`.
 *
 * @example
 * await save(await steps.draco(asset, { positionBits: 16 }), 'out.glb');
 */
export const draco: Step<DracoOptions> = defineStep<DracoOptions>(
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
      positionBits: bitsOption('positions', 14, 24),
      normalBits: bitsOption('normals', 10, 24),
      texcoordBits: bitsOption('UVs', 12, 24),
      colorBits: bitsOption('colours', 8, 24),
      genericBits: bitsOption('tangents and weights', 12, 24),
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
    return withEncoding(asset, { compression: { method: 'draco', options: { level, bits } } });
  },
);
