// Readers refuse a model whose images they cannot find, so a missing one becomes a pixel that does no harm.

import { type Draft, removeExtension } from '../../../edit/draft.js';
import { TEXTURE_SOURCES } from '../../../gltf/extensions/materials.js';
import { textureUsesOf } from '../../../gltf/texture-slots.js';
import { type ByteRange, bytesSource } from '../../../io/byte-source.js';
import { pause, shouldPause } from '../../../tasks.js';

function png(base64: string): ByteRange {
  const bytes = Buffer.from(base64, 'base64');
  return { source: bytesSource(bytes), offset: 0, length: bytes.length };
}

const WHITE = png(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGP4//8/AAX+Av4N70a4AAAAAElFTkSuQmCC',
);
const BLACK = png(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGNgYGAAAAAEAAH2FzhVAAAAAElFTkSuQmCC',
);
const FLAT_NORMAL = png(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGNoaPgPAAODAgAApfuJAAAAAElFTkSuQmCC',
);
const ALONG_TANGENT = png(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGP43/AfAAUAAn8gmLxdAAAAAElFTkSuQmCC',
);

function neutralFor(slot: string): ByteRange {
  if (/normalTexture$/i.test(slot)) return FLAT_NORMAL;
  if (slot === 'anisotropyTexture') return ALONG_TANGENT;
  return slot === 'emissiveTexture' ? BLACK : WHITE;
}

/** A PNG for each of the images. Textures that took them for another format no longer do. */
export async function standIns(
  { gltf, schema, signal }: Draft,
  missing: ReadonlySet<number>,
): Promise<Map<number, ByteRange>> {
  const pixels = new Map([...missing].map((index) => [index, WHITE]));
  if (missing.size === 0) return pixels;
  const { textures = [], materials = [] } = gltf;
  for (const texture of textures) {
    if (shouldPause()) await pause(signal);
    for (const name of Object.values(TEXTURE_SOURCES)) {
      const source = texture.extensions?.[name]?.source;
      if (source === undefined || !missing.has(source)) continue;
      texture.source ??= source;
      removeExtension(texture, name);
    }
  }
  for (const material of materials) {
    if (shouldPause()) await pause(signal);
    for (const { path, info } of textureUsesOf(material, schema)) {
      const { source = -1 } = textures[info.index];
      if (pixels.get(source) === WHITE) pixels.set(source, neutralFor(path[path.length - 1]));
    }
  }
  return pixels;
}
