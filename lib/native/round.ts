// Rounding attributes. The other side is native/addon/operations/round.cc.
import { runNative } from './addon.js';
import { jointSetsOf } from './deform.js';
import {
  type AccessorArray,
  AccessorData,
  type Attributes,
  Component,
  type ComponentType,
} from './geometry.js';
import { type NativeAttribute, nativeAttribute } from './marshal-geometry.js';

/** Each value becomes the nearest whole number of steps from the origin. */
export interface Grid {
  step: number;
  /** The default is zero. */
  origin?: readonly number[];
  /** Integers hold that number, and the grid suits only values for which they can. */
  componentType: ComponentType;
  normalized?: boolean;
  /** Floats hold that number times this. The default is the step. */
  unit?: number;
  /** It does not suit colours whose dark shades 8 bits would turn into bands. */
  unlessDark?: boolean;
}

/** Puts each attribute on the first of its grids that suits it, and otherwise leaves it as it is. */
export async function roundAttributes(
  all: readonly { data: AccessorData; grids: readonly Grid[] }[],
  signal?: AbortSignal,
): Promise<AccessorData[]> {
  if (all.length === 0) return [];
  const items = all.map(({ data, grids }) => ({ attribute: nativeAttribute(data), grids }));
  const cost = all.reduce((sum, { data }) => sum + data.array.byteLength, 0);
  const job = { cost, signal, quick: true };
  const arrays = await runNative<(AccessorArray | undefined)[]>('roundAttributes', { items }, job);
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
  const arrays = await runNative<AccessorArray[]>('roundWeights', request, { cost, signal });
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
