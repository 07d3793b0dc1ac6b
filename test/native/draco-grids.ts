import { DEFAULT_BITS } from '../../lib/precision/bounds.js';

/** The smallest grids of the given bits that hold each attribute. */
export function gridsFor({ attributes }, bits = {}) {
  const all = { ...DEFAULT_BITS, ...bits };
  const names = Object.keys(attributes).filter((name) => !name.startsWith('_'));
  return Object.fromEntries(
    names.map((name) => [name, { bits: all[name.split('_')[0].toLowerCase()] ?? all.generic }]),
  );
}
