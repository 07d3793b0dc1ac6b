// The vertices that some of a primitive's indices use, for reading it in parts.
import { runNative } from './addon.js';
import { AccessorData, ARRAY_TYPES } from './geometry.js';
import { nativeAttribute } from './marshal-geometry.js';
import { allocate, release } from './memory.js';

const SWEPT_VERTICES = 2 ** 20;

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

export interface UsedVertices {
  /** Their numbers in the primitive. */
  picks: Uint32Array;
  /** They count among the picks. */
  indices: AccessorData;
  /** Those that hold any pick. */
  windows: VertexWindow[];
}

export async function findUsedVertices(
  { array }: AccessorData,
  vertexCount: number,
  signal: AbortSignal,
): Promise<UsedVertices> {
  type Reply = { picks: Uint32Array; indices: Uint32Array; starts: number[] };
  const request = { indices: array, vertexCount, width: SWEPT_VERTICES };
  const { picks, indices, starts } = await runNative<Reply>('findUsedVertices', request, {
    cost: array.byteLength,
    signal,
  });
  const windows = starts.map((start) => ({ start, count: Math.min(SWEPT_VERTICES, vertexCount - start) }));
  return { picks, indices: new AccessorData(indices, 'SCALAR'), windows };
}

/** The picked elements of an accessor, which is read a window at a time. There must be a pick. */
export async function pickVertices(
  { picks, windows }: UsedVertices,
  read: (window: VertexWindow) => Promise<AccessorData>,
  signal: AbortSignal,
): Promise<AccessorData> {
  let picked: AccessorData | undefined;
  for (const window of windows) {
    const data = await read(window);
    const { array, count, type, normalized, componentType } = data;
    picked ??= new AccessorData(
      new ARRAY_TYPES[componentType](allocate((picks.length * array.byteLength) / count).buffer),
      type,
      normalized,
    );
    const request = { picks, start: window.start, from: nativeAttribute(data), into: picked.array };
    await runNative('pickVertices', request, { cost: picks.byteLength, signal });
    release(array);
  }
  return picked as AccessorData;
}
