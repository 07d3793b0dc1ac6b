// Puts an Asset together from data that is known to be right: nothing is copied, scanned or checked.

import { Asset } from '../asset/asset.js';
import type { AssetParts } from '../asset/parts.js';
import type {
  Gltf,
  GltfAccessor,
  GltfAttributes,
  GltfBufferView,
  GltfImage,
  GltfPrimitive,
} from '../gltf/types.js';
import { type ByteSource, bytesSource } from '../io/byte-source.js';
import { storedLayout } from '../native/accessors.js';
import { AccessorData, type PrimitiveMode } from '../native/geometry.js';

export const VERTEX_TARGET = 34962;
export const INDEX_TARGET = 34963;

/** The arrays of the document that hold objects. */
export type ListName = {
  [Key in keyof Gltf]-?: NonNullable<Gltf[Key]> extends object[] ? Key : never;
}[keyof Gltf];

export type ItemOf<Name extends ListName> = NonNullable<Gltf[Name]>[number];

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

export function emptyDocument(): Gltf {
  return { asset: { version: '2.0', generator: 'meshlode' } };
}

/** Appends to one of the document's arrays, and returns the index. */
export function append<Name extends ListName>(gltf: Gltf, name: Name, item: ItemOf<Name>): number {
  const lists = gltf as Partial<Record<ListName, object[]>>;
  lists[name] ??= [];
  return lists[name].push(item) - 1;
}

/** The nodes of the scene to show first, which is made if there is none. */
export function defaultRoots(gltf: Gltf): number[] {
  gltf.scenes ??= [];
  gltf.scene ??= 0;
  gltf.scenes[gltf.scene] ??= {};
  const scene = gltf.scenes[gltf.scene];
  scene.nodes ??= [];
  return scene.nodes;
}

export class AssetDraft {
  readonly #buffers: (ByteSource | undefined)[];
  readonly #images: (ByteSource | undefined)[];
  // Views of one ArrayBuffer or source share a buffer, so that neighbours are read together.
  readonly #bufferIndices = new Map<ArrayBufferLike | ByteSource, number>();

  /** Changes `gltf`. `sources` are those of the buffers and images that it already has. */
  constructor(
    readonly gltf: Gltf = emptyDocument(),
    sources?: Pick<AssetParts, 'buffers' | 'images'>,
  ) {
    this.#buffers = sources?.buffers.slice() ?? [];
    this.#images = sources?.images.slice() ?? [];
  }

  add<Name extends ListName>(name: Name, item: ItemOf<Name>): number {
    return append(this.gltf, name, item);
  }

  /** A range of some memory or of a source. */
  addView(storage: ArrayBufferLike | ByteSource, view: Omit<GltfBufferView, 'buffer'>): number {
    let buffer = this.#bufferIndices.get(storage);
    if (buffer === undefined) {
      buffer = this.add('buffers', { byteLength: 0 });
      this.#buffers[buffer] = 'lease' in storage ? storage : bytesSource(new Uint8Array(storage));
      this.#bufferIndices.set(storage, buffer);
    }
    const declared = (this.gltf.buffers ?? [])[buffer];
    declared.byteLength = Math.max(declared.byteLength, (view.byteOffset ?? 0) + view.byteLength);
    return this.add('bufferViews', { buffer, ...view });
  }

  /** Matrices must be of floats, which need no padding. */
  addAccessor(data: DraftAccessor, target?: GltfBufferView['target'], bounds?: Extent | null): number {
    if (typeof data === 'number') return data;
    const { componentType, count, type } = data;
    const bufferView = this.addElements(data, target);
    const accessor: GltfAccessor = { bufferView, componentType, count, type };
    if (data.normalized) accessor.normalized = true;
    if (bounds) Object.assign(accessor, { min: Array.from(bounds.min), max: Array.from(bounds.max) });
    return this.add('accessors', accessor);
  }

  /** Stores the accessors. The result goes into a mesh. */
  primitive({ mode, attributes, indices, material, bounds }: DraftPrimitive): GltfPrimitive {
    const accessors: GltfAttributes = {};
    for (const semantic in attributes) {
      const extent = semantic === 'POSITION' ? bounds : undefined;
      accessors[semantic] = this.addAccessor(attributes[semantic], VERTEX_TARGET, extent);
    }
    const primitive: GltfPrimitive = { attributes: accessors };
    if (indices !== undefined) primitive.indices = this.addAccessor(indices, INDEX_TARGET);
    if (material !== undefined) primitive.material = material;
    if (mode !== undefined) primitive.mode = mode;
    return primitive;
  }

  /** Adds a mesh, and a root node of the default scene that shows it. */
  showMesh(primitives: GltfPrimitive[], name?: string): void {
    const mesh = this.add('meshes', name === undefined ? { primitives } : { name, primitives });
    defaultRoots(this.gltf).push(this.add('nodes', name === undefined ? { mesh } : { name, mesh }));
  }

  /** `uri` is a relative name, percent-encoded, or a data URI up to its comma. */
  addImage(source: ByteSource, image: GltfImage & { uri: string }): number {
    const index = this.add('images', image);
    this.#images[index] = source;
    return index;
  }

  finish(parts: Pick<AssetParts, 'format' | 'context'> & Partial<AssetParts>): Asset {
    return Asset.create({ ...parts, gltf: this.gltf, buffers: this.#buffers, images: this.#images });
  }

  /** Returns their buffer view. */
  addElements(data: AccessorData | LazyAccessor, target?: GltfBufferView['target']): number {
    const use = target === undefined ? {} : { target };
    if (data instanceof AccessorData) {
      const { buffer, byteOffset, byteLength } = data.array;
      return this.addView(buffer, { byteOffset, byteLength, ...use });
    }
    const { source, count, byteOffset = 0, byteStride } = data;
    const { size } = storedLayout(data.type, data.componentType);
    const byteLength = count === 0 ? 0 : (count - 1) * (byteStride ?? size) + size;
    return this.addView(source, { byteOffset, byteLength, ...(byteStride && { byteStride }), ...use });
  }
}
