// Decodes a batch of primitives with one job for its Draco streams and one for its accessors.
import { MeshlodeError, quote } from '../errors.js';
import type { Gltf, GltfAttributes, GltfPrimitive } from '../gltf/types.js';
import { checkLimit } from '../limits.js';
import { decodedElementBytes } from '../native/accessors.js';
import { type Attributes, type Geometry, Mode } from '../native/geometry.js';
import type { Decoding } from './decoding.js';
import { type DracoGeometry, type DracoSelection, dracoOf, readDracoPrimitives } from './draco-primitives.js';
import { type AssetParts, entry, type PrimitiveRef, pointerTo, primitiveAt } from './parts.js';
import { type AccessorRequest, readStoredAccessors } from './stored-accessors.js';

/** What to decode of each primitive. */
export interface Wanted {
  toFloat: boolean;
  /** Undefined for all. */
  attributes: readonly string[] | undefined;
  targets: boolean;
  /** The small arrays of a batch share one ArrayBuffer, which is far cheaper. Releasing one releases all. */
  together?: boolean;
  /** Leaves pending work undone. */
  stored?: boolean;
}

export const EVERYTHING: Wanted = { toFloat: false, attributes: undefined, targets: true };

// Far beyond real ones. Each step goes through a primitive's attributes without a pause.
const MOST_ATTRIBUTES = 2 ** 15;

const isWanted = (name: string, { attributes }: Wanted): boolean => attributes?.includes(name) ?? true;

/** The number of vertices that the document claims. */
export function claimedVertexCount(gltf: Gltf, { attributes }: GltfPrimitive): number {
  const accessor: number | undefined = attributes.POSITION ?? Object.values(attributes)[0];
  return accessor === undefined ? 0 : entry(gltf.accessors, accessor).count;
}

interface Size {
  bytes: number;
  accessors: number;
}

/** The decoded size that the document claims, and the number of accessors. */
export function sizeOfPrimitive(gltf: Gltf, primitive: GltfPrimitive, wanted: Wanted): Size {
  const size = { bytes: 0, accessors: 0 };
  addAttributes(size, gltf, primitive.attributes, wanted);
  if (wanted.targets && primitive.targets)
    for (const target of primitive.targets) addAttributes(size, gltf, target, wanted);
  if (primitive.indices !== undefined) addAccessor(size, gltf, primitive.indices, false);
  return size;
}

function addAttributes(size: Size, gltf: Gltf, attributes: GltfAttributes, wanted: Wanted): void {
  for (const name in attributes)
    if (isWanted(name, wanted)) addAccessor(size, gltf, attributes[name], wanted.toFloat);
}

function addAccessor(size: Size, gltf: Gltf, index: number, toFloat: boolean): void {
  const { count, type, componentType } = entry(gltf.accessors, index);
  size.bytes += count * decodedElementBytes(type, componentType, toFloat);
  size.accessors++;
}

export async function decodePrimitives(
  decoding: Decoding,
  refs: readonly PrimitiveRef[],
  wanted: Wanted,
): Promise<Geometry[]> {
  const { gltf } = decoding.parts;
  const selections: DracoSelection[] = [];
  for (const ref of refs) {
    const primitive = primitiveAt(gltf, ref);
    const draco = dracoOf(primitive);
    if (draco === undefined) continue;
    const semantics = Object.keys(primitive.attributes).filter(
      (name) => isWanted(name, wanted) && Object.hasOwn(draco.attributes, name),
    );
    selections.push({ ref, semantics, indices: true, toFloat: wanted.toFloat });
  }
  // First, because the streams decide how many vertices the attributes outside them must have.
  const streams = (await readDracoPrimitives(decoding, selections)).values();

  const plan = new GeometryPlan(decoding.parts, wanted);
  const geometries = refs.map((ref) =>
    plan.add(ref, dracoOf(primitiveAt(gltf, ref)) && streams.next().value),
  );
  const decoded = await readStoredAccessors(decoding, plan.requests);
  plan.requests.forEach(({ holder, key }, item) => {
    holder[key] = decoded[item];
  });
  return geometries;
}

/** The result goes to `holder[key]`. */
class PlacedRequest implements AccessorRequest {
  constructor(
    readonly accessor: number,
    readonly count: number,
    readonly toFloat: boolean,
    readonly vertexCount: number | undefined,
    readonly group: number,
    readonly holder: Partial<Attributes>,
    readonly key: string,
  ) {}
}

class GeometryPlan {
  readonly requests: PlacedRequest[] = [];
  #group = 0;
  #bytes = 0;

  constructor(
    readonly parts: AssetParts,
    readonly wanted: Wanted,
  ) {}

  /** The geometry is complete once the requests' results are in their places. */
  add(ref: PrimitiveRef, stream: DracoGeometry | undefined): Geometry {
    const { gltf, context } = this.parts;
    const primitive = primitiveAt(gltf, ref);
    const vertexCount = stream?.vertexCount ?? claimedVertexCount(gltf, primitive);
    if (!this.wanted.together) this.#group++;
    this.#bytes = 0;
    const earlierRequests = this.requests.length;

    const declaredMode = primitive.mode ?? Mode.TRIANGLES;
    const geometry: Geometry = {
      // A Draco stream holds a list of triangles or of points, whatever it was made from.
      mode: stream === undefined ? declaredMode : stream.indices ? Mode.TRIANGLES : Mode.POINTS,
      attributes: this.#addAttributes(ref, primitive.attributes, vertexCount, stream?.attributes),
      indices: stream?.indices,
      targets:
        (this.wanted.targets &&
          primitive.targets?.map((target) => this.#addAttributes(ref, target, vertexCount))) ||
        [],
    };
    if (
      stream === undefined &&
      primitive.indices !== undefined &&
      Object.keys(primitive.attributes).length > 0
    ) {
      const { count } = entry(gltf.accessors, primitive.indices);
      this.#request(primitive.indices, count, geometry as Pick<Geometry, 'indices'>, 'indices', vertexCount);
    }
    if (this.requests.length - earlierRequests > MOST_ATTRIBUTES) {
      const reason = `the primitive and its morph targets have more than ${MOST_ATTRIBUTES} attributes`;
      throw new MeshlodeError('LIMIT_EXCEEDED', reason, { pointer: pointerTo(ref) });
    }
    if (this.#bytes > context.limits.maxDecodedBytes) {
      checkLimit(context.limits, 'maxDecodedBytes', this.#bytes, 'decoded bytes', {
        pointer: pointerTo(ref),
      });
    }
    return geometry;
  }

  #addAttributes(
    ref: PrimitiveRef,
    accessors: GltfAttributes,
    vertexCount: number,
    decoded?: Attributes,
  ): Attributes {
    const attributes: Attributes = {};
    for (const semantic in accessors) {
      if (!isWanted(semantic, this.wanted)) continue;
      if (decoded && Object.hasOwn(decoded, semantic)) {
        attributes[semantic] = decoded[semantic];
        continue;
      }
      const { count } = entry(this.parts.gltf.accessors, accessors[semantic]);
      if (count !== vertexCount) {
        const outcome = count < vertexCount ? 'it is left out' : 'the rest are ignored';
        const message = `${quote(semantic)} has ${count} elements for ${vertexCount} vertices; ${outcome}`;
        this.parts.context.warn('ATTRIBUTE_COUNT_MISMATCH', message, { pointer: pointerTo(ref) });
      }
      if (count >= vertexCount)
        this.#request(accessors[semantic], vertexCount, attributes, semantic, undefined);
    }
    return attributes;
  }

  #request(
    accessor: number,
    count: number,
    holder: Partial<Attributes>,
    key: string,
    vertexCount: number | undefined,
  ): void {
    const toFloat = this.wanted.toFloat && vertexCount === undefined;
    const { type, componentType } = entry(this.parts.gltf.accessors, accessor);
    this.#bytes += count * decodedElementBytes(type, componentType, toFloat);
    this.requests.push(new PlacedRequest(accessor, count, toFloat, vertexCount, this.#group, holder, key));
  }
}
