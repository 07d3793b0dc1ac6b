// The work of the step `textures`: it reads the headers now, and recodes each image when it is first read.
import type { Sharp } from 'sharp';
import type { Asset } from '../../asset/asset.js';
import type { ImageInfo } from '../../asset/image-header.js';
import { imageSource, loadSharp, openDecoder, readImageInfo } from '../../asset/images.js';
import type { AssetParts } from '../../asset/parts.js';
import { Draft, removeExtension } from '../../edit/draft.js';
import { selectAll, selectSome } from '../../edit/unused.js';
import { locate } from '../../errors.js';
import { fileNameOf, isAbsent } from '../../formats/gltf/write/images.js';
import { TEXTURE_SOURCES } from '../../gltf/extensions/materials.js';
import { textureUsesOf } from '../../gltf/texture-slots.js';
import type { GltfTexture } from '../../gltf/types.js';
import { type ByteSource, sliceSource } from '../../io/byte-source.js';
import { Spool } from '../../io/spool.js';
import { Gate } from '../../io/waiting.js';
import { abortable, onAbort, pause, shouldPause } from '../../tasks.js';
import type { TexturesOptions } from './options.js';

type ImageFormat = NonNullable<TexturesOptions['format']>;

interface Recoding {
  format: ImageFormat;
  size: number | undefined;
  quality: number;
  /** Whether some material reads the alpha channel, or might. */
  alpha: boolean;
}

const DEFAULT_QUALITY = 85;
const WRITABLE: readonly string[] = ['png', 'jpeg', 'webp'];
const READABLE: readonly string[] = [...WRITABLE, 'avif', 'gif', 'tiff'];
const LONGEST_WEBP_SIDE = 16_383;

export async function recodeImages(
  asset: Asset,
  options: TexturesOptions,
  signal: AbortSignal,
): Promise<Asset> {
  const draft = new Draft(asset, signal);
  await draft.editAll('images', 'textures');
  const opaque = await imagesWithUnusedAlpha(draft);
  const store = new RecodedImages(asset.parts);
  const formats = new Map<number, ImageFormat>();
  for (const [index, image] of (draft.gltf.images ?? []).entries()) {
    if (shouldPause()) await pause(signal);
    const recoding = await planImage(asset.parts, index, options, !opaque.has(index), signal);
    if (recoding === undefined) continue;
    formats.set(index, recoding.format);
    draft.images[index] = store.source(index, recoding);
    const mimeType = `image/${recoding.format}`;
    const name = image.name ?? fileNameOf(image)?.replace(/\.\w{2,4}$/, '');
    Object.assign(image, { name, mimeType, uri: `data:${mimeType};base64,`, bufferView: undefined });
  }
  for (const texture of draft.gltf.textures ?? []) {
    if (shouldPause()) await pause(signal);
    relink(texture, formats);
  }
  await draft.dropUnused(
    new Map([...selectAll(draft.gltf, ['bufferViews']), ...selectSome(draft.gltf, 'images', formats.keys())]),
  );
  return draft.toAsset();
}

function sourcesOf({ source, extensions }: GltfTexture): (number | undefined)[] {
  return [source, ...Object.values(TEXTURE_SOURCES).map((name) => extensions?.[name]?.source)];
}

async function imagesWithUnusedAlpha(draft: Draft): Promise<Set<number | undefined>> {
  const { gltf, schema, signal } = draft;
  const unknown = await draft.unknownReferences();
  const { materials = [], textures = [] } = gltf;
  const withAlpha = new Set([...unknown.indices('textures')].flatMap((index) => sourcesOf(textures[index])));
  const images = new Set<number | undefined>();
  for (const material of materials) {
    if (shouldPause()) await pause(signal);
    for (const { path, info, channels } of textureUsesOf(material, schema)) {
      const isCoverage = path.includes('baseColorTexture') || path.includes('diffuseTexture');
      const readsAlpha = isCoverage ? (material.alphaMode ?? 'OPAQUE') !== 'OPAQUE' : channels.includes('a');
      for (const image of sourcesOf(textures[info.index])) (readsAlpha ? withAlpha : images).add(image);
    }
  }
  for (const image of withAlpha) images.delete(image);
  return images;
}

/** Undefined for an image that stays as it is. */
async function planImage(
  parts: AssetParts,
  index: number,
  options: TexturesOptions,
  alpha: boolean,
  signal: AbortSignal,
): Promise<Recoding | undefined> {
  const warn = (code: string, message: string): undefined =>
    void parts.context.warn(code, message, { pointer: `/images/${index}` });
  let info: ImageInfo;
  try {
    info = await readImageInfo(imageSource(parts, index), signal);
  } catch (error) {
    // The writer warns of a missing one.
    if (isAbsent(error)) return undefined;
    if (locate(error).code !== 'INVALID_IMAGE') throw error;
    return warn('IMAGE_KEPT', `the image is not recoded: ${locate(error).reason}`);
  }
  const current = info.mimeType.slice('image/'.length);
  if (!READABLE.includes(current)) return warn('IMAGE_KEPT', `${info.mimeType} cannot be recoded`);

  const own = WRITABLE.includes(current) ? (current as ImageFormat) : 'png';
  let { format = own } = options;
  if (format === 'jpeg' && alpha && current !== 'jpeg' && (await hasAlpha(parts, index, signal))) {
    warn('ALPHA_KEPT', `JPEG has no alpha channel, so the image is stored as ${own}`);
    format = own;
  }
  const longest = Math.max(info.width, info.height);
  const most = Math.min(options.size ?? Infinity, format === 'webp' ? LONGEST_WEBP_SIDE : Infinity);
  const size = longest > most ? most : undefined;
  const isRecoded =
    format !== current || size !== undefined || (options.quality !== undefined && format !== 'png');
  return isRecoded ? { format, size, quality: options.quality ?? DEFAULT_QUALITY, alpha } : undefined;
}

async function hasAlpha(parts: AssetParts, index: number, signal: AbortSignal): Promise<boolean> {
  return withDecoder(parts, index, signal, async (decoder) => (await decoder.metadata()).hasAlpha);
}

async function withDecoder<T>(
  parts: AssetParts,
  index: number,
  signal: AbortSignal,
  use: (decoder: Sharp) => Promise<T>,
): Promise<T> {
  try {
    return await abortable(use(await openDecoder(parts, imageSource(parts, index), signal)), signal);
  } catch (error) {
    throw locate(error, { pointer: `/images/${index}` }, 'INVALID_IMAGE');
  }
}

/** A texture names a WebP in an extension, and a PNG or JPEG as its `source`. */
function relink(texture: GltfTexture, formats: ReadonlyMap<number | undefined, ImageFormat>): void {
  // Of two images that now have the same place, the first keeps it.
  const recoded = sourcesOf(texture).filter((image) => formats.has(image)) as number[];
  if (formats.has(texture.source)) texture.source = undefined;
  for (const name of Object.values(TEXTURE_SOURCES)) {
    if (formats.has(texture.extensions?.[name]?.source)) removeExtension(texture, name);
  }
  for (const source of recoded) {
    if (formats.get(source) !== 'webp') texture.source ??= source;
    else texture.extensions = { EXT_texture_webp: { source }, ...texture.extensions };
  }
}

/** Keeps what it has recoded in a spool, for as long as the asset is open. */
class RecodedImages {
  readonly #spool: Spool;
  readonly #recoding = new Gate(2);
  readonly #appending = new Gate(1);

  constructor(private readonly parts: AssetParts) {
    const spool = new Spool(parts.context.file);
    onAbort(parts.lifetime.signal, () => void spool.close());
    this.#spool = spool;
  }

  source(index: number, recoding: Recoding): ByteSource {
    let stored: Promise<ByteSource> | undefined;
    const ready = (signal: AbortSignal | undefined): Promise<ByteSource> => {
      // Other readers may come to share the work, so only closing the asset stops it.
      stored ??= this.#recoding.run(() => this.#recode(index, recoding));
      return abortable(stored, signal);
    };
    return {
      file: this.parts.context.file,
      size: async (signal) => (await ready(signal)).size(),
      lease: async (offset, length, signal) => (await ready(signal)).lease(offset, length, signal),
    };
  }

  async #recode(index: number, recoding: Recoding): Promise<ByteSource> {
    const bytes = await withDecoder(this.parts, index, this.parts.lifetime.signal, (decoder) =>
      encode(decoder, recoding),
    );
    return this.#appending.run(async () => {
      const start = this.#spool.length;
      await this.#spool.append(bytes);
      return sliceSource(this.#spool, start, bytes.length);
    });
  }
}

async function encode(decoder: Sharp, { format, size, quality, alpha }: Recoding): Promise<Uint8Array> {
  const sharp = await loadSharp();
  let image = decoder;
  // sharp resizes before all else, and weighs colours by alpha as it does, which would blacken those under unused alpha.
  if (!alpha && (await decoder.metadata()).hasAlpha) {
    const { data, info } = await decoder
      .toColourspace('srgb')
      .removeAlpha()
      .raw()
      .toBuffer({ resolveWithObject: true });
    image = sharp(data, {
      raw: { width: info.width, height: info.height, channels: info.channels },
      limitInputPixels: false,
    });
  }
  if (size !== undefined) image = image.resize(size, size, { fit: 'inside' });
  return (format === 'png' ? image.png() : image.toFormat(format, { quality })).toBuffer();
}
