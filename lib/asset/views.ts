// Where the bytes of a buffer view are: in a buffer, or behind meshopt compression.

import { MeshlodeError } from '../errors.js';
import type { GltfBufferView, GltfMeshoptCompression } from '../gltf/types.js';
import { type ByteRange, type ByteSource, sliceSource } from '../io/byte-source.js';
import { MeshoptViews } from './meshopt-views.js';
import { type AssetParts, entry } from './parts.js';

const meshoptViews = new WeakMap<AssetParts, MeshoptViews>();

export function meshoptOf({ extensions }: GltfBufferView): GltfMeshoptCompression | undefined {
  return extensions?.KHR_meshopt_compression ?? extensions?.EXT_meshopt_compression;
}

/** A range of a buffer, as stored: a plain view, or the compressed data of a meshopt view. */
export function storedSpan(
  parts: AssetParts,
  range: Pick<GltfBufferView, 'buffer' | 'byteOffset' | 'byteLength'>,
): ByteRange {
  const source = parts.buffers[range.buffer];
  if (source === undefined) {
    const reason = 'the buffer has no data: it has no uri, and no BIN chunk stands for it';
    throw new MeshlodeError('INVALID_GLTF', reason, { pointer: `/buffers/${range.buffer}` });
  }
  return { source, offset: range.byteOffset ?? 0, length: range.byteLength };
}

/** The view's bytes, decompressed if need be. */
export function viewSpan(parts: AssetParts, index: number): ByteRange {
  const view = entry(parts.gltf.bufferViews, index);
  const meshopt = meshoptOf(view);
  if (meshopt === undefined) return storedSpan(parts, view);

  const views = meshoptViews.get(parts) ?? new MeshoptViews(parts);
  meshoptViews.set(parts, views);
  const { source, offset, length } = storedSpan(parts, meshopt);
  return {
    source: views.source(index, meshopt, sliceSource(source, offset, length)),
    offset: 0,
    length: view.byteLength,
  };
}

/** Whether reading any part of the view now would decode all of it. */
export function needsDecompressing(parts: AssetParts, index: number): boolean {
  return (
    meshoptOf(entry(parts.gltf.bufferViews, index)) !== undefined && !meshoptViews.get(parts)?.isKept(index)
  );
}

export function viewSource(parts: AssetParts, index: number): ByteSource {
  const { source, offset, length } = viewSpan(parts, index);
  return sliceSource(source, offset, length);
}
