// Copies the arrays given to a builder into aligned buffers, each distinct content once.

import type { GltfBufferView } from '../../gltf/types.js';
import { lazy } from '../../lazy.js';
import { GiB, KiB } from '../../limits.js';
import { alignToWord } from '../../native/accessors.js';
import { type AccessorData, componentCount } from '../../native/geometry.js';
import { adopt, allocate, copyBytes } from '../../native/memory.js';
import { padRows } from '../../native/pack.js';
import { pause, shouldPause } from '../../tasks.js';
import type { Draft } from '../draft.js';
import { Target } from '../packed.js';

const hashing = lazy(() => import('node:crypto'));

const SLICE = 256 * KiB;
const BUFFER_BYTES = GiB;

/** Bytes in rows, which are stored `paddedRow` apart. */
export interface Block {
  bytes: Uint8Array;
  row: number;
  paddedRow: number;
  use: Pick<GltfBufferView, 'target' | 'byteStride'>;
}

export function plainBlock(bytes: Uint8Array): Block {
  return { bytes, row: 1, paddedRow: 1, use: {} };
}

/** Vertices and the columns of matrices start at multiples of four bytes. */
export function blockOf({ array, type }: AccessorData, target: GltfBufferView['target']): Block {
  const columns = type.startsWith('MAT') ? Number(type[3]) : 1;
  const row = (componentCount(type) / columns) * array.BYTES_PER_ELEMENT;
  const paddedRow = columns > 1 || target === Target.VERTICES ? alignToWord(row) : row;
  const use = target === Target.VERTICES ? { target, byteStride: paddedRow * columns } : target && { target };
  return {
    bytes: new Uint8Array(array.buffer, array.byteOffset, array.byteLength),
    row,
    paddedRow,
    use: use ?? {},
  };
}

const storedLength = ({ bytes, row, paddedRow }: Block): number => (bytes.length / row) * paddedRow;

/** Returns the buffer view of each block. */
export async function storeBlocks(draft: Draft, blocks: Block[], signal?: AbortSignal): Promise<number[]> {
  const originals = await findOriginals(blocks, signal);
  let remaining = 0;
  for (const [i, block] of blocks.entries())
    if (originals[i] === i) remaining += alignToWord(storedLength(block));

  const views: number[] = [];
  let space: Uint8Array = new Uint8Array(0);
  for (const [i, block] of blocks.entries()) {
    if (originals[i] !== i) {
      views.push(views[originals[i]]);
      continue;
    }
    const byteLength = storedLength(block);
    const taken = alignToWord(byteLength);
    if (taken > space.length) space = allocate(Math.max(taken, Math.min(remaining, BUFFER_BYTES)));
    await copyRows(block, space, signal);
    space.fill(0, byteLength, taken);
    views.push(draft.addView(space.buffer, { byteOffset: space.byteOffset, byteLength, ...block.use }));
    space = space.subarray(taken);
    remaining -= taken;
  }
  return views;
}

/** For each block, the first with the same layout and content. Only blocks that have a rival are hashed. */
async function findOriginals(blocks: Block[], signal: AbortSignal | undefined): Promise<number[]> {
  const { createHash } = await hashing();
  const rivals = new Map<number, number>();
  for (const { bytes } of blocks) rivals.set(bytes.length, (rivals.get(bytes.length) ?? 0) + 1);

  const firsts = new Map<string, number>();
  const originals: number[] = [];
  for (const [i, { bytes, row, paddedRow, use }] of blocks.entries()) {
    let key = `${bytes.length} ${row} ${paddedRow} ${use.target} ${use.byteStride} `;
    if (rivals.get(bytes.length) !== 1) {
      const hash = createHash('sha256');
      for (let done = 0; done < bytes.length; done += SLICE) {
        hash.update(bytes.subarray(done, done + SLICE));
        if (shouldPause()) await pause(signal);
      }
      key = hash.update(key).digest('base64');
    }
    if (!firsts.has(key)) firsts.set(key, i);
    originals.push(firsts.get(key) ?? i);
  }
  return originals;
}

async function copyRows(
  { bytes, row, paddedRow }: Block,
  to: Uint8Array,
  signal: AbortSignal | undefined,
): Promise<void> {
  await copyBytes(
    row === paddedRow ? bytes : await padRows(await adopt(bytes, signal), row, paddedRow, signal),
    to,
    signal,
  );
}

/** The least and greatest stored value of each component. A NaN shows in the result. */
export async function extentOf(
  { array, type, count }: AccessorData,
  signal?: AbortSignal,
): Promise<{ min: number[]; max: number[] }> {
  const size = componentCount(type);
  const min: number[] = new Array(size).fill(Infinity);
  const max: number[] = new Array(size).fill(-Infinity);
  for (let first = 0; first < count; first += SLICE / 4) {
    const end = Math.min(first + SLICE / 4, count) * size;
    for (let c = 0; c < size; c++) {
      let low = min[c];
      let high = max[c];
      for (let i = first * size + c; i < end; i += size) {
        low = Math.min(low, array[i]);
        high = Math.max(high, array[i]);
      }
      min[c] = low;
      max[c] = high;
    }
    if (shouldPause()) await pause(signal);
  }
  return { min, max };
}
