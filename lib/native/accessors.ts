// Decodes many accessors in one job. They cross the boundary as one table, and small ones come back in one slab.
import { KiB } from '../limits.js';
import { pause, shouldPause } from '../tasks.js';
import { type JobOptions, runNative } from './addon.js';
import {
  AccessorData,
  ARRAY_TYPES,
  Component,
  type ComponentType,
  componentBytes,
  componentCount,
  ELEMENT_TYPES,
  type ElementType,
} from './geometry.js';
import type { NativeInput } from './input.js';
import { allocateInput, release } from './memory.js';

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

export interface StoredLayout {
  /** The default one. */
  readonly stride: number;
  /** Without the padding after the element. */
  readonly size: number;
}

// Looked up, since a file can have millions of accessors. By element type, then by the bytes of a component.
const STORED_LAYOUTS = new Map(
  ELEMENT_TYPES.map((type) => [
    type,
    [0, 1, 2, 3, 4].map((bytes): StoredLayout => {
      const columns = columnsOf(type);
      const columnBytes = (componentCount(type) / columns) * bytes;
      const columnStride = columns === 1 ? columnBytes : alignToWord(columnBytes);
      return { stride: columns * columnStride, size: (columns - 1) * columnStride + columnBytes };
    }),
  ]),
);

export function storedLayout(type: ElementType, componentType: ComponentType): StoredLayout {
  return (STORED_LAYOUTS.get(type) as StoredLayout[])[componentBytes(componentType)];
}

export function decodedElementBytes(
  type: ElementType,
  componentType: ComponentType,
  toFloat: boolean,
): number {
  return componentCount(type) * (toFloat ? 4 : componentBytes(componentType));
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
  const { table, sparse, slabOffsets } = tabulate(reads);
  const slabBytes = slabOffsets[reads.length];
  type Reply = { slab: Uint8Array; arrays: Uint8Array[] };
  const request = { inputs, table, sparse, slabBytes };
  const { slab, arrays } = await runNative<Reply>('decodeAccessors', request, job);
  release(table);

  const decoded: AccessorData[] = [];
  const ownArrays = arrays.values();
  const isOneGroup = reads.every(({ group }) => group === reads[0].group);
  const takeGroup = (first: number): void => {
    let end = first + 1;
    while (end < reads.length && reads[end].group === reads[first].group) end++;
    let shared = isOneGroup ? slab.buffer : undefined;
    for (let item = first; item < end; item++) {
      const read = reads[item];
      if (goesInSlab(read)) {
        shared ??= slab.buffer.slice(slabOffsets[first], slabOffsets[end]);
        decoded.push(dataOf(read, shared, slabOffsets[item] - slabOffsets[first]));
      } else {
        const bytes = read.inPlace && read.base ? inputs[read.base.input] : ownArrays.next().value;
        decoded.push(dataOf(read, (bytes as Uint8Array).buffer, 0));
      }
    }
  };
  while (decoded.length < reads.length) {
    // While V8 is marking, it spends milliseconds on that for each new ArrayBuffer.
    if (shouldPause()) await pause(job.signal);
    takeGroup(decoded.length);
  }
  if (!isOneGroup) release(slab);
  return decoded;
}

function goesInSlab(read: AccessorRead): boolean {
  return !read.inPlace && decodedBytesOf(read) <= SLAB_UP_TO;
}

/** `slabOffsets` has one more entry than there are reads: the size of the slab. */
function tabulate(reads: AccessorRead[]): {
  table: Float64Array;
  sparse: SparsePatch[];
  slabOffsets: number[];
} {
  const table = new Float64Array(allocateInput(reads.length * ROW_LENGTH * 8).buffer);
  const sparse: SparsePatch[] = [];
  const slabOffsets = new Array<number>(reads.length + 1).fill(0);
  for (let item = 0; item < reads.length; item++) {
    const read = reads[item];
    const inSlab = goesInSlab(read);
    const patch = read.sparse ? sparse.push(read.sparse) - 1 : NONE;
    writeRow(table, item * ROW_LENGTH, read, patch, inSlab ? slabOffsets[item] : NONE);
    slabOffsets[item + 1] = slabOffsets[item] + (inSlab ? alignToWord(decodedBytesOf(read)) : 0);
  }
  return { table, sparse, slabOffsets };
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
  table[at + 5] = componentCount(read.type) / columns;
  table[at + 6] = columns;
  table[at + 7] = read.normalized ? 1 : 0;
  table[at + 8] = read.toFloat ? 1 : 0;
  table[at + 9] = read.vertexCount ?? NONE;
  table[at + 10] = sparse;
  table[at + 11] = slabOffset;
  table[at + 12] = read.inPlace ? 1 : 0;
}

function dataOf(read: AccessorRead, buffer: ArrayBufferLike, byteOffset: number): AccessorData {
  const componentType = read.toFloat ? Component.FLOAT32 : read.componentType;
  const array = new ARRAY_TYPES[componentType](buffer, byteOffset, read.count * componentCount(read.type));
  return new AccessorData(
    array,
    read.type,
    read.normalized && componentType !== Component.FLOAT32,
    componentType,
  );
}
