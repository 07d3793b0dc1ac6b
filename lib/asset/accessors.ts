// Reading one accessor, whole or in ranges.

import type { CallOptions } from '../context.js';
import { checkArgument, checkIndex, checkWholeNumber, MeshlodeError } from '../errors.js';
import { MiB } from '../limits.js';
import { decodeAccessors, decodedElementBytes, storedLayout } from '../native/accessors.js';
import { type AccessorData, Component } from '../native/geometry.js';
import { bytesOf, release } from '../native/memory.js';
import type { Decoding } from './decoding.js';
import { type DracoOwner, dracoOwnerOf, readDracoPrimitives } from './draco-primitives.js';
import { entry } from './parts.js';
import { readStoredAccessors } from './stored-accessors.js';

/** For `asset.readAccessor`. */
export interface ReadAccessorOptions extends Pick<CallOptions, 'signal'> {
  /** Converts integers to floats, normalised ones to fractions. By default they stay as stored. */
  as?: 'float32';
  /** The first element to read. The default is 0. */
  start?: number;
  /** How many elements to read. The default is all from `start` on. */
  count?: number;
}

/** For `asset.streamAccessor`. Progress counts elements. */
export interface StreamAccessorOptions extends ReadAccessorOptions, CallOptions {
  /** The most decoded bytes in one part. The default is 16 MiB. */
  chunkBytes?: number;
}

/** A run of an accessor's elements. */
export interface AccessorChunk extends AccessorData {
  /** The position of its first element in the accessor. */
  readonly start: number;
  /** Detaches the array and recycles its memory now, rather than at the next garbage collection. */
  release(): void;
}

export function wantsFloats({ as }: { as?: 'float32' }): boolean {
  checkArgument(as === undefined || as === 'float32', 'as', `'float32' or undefined`, as);
  return as !== undefined;
}

export async function readAccessor(
  decoding: Decoding,
  index: number,
  options: ReadAccessorOptions,
): Promise<AccessorData> {
  const reader = await openAccessor(decoding, index, wantsFloats(options));
  const { start, count } = rangeOf(options, reader.count);
  return reader.read(start, count);
}

export async function* streamAccessor(
  decoding: Decoding,
  index: number,
  options: StreamAccessorOptions,
): AsyncGenerator<AccessorChunk[]> {
  const { chunkBytes = 16 * MiB, onProgress } = options;
  checkArgument(
    typeof chunkBytes === 'number' && chunkBytes > 0,
    'chunkBytes',
    'a positive number',
    chunkBytes,
  );
  const reader = await openAccessor(decoding, index, wantsFloats(options));
  const { start: first, count: total } = rangeOf(options, reader.count);
  const perChunk = Math.max(1, Math.floor(chunkBytes / reader.elementBytes));
  for (let done = 0; done < total; ) {
    const start = first + done;
    const data = await reader.read(start, Math.min(perChunk, total - done));
    done += data.count;
    onProgress?.({ stage: 'decode', done, total });
    yield [Object.assign(data, { start, release: () => release(data.array) })];
  }
}

function rangeOf(options: ReadAccessorOptions, length: number): { start: number; count: number } {
  const { start = 0, count = length - start } = options;
  checkWholeNumber('start', start, 0, length);
  checkWholeNumber('count', count, 0, length - start);
  return { start, count };
}

interface AccessorReader {
  count: number;
  elementBytes: number;
  read(start: number, count: number): Promise<AccessorData>;
}

async function openAccessor(decoding: Decoding, accessor: number, toFloat: boolean): Promise<AccessorReader> {
  const { gltf } = decoding.parts;
  checkIndex('the accessor index', accessor, gltf.accessors);
  const owner = await dracoOwnerOf(gltf, accessor);
  if (owner) return openDracoAccessor(decoding, accessor, owner, toFloat);
  const { count, type, componentType } = entry(gltf.accessors, accessor);
  return {
    count,
    elementBytes: decodedElementBytes(type, componentType, toFloat),
    async read(start: number, count: number): Promise<AccessorData> {
      return (await readStoredAccessors(decoding, [{ accessor, start, count, toFloat }]))[0];
    },
  };
}

/** A Draco stream decodes only whole, so ranges are cut from the decoded values. */
async function openDracoAccessor(
  decoding: Decoding,
  accessor: number,
  { ref, semantic }: DracoOwner,
  toFloat: boolean,
): Promise<AccessorReader> {
  const semantics = semantic === undefined ? [] : [semantic];
  const [geometry] = await readDracoPrimitives(decoding, [
    { ref, semantics, indices: semantic === undefined, toFloat },
  ]);
  const whole = semantic === undefined ? geometry.indices : geometry.attributes[semantic];
  if (whole === undefined) {
    const reason = 'the accessor stands for indices, but the Draco stream is a point cloud';
    throw new MeshlodeError('INVALID_DRACO', reason, { pointer: `/accessors/${accessor}` });
  }

  const { type, componentType, normalized } = whole;
  const { stride } = storedLayout(type, componentType);
  return {
    count: whole.count,
    elementBytes: decodedElementBytes(type, componentType, toFloat),
    async read(start: number, count: number): Promise<AccessorData> {
      if (count === whole.count && (!toFloat || componentType === Component.FLOAT32)) return whole;
      const input = bytesOf(whole.array).subarray(start * stride, (start + count) * stride);
      const read = { base: { input: 0, offset: 0 }, stride, count, type, componentType, normalized, toFloat };
      const unadorned = { sparse: undefined, vertexCount: undefined, inPlace: false, group: 0 };
      return (
        await decodeAccessors([input], [{ ...read, ...unadorned }], {
          cost: input.length,
          signal: decoding.signal,
        })
      )[0];
    },
  };
}
