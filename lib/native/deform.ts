import { type AccessorArray, AccessorData, type Attributes, type Geometry, Mode } from './geometry.js';
import { runKernel, streamsOf } from './marshal-geometry.js';
import { motionsOf } from './transform.js';

/** The joints of a skin in one pose. */
export interface JointPalette {
  /** 16 column-major numbers for each joint, with a last row of 0 0 0 1. */
  matrices: Float32Array;
  /** Whether the joints turn the mesh inside out. */
  mirrors: boolean;
}

export interface Deformation {
  /** By morph target. Those that it lacks are zero. */
  weights: ArrayLike<number>;
  skin?: JointPalette;
}

/** Attributes go by their numbers in `streamsOf`. */
interface NativeStream {
  base: number;
  role: number;
  clamped: boolean;
  displacements: { values: number; weight: number }[];
}

/** The names of each `JOINTS_n` that has its `WEIGHTS_n`, and of those. */
export function jointSetsOf(attributes: object): [joints: string, weights: string][] {
  return Object.keys(attributes)
    .filter((name) => /^JOINTS_\d+$/.test(name))
    .map((name): [string, string] => [name, name.replace('JOINTS', 'WEIGHTS')])
    .filter(([, weights]) => Object.hasOwn(attributes, weights));
}

/**
 * Applies morph targets and then a skin. What changes comes out as float32, and the result has no targets, nor
 * joints and weights if there was a skin. If that mirrors, strips and fans become triangles, wound anew.
 */
export async function deformGeometry(
  geometry: Geometry,
  { weights, skin }: Deformation,
  signal?: AbortSignal,
): Promise<Geometry> {
  const names = Object.keys(geometry.attributes);
  const numbers = new Map(names.map((name, number) => [name, number]));
  const sets = (skin ? jointSetsOf(geometry.attributes) : []).map(([joints, weights]) => ({
    joints: numbers.get(joints),
    weights: numbers.get(weights),
  }));
  const streams = changingStreams(geometry, numbers, weights, sets.length > 0);
  const kept = Object.entries(geometry.attributes).filter(
    ([name]) => !(skin && /^(JOINTS|WEIGHTS)_/.test(name)),
  );
  const attributes: Attributes = Object.fromEntries(kept);
  if (streams.length === 0) return { ...geometry, attributes, targets: [] };

  const settings = { streams, skin: sets.length > 0 ? { ...skin, sets } : undefined };
  type Reply = { arrays: Float32Array[]; indices?: AccessorArray };
  const { arrays, indices } = await runKernel<Reply>('deform', geometry, settings, signal);
  streams.forEach(({ base }, i) => {
    const name = names[base];
    if (Object.hasOwn(attributes, name))
      attributes[name] = new AccessorData(arrays[i], attributes[name].type);
  });
  return indices
    ? { mode: Mode.TRIANGLES, attributes, indices: new AccessorData(indices, 'SCALAR'), targets: [] }
    : { ...geometry, attributes, targets: [] };
}

function changingStreams(
  geometry: Geometry,
  numbers: ReadonlyMap<string, number>,
  weights: ArrayLike<number>,
  isSkinned: boolean,
): NativeStream[] {
  const motions = motionsOf({ ...geometry, targets: [] });
  const streams = Array.from(
    numbers,
    ([name, base]): NativeStream => ({
      base,
      role: motions[base]?.role ?? 0,
      clamped: name === 'COLOR_0',
      displacements: [],
    }),
  );
  streamsOf(geometry).forEach(({ name, target }, values) => {
    const base = numbers.get(name);
    const weight = target === undefined ? 0 : weights[target];
    if (base !== undefined && weight) streams[base].displacements.push({ values, weight });
  });
  return streams.filter(({ role, displacements }) => displacements.length > 0 || (isSkinned && role !== 0));
}
