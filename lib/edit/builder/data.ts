// The arrays that a builder has been given: typed when they are added, checked and stored when it builds.

import { entry } from '../../asset/parts.js';
import { checkArgument, MeshlodeError } from '../../errors.js';
import type { GltfAccessor, GltfBufferView } from '../../gltf/types.js';
import {
  type AccessorArray,
  AccessorData,
  Component,
  componentCount,
  componentTypeOf,
  type ElementType,
  VECTOR_TYPES,
} from '../../native/geometry.js';
import { pause, shouldPause } from '../../tasks.js';
import type { Draft } from '../draft.js';
import { type Block, blockOf, extentOf, plainBlock, storeBlocks } from './storage.js';
import type { AccessorInput } from './types.js';

/** How an accessor is used. */
export interface Usage {
  /** For messages. */
  name: string;
  /** Without a type, it follows from the `count`. */
  type?: ElementType;
  count?: number;
  /** What plain numbers become, and whether a bare integer array is normalised. Default: floats, not. */
  values?: 'integers' | 'fractions';
  target?: GltfBufferView['target'];
  /** The specification demands `min` and `max`. */
  bounded?: boolean;
  /** Every value is an index below this. */
  below?: number;
  rising?: boolean;
}

interface Pending {
  list: 'accessors' | 'images';
  index: number;
  block: Block;
  data?: AccessorData;
  usage?: Usage;
}

export class BuilderData {
  readonly #pending: Pending[] = [];

  readonly #baseAccessors: number;

  constructor(private readonly draft: Draft) {
    this.#baseAccessors = draft.gltf.accessors?.length ?? 0;
  }

  accessor(index: number, name: string): GltfAccessor {
    const found = Number.isInteger(index) ? this.draft.gltf.accessors?.[index] : undefined;
    checkArgument(found !== undefined, name, 'an array, or the index of an accessor', index);
    const stored =
      index >= this.#baseAccessors || found.bufferView !== undefined || found.sparse !== undefined;
    if (!stored)
      refuse(`accessor ${index} has no data of its own, as with Draco: pass what readAccessor returns`);
    return found;
  }

  addAccessor(input: AccessorInput, usage: Usage): number {
    const data = typeof input === 'number' ? this.accessor(input, usage.name) : typedData(input, usage);
    const { componentType, count, type, normalized } = data;
    const expected = usage.count ?? count;
    checkArgument(count === expected, `the elements of ${usage.name}`, `${expected}`, count);
    if (!(data instanceof AccessorData)) return input as number;

    checkArgument(data.array.length > 0, `the length of ${usage.name}`, 'above 0', 0);
    const index = this.draft.add('accessors', {
      componentType,
      count,
      type,
      ...(normalized && { normalized }),
    });
    this.#pending.push({ list: 'accessors', index, block: blockOf(data, usage.target), data, usage });
    return index;
  }

  addImage(index: number, bytes: Uint8Array): void {
    this.#pending.push({ list: 'images', index, block: plainBlock(bytes) });
  }

  /** Stores what has been added so far into a copy of the builder's draft. */
  async store(draft: Draft, signal: AbortSignal | undefined): Promise<void> {
    const { gltf } = draft;
    const pending = this.#pending.filter(({ list, index }) => index < (gltf[list]?.length ?? 0));
    for (const { list, index, block, data, usage } of pending) {
      if (block.bytes.length === 0) refuse(`the array of /${list}/${index} was released before build()`);
      if (data && usage) await measure(entry(gltf.accessors, index), data, usage, signal);
    }
    const views = await storeBlocks(
      draft,
      pending.map(({ block }) => block),
      signal,
    );
    for (const [i, { list, index }] of pending.entries())
      entry<{ bufferView?: number }>(gltf[list], index).bufferView = views[i];
  }
}

function refuse(reason: string): never {
  throw new MeshlodeError('INVALID_ARGUMENT', reason);
}

function typedData(
  input: Exclude<AccessorInput, number>,
  { name, type, count, values }: Usage,
): AccessorData {
  if (input instanceof AccessorData) return input;
  const array = Array.isArray(input)
    ? typedArray(input, name, values === 'integers')
    : (input as AccessorArray);
  const componentType = componentTypeOf(array);
  checkArgument(componentType !== undefined, name, 'numbers, or a typed array that glTF can store', input);
  const shape = type ?? VECTOR_TYPES[array.length / (count ?? array.length) - 1];
  const fits = shape !== undefined && array.length % componentCount(shape) === 0;
  const expected = type ? `a multiple of ${componentCount(type)}` : `1 to 4 times ${count ?? 'its elements'}`;
  checkArgument(fits, `the length of ${name}`, expected, array.length);
  return new AccessorData(
    array,
    shape,
    values === 'fractions' && componentType !== Component.FLOAT32,
    componentType,
  );
}

function typedArray(numbers: readonly number[], name: string, integers: boolean): AccessorArray {
  let largest = 0;
  for (const value of numbers) {
    const valid = integers ? typeof value === 'number' && value >>> 0 === value : Number.isFinite(value);
    if (!valid) checkArgument(false, name, integers ? 'whole numbers from 0' : 'finite numbers', value);
    largest = Math.max(largest, value);
  }
  if (!integers) return new Float32Array(numbers);
  // The largest value of an index type is reserved.
  return largest < 65_535 ? new Uint16Array(numbers) : new Uint32Array(numbers);
}

async function measure(
  accessor: GltfAccessor,
  data: AccessorData,
  usage: Usage,
  signal: AbortSignal | undefined,
): Promise<void> {
  const { name, bounded, below, rising } = usage;
  if (!bounded && below === undefined) return;
  const extent = await extentOf(data, signal);
  if (![...extent.min, ...extent.max].every(Number.isFinite))
    refuse(`${name} has a value that is not finite`);
  if (below !== undefined && extent.max[0] >= below)
    refuse(`${name} reach ${extent.max[0]}, but there are ${below} vertices`);
  if (bounded) Object.assign(accessor, extent);
  for (let i = 0; rising && i < data.count; i++) {
    if (i === 0 ? data.array[0] < 0 : data.array[i] <= data.array[i - 1])
      refuse(`${name} must rise, from 0 or later`);
    if (i % 65_536 === 0 && shouldPause()) await pause(signal);
  }
}
