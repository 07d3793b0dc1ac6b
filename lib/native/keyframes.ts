// Reducing the channels of an animation. The other side is native/addon/operations/keyframes.cc.

import { alignToWord } from './accessors.js';
import { runNative } from './addon.js';
import { type AccessorArray, ARRAY_TYPES, Component, type ComponentType } from './geometry.js';

export const PATHS = ['translation', 'rotation', 'scale', 'weights'] as const;
export const INTERPOLATIONS = ['LINEAR', 'STEP', 'CUBICSPLINE'] as const;

/** The numbers of one bone: its parent, the matrix between them, its translation, rotation and scale, and its box. */
export const BONE_LENGTH = 33;

export interface Channel {
  /** Positions in PATHS and INTERPOLATIONS. */
  path: number;
  interpolation: number;
  times: Float32Array;
  values: Float32Array;
  /** How the file stores the values. */
  componentType: ComponentType;
  /** How many channels have the same times. */
  sharers: number;
  /** The value that holds without the channel. */
  rest?: readonly number[];
  /** Its position in the group's bones. */
  bone?: number;
  /** For morph weights: how far each target moves a point of the scene. */
  reaches?: Float64Array;
}

/** The channels of a tree of bones, parents first; or without bones, channels of morph weights. */
export interface ChannelGroup {
  bones?: Float64Array;
  channels: Channel[];
  /** How far they may move a point of the scene. */
  distance: number;
}

/** What bytes cost in the file that is to be written. */
export interface Costs {
  /** Whether meshopt compresses the keyframes. */
  isCompressed: boolean;
  /** The JSON of one more accessor. */
  accessorBytes: number;
}

export const Reduced = { MOVING: 0, CONSTANT: 1, AT_REST: 2 } as const;

export interface Reduction {
  kind: (typeof Reduced)[keyof typeof Reduced];
  /** Only one, unless the kind is MOVING. */
  times: Float32Array;
  /** Integers are normalised. */
  values: AccessorArray;
}

/** For each channel of each group. */
export async function reduceChannels(
  groups: readonly ChannelGroup[],
  costs: Costs,
  signal?: AbortSignal,
): Promise<Reduction[][]> {
  let cost = 0;
  for (const { channels } of groups) for (const { values } of channels) cost += 100 * values.byteLength;
  type Reply = { table: Float64Array; bytes: Uint8Array };
  const { table, bytes } = await runNative<Reply>('reduceChannels', { groups, ...costs }, { cost, signal });
  let [row, offset] = [0, bytes.byteOffset];
  const take = (type: number, length: number): AccessorArray => {
    const array = new ARRAY_TYPES[type as ComponentType](bytes.buffer, offset, length);
    offset += alignToWord(array.byteLength);
    return array;
  };
  const next = (): Reduction => ({
    kind: table[row++] as Reduction['kind'],
    times: take(Component.FLOAT32, table[row++]) as Float32Array,
    values: take(table[row++], table[row++]),
  });
  return groups.map(({ channels }) => channels.map(next));
}

/** For each, the fewest bits at which meshopt's quaternion filter gives exactly these rotations; 0 if there are none. */
export async function quaternionBits(
  tracks: readonly Int16Array[],
  signal?: AbortSignal,
): Promise<Uint8Array> {
  if (tracks.length === 0) return new Uint8Array();
  const cost = tracks.reduce((sum, { byteLength }) => sum + byteLength, 0);
  return runNative('quaternionBits', { tracks }, { cost, signal });
}
