// Moves the buffer views that stay into the output's buffer, as stored, and neighbours in one range.

import { entry } from '../../../asset/parts.js';
import { meshoptOf, storedSpan, viewSpan } from '../../../asset/views.js';
import type { FileContext } from '../../../context.js';
import { type Draft, removeExtension } from '../../../edit/draft.js';
import type { UnknownReferences } from '../../../edit/unknown-references.js';
import type { GltfBuffer, GltfBufferView, GltfBufferViewExtensions } from '../../../gltf/types.js';
import type { ByteRange, ByteSource } from '../../../io/byte-source.js';
import { alignToWord } from '../../../native/accessors.js';
import { forEachWithPauses, pause, shouldPause } from '../../../tasks.js';
import type { Body } from './body.js';
import { mergeRanges } from './ranges.js';
import { trimViews } from './trim-views.js';

type MeshoptName = keyof GltfBufferViewExtensions;
type Stored = Pick<GltfBufferView, 'buffer' | 'byteOffset'>;

interface Claim extends ByteRange {
  /** Who is told the new place. */
  holder: Stored;
}

/** The buffers of the output: the body first, then any that are kept whole, then those that hold nothing. */
export class Buffers {
  /** The data of each buffer that an unknown extension may point into, but for the first, which is in the body. */
  readonly kept = new Map<GltfBuffer, ByteSource>();
  readonly list: GltfBuffer[];
  readonly #fallbacks = new Map<MeshoptName, number>();

  constructor({ gltf: { buffers = [] }, asset }: Draft, unknown: UnknownReferences, context: FileContext) {
    const { name, extras, extensions } = buffers[0] ?? {};
    this.list = [{ byteLength: 0, name, extras, extensions }];
    dropCompression(this.list[0]);
    for (let index = 1; index < buffers.length; index++) {
      const buffer = buffers[index];
      const source = asset.parts.buffers[index];
      if (index < unknown.fixedLength('buffers')) {
        this.list.push(buffer);
        if (source) this.kept.set(buffer, source);
      } else if (buffer.extras !== undefined) {
        const message = 'the buffers are merged into one, which has the extras of the first alone';
        context.warn('BUFFERS_MERGED', message, { pointer: '/buffers' });
      }
    }
  }

  /** A place for the decoded bytes of a compressed view. */
  placeInFallback(name: MeshoptName, byteLength: number): Required<Stored> {
    const buffer =
      this.#fallbacks.get(name) ??
      this.list.push({ byteLength: 0, extensions: { [name]: { fallback: true } } }) - 1;
    this.#fallbacks.set(name, buffer);
    const byteOffset = alignToWord(this.list[buffer].byteLength);
    this.list[buffer].byteLength = byteOffset + byteLength;
    return { buffer, byteOffset };
  }
}

export interface CopyOptions {
  /** Leaves out the parts of views that no accessor covers. */
  trim: boolean;
  /** Undoes meshopt compression. */
  decompress: boolean;
}

export async function copyViews(
  draft: Draft,
  body: Body,
  buffers: Buffers,
  options: CopyOptions,
): Promise<void> {
  const { gltf, parts, signal } = draft;
  const pieces = options.trim ? await trimViews(draft, options.decompress) : undefined;
  const claims: Claim[] = [];
  const trimmed: [GltfBufferView, ByteRange[]][] = [];
  if ((await draft.unknownReferences()).indices('buffers').has(0) && parts.buffers[0]) {
    const whole = { buffer: 0, byteLength: entry(gltf.buffers, 0).byteLength };
    claims.push({ ...storedSpan(parts, whole), holder: whole });
  }

  const blanks = new Set(draft.blanks('bufferViews'));
  for (const [index, view] of (gltf.bufferViews ?? []).entries()) {
    if (shouldPause(1)) await pause(signal);
    const compressed = meshoptOf(view);
    if (compressed && !options.decompress) {
      const name = view.extensions?.KHR_meshopt_compression
        ? 'KHR_meshopt_compression'
        : 'EXT_meshopt_compression';
      claims.push({ holder: compressed, ...storedSpan(parts, compressed) });
      if (await hasFallbackData(draft, view, name)) claims.push({ ...storedSpan(parts, view), holder: view });
      else Object.assign(view, buffers.placeInFallback(name, view.byteLength));
      continue;
    }
    if (blanks.has(index)) continue;
    const { source, offset, length } = viewSpan(parts, index);
    const spans = pieces
      ?.get(index)
      ?.map((piece) => ({ source, offset: offset + piece.offset, length: piece.length }));
    if (spans) trimmed.push([view, spans]);
    else claims.push({ source, offset, length, holder: view });
    if (compressed) dropCompression(view);
  }

  // Property tables may hold 64-bit numbers.
  await copyMerged(claims, body, gltf.extensions?.EXT_structural_metadata ? 8 : 4, signal);
  await forEachWithPauses(trimmed, signal, ([view, spans]) => {
    view.buffer = 0;
    view.byteOffset = body.align();
    for (const span of spans) body.copy(span);
    view.byteLength = body.length - view.byteOffset;
  });
}

/** A file that does not require the compression has the same data uncompressed, for other readers. */
async function hasFallbackData(
  { gltf, asset, signal }: Draft,
  view: GltfBufferView,
  name: string,
): Promise<boolean> {
  const source = asset.parts.buffers[view.buffer];
  if (source === undefined || gltf.extensionsRequired?.includes(name)) return false;
  return (await source.size(signal).catch(() => 0)) >= (view.byteOffset ?? 0) + view.byteLength;
}

function dropCompression(owner: GltfBufferView | GltfBuffer): void {
  removeExtension(owner, 'EXT_meshopt_compression');
  removeExtension(owner, 'KHR_meshopt_compression');
}

/** Views that touch or overlap are copied once, together, and keep their alignment. */
async function copyMerged(claims: Claim[], body: Body, unit: 4 | 8, signal: AbortSignal): Promise<void> {
  const bySource = new Map<ByteSource, Claim[]>();
  await forEachWithPauses(claims, signal, (claim) => {
    const siblings = bySource.get(claim.source);
    if (siblings) siblings.push(claim);
    else bySource.set(claim.source, [claim]);
  });
  for (const [source, siblings] of bySource) {
    for (const { offset, length, members } of await mergeRanges(siblings, signal)) {
      const shift = body.copy({ source, offset, length }, offset % unit, unit) - offset;
      for (const { holder, offset } of members) {
        if (shouldPause(1)) await pause(signal);
        holder.buffer = 0;
        if (holder.byteOffset !== undefined || offset + shift > 0) holder.byteOffset = offset + shift;
      }
    }
  }
}
