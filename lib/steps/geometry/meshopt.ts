import { DEFAULT_BITS } from '../../precision/bounds.js';
import { bitsOption, defineStep, type Step, withEncoding } from '../step.js';

/** Bits are for each component of a float attribute. With 0 it is kept exactly. */
export interface MeshoptOptions {
  /** From 2 to 22. The default is 14, and more where seams or small parts need them. */
  positionBits?: number;
  /** For normals and tangents, from 2 to 16. The default is 10. */
  normalBits?: number;
  /** From 2 to 22. The default is 12, and more where a UV would move by over 1/2048 of a repeat. */
  texcoordBits?: number;
  /** KHR_meshopt_compression is smaller, but fewer viewers read it. The default is `EXT`. */
  extension?: 'EXT' | 'KHR';
}

/**
 * Compresses geometry with EXT_meshopt_compression when the asset is written as glTF or GLB: after all other
 * steps, whatever their order. It replaces an earlier `draco`. Welded meshes compress best. Keyframes,
 * instances and bind matrices are compressed too, without loss.
 *
 * @example
 * await save(await steps.meshopt(await steps.weld(asset)), 'out.glb');
 */
export const meshopt: Step<MeshoptOptions> = defineStep<MeshoptOptions, 'positionBits' | 'texcoordBits'>(
  {
    name: 'meshopt',
    description: 'compress geometry with meshopt',
    options: {
      positionBits: bitsOption('positions', DEFAULT_BITS.position, 22, { mayRise: true }),
      normalBits: bitsOption('normals and tangents', DEFAULT_BITS.normal, 16),
      texcoordBits: bitsOption('UVs', DEFAULT_BITS.texcoord, 22, { mayRise: true }),
      extension: {
        type: 'choice',
        values: ['EXT', 'KHR'],
        default: 'EXT',
        description: 'the extension to write; KHR is smaller, but fewer viewers read it',
      },
    },
  },
  (asset, { positionBits: position, normalBits: normal, texcoordBits: texcoord, extension }) =>
    withEncoding(asset, {
      compression: { method: 'meshopt', bits: { position, normal, texcoord }, extension },
    }),
);
