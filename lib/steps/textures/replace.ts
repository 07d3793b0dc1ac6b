// Puts recoded images into a document.
import { imagesOfTexture } from '../../asset/materials.js';
import { entry } from '../../asset/parts.js';
import { type Draft, removeExtension } from '../../edit/draft.js';
import { selectAll, selectSome } from '../../edit/unused.js';
import { fileNameOf } from '../../formats/gltf/write/images.js';
import { TEXTURE_SOURCES } from '../../gltf/extensions/materials.js';
import type { GltfTexture } from '../../gltf/types.js';
import type { ByteSource } from '../../io/byte-source.js';
import { pause, shouldPause } from '../../tasks.js';
import type { ImageFormat } from './options.js';

export interface Recoded {
  format: ImageFormat;
  source: ByteSource;
}

/** Also removes what has lost its use by that, or by the textures `released` from their slots. */
export async function replaceImages(
  draft: Draft,
  images: ReadonlyMap<number, Recoded>,
  released: readonly number[] = [],
): Promise<void> {
  if (images.size === 0 && released.length === 0) return;
  for (const [index, { format, source }] of images) {
    if (shouldPause(1)) await pause(draft.signal);
    const image = draft.edit('images', index);
    const mimeType = `image/${format}`;
    const name = image.name ?? fileNameOf(image)?.replace(/\.\w{2,4}$/, '');
    Object.assign(image, { name, mimeType, uri: `data:${mimeType};base64,`, bufferView: undefined });
    draft.images[index] = source;
  }
  await draft.editAll('textures');
  for (const texture of draft.gltf.textures ?? []) {
    if (shouldPause(1)) await pause(draft.signal);
    relink(texture, images);
  }
  const { gltf } = draft;
  const textures = released.map((index) => entry(gltf.textures, index));
  await draft.dropUnused(
    new Map([
      ...selectSome(gltf, 'textures', released),
      ...selectSome(
        gltf,
        'samplers',
        textures.flatMap(({ sampler }) => sampler ?? []),
      ),
      ...selectSome(gltf, 'images', [...images.keys(), ...textures.flatMap(imagesOfTexture)]),
      ...selectAll(gltf, ['bufferViews']),
    ]),
  );
}

/** A texture names a PNG or a JPEG as its `source`, and each other format in an extension. */
function relink(texture: GltfTexture, images: ReadonlyMap<number | undefined, Recoded>): void {
  const recoded = imagesOfTexture(texture).filter((image) => images.has(image));
  if (images.has(texture.source)) texture.source = undefined;
  for (const name of Object.values(TEXTURE_SOURCES)) {
    if (images.has(texture.extensions?.[name]?.source)) removeExtension(texture, name);
  }
  // Of two images that now have the same place, the first keeps it.
  for (const source of recoded) {
    const name = TEXTURE_SOURCES[`image/${images.get(source)?.format}`];
    if (name === undefined) texture.source ??= source;
    else texture.extensions = { [name]: { source }, ...texture.extensions };
  }
}
