// Rounding attributes. The other side is native/addon/operations/round.cc.

import { jointSetsOf } from './deform.js';
import { runGathered } from './gather.js';
import {
  type AccessorArray,
  AccessorData,
  type Attributes,
  Component,
  type ComponentType,
  componentCount,
} from './geometry.js';
import { type NativeAttribute, nativeAttribute } from './marshal-geometry.js';

/** Each value becomes the nearest whole number of steps from the origin. */
export interface Grid {
  step: number;
  /** x, y and z. The default is zero. */
  origin?: readonly number[];
  /** Integers hold that number, and the grid suits only values for which they can. */
  componentType: ComponentType;
  normalized?: boolean;
  /** Floats hold that number times this. The default is the step. */
  unit?: number;
  /** It does not suit colours whose dark shades 8 bits would turn into bands. */
  unlessDark?: boolean;
}

/** Unit vectors become the normalised integers that meshopt's octahedral filter gives. */
export interface Octahedron {
  octahedralBits: number;
  normalized: true;
}

const ZERO = [0, 0, 0];

/** Puts each attribute on the first of its grids, of which it has at least one, that suits it, and otherwise leaves it as it is. */
export async function roundAttributes(
  all: readonly { data: AccessorData; grids: readonly (Grid | Octahedron)[] }[],
  signal?: AbortSignal,
): Promise<AccessorData[]> {
  if (all.length === 0) return [];
  const tries: unknown[] = [];
  let cost = 0;
  for (const [item, { data, grids }] of all.entries()) {
    cost += data.array.byteLength;
    for (const grid of grids) {
      const {
        unlessDark,
        octahedralBits,
        componentType,
        step,
        unit = step,
        origin = ZERO,
      } = grid as Grid & Octahedron;
      tries.push(item, data.array, componentCount(data.type), data.normalized);
      tries.push(unlessDark, octahedralBits, componentType, step, unit, origin[0], origin[1], origin[2]);
    }
  }
  const job = { cost, signal, quick: true };
  const arrays = await runGathered<(AccessorArray | undefined)[]>('roundAttributes', { tries }, job);
  return all.map(({ data, grids }, item) => {
    const array = arrays[item];
    if (array === undefined) return data;
    const normalized = !(array instanceof Float32Array) && grids.some((grid) => grid.normalized);
    return new AccessorData(array, data.type, normalized);
  });
}

/** Weights as whole shares of a total, which for integers is their full scale. */
export interface Shares {
  total: number;
  componentType: ComponentType;
}

/** New joints and weights, heaviest first. Each vertex's weights add up to exactly one. */
export async function roundWeights(
  attributes: Attributes,
  shares: Shares,
  signal?: AbortSignal,
): Promise<Attributes> {
  const names = jointSetsOf(attributes).flat();
  if (names.length === 0) return {};
  const cost = names.reduce((sum, name) => sum + attributes[name].array.byteLength, 0);
  const request = { sets: nativeJointSets(attributes), ...shares };
  const arrays = await runGathered<AccessorArray[]>('roundWeights', request, { cost, signal });
  const isNormalized = (name: string): boolean =>
    name.startsWith('WEIGHTS') && shares.componentType !== Component.FLOAT32;
  return Object.fromEntries(
    names.map((name, at) => [name, new AccessorData(arrays[at], 'VEC4', isNormalized(name))]),
  );
}

export function nativeJointSets(attributes: Attributes): Record<'joints' | 'weights', NativeAttribute>[] {
  return jointSetsOf(attributes).map(([joints, weights]) => ({
    joints: nativeAttribute(attributes[joints]),
    weights: nativeAttribute(attributes[weights]),
  }));
}
