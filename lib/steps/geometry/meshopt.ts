import { bitsOption, defineStep, type Step, withEncoding } from '../step.js';

/** Bits are for each component of a float attribute. With 0 it is kept exactly. */
export interface MeshoptOptions {
  /** From 2 to 22. The default is 14. */
  positionBits?: number;
  /** For normals and tangents, from 2 to 16. The default is 10. */
  normalBits?: number;
  /** From 2 to 22. The default is 12. */
  texcoordBits?: number;
}

/**
 * Compresses geometry with EXT_meshopt_compression when the asset is written as glTF or GLB: after all other
 * steps, whatever their order. It replaces an earlier `draco`. Welded meshes compress best.
 *
 * @example
 * await save(await steps.meshopt(await steps.weld(asset)), 'out.glb');
 */
export const meshopt: Step<MeshoptOptions> = defineStep<MeshoptOptions>(
  {
    name: 'meshopt',
    description: 'compress geometry with meshopt',
    options: {
      positionBits: bitsOption('positions', 14, 22),
      normalBits: bitsOption('normals and tangents', 10, 16),
      texcoordBits: bitsOption('UVs', 12, 22),
    },
  },
  (asset, { positionBits: position, normalBits: normal, texcoordBits: texcoord }) =>
    withEncoding(asset, { compression: { method: 'meshopt', bits: { position, normal, texcoord } } }),
);
