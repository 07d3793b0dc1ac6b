// Buffers, views and accessors. In 1.0 the stride is the accessor's, so each accessor gets a view of its own.
import { describeValue } from '../../errors.js';
import { type JsonObject, type JsonPath, valueAt } from '../../gltf/json.js';
import type { GltfBufferView } from '../../gltf/types.js';
import { storedLayout } from '../../native/accessors.js';
import { ARRAY_TYPES, type ComponentType, ELEMENT_TYPES, type ElementType } from '../../native/geometry.js';
import { type Dictionary, type Item, type Legacy, upgraded } from './legacy.js';

const BINARY_IDS = ['binary_glTF', 'KHR_binary_glTF'];

export class Storage {
  readonly bufferViews: GltfBufferView[] = [];
  /** By new index. Lengths are optional in 1.0, so they grow to what the views need. */
  readonly #buffers: { item: Item; byteLength: number }[] = [];
  readonly #bufferIndices = new Map<number, number>();

  private constructor(
    private readonly legacy: Legacy,
    private readonly oldBuffers: Dictionary,
    private readonly oldViews: Dictionary,
  ) {}

  static async of(legacy: Legacy): Promise<Storage> {
    const buffers = await legacy.dictionary('buffers');
    const storage = new Storage(legacy, buffers, await legacy.dictionary('bufferViews'));
    // The body of a GLB is the first buffer in 2.0.
    const binary = BINARY_IDS.map((id) => buffers.indices.get(id)).find((index) => index !== undefined);
    if (binary !== undefined) storage.#use(binary);
    return storage;
  }

  /** Only those in use. */
  buffers(): Promise<JsonObject[]> {
    return this.legacy.map(this.#buffers, ({ item, byteLength }) =>
      upgraded(item, { uri: BINARY_IDS.includes(item.id) ? undefined : item.object.uri, byteLength }),
    );
  }

  /** Bounds are dropped, as exporters rounded them and 2.0 wants them exact. */
  accessor(item: Item): JsonObject {
    const { legacy } = this;
    const { object, path } = item;
    const { type, componentType } = object;
    if (!ELEMENT_TYPES.includes(type as ElementType)) {
      legacy.fail(`expected an element type, not ${describeValue(type)}`, [...path, 'type']);
    }
    if (typeof componentType !== 'number' || !Object.hasOwn(ARRAY_TYPES, componentType)) {
      legacy.fail(`expected a component type, not ${describeValue(componentType)}`, [
        ...path,
        'componentType',
      ]);
    }
    const { size } = storedLayout(type as ElementType, componentType as ComponentType);
    const stride = legacy.count(item, 'byteStride') || size;
    const count = legacy.count(item, 'count');
    const length = count === 0 ? 0 : (count - 1) * stride + size;
    const bufferView = this.view(object.bufferView, path, legacy.count(item, 'byteOffset'), length);
    if (stride !== size) this.bufferViews[bufferView].byteStride = stride;
    return upgraded(item, { bufferView, componentType, count, type, normalized: object.normalized });
  }

  /** A new view of a part of an old one; by default, of all of it. */
  view(id: unknown, owner: JsonPath, offset: number = 0, length?: number): number {
    const { legacy } = this;
    const old = this.oldViews.items[legacy.index(this.oldViews, id, [...owner, 'bufferView'])];
    const available = legacy.count(old, 'byteLength');
    const byteLength = length ?? available;
    if (available > 0 && offset + byteLength > available) {
      legacy.fail(
        `the elements end at byte ${offset + byteLength}, but the buffer view has ${available} bytes`,
        owner,
      );
    }
    const buffer = this.#use(legacy.index(this.oldBuffers, old.object.buffer, [...old.path, 'buffer']));
    const byteOffset = legacy.count(old, 'byteOffset') + offset;
    const declared = this.#buffers[buffer];
    declared.byteLength = Math.max(declared.byteLength, byteOffset + byteLength);
    return this.bufferViews.push({ buffer, byteOffset, byteLength }) - 1;
  }

  image(item: Item): JsonObject {
    const { object, path } = item;
    const binaryPath = ['extensions', 'KHR_binary_glTF'];
    if (valueAt(object, binaryPath) === undefined) return upgraded(item, { uri: object.uri });
    const { bufferView, mimeType } = this.legacy.object(valueAt(object, binaryPath), [
      ...path,
      ...binaryPath,
    ]);
    return upgraded(item, { bufferView: this.view(bufferView, [...path, ...binaryPath]), mimeType });
  }

  #use(oldIndex: number): number {
    let index = this.#bufferIndices.get(oldIndex);
    if (index === undefined) {
      const item = this.oldBuffers.items[oldIndex];
      index = this.#buffers.push({ item, byteLength: this.legacy.count(item, 'byteLength') }) - 1;
      this.#bufferIndices.set(oldIndex, index);
    }
    return index;
  }
}
