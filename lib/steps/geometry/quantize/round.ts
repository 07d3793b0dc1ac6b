// Rounds the attributes of one primitive, each by what it means.
import { type AccessorData, Component, FULL_SCALE, type Geometry } from '../../../native/geometry.js';
import { hasTriangles, releaseReplaced, type Stream, streamsOf } from '../../../native/marshal-geometry.js';
import { type Grid, type Octahedron, roundAttributes, roundWeights } from '../../../native/round.js';
import { ROUNDED_BITS } from '../../../precision/bounds.js';
import type { MeshPlan, Storage } from './plan.js';

export interface Rounding extends MeshPlan {
  storage: Storage;
  /** By semantic: the step for a set of UVs, a power of two. */
  uvSteps: Record<string, number>;
}

const { INT8, UINT8, INT16, UINT16, FLOAT32 } = Component;

const fractions = (componentType: Grid['componentType']): Grid => ({
  step: 1 / FULL_SCALE[componentType],
  componentType,
  normalized: true,
});
const floats = (step: number): Grid => ({ step, componentType: FLOAT32 });
const isFloat = ({ componentType }: AccessorData): boolean => componentType === FLOAT32;

export async function roundGeometry(
  source: Geometry,
  given: Rounding,
  signal: AbortSignal,
): Promise<Geometry> {
  // Draco takes triangles alone.
  const rounding: Rounding =
    given.storage === 'draco' && !hasTriangles(source) ? { ...given, storage: 'plain' } : given;
  // three.js takes the first four weights and scales them to a sum of one, in their own type: bytes would not do.
  const { JOINTS_0, JOINTS_1 } = source.attributes;
  const skinning =
    JOINTS_0 && !JOINTS_1 ? await roundWeights(source.attributes, rounding.weights, signal) : undefined;
  const attributes = { ...source.attributes, ...skinning };
  const targets = source.targets.map((target) => ({ ...target }));
  const result = { mode: source.mode, indices: source.indices, attributes, targets };
  const items: { stream: Stream; data: AccessorData; grids: (Grid | Octahedron)[] }[] = [];
  for (const stream of streamsOf(result)) {
    const grids = gridsOf(stream, result, rounding);
    if (grids.length > 0) items.push({ stream, data: stream.data, grids });
  }
  for (const [at, data] of (await roundAttributes(items, signal)).entries()) {
    const { name, target } = items[at].stream;
    (target === undefined ? attributes : targets[target])[name] = data;
  }
  if (skinning) releaseReplaced({ mode: source.mode, attributes: skinning, targets: [] }, result);
  return result;
}

/** In the order of preference. Integers stay as they are unless they have bits to spare, and so does custom data. */
function gridsOf(
  { name, data, target }: Stream,
  { attributes }: Geometry,
  rounding: Rounding,
): (Grid | Octahedron)[] {
  const isDelta = target !== undefined;
  if (name === 'POSITION')
    return isFloat(data) && attributes.POSITION && isFloat(attributes.POSITION)
      ? positionGrids(isDelta, rounding)
      : [];
  if (name === 'NORMAL' || name === 'TANGENT') return directionGrids(name, data, isDelta, rounding);
  if (isDelta || data.type.startsWith('MAT')) return [];
  if (name === 'COLOR_0') return colorGrids(data, rounding);
  if (/^JOINTS_\d+$/.test(name))
    return data.componentType === UINT16 ? [{ step: 1, componentType: UINT8 }] : [];
  if (!Object.hasOwn(rounding.uvSteps, name) || !isFloat(data)) return [];
  // UVs keep their values, so that no texture needs a transform. Those that repeat stay floats.
  const step = rounding.uvSteps[name];
  const integers = rounding.storage === 'plain' ? [fractions(UINT16), fractions(INT16)] : [];
  return [...integers.filter((grid) => grid.step <= step), floats(step)];
}

function positionGrids(isDelta: boolean, { step, origin }: Rounding): Grid[] {
  if (origin === undefined) return step > 0 ? [floats(step)] : [];
  const integers: Grid = { step, componentType: INT16 };
  return isDelta ? [integers, { ...floats(step), unit: 1 }] : [{ origin, ...integers }];
}

function directionGrids(
  name: string,
  data: AccessorData,
  isDelta: boolean,
  { storage, isFine }: Rounding,
): (Grid | Octahedron)[] {
  const integers = fractions(isFine ? INT16 : INT8);
  const binary = floats(isFine ? 2 ** -12 : 2 ** -7);
  const hasSpareBits = isFloat(data) || (data.componentType === INT16 && data.normalized && !isFine);
  if (!hasSpareBits) return [];
  if (isDelta) return [integers, binary];
  if (storage === 'meshopt' && data.type === (name === 'NORMAL' ? 'VEC3' : 'VEC4'))
    return [{ octahedralBits: isFine ? ROUNDED_BITS.fineNormal : ROUNDED_BITS.normal, normalized: true }];
  if (storage !== 'draco' || isFine || !isFloat(data)) return [integers];
  // Draco rounds normals itself.
  return name === 'TANGENT' ? [binary] : [];
}

function colorGrids(data: AccessorData, { isFine }: Rounding): Grid[] {
  const isRgb = data.type === 'VEC3' || data.type === 'VEC4';
  if (!isRgb || !(isFloat(data) || (data.componentType === UINT16 && data.normalized))) return [];
  return [...(isFine ? [] : [{ ...fractions(UINT8), unlessDark: true }]), fractions(UINT16)];
}
