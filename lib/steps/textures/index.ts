import { lazy } from '../../lazy.js';
import { defineStep, type Step } from '../step.js';
import type { TexturesOptions } from './options.js';

const recoder = lazy(() => import('./recode-images.js'));

/**
 * Resizes and recodes images, with sharp, when they are first read. An image whose alpha is in use stays out of
 * JPEG, and KTX2 images stay as they are.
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
        values: ['png', 'jpeg', 'webp'],
        flag: 'texture-format',
        description: 'recode images in this format',
      },
      quality: {
        type: 'integer',
        min: 1,
        max: 100,
        flag: 'texture-quality',
        description: 'recode JPEG and WebP at this quality, rather than 85',
      },
    },
  },
  async (asset, options, signal) => (await recoder()).recodeImages(asset, options, signal),
);
