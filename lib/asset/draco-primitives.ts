// KHR_draco_mesh_compression. Exporters write accessors that disagree with the stream, and the stream wins.

import { MeshlodeError, type Place } from '../errors.js';
import type { Gltf, GltfDracoCompression, GltfPrimitive } from '../gltf/types.js';
import type { DracoResult } from '../native/draco-types.js';
import {
  AccessorData,
  type Attributes,
  Component,
  componentCount,
  VECTOR_TYPES,
} from '../native/geometry.js';
import { sliceInput, totalLength } from '../native/input.js';
import { DRACO_COST_PER_BYTE, type DracoRequest, decodeDraco, decodedBytesOf } from '../workers/draco.js';
import type { Decoding } from './decoding.js';
import { Claim, MergedLeases } from './merged-leases.js';
import { type AssetParts, eachPrimitive, entry, type PrimitiveRef, pointerTo, primitiveAt } from './parts.js';
import { viewSpan } from './views.js';

export interface DracoSelection {
  ref: PrimitiveRef;
  /** Attributes that are in the stream. */
  semantics: string[];
  indices: boolean;
  toFloat: boolean;
}

export interface DracoGeometry {
  vertexCount: number;
  attributes: Attributes;
  indices: AccessorData | undefined;
}

export function dracoOf(primitive: GltfPrimitive): GltfDracoCompression | undefined {
  return primitive.extensions?.KHR_draco_mesh_compression;
}

export async function readDracoPrimitives(
  decoding: Decoding,
  selections: DracoSelection[],
): Promise<DracoGeometry[]> {
  if (selections.length === 0) return [];
  const { parts, signal } = decoding;
  const pointerOf = (item: number): string =>
    `${pointerTo(selections[item].ref)}/extensions/KHR_draco_mesh_compression`;
  const place = (item: number = 0): Place => ({ pointer: pointerOf(item) });

  const claims = selections.map(({ ref }, item): Claim => {
    const { bufferView } = dracoOf(primitiveAt(parts.gltf, ref)) as GltfDracoCompression;
    const { source, offset, length } = viewSpan(parts, bufferView);
    return new Claim(source, offset, length, item);
  });
  const streamBytes = totalLength(claims);
  const leases = await MergedLeases.take(claims, signal, place);
  let results: DracoResult[];
  try {
    const requests = claims.map(({ input, offset, length }, item) => ({
      input: sliceInput(leases.inputs[input], offset, length),
      ...describeRequest(parts.gltf, selections[item]),
    }));
    const job = { cost: streamBytes * DRACO_COST_PER_BYTE, signal, place };
    results = await decodeDraco(requests, parts.context.limits, job, totalLength(leases.inputs));
  } finally {
    leases.end();
  }

  const decodedBytes = results.reduce((sum, result) => sum + decodedBytesOf(result), 0);
  await decoding.account(decodedBytes, pointerOf(0));
  return results.map((result, item) => reconcile(parts, selections[item], result));
}

function describeRequest(
  gltf: Gltf,
  { ref, semantics, indices, toFloat }: DracoSelection,
): Omit<DracoRequest, 'input'> {
  const primitive = primitiveAt(gltf, ref);
  const ids = (dracoOf(primitive) as GltfDracoCompression).attributes;
  return {
    indexType:
      primitive.indices === undefined ? undefined : entry(gltf.accessors, primitive.indices).componentType,
    skipIndices: !indices,
    attributes: semantics.map((semantic) => {
      const { componentType, normalized = false } = entry(gltf.accessors, primitive.attributes[semantic]);
      return { id: ids[semantic], componentType, normalized, toFloat };
    }),
  };
}

function reconcile(
  { gltf, context }: AssetParts,
  selection: DracoSelection,
  result: DracoResult,
): DracoGeometry {
  const primitive = primitiveAt(gltf, selection.ref);
  const compare = (index: number, decoded: AccessorData, converted: boolean): void => {
    const { count, type, componentType } = entry(gltf.accessors, index);
    const warn = (code: string, message: string): void =>
      context.warn(code, message, { pointer: `/accessors/${index}` });
    if (decoded.count !== count) {
      warn(
        'DRACO_COUNT_MISMATCH',
        `the accessor claims ${count} elements, but the Draco stream has ${decoded.count}`,
      );
    }
    if (decoded.type !== type) {
      warn('DRACO_TYPE_MISMATCH', `the accessor claims ${type}, but the Draco stream has ${decoded.type}`);
    }
    if (decoded.componentType !== componentType && !converted) {
      warn(
        'DRACO_INDICES_WIDENED',
        `the index type is too narrow for the ${result.vertexCount} vertices of the Draco stream`,
      );
    }
  };

  const attributes: Attributes = {};
  selection.semantics.forEach((semantic, position) => {
    const index = primitive.attributes[semantic];
    const { type: claimed, normalized = false, componentType } = entry(gltf.accessors, index);
    const { array, components } = result.attributes[position];
    const type = componentCount(claimed) === components ? claimed : VECTOR_TYPES[components - 1];
    // Colours come with or without alpha. Other standard attributes have one shape, which later code relies on.
    const mayDiffer = semantic.startsWith('_') || (semantic.startsWith('COLOR_') && components >= 3);
    if (type === undefined || (type !== claimed && !mayDiffer)) {
      const reason = `the accessor is ${claimed}, but the Draco stream has ${components} components for it`;
      throw new MeshlodeError('INVALID_DRACO', reason, { pointer: `/accessors/${index}` });
    }
    const isFloat = selection.toFloat || componentType === Component.FLOAT32;
    attributes[semantic] = new AccessorData(array, type, normalized && !isFloat);
    compare(index, attributes[semantic], selection.toFloat);
  });

  const indices = result.indices && new AccessorData(result.indices, 'SCALAR');
  if (indices && primitive.indices !== undefined) compare(primitive.indices, indices, false);
  return { vertexCount: result.vertexCount, attributes, indices };
}

/** Where an accessor's data is in a Draco stream: the primitive, and the attribute unless it is the indices. */
export interface DracoOwner {
  ref: PrimitiveRef;
  semantic: string | undefined;
}

const ownersByDocument = new WeakMap<Gltf, Promise<Map<number, DracoOwner>>>();

/** Undefined for an accessor that has data of its own, or that no stream fills. */
export async function dracoOwnerOf(gltf: Gltf, accessor: number): Promise<DracoOwner | undefined> {
  if (entry(gltf.accessors, accessor).bufferView !== undefined) return undefined;
  const owners = ownersByDocument.get(gltf) ?? findOwners(gltf);
  ownersByDocument.set(gltf, owners);
  return (await owners).get(accessor);
}

async function findOwners(gltf: Gltf): Promise<Map<number, DracoOwner>> {
  const owners = new Map<number, DracoOwner>();
  const add = (accessor: number | undefined, owner: DracoOwner): void => {
    if (accessor !== undefined && !owners.has(accessor)) owners.set(accessor, owner);
  };
  await eachPrimitive(gltf, undefined, (primitive, ref) => {
    const draco = dracoOf(primitive);
    if (draco === undefined) return;
    add(primitive.indices, { ref, semantic: undefined });
    for (const semantic of Object.keys(primitive.attributes)) {
      if (Object.hasOwn(draco.attributes, semantic)) add(primitive.attributes[semantic], { ref, semantic });
    }
  });
  return owners;
}
