// The textures of a thumbnail: decoded when they are needed, no larger than the picture can show.

import type { Sharp } from 'sharp';
import type { Asset } from '../asset/asset.js';
import { imageSource, openDecoder, rgbaOf } from '../asset/images.js';
import { type ErrorCode, locate, MeshlodeError, throwIfAborted } from '../errors.js';
import { NEAREST } from '../gltf/material-types.js';
import { MiB } from '../limits.js';
import { release, withAdopted } from '../native/memory.js';
import { buildPyramid, type Encoding, type Pyramid, type TextureMap } from '../native/raster.js';
import { abortable } from '../tasks.js';
import type { TextureUse } from './looks.js';

const HELD_BYTES = 32 * MiB;
// Many images may share one small file, so only a total bounds the time. It is this many times maxImagePixels.
const LARGEST_IMAGES = 32;
const WHOLE_UP_TO_PIXELS = 4096 ** 2;
/** Faults that are not the image's, and may pass. A picture made despite them would be kept as if it were right. */
const FATAL: readonly ErrorCode[] = ['NETWORK_ERROR', 'FILE_CHANGED', 'OUT_OF_MEMORY', 'MISSING_DEPENDENCY'];

export const keyOf = ({ slot, encoding }: TextureUse): string => `${slot.images}/${encoding}`;

export class Textures {
  readonly #pyramids = new Map<string, Promise<Pyramid | undefined>>();
  readonly #broken = new Set<number>();
  #heldBytes = 0;
  #decodedPixels = 0;

  constructor(
    readonly asset: Asset,
    readonly longestSide: number,
    readonly signal: AbortSignal,
  ) {}

  get isFull(): boolean {
    return this.#heldBytes > HELD_BYTES;
  }

  /** Undefined, after a warning, if none of its images can be read. */
  async map(use: TextureUse): Promise<TextureMap | undefined> {
    const pyramid = await this.prepare(use);
    const { wrapS, wrapT, magFilter } = use.slot.sampler;
    return (
      pyramid && {
        pyramid,
        uvSet: use.uvSet,
        wrapS,
        wrapT,
        blocky: magFilter === NEAREST,
        transform: use.slot.transform.matrix,
      }
    );
  }

  /** Starts to decode. The result need not be awaited. */
  prepare(use: TextureUse): Promise<Pyramid | undefined> {
    const pyramid = this.#pyramids.get(keyOf(use)) ?? this.#load(use);
    this.#pyramids.set(keyOf(use), pyramid);
    pyramid.catch(() => {});
    return pyramid;
  }

  /** Makes the maps of all other textures unusable. */
  async keepOnly(uses: readonly TextureUse[]): Promise<void> {
    const kept = uses.map(keyOf);
    for (const [key, loading] of this.#pyramids) {
      if (kept.includes(key)) continue;
      this.#pyramids.delete(key);
      const pyramid = await loading.catch(() => undefined);
      this.#heldBytes -= pyramid?.data.length ?? 0;
      if (pyramid) release(pyramid.data);
    }
  }

  async #load({ slot, encoding }: TextureUse): Promise<Pyramid | undefined> {
    for (const image of slot.images) {
      if (this.#broken.has(image)) continue;
      try {
        const pyramid = await this.#pyramidOf(image, encoding);
        this.#heldBytes += pyramid.data.length;
        return pyramid;
      } catch (cause) {
        throwIfAborted(this.signal);
        const error = locate(cause, {}, 'INVALID_IMAGE');
        if (FATAL.includes(error.code)) throw error;
        this.#broken.add(image);
        const code = error.code === 'NOT_FOUND' ? 'MISSING_IMAGE' : 'UNREADABLE_IMAGE';
        const message = `the thumbnail is drawn without this image: ${error.reason}`;
        this.asset.parts.context.warn(code, message, { pointer: `/images/${image}` });
      }
    }
    return undefined;
  }

  async #pyramidOf(image: number, encoding: Encoding): Promise<Pyramid> {
    const { asset, longestSide, signal } = this;
    const { limits } = asset.parts.context;
    if (this.#decodedPixels > LARGEST_IMAGES * limits.maxImagePixels) {
      const reason = `the images before it have over ${LARGEST_IMAGES} times limits.maxImagePixels`;
      throw new MeshlodeError('LIMIT_EXCEEDED', reason);
    }
    const decoder = await openDecoder(asset.parts, imageSource(asset.parts, image), signal);
    const { width, height } = await abortable(decoder.metadata(), signal);
    this.#decodedPixels += width * height;
    if (Math.max(width, height) <= longestSide) return this.#decode(decoder, encoding);

    // sharp shrinks as it reads, in little memory, but loses the colour of transparent texels.
    const [columns, rows] = [width, height].map((side) => Math.min(side, longestSide));
    const how = { fit: 'fill', kernel: 'linear' } as const;
    const shrunk = await this.#decode(decoder.resize(columns, rows, how), encoding);
    if (encoding === 'translucent' || !shrunk.hasHoles || width * height > WHOLE_UP_TO_PIXELS) return shrunk;
    release(shrunk.data);
    return this.#decode(decoder.resize(width, height, how), encoding);
  }

  async #decode(decoder: Sharp, encoding: Encoding): Promise<Pyramid> {
    const { longestSide, signal } = this;
    const { data, ...size } = await abortable(rgbaOf(decoder), signal);
    return withAdopted(data, signal, (own) =>
      buildPyramid({ ...size, data: own }, { longestSide, encoding }, signal),
    );
  }
}
