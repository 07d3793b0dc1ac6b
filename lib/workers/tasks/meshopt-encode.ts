// Runs in a worker: orders, rounds and compresses primitives for EXT_meshopt_compression.
import { MeshoptEncoder } from 'meshoptimizer/encoder';
import { type AccessorArray, Component, type ComponentType } from '../../native/geometry.js';

type MeshoptBits = Record<'position' | 'normal' | 'texcoord', number>;
type GltfAccessor = { componentType: ComponentType; normalized: boolean; min: number[]; max: number[] };

interface RawStream {
  semantic: string;
  /** Whether it belongs to a morph target. */
  isDelta: boolean;
  array: AccessorArray;
  components: number;
}

export interface RawPrimitive {
  isTriangles: boolean;
  vertexCount: number;
  indices: AccessorArray | undefined;
  streams: RawStream[];
}

export interface EncodedStream {
  bytes: Uint8Array;
  layout: {
    mode: 'ATTRIBUTES' | 'TRIANGLES' | 'INDICES';
    filter?: 'EXPONENTIAL' | 'OCTAHEDRAL';
    count: number;
    byteStride: number;
  };
  /** Where the accessor differs from that of the raw data. */
  accessor: Partial<GltfAccessor>;
}

/** Elements as they are compressed. */
interface Filtered extends Pick<EncodedStream, 'accessor'>, Pick<EncodedStream['layout'], 'filter'> {
  elements: ArrayBufferView;
}

const UNUSED = 2 ** 32 - 1;
const GREATEST_MANTISSA = 2 ** 23 - 1;

/** For each primitive its streams, and then its indices. */
export async function encodePrimitives({
  primitives,
  bits,
}: {
  primitives: RawPrimitive[];
  bits: MeshoptBits;
}): Promise<EncodedStream[][]> {
  await MeshoptEncoder.ready;
  return primitives.map((primitive) => encodePrimitive(primitive, bits));
}

function encodePrimitive(primitive: RawPrimitive, bits: MeshoptBits): EncodedStream[] {
  const indices = primitive.indices && new Uint32Array(primitive.indices);
  const isList = primitive.isTriangles && indices !== undefined && indices.length % 3 === 0;
  // Vertices in the order of their first use compress best, and also draw quickest.
  const [remap, count] = isList
    ? MeshoptEncoder.reorderMesh(indices, true, true)
    : [undefined, primitive.vertexCount];
  const encoded = primitive.streams.map((stream) => {
    const ordered = remap ? { ...stream, array: reorder(stream, remap, count) } : stream;
    const { elements, filter, accessor } = filterStream(ordered, bits);
    return compress(
      elements,
      { mode: 'ATTRIBUTES', filter, count, byteStride: elements.byteLength / count },
      accessor,
    );
  });
  if (indices === undefined) return encoded;
  const narrow = count < 2 ** 16;
  const layout = {
    mode: isList ? 'TRIANGLES' : 'INDICES',
    count: indices.length,
    byteStride: narrow ? 2 : 4,
  } as const;
  const componentType = narrow ? Component.UINT16 : Component.UINT32;
  return [...encoded, compress(narrow ? new Uint16Array(indices) : indices, layout, { componentType })];
}

function compress(
  elements: ArrayBufferView,
  layout: EncodedStream['layout'],
  accessor: Partial<GltfAccessor>,
): EncodedStream {
  const source = new Uint8Array(elements.buffer, elements.byteOffset, elements.byteLength);
  // Version 0 is the one that the extension allows.
  const bytes = MeshoptEncoder.encodeGltfBuffer(source, layout.count, layout.byteStride, layout.mode, 0);
  return { bytes, layout, accessor };
}

function zerosLike<Values extends AccessorArray>(array: Values, length: number): Values {
  return new (array.constructor as new (length: number) => Values)(length);
}

function reorder({ array, components }: RawStream, remap: Uint32Array, count: number): AccessorArray {
  const ordered = zerosLike(array, count * components);
  for (let from = 0; from < remap.length; from++) {
    if (remap[from] === UNUSED) continue;
    for (let k = 0; k < components; k++) ordered[remap[from] * components + k] = array[from * components + k];
  }
  return ordered;
}

function widen<Values extends AccessorArray>(array: Values, components: number, wider: number): Values {
  if (wider === components) return array;
  const result = zerosLike(array, (array.length / components) * wider);
  for (let from = 0, to = 0; from < array.length; from += components, to += wider) {
    for (let k = 0; k < components; k++) result[to + k] = array[from + k];
  }
  return result;
}

function filterStream(stream: RawStream, bits: MeshoptBits): Filtered {
  const { semantic, isDelta, array, components } = stream;
  let filtered: Filtered | undefined;
  if (array instanceof Float32Array && array.every(Number.isFinite)) {
    if (semantic === 'POSITION') filtered = onGrid(array, longestSide(stream), bits.position);
    else if (semantic.startsWith('TEXCOORD_'))
      filtered = onGrid(array, Math.min(longestSide(stream), 1), bits.texcoord);
    else if (!isDelta && (semantic === 'NORMAL' || semantic === 'TANGENT'))
      filtered = octahedral(array, components, bits.normal);
  }
  const perWord = 4 / array.BYTES_PER_ELEMENT;
  filtered ??= {
    elements: widen(array, components, Math.ceil(components / perWord) * perWord),
    accessor: {},
  };
  return semantic === 'POSITION' ? { ...filtered, accessor: extentOf(stream) } : filtered;
}

/** Of the finite values; zeros if there are none. */
function extentOf({ array, components }: RawStream): { min: number[]; max: number[] } {
  const extent = { min: new Array<number>(components).fill(0), max: new Array<number>(components).fill(0) };
  for (let k = 0; k < components; k++) {
    let [low, high] = [Infinity, -Infinity];
    for (let at = k; at < array.length; at += components) {
      if (!Number.isFinite(array[at])) continue;
      low = Math.min(low, array[at]);
      high = Math.max(high, array[at]);
    }
    if (low <= high) [extent.min[k], extent.max[k]] = [low, high];
  }
  return extent;
}

function longestSide(stream: RawStream): number {
  const { min, max } = extentOf(stream);
  return Math.max(...max.map((high, k) => high - min[k]));
}

/**
 * Rounds the values, in place, to multiples of a power of two that divides `span` into 2^bits steps or more. They
 * stay floats in their own units, so no node or texture needs a transform. Undefined if they must stay exact.
 */
function onGrid(values: Float32Array, span: number, bits: number): Filtered | undefined {
  const exponent = Math.floor(Math.log2(span)) - bits;
  const step = 2 ** exponent;
  if (bits === 0 || !(Math.abs(exponent) <= 100)) return undefined;
  if (values.some((value) => Math.abs(value) / step > GREATEST_MANTISSA)) return undefined;
  const elements = new Int32Array(values.length);
  for (let at = 0; at < values.length; at++) {
    const mantissa = Math.round(values[at] / step);
    elements[at] = (mantissa & 0xffffff) | (exponent << 24);
    values[at] = mantissa * step;
  }
  return { elements, filter: 'EXPONENTIAL', accessor: {} };
}

function octahedral(vectors: Float32Array, components: number, bits: number): Filtered | undefined {
  if (bits === 0) return undefined;
  const narrow = bits <= 8;
  const count = vectors.length / components;
  return {
    elements: MeshoptEncoder.encodeFilterOct(widen(vectors, components, 4), count, narrow ? 4 : 8, bits),
    filter: 'OCTAHEDRAL',
    accessor: { componentType: narrow ? Component.INT8 : Component.INT16, normalized: true },
  };
}
