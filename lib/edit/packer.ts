// Packs arrays without compression. Those of one batch that have the same use and stride share a view.

import type { GltfAccessor } from '../gltf/types.js';
import { KiB, type Limits } from '../limits.js';
import { alignToWord, storedLayout } from '../native/accessors.js';
import {
  type AccessorData,
  type Attributes,
  Component,
  FULL_SCALE,
  mapAttributes,
  vertexCountOf,
} from '../native/geometry.js';
import { extentsOf, padRows, sparsify } from '../native/pack.js';
import {
  describeAccessor,
  joinSmall,
  type PackedAttributes,
  type PackedPrimitive,
  type PackedView,
  type Subject,
  Target,
} from './packed.js';

/** Smaller arrays are joined: a store may hold its arrays for long, and pays for each. */
const JOINED_BYTES = 16 * KiB;

export class PlainPacker {
  /** What the `bufferView` of the accessors refers to. */
  readonly views: PackedView[] = [];
  readonly #shared = new Map<number, { index: number; length: number }>();
  /** Each ends with something to be done in this order, so that the layout does not depend on timing. */
  readonly #jobs: (Promise<() => void> | (() => void))[] = [];
  readonly #positions: [GltfAccessor, AccessorData][] = [];

  constructor(
    readonly signal: AbortSignal,
    readonly limits: Limits,
  ) {}

  /** The accessors are complete after `finish`. */
  primitive(subject: Subject): PackedPrimitive {
    const { mode, attributes, indices } = subject.geometry;
    return {
      mode,
      attributes: this.#attributes(attributes, subject.isStored, false),
      indices: indices && this.indices(indices, vertexCountOf(subject.geometry)),
      targets: this.targets(subject),
    };
  }

  targets({ geometry, isStored, sparseTargets }: Subject): PackedAttributes[] {
    return geometry.targets.map((target) => this.#attributes(target, isStored, sparseTargets));
  }

  addView(view: PackedView): number {
    return this.views.push(view) - 1;
  }

  async finish(): Promise<void> {
    const arrays = this.#positions.map(([, { array }]) => array);
    const [extents, endings] = await Promise.all([extentsOf(arrays, this.signal), Promise.all(this.#jobs)]);
    for (const [item, [accessor]] of this.#positions.entries()) Object.assign(accessor, extents[item]);
    for (const end of endings) end();
    for (const view of this.views) view.arrays = joinSmall(view.arrays, JOINED_BYTES);
  }

  #attributes(attributes: Attributes, isStored: boolean | undefined, maybeSparse: boolean): PackedAttributes {
    return mapAttributes(attributes, (data, semantic) => {
      const accessor = describeAccessor(data);
      if (semantic === 'POSITION') this.#positions.push([accessor, data]);
      if (isStored) return accessor;
      this.#jobs.push(
        maybeSparse && !data.type.startsWith('MAT')
          ? this.#sparse(accessor, data)
          : this.#dense(accessor, data),
      );
      return accessor;
    });
  }

  /** Vertices, and the columns of matrices, start at multiples of four bytes. */
  #dense(accessor: GltfAccessor, { array, type, count }: AccessorData): Promise<() => void> | (() => void) {
    const columns = type.startsWith('MAT') ? Number(type[3]) : 1;
    const rowBytes = array.byteLength / count / columns;
    const stride = columns * alignToWord(rowBytes);
    const store = (stored: ArrayBufferView) => (): void => this.#store(accessor, stored, stride);
    return rowBytes % 4 === 0
      ? store(array)
      : padRows(array, rowBytes, stride / columns, this.signal).then(store);
  }

  async #sparse(accessor: GltfAccessor, data: AccessorData): Promise<() => void> {
    const sparse = await sparsify(data.array, storedLayout(data.type, data.componentType).size, this.signal);
    if (sparse === undefined) return this.#dense(accessor, data);
    const { indices, values } = sparse;
    return () => {
      if (indices.length === 0) return;
      accessor.sparse = {
        count: indices.length,
        indices: { bufferView: this.addView({ arrays: [indices] }), componentType: Component.UINT32 },
        values: { bufferView: this.addView({ arrays: [values] }) },
      };
    };
  }

  /** The greatest value of an index type restarts a strip in WebGL, so glTF forbids it. */
  indices(data: AccessorData, vertexCount: number): GltfAccessor {
    const { array, componentType } = data;
    const accessor = describeAccessor(data);
    const store = (stored: ArrayBufferView) => (): void => this.#store(accessor, stored, 0);
    if (vertexCount <= FULL_SCALE[componentType]) this.#jobs.push(store(array));
    else {
      const size = array.BYTES_PER_ELEMENT;
      accessor.componentType = size === 1 ? Component.UINT16 : Component.UINT32;
      this.#jobs.push(padRows(array, size, 2 * size, this.signal).then(store));
    }
    return accessor;
  }

  /** A stride of 0 stands for indices. */
  #store(accessor: GltfAccessor, array: ArrayBufferView, stride: number): void {
    const use = stride === 0 ? { target: Target.INDICES } : { byteStride: stride, target: Target.VERTICES };
    const shared = this.#shared.get(stride) ?? { index: this.addView({ ...use, arrays: [] }), length: 0 };
    this.#shared.set(stride, shared);
    this.views[shared.index].arrays.push(array);
    accessor.bufferView = shared.index;
    accessor.byteOffset = shared.length || undefined;
    shared.length = alignToWord(shared.length + array.byteLength);
  }
}
