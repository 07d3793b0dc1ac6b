// EXT_meshopt_compression and its successor, which differ only in what the bitstream may hold.
import { pause, shouldPause } from '../../tasks.js';
import { bufferRangeFault } from '../check/data.js';
import type { Extension, ExtensionContext } from '../extension.js';
import { BYTE_OFFSET, flag, INTEGER, reference, required } from '../shape.js';
import type { Gltf, GltfBufferView, GltfBufferViewExtensions, GltfMeshoptCompression } from '../types.js';

const FILTER_STRIDES: Readonly<Record<string, readonly number[] | undefined>> = {
  NONE: undefined,
  OCTAHEDRAL: [4, 8],
  QUATERNION: [8],
  EXPONENTIAL: undefined,
  COLOR: [4, 8],
};

function layoutFault(
  { mode, filter = 'NONE', count, byteStride }: GltfMeshoptCompression,
  view: GltfBufferView,
): string | undefined {
  if (count * byteStride !== view.byteLength) {
    return `${count} elements of ${byteStride} bytes are not the ${view.byteLength} bytes of the buffer view`;
  }
  if (mode === 'ATTRIBUTES') {
    if (byteStride % 4 !== 0) return `expected a stride that is a multiple of 4, not ${byteStride}`;
    const strides = FILTER_STRIDES[filter];
    if (strides === undefined || strides.includes(byteStride)) return undefined;
    return `expected the filter ${filter} to have a stride of ${strides.join(' or ')}, not ${byteStride}`;
  }
  if (byteStride !== 2 && byteStride !== 4) return `expected indices of 2 or 4 bytes, not ${byteStride}`;
  if (filter !== 'NONE') return `indices cannot have the filter ${filter}`;
  return mode === 'TRIANGLES' && count % 3 !== 0 ? `${count} indices are not whole triangles` : undefined;
}

function meshopt(name: keyof GltfBufferViewExtensions): Extension {
  return {
    name,
    properties: {
      buffer: { fallback: flag(false) },
      bufferView: {
        buffer: required(reference('buffers')),
        byteOffset: BYTE_OFFSET,
        byteLength: required(INTEGER),
        byteStride: { type: 'integer', min: 1, max: 256, required: true },
        count: required(INTEGER),
        mode: { type: 'string', values: ['ATTRIBUTES', 'TRIANGLES', 'INDICES'], required: true },
        filter: { type: 'string', values: Object.keys(FILTER_STRIDES), default: 'NONE' },
      },
    },
    async read(context: ExtensionContext): Promise<void> {
      for (const [index, view] of (context.gltf.bufferViews ?? []).entries()) {
        const compressed = view.extensions?.[name];
        const fault = compressed && (bufferRangeFault(context, compressed) ?? layoutFault(compressed, view));
        if (fault) context.fail(fault, `/bufferViews/${index}/extensions/${name}`);
        if (shouldPause(1)) await pause(context.signal);
      }
    },
    // Only the first buffer can have bytes without a URI, in a GLB.
    isRequired: ({ bufferViews = [], buffers = [] }: Gltf): boolean =>
      bufferViews.some(({ buffer, extensions }) => {
        if (!extensions?.[name] || buffers[buffer].uri !== undefined) return false;
        return buffer > 0 || buffers[buffer].extensions?.[name]?.fallback === true;
      }),
  };
}

export const MESHOPT_EXTENSIONS: readonly Extension[] = [
  meshopt('EXT_meshopt_compression'),
  meshopt('KHR_meshopt_compression'),
];
