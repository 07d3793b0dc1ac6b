// Geometry on its way to and from the kernels. The other side is native/addon/geometry.h.
//
// No kernel changes or releases its input, and a result reuses the input's arrays where they did not change.
// So a caller that owns the input passes both to `releaseReplaced`.
import { runGathered } from './gather.js';
import {
  type AccessorArray,
  AccessorData,
  accessorsOf,
  byteLengthOf,
  Component,
  componentCount,
  type Geometry,
  Mode,
  mapAttributes,
  type PrimitiveMode,
  vertexCountOf,
} from './geometry.js';
import { release } from './memory.js';

export interface NativeAttribute {
  array: AccessorArray;
  components: number;
  normalized: boolean;
}

interface NativeGeometry {
  mode: PrimitiveMode;
  vertexCount: number;
  indices?: AccessorArray;
  /** In the order of `streamsOf`. */
  attributes: NativeAttribute[];
}

/** What a kernel changed. */
export interface GeometryChanges {
  indices?: AccessorArray;
  /** In the order of `streamsOf`. */
  arrays?: (AccessorArray | undefined)[];
}

/** An attribute of the geometry itself, or of one of its morph targets. */
export interface Stream {
  name: string;
  data: AccessorData;
  target?: number;
}

export function streamsOf({ attributes, targets }: Geometry): Stream[] {
  const streams: Stream[] = [];
  for (const name in attributes) streams.push({ name, data: attributes[name], target: undefined });
  for (const [target, set] of targets.entries())
    for (const name in set) streams.push({ name, data: set[name], target });
  return streams;
}

export function nativeAttribute({ array, type, normalized }: AccessorData): NativeAttribute {
  return { array, components: componentCount(type), normalized };
}

export function nativeGeometry(geometry: Geometry): NativeGeometry {
  return {
    mode: geometry.mode,
    vertexCount: vertexCountOf(geometry),
    indices: geometry.indices?.array,
    attributes: streamsOf(geometry).map(({ data }) => nativeAttribute(data)),
  };
}

/** Runs an operation whose request is `geometry` and the given settings. */
export function runKernel<Reply = GeometryChanges>(
  operation: string,
  geometry: Geometry,
  settings: object,
  signal: AbortSignal | undefined,
  quick?: boolean,
): Promise<Reply> {
  const request = { geometry: nativeGeometry(geometry), ...settings };
  return runGathered(operation, request, { cost: byteLengthOf(geometry), signal, quick });
}

export function applyChanges(geometry: Geometry, { indices, arrays = [] }: GeometryChanges): Geometry {
  let next = 0;
  const change = (data: AccessorData): AccessorData => {
    const array = arrays[next++];
    if (array === undefined) return data;
    const componentType = array instanceof Float32Array ? Component.FLOAT32 : data.componentType;
    return new AccessorData(
      array,
      data.type,
      data.normalized && componentType !== Component.FLOAT32,
      componentType,
    );
  };
  return {
    mode: geometry.mode,
    attributes: mapAttributes(geometry.attributes, change),
    targets: geometry.targets.map((target) => mapAttributes(target, change)),
    indices: indices ? new AccessorData(indices, 'SCALAR') : geometry.indices,
  };
}

/** The same for kernels whose new indices, if there are faces, are a list of triangles. */
export function applyTriangleChanges(geometry: Geometry, changes: GeometryChanges): Geometry {
  const mode = changes.indices && hasTriangles(geometry) ? Mode.TRIANGLES : geometry.mode;
  return { ...applyChanges(geometry, changes), mode };
}

export function hasTriangles({ mode }: Geometry): boolean {
  return mode >= Mode.TRIANGLES;
}

export function triangleCountOf(geometry: Geometry): number {
  const count = geometry.indices?.count ?? vertexCountOf(geometry);
  if (geometry.mode === Mode.TRIANGLES) return Math.floor(count / 3);
  return hasTriangles(geometry) ? Math.max(count - 2, 0) : 0;
}

/** The number by which kernels know an attribute; undefined if there is none. */
export function streamNumber({ attributes }: Geometry, name: string): number | undefined {
  return Object.hasOwn(attributes, name) ? Object.keys(attributes).indexOf(name) : undefined;
}

/** The geometry with no attribute but its positions. */
export function shapeOf({ mode, indices, attributes: { POSITION } }: Geometry): Geometry {
  return { mode, indices, attributes: POSITION ? { POSITION } : {}, targets: [] };
}

/** Releases the arrays of `before` that `after` does not use. Only for the owner of `before`. */
export function releaseReplaced(before: Geometry, after?: Geometry): void {
  const kept = new Set(after && accessorsOf(after).map(({ array }) => array.buffer));
  for (const { array } of accessorsOf(before)) if (!kept.has(array.buffer)) release(array);
}
