// Primitives as parts of a joined one: how large they are, and how they become one.

import { setDerivation } from '../../../asset/derivation.js';
import { entry, type PrimitiveRef, primitiveAt } from '../../../asset/parts.js';
import { combinationOf } from '../../../asset/read-derived.js';
import { type Draft, removeExtension } from '../../../edit/draft.js';
import { copyJsonAtOnce } from '../../../gltf/json.js';
import type { Gltf, GltfAttributes, GltfPrimitive } from '../../../gltf/types.js';
import type { Limits } from '../../../limits.js';
import { Component, FULL_SCALE, type Geometry, Mode, mapAttributes } from '../../../native/geometry.js';
import { releaseReplaced } from '../../../native/marshal-geometry.js';
import type { Bounds } from '../../../native/measure.js';
import { allocateInput, release } from '../../../native/memory.js';
import { type MergePart, mergeGeometry } from '../../../native/merge.js';
import { unweldGeometry } from '../../../native/reshape.js';
import { movedBox } from '../../../precision/matrices.js';
import { forEachWithPauses, mapConcurrently, mapWithPauses } from '../../../tasks.js';
import type { Matrix } from '../matrices.js';
import type { Boxed } from './neighbours.js';

export interface Part extends Boxed {
  ref: PrimitiveRef;
  /** Into the space of `bounds`. */
  matrix: Matrix;
}

/** Small ones that start together run as one job. */
const UNWELDED_AT_ONCE = 256;
/** A closed surface has six corners for each vertex. */
const CORNERS_PER_VERTEX = 8;
/** Morph targets are mostly zeros when stored, but not while they are joined. */
const TARGETS_PER_VERTEX = 16;

/** Its vertices, or as many as would take the room of its indices and morph targets. */
export function weightOf(gltf: Gltf, { attributes, indices, targets = [] }: GltfPrimitive): number {
  const vertices = entry(gltf.accessors, attributes.POSITION).count;
  const corners = entry(gltf.accessors, indices ?? attributes.POSITION).count;
  return Math.max(vertices, corners / CORNERS_PER_VERTEX) * (1 + targets.length / TARGETS_PER_VERTEX);
}

/** For a primitive that has a kind. The bounds are the document's claim, which decides only who is a neighbour. */
export function partOf(gltf: Gltf, ref: PrimitiveRef, matrix: Matrix): Part {
  const primitive = primitiveAt(gltf, ref);
  const {
    min = [],
    max = [],
    normalized,
    componentType,
  } = entry(gltf.accessors, primitive.attributes.POSITION);
  const unit = normalized ? FULL_SCALE[componentType] : 1;
  const box = { min: min.map((low) => low / unit), max: max.map((high) => high / unit) };
  const bounds = movedBox(box as Bounds, matrix);
  return { ref, matrix, bounds, vertices: weightOf(gltf, primitive) };
}

/** A primitive that is derived from the parts, each moved by its matrix. Its accessors give only its size. */
export function joinedPrimitive(draft: Draft, parts: readonly Pick<Part, 'ref' | 'matrix'>[]): GltfPrimitive {
  const { gltf, context } = draft.asset.parts;
  const sources = parts.map(({ ref }) => primitiveAt(gltf, ref));
  const total = (accessorOf: (source: GltfPrimitive) => number): number =>
    sources.reduce((sum, source) => sum + entry(gltf.accessors, accessorOf(source)).count, 0);
  const count = total(({ attributes }) => attributes.POSITION);
  const sized = (attributes: GltfAttributes): GltfAttributes =>
    mapAttributes(attributes, (index) => {
      const { type, componentType, extras } = entry(gltf.accessors, index);
      return draft.add('accessors', { type, componentType, count, extras });
    });
  const primitive = copyJsonAtOnce(sources[0]);
  removeExtension(primitive, 'KHR_draco_mesh_compression');
  primitive.attributes = sized(primitive.attributes);
  primitive.targets &&= primitive.targets.map(sized);
  const corners = total(({ attributes, indices }) => indices ?? attributes.POSITION);
  primitive.indices = draft.add('accessors', {
    type: 'SCALAR',
    componentType: Component.UINT32,
    count: corners,
    extras: gltf.accessors?.[sources[0].indices ?? -1]?.extras,
  });

  const matrices = parts.map(({ matrix }) => matrix);
  const combine = (geometries: Geometry[], signal: AbortSignal): Promise<Geometry> =>
    concatenate(geometries, matrices, context.limits, signal);
  const origin = combinationOf(
    draft.asset.parts,
    parts.map(({ ref }) => ref),
    combine,
  );
  setDerivation(primitive, { origin, operations: [] });
  return primitive;
}

async function concatenate(
  geometries: Geometry[],
  matrices: Matrix[],
  limits: Limits,
  signal: AbortSignal,
): Promise<Geometry> {
  const [{ mode }] = geometries;
  // Points and lines need no indices once each corner has its own vertex.
  const sources =
    mode >= Mode.TRIANGLES
      ? geometries
      : await mapConcurrently(geometries, UNWELDED_AT_ONCE, (one) => unweldGeometry(one, signal));
  const table = new Float64Array(allocateInput(128 * matrices.length).buffer);
  const partFor = (geometry: Geometry, at: number): MergePart => {
    table.set(matrices[at], 16 * at);
    return { geometry, matrices: table.subarray(16 * at, 16 * at + 16), material: -1 };
  };
  const parts = await mapWithPauses(sources, partFor, signal);
  const { geometry, faceMaterials } = await mergeGeometry(parts, { limits, keepsColors: true, signal });
  release(faceMaterials);
  release(table);
  if (mode >= Mode.TRIANGLES) return geometry;
  await forEachWithPauses(sources, signal, (source) => releaseReplaced(source, geometry));
  return { ...geometry, mode, indices: undefined };
}
