// Writes glTF and GLB. What no step touches is copied as it is stored; the rest streams through the steps.

import type { Asset } from '../../../asset/asset.js';
import { Decoding } from '../../../asset/decoding.js';
import { Draft } from '../../../edit/draft.js';
import { rewrite } from '../../../edit/rewrite.js';
import { plannedBytes, type Rewriting } from '../../../edit/rewrite-plan.js';
import { selectAll, selectSome } from '../../../edit/unused.js';
import { declareExtensions } from '../../../gltf/declare.js';
import { runHook } from '../../../gltf/hooks.js';
import type { Gltf } from '../../../gltf/types.js';
import { totalLength } from '../../../native/input.js';
import type { FormatOutput } from '../../format-output.js';
import { Body } from './body.js';
import {
  BINARY,
  type Container,
  DATA_PER_PADDING,
  EmbeddedGltf,
  Glb,
  jsonBytes,
  SeparateGltf,
} from './containers.js';
import { Buffers, copyViews } from './copy-views.js';
import { bodyStore, planOtherAccessors, planWriting, prepareCompression } from './geometry.js';
import { placeImages, takeImages } from './images.js';

// More than an accessor and its view take, with bounds, a meshopt extension and the reference to it.
const JSON_PER_ACCESSOR = 512;
const JSON_SLACK = 1024;

export async function writeGltf(source: Asset, output: FormatOutput, binary: boolean): Promise<void> {
  const { signal, context } = output;
  const { asset, compress } = await prepareCompression(source, signal);
  const draft = new Draft(asset, signal);
  const plan = await planWriting(draft, context);
  const others = await planOtherAccessors(draft);
  const container = binary
    ? new Glb(output, () => estimateJson(draft, plan, body))
    : jsonContainer(draft, output);
  const rewritten = { done: 0, total: plannedBytes(plan) };
  const report = (): void =>
    output.progress(body.copied.done + rewritten.done, body.copied.total + rewritten.total);
  const body: Body = new Body(container, signal, report);

  const hooks = [...draft.schema.extensions.values()].filter(
    (one) =>
      one.write && (asset.parts.extensions?.includes(one) || asset.gltf.extensionsUsed?.includes(one.name)),
  );
  await (hooks.length > 0 ? draft.editAll() : draft.editAll('asset', 'buffers', 'images', 'textures'));
  for (const extension of hooks) await runHook('write', extension, draft.gltf, asset.parts.context, signal);
  draft.gltf.asset.generator ??= 'meshlode';
  // A later version has been read as this one, and many readers take no other.
  draft.gltf.asset.version = '2.0';
  const buffers = new Buffers(draft, await draft.unknownReferences(), context);
  await copyUntouched(
    draft,
    { container, body, buffers },
    plan.length > 0 || others ? rewritten.total + (others?.bytes ?? 0) : undefined,
    output,
  );
  const store = bodyStore(draft, body, buffers);
  await others?.write(store);
  if (plan.length > 0) {
    const onProgress = (done: number): void => {
      rewritten.done = done;
      report();
    };
    await rewrite(draft, plan, { store, context, compress, onProgress });
  }
  await describeBuffers(draft, { container, body, buffers });
  await declare(draft, output);
  await container.finish(withoutEmptyArrays(draft.gltf), body);
}

interface Storage {
  container: Container;
  body: Body;
  buffers: Buffers;
}

function jsonContainer({ gltf }: Draft, output: FormatOutput): Container {
  const { embed = !output.files.allowsSidecars } = output.options;
  return embed ? new EmbeddedGltf(output, gltf) : new SeparateGltf(output);
}

/** Comes first, so that a GLB that is too large for this alone fails before anything is decoded or written. */
async function copyUntouched(
  draft: Draft,
  { container, body, buffers }: Storage,
  rewrittenBytes: number | undefined,
  { context }: FormatOutput,
): Promise<void> {
  const { compression, repack = false } = draft.asset.parts.encoding ?? {};
  const images = await takeImages(draft, container, context);
  const trim = repack || rewrittenBytes !== undefined;
  const vacated = images.flatMap(({ view }) => view ?? []);
  if (trim) await draft.dropUnused(selectAll(draft.gltf, ['accessors', 'bufferViews']));
  else if (vacated.length > 0) await draft.dropUnused(selectSome(draft.gltf, 'bufferViews', vacated));
  const decompress = compression !== undefined && compression.method !== 'meshopt';
  await draft.editAll('accessors', 'bufferViews');
  await copyViews(draft, body, buffers, { trim, decompress });
  const imageBytes = totalLength([...new Set(images.map(({ data }) => data))]);
  // Each use of the same bytes may become a copy in the output.
  const outputBytes = body.length + imageBytes + (rewrittenBytes ?? 0);
  await new Decoding(draft.asset.parts, draft.signal).checkProportion(outputBytes);
  await placeImages(images, draft, container, body);
}

async function describeBuffers(
  { gltf, signal }: Draft,
  { container, body, buffers }: Storage,
): Promise<void> {
  // Views and later buffers need a first one, which cannot be empty.
  if (body.length === 0 && (gltf.bufferViews?.length || buffers.list.length > 1))
    body.append(new Uint8Array(4));
  buffers.list[0].byteLength = body.align();
  gltf.buffers = body.length > 0 ? buffers.list : undefined;
  for (const [buffer, source] of buffers.kept) {
    const data = { source, offset: 0, length: Math.min(buffer.byteLength, await source.size(signal)) };
    buffer.uri = await container.attach(data, BINARY, buffer.name ?? 'data');
  }
}

async function declare({ gltf, asset, signal }: Draft, output: FormatOutput): Promise<void> {
  await declareExtensions(gltf, asset.parts.extensions, signal);
  if (!asset.parts.encoding?.portable) return;
  for (const name of gltf.extensionsRequired ?? []) {
    output.warn('EXTENSION_REQUIRED', `a viewer still needs ${name} to show the model`, {
      pointer: '/extensionsRequired',
    });
  }
}

function withoutEmptyArrays({ asset, extensionsUsed, extensionsRequired, ...rest }: Gltf): Gltf {
  const filled = Object.entries(rest).filter(
    ([key, value]) => key === 'extras' || !Array.isArray(value) || value.length > 0,
  );
  return { asset, extensionsUsed, extensionsRequired, ...Object.fromEntries(filled) };
}

async function estimateJson({ gltf, asset, signal }: Draft, plan: Rewriting[], body: Body): Promise<number> {
  // Whoever compresses wants no padding, and has little data to move.
  if ((asset.parts.encoding?.compression?.method ?? 'none') !== 'none') return 0;
  let added = JSON_SLACK;
  let dataBytes = body.copied.total;
  for (const { accessors, primitives, bytes } of plan) {
    // Steps may add indices and normals.
    added += (accessors + 2) * JSON_PER_ACCESSOR * primitives.length;
    dataBytes += bytes;
  }
  if (added * DATA_PER_PADDING > dataBytes) return 0;
  return added + totalLength(await jsonBytes(gltf, signal));
}
