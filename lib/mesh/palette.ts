// The materials of a Mesh, with their textures and images in memory so that they outlive their file.

import { Decoding } from '../asset/decoding.js';
import { imageSource } from '../asset/images.js';
import { type AssetParts, entry } from '../asset/parts.js';
import { FileContext } from '../context.js';
import { Draft } from '../edit/draft.js';
import { Numbering } from '../edit/numbering.js';
import { type ErrorCode, locate, quote } from '../errors.js';
import { copyJson } from '../gltf/json.js';
import { visitReferences } from '../gltf/references.js';
import { schemaOf } from '../gltf/schema.js';
import type { Collection } from '../gltf/shape.js';
import type { Gltf } from '../gltf/types.js';
import { type ByteSource, bytesSource, deferredSource, readBytes } from '../io/byte-source.js';
import { isDataUri } from '../io/uri.js';
import type { Limits } from '../limits.js';
import { pause, shouldPause } from '../tasks.js';

/** A document of nothing but materials, textures, samplers and images. */
export type Palette = AssetParts;

type List = 'materials' | 'textures' | 'samplers';

/** An image that fails so is at fault itself, and the geometry is still worth having. */
const IMAGE_FAULTS: readonly ErrorCode[] = [
  'NOT_FOUND',
  'ACCESS_DENIED',
  'FORBIDDEN_URI',
  'INVALID_URI',
  'TRUNCATED',
];

export function paletteOf(draft: Draft, limits: Limits): Palette {
  return draft.toAsset({ format: 'mesh', context: new FileContext(undefined, { limits }) }).parts;
}

/** Appends materials of `source` (default: all) to the draft, with all that they refer to. */
export async function copyMaterials(
  draft: Draft,
  source: AssetParts,
  signal: AbortSignal | undefined,
  chosen: Iterable<number> = (source.gltf.materials ?? []).keys(),
  imageOf: (index: number) => ByteSource | Promise<ByteSource> = (index) => imageSource(source, index),
): Promise<void> {
  const textures = new Numbering<number>(draft.gltf.textures?.length);
  const samplers = new Numbering<number>(draft.gltf.samplers?.length);
  const images = new Numbering<number>(draft.gltf.images?.length);
  const numberings: Partial<Record<Collection, Numbering<number>>> = { textures, samplers, images };
  const copyList = async (list: List, indices: Iterable<number>): Promise<void> => {
    const originals = Array.from(indices, (index) => entry<object>(source.gltf[list], index));
    const copies = await copyJson(originals, signal);
    for (const copy of copies) {
      if (shouldPause(1)) await pause(signal);
      dropForeignExtensions(copy, source.context);
      draft.add(list, copy);
    }
    const document: Gltf = { asset: source.gltf.asset, [list]: copies };
    await visitReferences(
      document,
      undefined,
      (collection, index) => numberings[collection]?.of(index),
      signal,
    );
  };
  await copyList('materials', chosen);
  await copyList('textures', textures.things());
  await copyList('samplers', samplers.things());
  for (const index of images.things()) {
    if (shouldPause(1)) await pause(signal);
    const {
      name,
      mimeType,
      uri = `data:${mimeType ?? 'application/octet-stream'};base64,`,
    } = entry(source.gltf.images, index);
    draft.addImage(await imageOf(index), { uri, ...(name && { name }), ...(mimeType && { mimeType }) });
  }
}

/** Reads the chosen materials of an open asset. They are numbered in the order given. */
export async function readPalette(
  source: AssetParts,
  chosen: Iterable<number>,
  signal: AbortSignal,
): Promise<Palette> {
  const draft = new Draft();
  const reader = new ImageReader(source, signal);
  await copyMaterials(draft, source, signal, chosen, (index) => reader.read(index));
  return paletteOf(draft, source.context.limits);
}

/** Other extensions may refer to parts of the document that a Mesh does not have. */
function dropForeignExtensions(
  { extensions = {} }: { extensions?: Record<string, unknown> },
  context: FileContext,
): void {
  for (const name of Object.keys(extensions)) {
    if (/_(materials|texture)_/.test(name) && schemaOf(undefined).extensions.has(name)) continue;
    delete extensions[name];
    context.warn('EXTENSION_DROPPED', `a Mesh does not keep the extension ${quote(name)} of its materials`);
  }
}

class ImageReader {
  readonly #decoding: Decoding;
  /** Any number of images may name the same file or buffer view. */
  readonly #copies = new Map<string, ByteSource>();
  #bytes = 0;

  constructor(
    readonly parts: AssetParts,
    readonly signal: AbortSignal,
  ) {
    this.#decoding = new Decoding(parts, signal);
  }

  /** An image that cannot be had fails in the same way whenever it is asked for. */
  async read(index: number): Promise<ByteSource> {
    const pointer = `/images/${index}`;
    try {
      return await this.#copy(index, pointer);
    } catch (error) {
      const failure = locate(error, { pointer });
      if (!IMAGE_FAULTS.includes(failure.code)) throw failure;
      this.parts.context.warn('MISSING_IMAGE', `an image cannot be read: ${failure.reason}`, { pointer });
      return deferredSource(() => {
        throw failure;
      }, {});
    }
  }

  async #copy(index: number, pointer: string): Promise<ByteSource> {
    const { bufferView, uri = '' } = entry(this.parts.gltf.images, index);
    const source = imageSource(this.parts, index);
    const size = await source.size(this.signal);
    const ownFile = bufferView === undefined && !isDataUri(uri) ? source.file : undefined;
    const key = ownFile ?? (bufferView === undefined ? pointer : `/bufferViews/${bufferView}`);
    const known = this.#copies.get(key);
    if (known) return known;

    this.#bytes += size;
    await this.#decoding.checkHeld(this.#bytes, 'bytes of images', pointer);
    const copy = bytesSource(await readBytes(source, 0, size, this.signal), source.file);
    this.#copies.set(key, copy);
    return copy;
  }
}
