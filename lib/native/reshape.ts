// Kernels that change how geometry is stored, and not what it shows.
import { runNative } from './addon.js';
import { runGathered } from './gather.js';
import {
  type AccessorArray,
  type AccessorData,
  byteLengthOf,
  Component,
  type ComponentType,
  componentCount,
  type Geometry,
  Mode,
} from './geometry.js';
import {
  applyChanges,
  applyTriangleChanges,
  type GeometryChanges,
  hasTriangles,
  nativeAttribute,
  runKernel,
  streamNumber,
  streamsOf,
} from './marshal-geometry.js';
import type { Bounds, Vector3 } from './measure.js';

/** Three checked indices for each triangle, in new memory. */
export async function triangleIndices(geometry: Geometry, signal?: AbortSignal): Promise<Uint32Array> {
  return (await runKernel<{ indices: Uint32Array }>('triangulate', geometry, {}, signal)).indices;
}

/** Gives each corner a vertex of its own, so the result has no indices. Strips and fans become triangles. */
export async function unweldGeometry(geometry: Geometry, signal?: AbortSignal): Promise<Geometry> {
  if (geometry.indices === undefined && geometry.mode <= Mode.TRIANGLES) return geometry;
  const { attributes, targets } = applyChanges(geometry, await runKernel('unweld', geometry, {}, signal));
  return { mode: hasTriangles(geometry) ? Mode.TRIANGLES : geometry.mode, attributes, targets };
}

/** Converts to float32 the attributes that `wanted` picks by name, and their morph targets. */
export async function dequantizeGeometry(
  geometry: Geometry,
  wanted: (name: string) => boolean,
  signal?: AbortSignal,
): Promise<Geometry> {
  const attributes = streamsOf(geometry).map(({ name, data }) =>
    data.componentType !== Component.FLOAT32 && wanted(name) ? nativeAttribute(data) : undefined,
  );
  if (!attributes.some(Boolean)) return geometry;
  return applyChanges(
    geometry,
    await runGathered('dequantize', { attributes }, { cost: byteLengthOf(geometry), signal }),
  );
}

export interface VertexField {
  data: AccessorData;
  /** Integers are normalised. */
  componentType: ComponentType;
  components: number;
  offset: number;
}

/** One record of `stride` bytes for each vertex. There must be a field. */
export function interleave(layout: VertexField[], stride: number, signal?: AbortSignal): Promise<Uint8Array> {
  const vertexCount = layout[0].data.count;
  const fields = layout.map(({ data, ...field }) => ({ ...field, source: nativeAttribute(data) }));
  return runNative('interleave', { fields, stride, vertexCount }, { cost: vertexCount * stride, signal });
}

interface SplitReply extends GeometryChanges {
  indices: AccessorArray;
  extents: Float32Array;
  faceCounts: Uint32Array;
  vertexCounts: Uint32Array;
}

export interface MaterialGroup {
  /** -1 for none. */
  material: number;
  geometry: Geometry;
  /** Of all its vertices. */
  bounds: Bounds | null;
}

/** A primitive for each material in use. Their arrays are views of shared memory. */
export async function* splitByMaterial(
  geometry: Geometry,
  faceMaterials: Int32Array,
  materialCount: number,
  signal?: AbortSignal,
): AsyncGenerator<MaterialGroup> {
  const positions = streamNumber(geometry, 'POSITION');
  const reply = await runKernel<SplitReply>(
    'split',
    geometry,
    { faceMaterials, materialCount, positions },
    signal,
  );
  const sorted = streamsOf(applyChanges(geometry, reply));
  for (let key = 0, face = 0, vertex = 0; key <= materialCount; key++) {
    const [faces, vertices] = [reply.faceCounts[key], reply.vertexCounts[key]];
    if (faces === 0) continue;
    const arrays = sorted.map(({ data: { array, type } }) =>
      array.subarray(vertex * componentCount(type), (vertex + vertices) * componentCount(type)),
    );
    const indices = reply.indices.subarray(3 * face, 3 * (face + faces));
    const [min, max] = [6 * key, 6 * key + 3].map(
      (at) => Array.from(reply.extents.subarray(at, at + 3)) as Vector3,
    );
    const bounds = min[0] <= max[0] ? { min, max } : null;
    yield { material: key - 1, geometry: applyTriangleChanges(geometry, { arrays, indices }), bounds };
    face += faces;
    vertex += vertices;
  }
}
