// Why a model is heavy: to download, to draw and to hold on a GPU. From the document and the headers of its images.

import { throwIfAborted } from '../errors.js';
import { jsonPieces } from '../gltf/stringify.js';
import type { Gltf, GltfAttributes } from '../gltf/types.js';
import { decodedElementBytes } from '../native/accessors.js';
import { forEachWithPauses, mapConcurrently, pause, shouldPause } from '../tasks.js';
import type { Asset } from './asset.js';
import { dracoOf } from './draco-primitives.js';
import { imageSource, readImageInfo } from './images.js';
import { imagesOfTexture } from './materials.js';
import { type AssetParts, eachPrimitive, entry, storedJsonBytes } from './parts.js';
import { countInstances } from './scene.js';
import { meshoptOf } from './views.js';

/** What makes a model heavy. */
export interface Weight {
  /** In the scene: one for each primitive of each node, however many GPU instances that has. */
  drawCalls: number;
  /** As stored, compressed or not, with data URIs decoded. For a model that is no glTF file, as it would be in a GLB. */
  bytes: Record<'geometry' | 'animation' | 'images' | 'json' | 'other' | 'total', number>;
  /** An estimate for the whole document: decoded vertices and indices, and textures with their mipmaps. */
  gpuBytes: Record<'geometry' | 'textures' | 'total', number>;
}

/** Null where it is not known: the image is absent or broken, or was not read. */
export interface ImageWeight {
  /** From its header, such as `png`, `jpeg`, `webp` or `ktx2`. */
  format: string | null;
  width: number | null;
  height: number | null;
  bytes: number | null;
}

const Use = { OTHER: 0, GEOMETRY: 1, ANIMATION: 2, IMAGES: 3 } as const;
const USES = 4;

const IMAGES_AT_ONCE = 8;
const WITH_MIPMAPS = 4 / 3;

/** With `quick`, it reads nothing, and so leaves out the images that are not in a buffer. */
export async function weigh(
  asset: Asset,
  { scene, quick = false }: { scene?: number; quick?: boolean },
  signal: AbortSignal,
): Promise<Weight & { images: ImageWeight[] }> {
  const { gltf, parts } = asset;
  const images = await mapConcurrently([...(gltf.images ?? []).keys()], IMAGES_AT_ONCE, (index) =>
    weighImage(parts, index, quick, signal),
  );
  const { stored: bytes, geometryOnGpu } = await weighData(gltf, signal);
  bytes.images += bytesOutsideBuffers(gltf, images);
  const gpuBytes = { geometry: geometryOnGpu, textures: textureMemory(gltf, images) };

  let drawCalls = 0;
  await forEachWithPauses(await countInstances(asset, { scene }, signal, () => 1), signal, (nodes, mesh) => {
    drawCalls += nodes * entry(gltf.meshes, mesh).primitives.length;
  });
  const { other, ...named } = bytes;
  return {
    drawCalls,
    bytes: withTotal({ ...named, json: await jsonBytes(parts, signal), other }),
    gpuBytes: withTotal(gpuBytes),
    images,
  };
}

function withTotal<Parts extends Record<string, number>>(parts: Parts): Parts & { total: number } {
  return { ...parts, total: Object.values(parts).reduce((sum, part) => sum + part, 0) };
}

async function weighImage(
  parts: AssetParts,
  index: number,
  quick: boolean,
  signal: AbortSignal,
): Promise<ImageWeight> {
  if (shouldPause(1)) await pause(signal);
  const { bufferView } = entry(parts.gltf.images, index);
  const bytes = bufferView === undefined ? null : entry(parts.gltf.bufferViews, bufferView).byteLength;
  const weight: ImageWeight = { format: null, width: null, height: null, bytes };
  if (quick) return weight;
  try {
    const source = imageSource(parts, index);
    weight.bytes ??= await source.size(signal);
    const { mimeType, width, height } = await readImageInfo(source, signal);
    return { ...weight, format: mimeType.replace(/^image\/(vnd-ms\.|x-)?/, ''), width, height };
  } catch {
    // Those who need the image say what is wrong with it.
    throwIfAborted(signal);
    return weight;
  }
}

function bytesOutsideBuffers({ images = [] }: Gltf, weights: readonly ImageWeight[]): number {
  const files = new Map<string | number, number>();
  for (const [index, { uri, bufferView }] of images.entries())
    if (bufferView === undefined)
      files.set(uri && !uri.startsWith('data:') ? uri : index, weights[index].bytes ?? 0);
  return [...files.values()].reduce((sum, bytes) => sum + bytes, 0);
}

/** A viewer takes one image of each texture, the most compact. KTX2 stays compressed, at up to a byte a pixel. */
function textureMemory({ textures = [] }: Gltf, weights: readonly ImageWeight[]): number {
  let bytes = 0;
  for (const image of new Set(textures.flatMap((texture) => imagesOfTexture(texture).slice(-1)))) {
    const { format, width, height } = weights[image];
    bytes += Math.round((width ?? 0) * (height ?? 0) * (format === 'ktx2' ? 1 : 4) * WITH_MIPMAPS);
  }
  return bytes;
}

async function usesOfAccessors(gltf: Gltf, signal: AbortSignal): Promise<Uint8Array> {
  const { accessors = [], nodes = [], animations = [], skins = [] } = gltf;
  const uses = new Uint8Array(accessors.length);
  const markGeometry = (attributes: GltfAttributes = {}): void => {
    for (const name in attributes) uses[attributes[name]] = Use.GEOMETRY;
  };
  for (const { inverseBindMatrices } of skins)
    if (inverseBindMatrices !== undefined) uses[inverseBindMatrices] = Use.ANIMATION;
  for (const { samplers } of animations) {
    for (const { input, output } of samplers) {
      if (shouldPause(1)) await pause(signal);
      uses[input] = Use.ANIMATION;
      uses[output] = Use.ANIMATION;
    }
  }
  await eachPrimitive(gltf, signal, ({ attributes, indices, targets }) => {
    if (indices !== undefined) uses[indices] = Use.GEOMETRY;
    markGeometry(attributes);
    targets?.forEach(markGeometry);
  });
  await forEachWithPauses(nodes, signal, ({ extensions }) =>
    markGeometry(extensions?.EXT_mesh_gpu_instancing?.attributes),
  );
  return uses;
}

/** Some exporters put everything into one view, which is then divided by the sizes of its accessors. */
async function weighData(
  gltf: Gltf,
  signal: AbortSignal,
): Promise<{ stored: Omit<Weight['bytes'], 'json' | 'total'>; geometryOnGpu: number }> {
  const { accessors = [], bufferViews = [], images = [] } = gltf;
  const uses = await usesOfAccessors(gltf, signal);
  // Not a typed array: 64 MB outside its heap make V8 finish a collection at once, and this heap may be huge.
  const claims = Array.from({ length: USES }, (): number[] | undefined => undefined);
  const claim = (view: number | undefined, use: number, bytes: number = 1): void => {
    if (view === undefined) return;
    claims[use] ??= new Array<number>(bufferViews.length).fill(0);
    claims[use][view] += bytes;
  };
  let geometryOnGpu = 0;
  await forEachWithPauses(accessors, signal, ({ bufferView, sparse, count, type, componentType }, index) => {
    const bytes = count * decodedElementBytes(type, componentType, false);
    if (uses[index] === Use.GEOMETRY) geometryOnGpu += bytes;
    claim(bufferView, uses[index], bytes);
    if (sparse)
      for (const part of [sparse.indices, sparse.values]) claim(part.bufferView, uses[index], sparse.count);
  });
  await eachPrimitive(gltf, signal, (primitive) => claim(dracoOf(primitive)?.bufferView, Use.GEOMETRY));
  for (const { bufferView } of images) claim(bufferView, Use.IMAGES);

  const totals = new Float64Array(USES);
  await forEachWithPauses(bufferViews, signal, (view, index) => {
    const { byteLength } = meshoptOf(view) ?? view;
    let claimed = 0;
    for (let use = 0; use < USES; use++) claimed += claims[use]?.[index] ?? 0;
    if (claimed === 0) totals[Use.OTHER] += byteLength;
    else
      for (let use = 0; use < USES; use++)
        totals[use] += Math.round((byteLength * (claims[use]?.[index] ?? 0)) / claimed);
  });
  const [other, geometry, animation, inImages] = totals;
  return { stored: { geometry, animation, images: inImages, other }, geometryOnGpu };
}

async function jsonBytes({ gltf }: AssetParts, signal: AbortSignal): Promise<number> {
  let bytes = storedJsonBytes.get(gltf);
  if (bytes !== undefined) return bytes;
  bytes = 0;
  for (const piece of jsonPieces(gltf)) {
    if (shouldPause()) await pause(signal);
    if (typeof piece === 'string') bytes += Buffer.byteLength(piece);
  }
  return bytes;
}
