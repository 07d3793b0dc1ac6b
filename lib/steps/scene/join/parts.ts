// Primitives as parts of a joined one: which can be, and how they become one.

import { setDerivation } from '../../../asset/derivation.js';
import { entry, type PrimitiveRef, primitiveAt } from '../../../asset/parts.js';
import { type Draft, removeExtension } from '../../../edit/draft.js';
import { mapAttributes } from '../../../edit/packed.js';
import { copyJsonAtOnce } from '../../../gltf/json.js';
import type { Gltf, GltfAttributes, GltfPrimitive } from '../../../gltf/types.js';
import type { Limits } from '../../../limits.js';
import { Component, FULL_SCALE, type Geometry, Mode, type PrimitiveMode } from '../../../native/geometry.js';
import { releaseReplaced } from '../../../native/marshal-geometry.js';
import type { Bounds } from '../../../native/measure.js';
import { release } from '../../../native/memory.js';
import { mergeGeometry } from '../../../native/merge.js';
import { unweldGeometry } from '../../../native/reshape.js';
import { followsTransforms } from '../../../native/transform.js';
import { movedBox } from '../../../precision/matrices.js';
import type { Matrix } from '../matrices.js';
import { isPlain } from '../movable.js';
import type { Boxed } from './neighbours.js';

export interface Part extends Boxed {
  ref: PrimitiveRef;
  /** Into the space of `bounds`. */
  matrix: Matrix;
}

/** A primitive with more vertices is worth a draw call of its own. */
const MOST_VERTICES = 2 ** 16;

/** Equal for primitives that can be drawn as one; undefined for one that must stay by itself. */
export function kindOf(gltf: Gltf, primitive: GltfPrimitive): string | undefined {
  const { attributes, targets = [], material, indices, extensions } = primitive;
  if (attributes.POSITION === undefined || !isPlain(primitive)) return undefined;
  const { count, min, max } = entry(gltf.accessors, attributes.POSITION);
  const corners = indices === undefined ? count : entry(gltf.accessors, indices).count;
  const mode = joinedMode(primitive);
  const isWhole =
    mode === Mode.TRIANGLES
      ? corners >= 3
      : mode === Mode.POINTS || (mode === Mode.LINES && corners % 2 === 0);
  if (count > MOST_VERTICES || min?.length !== 3 || max?.length !== 3 || !isWhole) return undefined;

  let kind = `${mode} ${material} ${JSON.stringify(extensions?.KHR_materials_variants)}`;
  for (const set of [attributes, ...targets]) {
    for (const name of Object.keys(set).sort()) {
      const { type, componentType, normalized, count: length } = entry(gltf.accessors, set[name]);
      if (length !== count) return undefined;
      // Floats can hold the others, whatever they were.
      const isFree = followsTransforms(name) || name.startsWith('TEXCOORD_');
      kind += isFree
        ? ` ${name}`
        : ` ${JSON.stringify(name)} ${type} ${componentType} ${Boolean(normalized)}`;
    }
    kind += ';';
  }
  return kind;
}

function joinedMode({ mode = Mode.TRIANGLES }: GltfPrimitive): PrimitiveMode {
  return mode > Mode.TRIANGLES ? Mode.TRIANGLES : mode;
}

/** For a primitive that has a kind. The bounds are the document's claim, which decides only who is a neighbour. */
export function partOf(gltf: Gltf, ref: PrimitiveRef, matrix: Matrix): Part {
  const accessor = entry(gltf.accessors, primitiveAt(gltf, ref).attributes.POSITION);
  const { count, min = [], max = [], normalized, componentType } = accessor;
  const unit = normalized ? FULL_SCALE[componentType] : 1;
  const box = { min: min.map((low) => low / unit), max: max.map((high) => high / unit) };
  const bounds = movedBox(box as Bounds, matrix);
  return { ref, matrix, bounds, vertices: count };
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
      const { type, componentType } = entry(gltf.accessors, index);
      return draft.add('accessors', { type, componentType, count });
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
  });

  const matrices = parts.map(({ matrix }) => matrix);
  const combine = (geometries: Geometry[], signal: AbortSignal): Promise<Geometry> =>
    concatenate(geometries, matrices, context.limits, signal);
  const origin = { parts: draft.asset.parts, refs: parts.map(({ ref }) => ref), combine };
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
  const inputs =
    mode >= Mode.TRIANGLES
      ? geometries
      : await Promise.all(geometries.map((one) => unweldGeometry(one, signal)));
  const parts = inputs.map((geometry, at) => ({
    geometry,
    matrices: Float64Array.from(matrices[at]),
    material: -1,
  }));
  const { geometry, faceMaterials } = await mergeGeometry(parts, { limits, keepsColors: true, signal });
  release(faceMaterials);
  if (mode >= Mode.TRIANGLES) return geometry;
  for (const input of inputs) releaseReplaced(input, geometry);
  return { ...geometry, mode, indices: undefined };
}
