// The images that an MTL or PLY file names. One that cannot be used is a warning, never an error.

import { DECODABLE, imageTypeOf, loadSharp, openDecoder, readImageInfo } from '../../asset/images.js';
import type { Draft } from '../../edit/draft.js';
import { locate, MeshlodeError, quote, throwIfAborted } from '../../errors.js';
import { type ByteSource, bytesSource, lazySource } from '../../io/byte-source.js';
import type { RelatedFile } from '../../io/related-files.js';
import { encodeName } from '../../io/uri.js';
import { checkLimit } from '../../limits.js';
import { abortable } from '../../tasks.js';
import type { FormatInput } from '../format.js';
import { isHeightMap, normalMapOf } from './bump.js';

export interface ImageFile extends RelatedFile {
  mimeType: string;
}

/** One channel of an image; without one, its brightness, or for an alpha channel its own if it has one. */
export interface ImageChannel {
  image: ImageFile;
  channel?: (typeof CHANNELS)[number];
}

const GLTF_TYPES = ['image/png', 'image/jpeg'];
const UNKNOWN_TYPE = 'it is no PNG, JPEG, WebP, AVIF, GIF, TIFF, TGA or BMP';
const CHANNELS = ['red', 'green', 'blue', 'alpha'] as const;
export const CLAMP_TO_EDGE = 33071;

export class Textures {
  readonly #files = new Map<string, ImageFile | undefined>();
  readonly #heightMaps = new Map<ByteSource, boolean>();
  readonly #faults = new Map<ByteSource, string>();
  readonly #images = new Map<string, number>();
  readonly #textures = new Map<string, number>();

  constructor(
    private readonly input: FormatInput,
    private readonly draft: Draft,
  ) {}

  async find(name: string, namedIn = ''): Promise<ImageFile | undefined> {
    const key = `${namedIn}\0${name}`;
    if (!this.#files.has(key)) this.#files.set(key, await this.#look(name, namedIn));
    return this.#files.get(key);
  }

  /** The index of a texture of the image. What glTF cannot hold becomes PNG when it is read. */
  plain(image: ImageFile, clamp = false): number {
    if (GLTF_TYPES.includes(image.mimeType))
      return this.#texture(image.path, image.path, image.source, clamp);
    const recoded = lazyImage(image, async (signal) => (await this.#decoder(image, signal)).png().toBuffer());
    return this.#texture(image.path, `${image.path}.png`, recoded, clamp);
  }

  /** False for an image that cannot be decoded, which is then passed on as it is. */
  async isHeightMap(image: ImageFile): Promise<boolean> {
    const { signal } = this.input;
    const look = async (): Promise<boolean> => isHeightMap(await this.#decoder(image, signal), signal);
    const verdict =
      this.#heightMaps.get(image.source) ?? (await abortable(look(), signal).catch(() => false));
    throwIfAborted(signal);
    this.#heightMaps.set(image.source, verdict);
    return verdict;
  }

  /** The index of a normal map, which is derived from the heights when it is read. */
  normals(heights: ImageFile, clamp = false): number {
    const source = lazyImage(heights, async (signal) =>
      normalMapOf(await this.#decoder(heights, signal), signal),
    );
    return this.#texture(`\0${heights.path}`, `${heights.path}.normals.png`, source, clamp);
  }

  /**
   * The index of a texture made of `base`, or else of white, with some channels replaced: 0 is red and 3 alpha.
   * It has the size of `base`, or of the first replacement, and is put together when it is read.
   */
  packed(base: ImageFile | undefined, channels: [number, ImageChannel][], clamp = false): number {
    const first = base ?? channels[0][1].image;
    const key = JSON.stringify([
      base?.path,
      channels.map(([to, { image, channel }]) => [to, image.path, channel]),
    ]);
    const source = lazyImage(first, (signal) => this.#pack(base, channels, signal));
    return this.#texture(key, `${first.path}.packed-${this.#images.size}.png`, source, clamp);
  }

  async #pack(
    base: ImageFile | undefined,
    channels: [number, ImageChannel][],
    signal?: AbortSignal,
  ): Promise<Uint8Array> {
    const { width, height } = await readImageInfo((base ?? channels[0][1].image).source, signal);
    checkLimit(this.input.limits, 'maxImagePixels', width * height, 'pixels');
    const planeOf = async ({ image, channel: named }: ImageChannel, isAlpha: boolean): Promise<Buffer> => {
      const decoder = (await this.#decoder(image, signal)).resize(width, height, { fit: 'fill' });
      const channel = named ?? (isAlpha && (await decoder.metadata()).hasAlpha ? 'alpha' : undefined);
      const picked = channel
        ? decoder.toColourspace('srgb').ensureAlpha().extractChannel(channel)
        : decoder.removeAlpha().greyscale();
      return picked.raw({ depth: 'uchar' }).toBuffer();
    };
    const planes: Buffer[] = [];
    for (const [to, channel] of CHANNELS.entries()) {
      const from = channels.find(([index]) => index === to)?.[1] ?? (base && { image: base, channel });
      if (from) planes.push(await planeOf(from, channel === 'alpha'));
      else if (channel !== 'alpha') planes.push(Buffer.alloc(width * height, 255));
    }
    const sharp = await loadSharp();
    const options = { raw: { width, height, channels: 1 }, limitInputPixels: false } as const;
    return sharp(planes[0], options).joinChannel(planes.slice(1), options).png().toBuffer();
  }

  #decoder({ source }: ImageFile, signal: AbortSignal | undefined): ReturnType<typeof openDecoder> {
    return openDecoder(this.input, source, signal);
  }

  async #look(name: string, namedIn: string): Promise<ImageFile | undefined> {
    const { input } = this;
    const file = await input.files.find(name, namedIn, input.signal);
    if (typeof file === 'string') {
      input.warn('MISSING_IMAGE', `the texture ${quote(name)} is left out: ${file}`);
      return undefined;
    }
    const mimeType = (await imageTypeOf(file.source, input.signal)) ?? '';
    const fault = DECODABLE.has(mimeType) ? await this.#faultOf({ ...file, mimeType }) : UNKNOWN_TYPE;
    if (fault === '') return { ...file, mimeType };
    input.warn('UNSUPPORTED_IMAGE', `the texture ${quote(name)} is left out: ${fault}`);
    return undefined;
  }

  /** Empty if there is none. TGA and BMP have weak signatures and many variants, so only decoding tells. */
  async #faultOf(image: ImageFile): Promise<string> {
    if (!/tga|bmp/.test(image.mimeType)) return '';
    const reasonOf = (error: unknown): string =>
      error instanceof MeshlodeError && error.code === 'INVALID_IMAGE' ? error.reason : '';
    const { signal } = this.input;
    const fault =
      this.#faults.get(image.source) ?? (await this.#decoder(image, signal).then(() => '', reasonOf));
    throwIfAborted(signal);
    this.#faults.set(image.source, fault);
    return fault;
  }

  #texture(key: string, path: string, bytes: ByteSource, clamp: boolean): number {
    const { draft } = this;
    const uri = encodeName(path);
    const source = this.#images.get(key) ?? draft.addImage(bytes, { uri });
    this.#images.set(key, source);
    if (clamp) draft.gltf.samplers ??= [{ wrapS: CLAMP_TO_EDGE, wrapT: CLAMP_TO_EDGE }];
    const use = `${source} ${clamp}`;
    const texture =
      this.#textures.get(use) ?? draft.add('textures', clamp ? { source, sampler: 0 } : { source });
    this.#textures.set(use, texture);
    return texture;
  }
}

/** An image that is made when it is first asked for. */
function lazyImage(
  { source: { file } }: ImageFile,
  make: (signal?: AbortSignal) => Promise<Uint8Array>,
): ByteSource {
  let made: ByteSource | undefined;
  return lazySource(file, async (signal) => {
    try {
      made ??= bytesSource(await make(signal), file);
      return made;
    } catch (error) {
      throw locate(error, { file }, 'INVALID_IMAGE');
    }
  });
}
