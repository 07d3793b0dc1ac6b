// Which textures are cut up among the tiles, and their texels, decoded once into a temporary file.

import type { Asset } from '../asset/asset.js';
import type { ImageInfo } from '../asset/image-header.js';
import { imageSource, openDecoder, rgbaOf } from '../asset/images.js';
import type { TextureSlot } from '../asset/materials.js';
import { entry } from '../asset/parts.js';
import { locate, throwIfAborted } from '../errors.js';
import { copyJsonAtOnce, type JsonObject, valueAt } from '../gltf/json.js';
import { NEAREST } from '../gltf/material-types.js';
import { schemaOf } from '../gltf/schema.js';
import { textureUsesOf } from '../gltf/texture-slots.js';
import type { Spool } from '../io/spool.js';
import type { Cutting, Texturing } from '../native/cells.js';
import { release } from '../native/memory.js';
import { pause, shouldPause } from '../tasks.js';
import type { Kind } from './kinds.js';
import type { Settings } from './options.js';

const REPEAT = 10497;
/** An image whose texels are used more often than this, on average, is better shared whole. */
const MOST_COVERAGE = 1.05;
/** The same for one that is larger than `textureSize`, and would lose detail by it. */
const MOST_COVERAGE_OF_LARGE = 1.3;
/** UVs may stray this far beyond the image. */
const UV_SLACK = 0.01;
/** Smaller images, and those of which a triangle gets less, are palettes. */
const LEAST_PIXELS = 64 ** 2;
const LEAST_TEXELS_PER_TRIANGLE = 0.1;
const DECODED_AT_ONCE = 2 ** 25;

/** The distinct images of a kind's material, which are the layers of its atlases. */
export const imagesOf = ({ material }: Kind): number[] => [
  ...new Set(material.textures.map(({ image }) => image as number)),
];

/** For each kind. Appends the images that are cut to `texels`. */
export async function planTexturing(
  asset: Asset,
  kinds: Kind[],
  texels: Spool,
  { textureSize }: Settings,
  signal: AbortSignal,
): Promise<Texturing[]> {
  const coverage = new Map<number | undefined, number>();
  for (const kind of kinds) {
    for (const image of imagesOf(kind)) coverage.set(image, (coverage.get(image) ?? 0) + coverageOf(kind));
  }
  const store = new TexelStore(asset, texels, signal);
  const families = new Map<string, number>();
  const texturings: Texturing[] = [];
  for (const kind of kinds) {
    if (shouldPause(1)) await pause(signal);
    const reuse = Math.max(...imagesOf(kind).map((image) => coverage.get(image) as number));
    const cutting = kind.uvs === undefined ? undefined : await cuttingOf(kind, reuse, textureSize, store);
    const key = cutting ? familyKey(asset, kind) : '';
    if (!families.has(key)) families.set(key, kind.number);
    const uncut = kind.material.textures.length > 0 ? 'shared' : undefined;
    texturings.push(cutting ? { ...cutting, family: families.get(key) as number } : uncut);
  }
  return texturings;
}

function coverageOf({ material, found }: Kind): number {
  const [a, b, c, d] = material.textures[0].transform.matrix;
  return found.uvArea * Math.abs(a * d - b * c);
}

/** `reuse` is the greatest coverage of one of its images, by all kinds together. */
async function cuttingOf(
  kind: Kind,
  reuse: number,
  textureSize: number,
  store: TexelStore,
): Promise<Omit<Cutting, 'family'> | undefined> {
  const { textures } = kind.material;
  const repeat = repeatOf(kind, textures);
  if (!repeat || textures.some(({ image, sampler }) => image === undefined || sampler.magFilter === NEAREST))
    return undefined;
  const infos = await Promise.all(imagesOf(kind).map((image) => store.infoOf(image)));
  const [width, height] = (['width', 'height'] as const).map((side) =>
    Math.max(...infos.map((info) => info?.[side] ?? Number.NaN)),
  );
  const isWorthCutting =
    reuse <= (Math.max(width, height) > textureSize ? MOST_COVERAGE_OF_LARGE : MOST_COVERAGE) &&
    width * height > LEAST_PIXELS &&
    coverageOf(kind) * width * height >= LEAST_TEXELS_PER_TRIANGLE * kind.found.elements;
  if (!isWorthCutting) return undefined;

  const layers: number[] = [];
  for (const image of imagesOf(kind)) {
    const start = await store.startOf(image, width, height);
    if (start === undefined) return undefined;
    layers.push(start);
  }
  const toTexels = textures[0].transform.matrix.map(
    (value, at) => (value - (at < 4 ? 0 : repeat[at - 4])) * (at % 2 ? height : width),
  );
  return {
    uvStream: kind.streams.findIndex(({ name }) => name === kind.uvs),
    width,
    height,
    toTexels,
    layers,
  };
}

/** The one repeat of the images in which all the kind's UVs lie, if there is one. */
function repeatOf({ found: { min, max } }: Kind, textures: TextureSlot[]): number[] | undefined {
  const { matrix } = textures[0].transform;
  const repeat = (['wrapS', 'wrapT'] as const).map((wrap, axis) => {
    const corners = [min[0], max[0]].flatMap((u) =>
      [min[1], max[1]].map((v) => matrix[axis] * u + matrix[2 + axis] * v + matrix[4 + axis]),
    );
    const first = Math.floor(Math.min(...corners) + UV_SLACK);
    const isReachable = first === 0 || textures.every(({ sampler }) => sampler[wrap] === REPEAT);
    return isReachable && Math.max(...corners) - first <= 1 + UV_SLACK ? first : Number.NaN;
  });
  return repeat.every(Number.isFinite) ? repeat : undefined;
}

/** The same for kinds that differ only in their images, as the materials of a scan do. */
function familyKey({ gltf, parts }: Asset, kind: Kind): string {
  const { name: _, ...material } = copyJsonAtOnce(entry(gltf.materials, kind.material.index as number));
  const images = imagesOf(kind);
  textureUsesOf(material, schemaOf(parts.extensions)).forEach(({ path, info }, slot) => {
    const layer = images.indexOf(kind.material.textures[slot].image as number);
    (valueAt(material, path.slice(0, -1)) as JsonObject)[path[path.length - 1]] = {
      ...info,
      index: layer,
      extensions: undefined,
    };
  });
  return JSON.stringify([kind.layout, kind.uvs, material]);
}

class TexelStore {
  readonly #starts = new Map<string, number | undefined>();

  constructor(
    readonly asset: Asset,
    readonly file: Spool,
    readonly signal: AbortSignal,
  ) {}

  /** Undefined for an image that cannot be read. That is reported when a tile needs it. */
  infoOf(image: number): Promise<ImageInfo | undefined> {
    return this.asset
      .image(image)
      .info({ signal: this.signal })
      .catch(() => void throwIfAborted(this.signal));
  }

  /** Where the image's rows are, at that size; undefined if its format cannot be decoded. */
  async startOf(image: number, width: number, height: number): Promise<number | undefined> {
    const key = `${image} ${width} ${height}`;
    if (!this.#starts.has(key)) {
      const start = await this.#decode(image, width, height).catch((cause: unknown) => {
        const error = locate(cause, { pointer: `/images/${image}` }, 'INVALID_IMAGE');
        if (error.code !== 'UNSUPPORTED_FEATURE' && error.code !== 'MISSING_DEPENDENCY') throw error;
        return undefined;
      });
      this.#starts.set(key, start);
    }
    return this.#starts.get(key);
  }

  async #decode(image: number, width: number, height: number): Promise<number> {
    const { asset, file, signal } = this;
    const decoder = await openDecoder(asset.parts, imageSource(asset.parts, image), signal);
    const start = file.length;
    const rows = Math.ceil(DECODED_AT_ONCE / width);
    for (let top = 0; top < height; top += rows) {
      throwIfAborted(signal);
      const band = { left: 0, top, width, height: Math.min(rows, height - top) };
      const { data } = await rgbaOf(decoder.clone().resize(width, height, { fit: 'fill' }).extract(band));
      await file.append(data);
      release(data);
    }
    return start;
  }
}
