// Exporters write the transforms of nodes with 17 digits, of which a float has 7. In a rig that is much of the JSON.
import { mat4 } from 'gl-matrix';
import { matrixAt, rigOf } from '../../../animation/rig.js';
import type { Draft } from '../../../edit/draft.js';
import type { GltfNode } from '../../../gltf/types.js';
import type { Bounds } from '../../../native/measure.js';
import { movedBox } from '../../../precision/matrices.js';
import { pause, shouldPause } from '../../../tasks.js';

type Transform = Pick<GltfNode, 'matrix' | 'translation' | 'rotation' | 'scale'>;

const DIGITS = 7;
const DEFAULTS = { translation: [0, 0, 0], rotation: [0, 0, 0, 1], scale: [1, 1, 1] };

/**
 * Rounds the transforms, unless that would move a point of the box by more than is `allowed`, as it does far from
 * the origin. Returns how far it does.
 */
export async function shortenTransforms(draft: Draft, drawn: Bounds, allowed: number): Promise<number> {
  const { signal } = draft;
  const rig = rigOf(draft.asset);
  const rest = await rig.restMatrices(signal);
  const shortened = new Map<number, Transform>();
  const transformOf = (node: number): Transform => {
    const short = shorten(rig.node(node));
    if (short) shortened.set(node, short);
    return short ?? rig.node(node);
  };
  let drift = 0;
  const change = new Float64Array(16);
  await rig.walk(transformOf, signal, (node, world) => {
    if (shortened.size === 0 || !mat4.invert(change, matrixAt(rest, node))) return;
    mat4.multiply(change, world, change);
    for (const diagonal of [0, 5, 10]) change[diagonal] -= 1;
    const { min, max } = movedBox(drawn, change);
    drift = Math.max(drift, Math.hypot(...min.map((low, axis) => Math.max(-low, max[axis]))));
  });
  if (!(drift <= allowed)) return 0;
  for (const [node, transform] of shortened) {
    if (shouldPause(1)) await pause(signal);
    Object.assign(draft.edit('nodes', node), transform);
  }
  return drift;
}

/** Undefined if nothing changes. */
function shorten(node: GltfNode): Transform | undefined {
  const short: Record<string, number[] | undefined> = {};
  for (const key of ['translation', 'rotation', 'scale'] as const) {
    const values = node[key];
    if (values === undefined) continue;
    // A scale may be far smaller along one axis, and still matter.
    const rounded = key === 'scale' ? values.flatMap((value) => roundedAlike([value])) : roundedAlike(values);
    if (isEqual(rounded, DEFAULTS[key])) short[key] = undefined;
    else if (!isEqual(rounded, values)) short[key] = rounded;
  }
  const columns =
    node.matrix &&
    [0, 4, 8, 12].flatMap((at) => [...roundedAlike(node.matrix?.slice(at, at + 3) ?? []), Number(at === 12)]);
  if (columns && !isEqual(columns, node.matrix as number[])) short.matrix = columns;
  return Object.keys(short).length > 0 ? short : undefined;
}

const isEqual = (a: readonly number[], b: readonly number[]): boolean =>
  a.every((value, at) => value === b[at]);

/** To the same decimal place, at which a number just below 1 becomes 1. */
function roundedAlike(values: readonly number[]): number[] {
  const decimals = DIGITS - Math.ceil(Math.log10(1.01 * Math.max(...values.map(Math.abs))));
  return values.map((value) =>
    decimals >= 0 && decimals <= 100 ? Number(value.toFixed(decimals)) + 0 : value,
  );
}
