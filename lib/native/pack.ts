// What the glTF writer and the steps need of arrays.
import { runNative } from './addon.js';
import { runGathered } from './gather.js';
import { type AccessorArray, AccessorData, byteLengthOf, type Geometry } from './geometry.js';
import { nativeAttribute } from './marshal-geometry.js';

/** The bounds of the finite, stored values of each array of 3D vectors. */
export async function extentsOf(
  arrays: AccessorArray[],
  signal?: AbortSignal,
): Promise<{ min: number[]; max: number[] }[]> {
  if (arrays.length === 0) return [];
  const cost = arrays.reduce((sum, { byteLength }) => sum + byteLength, 0);
  const table = await runNative<Float64Array>('extents', { arrays }, { cost, signal });
  const vectorAt = (at: number): number[] => [table[at], table[at + 1], table[at + 2]];
  return arrays.map((_, item) => ({ min: vectorAt(6 * item), max: vectorAt(6 * item + 3) }));
}

/** Follows each row with zeros, which also widens unsigned integers. */
export function padRows(
  rows: AccessorArray,
  rowBytes: number,
  paddedBytes: number,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  return runGathered('padRows', { rows, rowBytes, paddedBytes }, { cost: rows.byteLength, signal });
}

/** The rows that are not zero; undefined if listing them takes more room than the whole. */
export function sparsify(
  rows: AccessorArray,
  rowBytes: number,
  signal?: AbortSignal,
): Promise<{ indices: Uint32Array; values: Uint8Array } | undefined> {
  return runGathered('sparsify', { rows, rowBytes }, { cost: rows.byteLength, signal });
}

export function encodeBase64(bytes: Uint8Array, signal?: AbortSignal): Promise<Uint8Array> {
  return runNative('encodeBase64', { bytes }, { cost: bytes.length, signal });
}

/** Applies an affine matrix of two rows, given column by column. The result is float32. */
export async function transformUvs(
  uvs: AccessorData,
  matrix: readonly number[],
  signal?: AbortSignal,
): Promise<AccessorData> {
  const request = { uvs: nativeAttribute(uvs), matrix: Float64Array.from(matrix) };
  const array = await runGathered<Float32Array>('transformUvs', request, {
    cost: uvs.array.byteLength,
    signal,
  });
  return new AccessorData(array, 'VEC2');
}

/** Gives normals unit length, and each vertex's weights a sum of one. Normalised integers stay as they are. */
export async function renormalize(geometry: Geometry, signal?: AbortSignal): Promise<Geometry> {
  const attributes = { ...geometry.attributes };
  const job = { cost: byteLengthOf(geometry), signal, quick: true };
  if (attributes.NORMAL && !attributes.NORMAL.normalized) {
    const vectors = nativeAttribute(attributes.NORMAL);
    attributes.NORMAL = new AccessorData(
      await runNative<Float32Array>('normalizeVectors', { vectors }, job),
      'VEC3',
    );
  }
  const weights = Object.keys(attributes).filter((name) => /^WEIGHTS_\d+$/.test(name));
  if (weights.some((name) => !attributes[name].normalized)) {
    const sets = weights.map((name) => nativeAttribute(attributes[name]));
    const arrays = await runNative<Float32Array[]>('normalizeWeights', { sets }, job);
    for (const [set, name] of weights.entries()) attributes[name] = new AccessorData(arrays[set], 'VEC4');
  }
  return { ...geometry, attributes };
}
