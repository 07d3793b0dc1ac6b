// Decodes many accessors in one job. They cross the boundary as one table, and small ones come back in one slab.
import { KiB } from '../limits.js';
import { pause, shouldPause } from '../tasks.js';
import { type JobOptions, runNative } from './addon.js';
import {
  AccessorData,
  ARRAY_TYPES,
  COMPONENT_COUNTS,
  Component,
  type ComponentType,
  componentBytes,
  type ElementType,
} from './geometry.js';
import type { NativeInput } from './input.js';
import { release } from './memory.js';

/** A position in one of the job's inputs. */
export interface Stored {
  input: number;
  offset: number;
}

export interface SparsePatch {
  count: number;
  indexType: ComponentType;
  indices: Stored;
  values: Stored;
  firstElement: number;
  accessorCount: number;
}

export interface AccessorRead {
  /** Without it, the elements are zeros. */
  base: Stored | undefined;
  stride: number;
  count: number;
  type: ElementType;
  componentType: ComponentType;
  normalized: boolean;
  toFloat: boolean;
  sparse: SparsePatch | undefined;
  /** For indices: every value must be below it. */
  vertexCount: number | undefined;
  /** The base input holds just these elements, already packed, and becomes the result. */
  inPlace: boolean;
  /** Small neighbours of one group share an ArrayBuffer, and so are released together. */
  group: number;
}

const ROW_LENGTH = 13;
const NONE = -1;
const SLAB_UP_TO = 16 * KiB;

function columnsOf(type: ElementType): number {
  return type === 'MAT4' ? 4 : type === 'MAT3' ? 3 : type === 'MAT2' ? 2 : 1;
}

/** The default stride of an element, and its size without the padding after it. */
export function storedLayout(
  type: ElementType,
  componentType: ComponentType,
): { stride: number; size: number } {
  const columns = columnsOf(type);
  const columnBytes = (COMPONENT_COUNTS[type] / columns) * componentBytes(componentType);
  const columnStride = columns === 1 ? columnBytes : alignToWord(columnBytes);
  return { stride: columns * columnStride, size: (columns - 1) * columnStride + columnBytes };
}

export function decodedElementBytes(
  type: ElementType,
  componentType: ComponentType,
  toFloat: boolean,
): number {
  return COMPONENT_COUNTS[type] * (toFloat ? 4 : componentBytes(componentType));
}

export function decodedBytesOf(read: AccessorRead): number {
  return read.count * decodedElementBytes(read.type, read.componentType, read.toFloat);
}

export function alignToWord(bytes: number): number {
  return Math.ceil(bytes / 4) * 4;
}

/** On failure, `job.place` gets the position of the read. */
export async function decodeAccessors(
  inputs: NativeInput[],
  reads: AccessorRead[],
  job: JobOptions,
): Promise<AccessorData[]> {
  const table = new Float64Array(reads.length * ROW_LENGTH);
  const sparse: SparsePatch[] = [];
  const slabOffsets: number[] = [];
  const groupEnds = new Map<number, number>();
  let slabBytes = 0;
  reads.forEach((read, item) => {
    const bytes = decodedBytesOf(read);
    const inSlab = !read.inPlace && bytes <= SLAB_UP_TO;
    slabOffsets.push(inSlab ? slabBytes : NONE);
    writeRow(
      table,
      item * ROW_LENGTH,
      read,
      read.sparse ? sparse.push(read.sparse) - 1 : NONE,
      slabOffsets[item],
    );
    if (!inSlab) return;
    slabBytes += alignToWord(bytes);
    groupEnds.set(read.group, slabBytes);
  });

  type Reply = { slab: Uint8Array; arrays: Uint8Array[] };
  const { slab, arrays } = await runNative<Reply>(
    'decodeAccessors',
    { inputs, table, sparse, slabBytes },
    job,
  );

  let nextArray = 0;
  let shared: { group: number; start: number; buffer: ArrayBufferLike } | undefined;
  const decoded: AccessorData[] = [];
  for (let item = 0; item < reads.length; item++) {
    const read = reads[item];
    const start = slabOffsets[item];
    if (start === NONE) {
      const bytes = read.inPlace && read.base ? (inputs[read.base.input] as Uint8Array) : arrays[nextArray++];
      decoded.push(dataOf(read, bytes.buffer, 0));
      continue;
    }
    if (shared?.group !== read.group) {
      // While V8 is marking, it spends milliseconds on that for each new ArrayBuffer.
      if (shouldPause()) await pause(job.signal);
      shared = { group: read.group, start, buffer: slab.buffer.slice(start, groupEnds.get(read.group)) };
    }
    decoded.push(dataOf(read, shared.buffer, start - shared.start));
  }
  release(slab);
  return decoded;
}

/** In the order of `Row` in native/addon/operations/accessors.cc. */
function writeRow(
  table: Float64Array,
  at: number,
  read: AccessorRead,
  sparse: number,
  slabOffset: number,
): void {
  const columns = columnsOf(read.type);
  table[at] = read.base?.input ?? NONE;
  table[at + 1] = read.base?.offset ?? 0;
  table[at + 2] = read.stride;
  table[at + 3] = read.count;
  table[at + 4] = read.componentType;
  table[at + 5] = COMPONENT_COUNTS[read.type] / columns;
  table[at + 6] = columns;
  table[at + 7] = Number(read.normalized);
  table[at + 8] = Number(read.toFloat);
  table[at + 9] = read.vertexCount ?? NONE;
  table[at + 10] = sparse;
  table[at + 11] = slabOffset;
  table[at + 12] = Number(read.inPlace);
}

function dataOf(read: AccessorRead, buffer: ArrayBufferLike, byteOffset: number): AccessorData {
  const componentType = read.toFloat ? Component.FLOAT32 : read.componentType;
  const array = new ARRAY_TYPES[componentType](buffer, byteOffset, read.count * COMPONENT_COUNTS[read.type]);
  return new AccessorData(
    array,
    read.type,
    read.normalized && componentType !== Component.FLOAT32,
    componentType,
  );
}

/** A run of vertices, and indices that count from its start. */
export interface VertexWindow {
  start: number;
  count: number;
  indices?: AccessorData;
}

/** The narrowest window that holds the vertices in use; undefined if that is wider than `widest`. */
export async function rebaseIndices(
  { array }: AccessorData,
  widest: number,
  signal?: AbortSignal,
): Promise<VertexWindow | undefined> {
  type Reply = { start: number; count: number; indices: Uint32Array } | undefined;
  const reply = await runNative<Reply>(
    'rebaseIndices',
    { indices: array, widest },
    { cost: array.byteLength, signal },
  );
  return reply && { ...reply, indices: new AccessorData(reply.indices, 'SCALAR') };
}
