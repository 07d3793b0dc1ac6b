// Puts each image where the container keeps images, and a plain one in place of any that is missing.

import { unescape as unescapeQuery } from 'node:querystring';
import { sniffImageType } from '../../../asset/image-header.js';
import { imageSource } from '../../../asset/images.js';
import type { FileContext } from '../../../context.js';
import type { Draft } from '../../../edit/draft.js';
import { type ErrorCode, locate, MeshlodeError, quote } from '../../../errors.js';
import type { GltfImage } from '../../../gltf/types.js';
import { type ByteRange, type ByteSource, readBytes } from '../../../io/byte-source.js';
import { describeFailedDownload, FAILED_DOWNLOAD_HEAD_BYTES } from '../../../io/failed-downloads.js';
import { isDataUri } from '../../../io/uri.js';
import { pause, shouldPause } from '../../../tasks.js';
import type { Body } from './body.js';
import type { Container } from './containers.js';
import { standIns } from './stand-ins.js';

const EXTENSIONS: ReadonlyMap<string, string> = new Map([
  ['image/jpeg', 'jpg'],
  ['image/vnd-ms.dds', 'dds'],
]);
/** Other failures may pass, and fail the call. */
const ABSENT: readonly ErrorCode[] = ['NOT_FOUND', 'FORBIDDEN_URI', 'INVALID_URI', 'ACCESS_DENIED'];
const OPENED_AT_ONCE = 8;

interface Content {
  data: ByteRange;
  mimeType: string;
}

export interface MovedImage extends Content {
  image: GltfImage;
  /** The view that it has left. */
  view: number | undefined;
}

export function isAbsent(error: unknown): boolean {
  return ABSENT.includes(locate(error).code);
}

/** Takes out of the document the places of the images that must move. Those of one file share their `data`. */
export async function takeImages(
  draft: Draft,
  container: Container,
  context: FileContext,
): Promise<MovedImage[]> {
  const { gltf, parts, signal } = draft;
  const { images = [] } = gltf;
  const byPlace = new Map<unknown, Promise<Content>>();
  const open = async (image: GltfImage, index: number): Promise<Content | undefined> => {
    if (image.bufferView !== undefined && image.mimeType && container.kind !== 'separate') return undefined;
    // A link that was made for the output, as those between tiles are.
    if (image.uri !== undefined && image.bufferView === undefined && !parts.images[index]) return undefined;
    const place = image.bufferView ?? (isDataUri(image.uri ?? 'data:') ? image : image.uri);
    const reading = byPlace.get(place) ?? contentOf(imageSource(parts, index), image, signal);
    byPlace.set(place, reading);
    return reading;
  };

  const moved: MovedImage[] = [];
  const missing = new Set<number>();
  for (let first = 0; first < images.length; first += OPENED_AT_ONCE) {
    if (shouldPause()) await pause(signal);
    const group = images.slice(first, first + OPENED_AT_ONCE);
    const outcomes = await Promise.allSettled(group.map((image, at) => open(image, first + at)));
    for (const [at, outcome] of outcomes.entries()) {
      const image = group[at];
      if (outcome.status === 'fulfilled') {
        if (outcome.value) moved.push({ ...outcome.value, image, view: image.bufferView });
      } else if (reportMissing(outcome.reason, image, first + at, context)) missing.add(first + at);
    }
  }
  for (const [index, data] of await standIns(draft, missing)) {
    images[index].name ??= fileNameOf(images[index]);
    moved.push({ image: images[index], data, mimeType: 'image/png', view: undefined });
  }
  for (const { image, mimeType } of moved) {
    delete image.bufferView;
    if (/^image\/(png|jpeg|webp|avif|ktx2)$/.test(mimeType)) continue;
    const message = `the image ${quote(fileNameOf(image) ?? image.name ?? '')} is ${mimeType}, which glTF viewers need not support`;
    context.warn('NONSTANDARD_IMAGE', message);
  }
  return moved;
}

async function contentOf(source: ByteSource, image: GltfImage, signal: AbortSignal): Promise<Content> {
  const length = await source.size(signal);
  if (length === 0) throw new MeshlodeError('NOT_FOUND', 'the file is empty');
  const head = await readBytes(source, 0, Math.min(length, FAILED_DOWNLOAD_HEAD_BYTES), signal);
  const failure = image.bufferView === undefined && describeFailedDownload(head);
  if (failure) throw new MeshlodeError('NOT_FOUND', failure);
  return { data: { source, offset: 0, length }, mimeType: sniffImageType(head) ?? claimedType(image) };
}

function claimedType({ mimeType = '', uri = '' }: GltfImage): string {
  const subtype =
    /^image\/([\w.+-]{1,40})$/.exec(mimeType) ??
    /^data:image\/([\w.+-]{1,40})[;,]/i.exec(uri) ??
    /\.([a-z\d]{2,4})$/i.exec(uri.slice(-5));
  return subtype ? `image/${subtype[1].toLowerCase().replace(/^jpg$/, 'jpeg')}` : 'application/octet-stream';
}

/** Whether the image needs a stand-in. One on the web is as good from the output as from the source. */
function reportMissing(
  error: unknown,
  { uri = '', bufferView }: GltfImage,
  index: number,
  context: FileContext,
): boolean {
  const pointer = `/images/${index}`;
  if (!isAbsent(error) || bufferView !== undefined) throw locate(error, { pointer });
  const isRemote = /^https?:\/\//i.test(uri);
  const outcome = isRemote ? 'its URL is kept' : 'a plain one stands in';
  context.warn('MISSING_IMAGE', `cannot read the image ${quote(uri)} (${locate(error).reason}); ${outcome}`, {
    pointer,
  });
  return !isRemote;
}

/** The last part of the image's URI, if it names a file. */
export function fileNameOf({ uri }: GltfImage): string | undefined {
  if (!uri || isDataUri(uri)) return undefined;
  const path = uri.split(/[?#]/, 1)[0];
  return unescapeQuery(path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1));
}

export async function placeImages(
  moved: MovedImage[],
  draft: Draft,
  container: Container,
  body: Body,
): Promise<void> {
  const places = new Map<ByteRange, string | number>();
  for (const { image, data, mimeType } of moved) {
    if (shouldPause()) await pause(draft.signal);
    let place = places.get(data);
    if (container.kind === 'glb') {
      place ??= draft.add('bufferViews', { buffer: 0, byteOffset: body.copy(data), byteLength: data.length });
      Object.assign(image, { uri: undefined, bufferView: place, mimeType });
    } else {
      // A file that is no image must not get a name that a server or a shell would act on.
      const extension =
        EXTENSIONS.get(mimeType) ??
        /^image\/(png|webp|avif|ktx2?|gif|tiff|bmp|tga)$/.exec(mimeType)?.[1] ??
        'bin';
      place ??= await container.attach(data, { mimeType, extension }, fileNameOf(image) ?? image.name);
      Object.assign(image, { uri: place, mimeType: image.mimeType && mimeType });
    }
    places.set(data, place);
  }
}
