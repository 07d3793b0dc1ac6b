// New keyframes, in one buffer view. Equal ones share an accessor.
import { createHash } from 'node:crypto';
import type { Draft } from '../../../edit/draft.js';
import type { GltfAccessor } from '../../../gltf/types.js';
import { KiB } from '../../../limits.js';
import { alignToWord } from '../../../native/accessors.js';
import { type AccessorArray, AccessorData, Component, type ElementType } from '../../../native/geometry.js';
import { bytesOf, copyBytes } from '../../../native/memory.js';
import { shortestFloat } from '../../../precision/digits.js';

const keys = new WeakMap<AccessorArray, string>();

/** Equal for arrays of equal bytes. */
export function contentKey(array: AccessorArray): string {
  let key = keys.get(array);
  if (key === undefined) {
    const bytes = Buffer.from(array.buffer, array.byteOffset, array.byteLength);
    key =
      bytes.length <= KiB ? bytes.toString('latin1') : `${createHash('sha256').update(bytes).digest('hex')}.`;
    keys.set(array, key);
  }
  return key;
}

export class KeyframeStore {
  readonly #indices = new Map<string, number>();
  readonly #added: { accessor: GltfAccessor; array: AccessorArray }[] = [];
  #length = 0;

  constructor(private readonly draft: Draft) {}

  times(times: Float32Array): number {
    return this.#add('times', new AccessorData(times, 'SCALAR'), {
      min: [shortestFloat(times[0])],
      max: [shortestFloat(times[times.length - 1])],
    });
  }

  values(array: AccessorArray, type: ElementType): number {
    const data = new AccessorData(array, type);
    return this.#add(
      `${type} ${data.componentType}`,
      data,
      data.componentType === Component.FLOAT32 ? {} : { normalized: true },
    );
  }

  async finish(): Promise<void> {
    if (this.#length === 0) return;
    const bytes = new Uint8Array(this.#length);
    const bufferView = this.draft.addView(bytes.buffer, { byteLength: bytes.length });
    for (const { accessor, array } of this.#added) {
      accessor.bufferView = bufferView;
      await copyBytes(bytesOf(array), bytes.subarray(accessor.byteOffset), this.draft.signal);
    }
  }

  #add(
    kind: string,
    { array, componentType, count, type }: AccessorData,
    more: Partial<GltfAccessor>,
  ): number {
    const key = `${kind} ${contentKey(array)}`;
    let index = this.#indices.get(key);
    if (index === undefined) {
      const accessor = {
        bufferView: 0,
        byteOffset: this.#length || undefined,
        componentType,
        count,
        type,
        ...more,
      };
      index = this.draft.add('accessors', accessor);
      this.#indices.set(key, index);
      this.#added.push({ accessor, array });
      this.#length = alignToWord(this.#length + array.byteLength);
    }
    return index;
  }
}
