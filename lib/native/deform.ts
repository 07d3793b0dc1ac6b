// Morphing and skinning. The other side is native/addon/operations/deform.cc.
import { runNative } from './addon.js';
import {
  type AccessorArray,
  AccessorData,
  type Attributes,
  byteLengthOf,
  type Geometry,
  Mode,
} from './geometry.js';
import { nativeGeometry, runKernel, streamsOf } from './marshal-geometry.js';
import type { Bounds } from './measure.js';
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

/** A deformed primitive in its place. */
export interface DeformedInstance extends Deformation {
  matrix: Float64Array;
}

/** Which attributes take part, by their numbers in `streamsOf`. */
interface Plan {
  streams: {
    base: number;
    role: number;
    clamped: boolean;
    displacements: { values: number; target: number }[];
  }[];
  sets: { joints?: number; weights?: number }[];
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
  deformation: Deformation,
  signal?: AbortSignal,
): Promise<Geometry> {
  const names = Object.keys(geometry.attributes);
  const attributes: Attributes = Object.fromEntries(
    Object.entries(geometry.attributes).filter(
      ([name]) => !(deformation.skin && /^(JOINTS|WEIGHTS)_/.test(name)),
    ),
  );
  const { streams: all, sets } = planOf(geometry);
  const isSkinned = deformation.skin !== undefined && sets.length > 0;
  const streams = all.filter(
    ({ base, role, displacements }) =>
      Object.hasOwn(attributes, names[base]) &&
      ((isSkinned && role !== 0) || displacements.some(({ target }) => deformation.weights[target])),
  );
  if (streams.length === 0) return { ...geometry, attributes, targets: [] };

  const settings = { plan: { streams, sets }, deformation: nativeDeformation(deformation, sets) };
  type Reply = { arrays: Float32Array[]; indices?: AccessorArray };
  const { arrays, indices } = await runKernel<Reply>('deform', geometry, settings, signal);
  for (const [i, { base }] of streams.entries()) {
    attributes[names[base]] = new AccessorData(arrays[i], attributes[names[base]].type);
  }
  return indices
    ? { mode: Mode.TRIANGLES, attributes, indices: new AccessorData(indices, 'SCALAR'), targets: [] }
    : { ...geometry, attributes, targets: [] };
}

/** The box around the vertices in use of all instances, in one job. The geometry must have positions. */
export async function deformedBounds(
  geometry: Geometry,
  instances: readonly DeformedInstance[],
  signal?: AbortSignal,
): Promise<Bounds | null> {
  const { streams, sets } = planOf(geometry);
  const request = {
    geometry: nativeGeometry(geometry),
    plan: { streams: [streams[Object.keys(geometry.attributes).indexOf('POSITION')]], sets },
    instances: instances.map((instance) => ({
      ...nativeDeformation(instance, sets),
      matrix: instance.matrix,
    })),
  };
  const cost = byteLengthOf(geometry) * instances.length;
  const box = await runNative<number[] | undefined>('deformedBounds', request, { cost, signal });
  return box ? { min: [box[0], box[1], box[2]], max: [box[3], box[4], box[5]] } : null;
}

function planOf(geometry: Geometry): Plan {
  const names = Object.keys(geometry.attributes);
  const numbers = new Map(names.map((name, number) => [name, number]));
  const motions = motionsOf({ ...geometry, targets: [] });
  const streams: Plan['streams'] = names.map((name, base) => ({
    base,
    role: motions[base]?.role ?? 0,
    clamped: name === 'COLOR_0',
    displacements: [],
  }));
  streamsOf(geometry).forEach(({ name, target }, values) => {
    const base = numbers.get(name);
    if (base !== undefined && target !== undefined) streams[base].displacements.push({ values, target });
  });
  const sets = jointSetsOf(geometry.attributes).map(([joints, weights]) => ({
    joints: numbers.get(joints),
    weights: numbers.get(weights),
  }));
  return { streams, sets };
}

/** A skin leaves alone what has no joints. */
function nativeDeformation({ weights, skin }: Deformation, sets: Plan['sets']): object {
  const palette = sets.length > 0 ? skin : undefined;
  return { weights: new Float32Array(weights), joints: palette?.matrices, mirrors: palette?.mirrors };
}
