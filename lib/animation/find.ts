import { checkArgument, quote } from '../errors.js';
import type { Gltf } from '../gltf/types.js';

const NAMES_SHOWN = 10;

/** The index of an animation. A string is a name or, failing that, an index as a command line gives it. */
export function findAnimation({ animations = [] }: Gltf, animation: number | string): number {
  const named = typeof animation === 'string' ? animations.findIndex(({ name }) => name === animation) : -1;
  if (named >= 0) return named;
  const index = typeof animation === 'string' && /^\d+$/.test(animation) ? Number(animation) : animation;
  if (typeof index === 'number' && Number.isInteger(index) && index >= 0 && index < animations.length)
    return index;

  const choices = animations
    .slice(0, NAMES_SHOWN)
    .map(({ name }, i) => (name ? `${i} ${quote(name)}` : `${i}`));
  if (animations.length > NAMES_SHOWN) choices.push('…');
  const expected = `the index or name of one of the file's animations (${choices.join(', ') || 'it has none'})`;
  checkArgument(false, 'animation', expected, animation);
}

export function checkTime(time: number): void {
  checkArgument(typeof time === 'number' && !Number.isNaN(time), 'time', 'a number of seconds', time);
}
