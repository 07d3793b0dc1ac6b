// Cuts a set of boxes into groups that are worth one draw call each.

import { vec3 } from 'gl-matrix';
import type { Bounds } from '../../../native/measure.js';
import { longestSide } from '../../../precision/matrices.js';
import { forEachWithPauses, pause, shouldPause } from '../../../tasks.js';

export interface Boxed {
  bounds: Bounds;
  vertices: number;
}

/** More would be too much to cull as one, and to hold at once. */
const MOST_VERTICES = 2 ** 18;
/** How many times larger than its smallest part a group may be, as all will share one grid when quantised. */
const MOST_SPREAD = 256;
/** A group is cut where this share of its length is empty. */
const WIDEST_GAP = 0.9;

export function boundsOf(parts: readonly Boxed[]): Bounds {
  const all: Bounds = { min: [Infinity, Infinity, Infinity], max: [-Infinity, -Infinity, -Infinity] };
  for (const { bounds } of parts) {
    vec3.min(all.min, all.min, bounds.min);
    vec3.max(all.max, all.max, bounds.max);
  }
  return all;
}

/** Halves the set, top down like a bounding volume hierarchy, until each group is small and compact enough. */
export async function groupNeighbours<Part extends Boxed>(
  all: Part[],
  signal: AbortSignal,
): Promise<Part[][]> {
  const groups: Part[][] = [];
  // Sorting by size takes turns with halving, so that the depth stays logarithmic.
  const pending = [{ parts: all, isSorted: false }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { parts, isSorted } = next;
    if (shouldPause(parts.length)) await pause(signal);
    const bounds = boundsOf(parts);
    const size = longestSide(bounds);
    const [small, large] = await partition(parts, signal, (part) => {
      const own = longestSide(part.bounds);
      return own > 0 && own * MOST_SPREAD < size;
    });
    if (!isSorted && small.length > 0 && large.length > 0) {
      pending.push({ parts: small, isSorted: true }, { parts: large, isSorted: true });
      continue;
    }
    const { low, high, gap } = await halve(parts, bounds, signal);
    const vertices = parts.reduce((sum, part) => sum + part.vertices, 0);
    const fits = small.length === 0 && vertices <= MOST_VERTICES && !(gap > WIDEST_GAP * size);
    if (fits || parts.length === 1) groups.push(parts);
    else pending.push({ parts: high, isSorted: false }, { parts: low, isSorted: false });
  }
  return groups;
}

/** Across the middle of the longest side, or else in order. */
async function halve<Part extends Boxed>(
  parts: Part[],
  all: Bounds,
  signal: AbortSignal,
): Promise<{ low: Part[]; high: Part[]; gap: number }> {
  const size = longestSide(all);
  const axis = Math.max(
    all.min.findIndex((low, at) => all.max[at] - low === size),
    0,
  );
  const middle = all.min[axis] + all.max[axis];
  const [low, high] = await partition(
    parts,
    signal,
    ({ bounds }) => bounds.min[axis] + bounds.max[axis] < middle,
  );
  if (low.length > 0 && high.length > 0)
    return { low, high, gap: boundsOf(high).min[axis] - boundsOf(low).max[axis] };
  return { low: parts.slice(0, parts.length >> 1), high: parts.slice(parts.length >> 1), gap: 0 };
}

async function partition<Item>(
  items: Item[],
  signal: AbortSignal,
  holds: (item: Item) => boolean,
): Promise<[yes: Item[], no: Item[]]> {
  const sides: [Item[], Item[]] = [[], []];
  await forEachWithPauses(items, signal, (item) => sides[holds(item) ? 0 : 1].push(item));
  return sides;
}
