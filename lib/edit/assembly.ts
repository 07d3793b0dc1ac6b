// Adds to a draft data that is known to be right: nothing is copied, scanned or checked.
import type { GltfAccessor, GltfAttributes, GltfBufferView, GltfPrimitive } from '../gltf/types.js';
import type { ByteSource } from '../io/byte-source.js';
import { storedLayout } from '../native/accessors.js';
import { AccessorData, type PrimitiveMode } from '../native/geometry.js';
import type { Draft } from './draft.js';
import { Target } from './packed.js';

/** Elements that stay in a source until they are read: from `byteOffset` on, packed unless there is a stride. */
export interface LazyAccessor extends Pick<GltfAccessor, 'count' | 'type' | 'componentType' | 'normalized'> {
  source: ByteSource;
  byteOffset?: number;
  byteStride?: number;
}

/** Elements to store, or the index of an accessor that has them. An array must never be changed or released. */
export type DraftAccessor = AccessorData | LazyAccessor | number;

export interface DraftPrimitive {
  mode?: PrimitiveMode;
  attributes: Record<string, DraftAccessor>;
  indices?: DraftAccessor;
  material?: number;
  /** Of `POSITION`. */
  bounds?: Extent | null;
}

export interface Extent {
  min: ArrayLike<number>;
  max: ArrayLike<number>;
}

type Use = GltfBufferView['target'];

/** Returns their buffer view. */
export function addElements(draft: Draft, data: AccessorData | LazyAccessor, target?: Use): number {
  const use = target === undefined ? {} : { target };
  if (data instanceof AccessorData) {
    const { buffer, byteOffset, byteLength } = data.array;
    return draft.addView(buffer, { byteOffset, byteLength, ...use });
  }
  const { source, count, byteOffset = 0, byteStride } = data;
  const { size } = storedLayout(data.type, data.componentType);
  const byteLength = count === 0 ? 0 : (count - 1) * (byteStride ?? size) + size;
  return draft.addView(source, { byteOffset, byteLength, ...(byteStride && { byteStride }), ...use });
}

/** Matrices must be of floats, which need no padding. */
export function addAccessor(draft: Draft, data: DraftAccessor, target?: Use, bounds?: Extent | null): number {
  if (typeof data === 'number') return data;
  const { componentType, count, type } = data;
  const accessor: GltfAccessor = { bufferView: addElements(draft, data, target), componentType, count, type };
  if (data.normalized) accessor.normalized = true;
  if (bounds) Object.assign(accessor, { min: Array.from(bounds.min), max: Array.from(bounds.max) });
  return draft.add('accessors', accessor);
}

/** Stores the accessors. The result goes into a mesh. */
export function addPrimitive(draft: Draft, input: DraftPrimitive): GltfPrimitive {
  const { mode, attributes, indices, material, bounds } = input;
  const accessors: GltfAttributes = {};
  for (const semantic in attributes) {
    const extent = semantic === 'POSITION' ? bounds : undefined;
    accessors[semantic] = addAccessor(draft, attributes[semantic], Target.VERTICES, extent);
  }
  const primitive: GltfPrimitive = { attributes: accessors };
  if (indices !== undefined) primitive.indices = addAccessor(draft, indices, Target.INDICES);
  if (material !== undefined) primitive.material = material;
  if (mode !== undefined) primitive.mode = mode;
  return primitive;
}

/** The nodes of the scene to show first, which is made if there is none. */
export function defaultRoots(draft: Draft): number[] {
  draft.gltf.scene ??= 0;
  if (!draft.gltf.scenes?.length) draft.add('scenes', {});
  const scene = draft.edit('scenes', draft.gltf.scene);
  scene.nodes ??= [];
  return scene.nodes;
}

/** Adds a mesh, and a root node of the default scene that shows it. */
export function showMesh(draft: Draft, primitives: GltfPrimitive[]): void {
  defaultRoots(draft).push(draft.add('nodes', { mesh: draft.add('meshes', { primitives }) }));
}
