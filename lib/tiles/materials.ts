// The materials of one tile: the source's, with the tile's own atlases or with images that all tiles share.
import type { Asset } from '../asset/asset.js';
import { sniffImageType } from '../asset/image-header.js';
import { entry } from '../asset/parts.js';
import type { Draft } from '../edit/draft.js';
import { locate, quote } from '../errors.js';
import { isAbsent } from '../formats/gltf/write/images.js';
import { TEXTURE_SOURCES } from '../gltf/extensions/materials.js';
import { copyJsonAtOnce, type JsonObject, valueAt } from '../gltf/json.js';
import { schemaOf } from '../gltf/schema.js';
import { type TextureUse, textureUsesOf } from '../gltf/texture-slots.js';
import type { GltfMaterial, GltfSampler } from '../gltf/types.js';
import { bytesSource } from '../io/byte-source.js';
import { KiB } from '../limits.js';
import { surveyPixels } from '../native/pixels.js';
import type { Atlas } from '../native/tiles.js';
import { encodePixels } from '../steps/textures/encode.js';
import { textures } from '../steps/textures/index.js';
import { imprecisionWarner } from '../steps/textures/plan.js';
import { type Role, traitsOfSlot } from '../steps/textures/roles.js';
import type { PutFile } from './folder.js';
import type { Kind } from './kinds.js';
import type { Settings } from './options.js';
import { imagesOf } from './texels.js';

/** A smaller image costs less in each tile than as a request of its own. */
const LINKED_FROM_BYTES = 4 * KiB;
const ATLAS_SAMPLER: GltfSampler = { magFilter: 9729, minFilter: 9987, wrapS: 33071, wrapT: 33071 };
/** These are directions in the frame of the source's UVs, which only leaves keep. */
const IN_TANGENT_SPACE = /(normal|anisotropy)Texture$/i;

export interface Level {
  isLeaf: boolean;
  /** How often shared images are halved. */
  shrink: number;
}

interface Image {
  mimeType: string;
  length: number;
  /** Either it is in the tile, or beside it. */
  bytes?: Uint8Array;
  uri?: string;
}

const imageOf = (bytes: Uint8Array): Image => ({
  mimeType: sniffImageType(bytes) ?? 'image/png',
  length: bytes.length,
  bytes,
});

/** Encodes the images of all tiles. */
export class Images {
  readonly #recoded = new Map<number, Promise<Asset>>();
  readonly #shared = new Map<string, Promise<Image | undefined>>();

  constructor(
    readonly asset: Asset,
    readonly settings: Settings,
    readonly put: PutFile,
    readonly signal: AbortSignal,
  ) {}

  async ofAtlas({ width, height }: Atlas, data: Uint8Array, source: number, role: Role): Promise<Image> {
    const { asset, settings, signal } = this;
    const wasJpeg = async (): Promise<boolean> =>
      (await asset.image(source).info({ signal })).mimeType === 'image/jpeg';
    const format =
      settings.textureFormat !== 'keep' ? settings.textureFormat : (await wasJpeg()) ? 'jpeg' : 'png';
    const pixels = { width, height, data, ...(await surveyPixels(data, signal)) };
    const warn = imprecisionWarner(asset.parts, source);
    return imageOf(await encodePixels(pixels, { format, role, warn }, signal));
  }

  /** Undefined, with a warning, if the texture has no image that can be read. */
  ofTexture(material: number, slot: number, shrink: number): Promise<Image | undefined> {
    const key = `${this.asset.material(material).textures[slot].image} ${shrink}`;
    if (!this.#shared.has(key)) this.#shared.set(key, this.#share(material, slot, shrink));
    return this.#shared.get(key) as Promise<Image | undefined>;
  }

  async #share(material: number, slot: number, shrink: number): Promise<Image | undefined> {
    const { asset, settings, signal } = this;
    const format = settings.textureFormat === 'keep' ? undefined : settings.textureFormat;
    const size = Math.max(settings.textureSize >> shrink, 1);
    if (!this.#recoded.has(shrink)) this.#recoded.set(shrink, textures(asset, { size, format, signal }));
    const recoded = await (this.#recoded.get(shrink) as Promise<Asset>);
    const { image: index } = recoded.material(material).textures[slot];
    if (index === undefined) return undefined;
    let bytes: Uint8Array;
    try {
      bytes = await recoded.image(index).bytes({ signal });
    } catch (error) {
      if (!isAbsent(error)) throw error;
      const message = `cannot read the image ${quote(recoded.image(index).uri ?? '')} (${locate(error).reason}); tiles do without it`;
      asset.parts.context.warn('MISSING_IMAGE', message, { pointer: `/images/${index}` });
      return undefined;
    }
    const image = imageOf(bytes);
    const extension = /^image\/(png|jpeg|webp|avif|ktx2)$/.exec(image.mimeType)?.[1];
    if (bytes.length < LINKED_FROM_BYTES || extension === undefined) return image;
    return { ...image, bytes: undefined, uri: await this.put(bytes, extension) };
  }
}

export class TileMaterials {
  /** Of the images beside the tile. */
  linkedBytes = 0;
  readonly #atlases: Map<number, Atlas>;
  readonly #imageIndices = new Map<Image, number>();
  readonly #textureIndices = new Map<string, number>();
  readonly #plainIndices = new Map<number, number>();

  constructor(
    readonly draft: Draft,
    readonly images: Images,
    atlases: Atlas[],
    readonly level: Level,
  ) {
    this.#atlases = new Map(atlases.map((atlas) => [atlas.kind, atlas]));
  }

  hasAtlas(kind: Kind): boolean {
    return this.#atlases.has(kind.number);
  }

  /** Returns the index of the kind's material in the tile. */
  async add(kind: Kind): Promise<number | undefined> {
    const { index } = kind.material;
    const atlas = this.#atlases.get(kind.number);
    if (index === undefined || (!atlas && this.#plainIndices.has(index)))
      return this.#plainIndices.get(index ?? -1);
    const { gltf, parts } = this.images.asset;
    const material = copyJsonAtOnce(entry(gltf.materials, index));
    const schema = schemaOf(parts.extensions);
    for (const [name, extension] of Object.entries(material.extensions ?? {})) {
      if (schema.extensions.has(name) || !/texture/i.test(JSON.stringify(extension))) continue;
      parts.context.warn('NOT_TILED', `tiles do not keep ${quote(name)}`);
      delete (material.extensions as JsonObject)[name];
    }
    const uses = textureUsesOf(material, schema);
    await (atlas ? this.#useAtlas(material, uses, kind, atlas) : this.#useShared(material, uses, kind));
    const added = this.draft.add('materials', material);
    if (!atlas) this.#plainIndices.set(index, added);
    return added;
  }

  async #useAtlas(material: GltfMaterial, uses: TextureUse[], kind: Kind, atlas: Atlas): Promise<void> {
    for (const [layer, source] of imagesOf(kind).entries()) {
      const own = uses.filter((use, slot) => {
        if (kind.material.textures[slot].image !== source) return false;
        const isKept = this.level.isLeaf || !IN_TANGENT_SPACE.test(use.path.join());
        if (!isKept) removeSlot(material, use);
        return isKept;
      });
      if (own.length === 0) continue;
      const role = new Set(own.flatMap((use) => traitsOfSlot(use, material)));
      const index = this.#addTexture(
        await this.images.ofAtlas(atlas, atlas.layers[layer], source, role),
        ATLAS_SAMPLER,
      );
      const texCoord = kind.material.textures[0].texCoord || undefined;
      for (const { info } of own) Object.assign(info, { index, texCoord, extensions: undefined });
    }
  }

  async #useShared(material: GltfMaterial, uses: TextureUse[], { material: source }: Kind): Promise<void> {
    for (const [slot, use] of uses.entries()) {
      const image = await this.images.ofTexture(source.index as number, slot, this.level.shrink);
      if (image) use.info.index = this.#addTexture(image, source.textures[slot].sampler);
      else removeSlot(material, use);
    }
  }

  #addTexture(image: Image, sampler: GltfSampler): number {
    const { draft } = this;
    const { mimeType, bytes, uri } = image;
    let source = this.#imageIndices.get(image);
    if (source === undefined) {
      source = bytes
        ? draft.addImage(bytesSource(bytes), { mimeType, uri: 'data:,' })
        : draft.add('images', { mimeType, uri });
      this.#imageIndices.set(image, source);
      if (!bytes) this.linkedBytes += image.length;
    }
    const key = JSON.stringify([source, sampler]);
    if (!this.#textureIndices.has(key)) {
      const extension = TEXTURE_SOURCES[mimeType];
      const link = extension ? { extensions: { [extension]: { source } } } : { source };
      this.#textureIndices.set(
        key,
        draft.add('textures', { sampler: draft.add('samplers', { ...sampler }), ...link }),
      );
    }
    return this.#textureIndices.get(key) as number;
  }
}

function removeSlot(material: GltfMaterial, { path }: TextureUse): void {
  delete (valueAt(material, path.slice(0, -1)) as JsonObject)[path[path.length - 1]];
}
