// Reads glTF and GLB: parses and checks the JSON, and gives each buffer and image a lazy source.
import { Asset } from '../../../asset/asset.js';
import { storedJsonBytes } from '../../../asset/parts.js';
import { MeshlodeError } from '../../../errors.js';
import { checkDocument } from '../../../gltf/check/index.js';
import type { Gltf, GltfBuffer } from '../../../gltf/types.js';
import { type ByteSource, deferredSource } from '../../../io/byte-source.js';
import { isDataUri } from '../../../io/uri.js';
import { lazy } from '../../../lazy.js';
import { pause, shouldPause } from '../../../tasks.js';
import type { FormatInput } from '../../format.js';
import { isGltf1 } from '../../gltf1/detect.js';
import { chunkSource, type GlbContainer, readContainer } from '../glb.js';
import { bufferFile } from './buffer-file.js';
import { withoutPayload } from './data-uris.js';
import { type ParsedJson, parseJson } from './json.js';

const upgrader = lazy(() => import('../../gltf1/upgrade.js'));

/** Only a buffer has a `byteLength`. */
type Resolve = (uri: string, byteLength: number | undefined, pointer: string) => ByteSource;

export async function readGltf(input: FormatInput): Promise<Asset> {
  return readDocument(input, await parseJson(input.files.main, 0, input), undefined);
}

export async function readGlb(input: FormatInput): Promise<Asset> {
  const container = await readContainer(input);
  const { json } = container;
  return readDocument(
    input,
    await parseJson(chunkSource(input.files.main, json), json.offset, input),
    container,
  );
}

async function readDocument(
  input: FormatInput,
  { json, dataUris, bytes }: ParsedJson,
  container: GlbContainer | undefined,
): Promise<Asset> {
  const { context, files, options, signal } = input;
  const sourceOf = (uri: string, byteLength: number | undefined): ByteSource => {
    if (isDataUri(uri)) return dataUris.source(uri);
    return byteLength === undefined ? files.resolve(uri) : bufferFile(files.resolve(uri), byteLength);
  };
  // Deferred, so that a bad URI fails only those who need its bytes.
  const resolve: Resolve = (uri, byteLength, pointer) =>
    deferredSource(() => sourceOf(uri, byteLength), { file: files.main.file, pointer });

  const legacy = isGltf1(json) ? await (await upgrader()).upgrade(json, context, signal) : undefined;
  const gltf = await checkDocument(legacy ? legacy.json : json, options.extensions, context, signal);
  const buffers = await takeUris(gltf, 'buffers', resolve, signal);
  const images = await takeUris(gltf, 'images', resolve, signal);
  if (container) {
    for (const [index, buffer] of (gltf.buffers ?? []).entries())
      buffers[index] ??= chunkOf(input, container, buffer, index);
  }
  storedJsonBytes.set(gltf, bytes);
  const edition = legacy ? 'glTF 1.0' : container?.version === 3 ? 'GLB 3' : undefined;
  const asset = Asset.create({ format: container ? 'glb' : 'gltf', edition, gltf, context, buffers, images });
  return legacy ? legacy.finish(asset) : asset;
}

/** The source of each entry that has a URI. Data URIs lose their payloads, which the sources now hold. */
async function takeUris(
  gltf: Gltf,
  collection: 'buffers' | 'images',
  resolve: Resolve,
  signal: AbortSignal,
): Promise<(ByteSource | undefined)[]> {
  const sources: (ByteSource | undefined)[] = [];
  for (const [index, resource] of (gltf[collection] ?? []).entries()) {
    if (shouldPause()) await pause(signal);
    const { uri } = resource;
    const byteLength = collection === 'buffers' ? (resource as GltfBuffer).byteLength : undefined;
    sources.push(uri ? resolve(uri, byteLength, `/${collection}/${index}/uri`) : undefined);
    if (uri) resource.uri = withoutPayload(uri);
  }
  return sources;
}

function chunkOf(
  { files }: FormatInput,
  container: GlbContainer,
  buffer: GltfBuffer & { chunk?: unknown },
  index: number,
): ByteSource | undefined {
  const { chunk: number } = buffer;
  if (container.version < 3 || number === undefined) {
    return index === 0 && container.bin ? chunkSource(files.main, container.bin) : undefined;
  }
  const chunk = Number.isInteger(number) ? container.chunks[number as number] : undefined;
  if (chunk === undefined) {
    const reason = `the buffer names a chunk that is not among the ${container.chunks.length} of the GLB`;
    throw new MeshlodeError('INVALID_GLB', reason, { pointer: `/buffers/${index}/chunk` });
  }
  // The number means nothing outside this container.
  delete buffer.chunk;
  return chunkSource(files.main, chunk);
}
