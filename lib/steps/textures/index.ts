import { lazy } from '../../lazy.js';
import { defineStep, type Step } from '../step.js';
import type { TexturesOptions } from './options.js';

const recoder = lazy(() => import('./recode.js'));

/**
 * Resizes and recodes images when they are first read, each as its role allows: colour may lose what the eye
 * misses, normals and other data stay within bounds, and IDs stay exact. KTX2 images stay as they are.
 *
 * @example
 * await save(await steps.textures(asset, { size: 1024, format: 'webp', quality: 80 }), 'out.glb');
 */
export const textures: Step<TexturesOptions> = defineStep<TexturesOptions, keyof TexturesOptions>(
  {
    name: 'textures',
    description: 'resize and recode images',
    onlyWithOptions: true,
    options: {
      size: {
        type: 'integer',
        min: 1,
        flag: 'texture-size',
        description: 'shrink images to at most this many pixels a side',
      },
      format: {
        type: 'choice',
        values: ['png', 'jpeg', 'webp', 'avif', 'ktx2'],
        flag: 'texture-format',
        description: 'recode images in this format',
      },
      quality: {
        type: 'integer',
        min: 1,
        max: 100,
        flag: 'texture-quality',
        description: 'recode lossy formats at this quality, rather than 85',
      },
    },
  },
  async (asset, options, signal) => (await recoder()).recodeImages(asset, options, signal),
);
