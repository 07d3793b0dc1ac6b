// Compressed buffer views as ByteSources. A view decodes only whole, and exporters pack many meshes into
// one, so a view that is read in parts is kept until all of it has been read or others push it out.
import type { GltfMeshoptCompression } from '../gltf/types.js';
import { type ByteSource, exclusiveLease, type Lease, sizedSource, withInput } from '../io/byte-source.js';
import { checkExpansion, checkLimit, MiB } from '../limits.js';
import { release } from '../native/memory.js';
import { decodeMeshopt } from '../native/meshopt.js';
import { abortable, onAbort } from '../tasks.js';
import { Decoding } from './decoding.js';
import type { AssetParts } from './parts.js';

const KEPT_BYTES = 64 * MiB;
// One primitive draws on a view for each attribute. However large, those must not push each other out.
export const KEPT_VIEWS = 16;

interface Kept {
  bytes: Promise<Uint8Array>;
  size: number;
  unread: number;
  leases: number;
}

export class MeshoptViews {
  readonly #sources = new Map<number, ByteSource>();
  /** Least recently used first. */
  readonly #kept = new Map<number, Kept>();
  #keptBytes = 0;
  /** Those decoded so far. They count together, as any number may name the same compressed bytes. */
  readonly #counted = new Set<number>();
  #countedBytes = 0;

  constructor(readonly parts: AssetParts) {
    onAbort(parts.lifetime.signal, () => {
      for (const index of this.#kept.keys()) this.#drop(index);
    });
  }

  isKept(index: number): boolean {
    return this.#kept.has(index);
  }

  /** The same object for the same view, so that reads of it are merged. */
  source(index: number, view: GltfMeshoptCompression, compressed: ByteSource): ByteSource {
    const size = view.count * view.byteStride;
    const source =
      this.#sources.get(index) ??
      sizedSource(compressed.file, size, async (offset, length, signal) => {
        if (offset === 0 && length > size - view.byteStride && !this.#kept.has(index)) {
          return exclusiveLease((await this.#decode(index, view, compressed, signal)).subarray(0, length));
        }
        // Other readers may come to share the decode, so only closing the asset stops it.
        const bytes = this.#kept.get(index)?.bytes ?? this.#decode(index, view, compressed);
        const kept = this.#keep(index, bytes, size);
        kept.unread -= length + view.byteStride - 1;
        return this.#leasePart(index, kept, offset, length, signal);
      });
    this.#sources.set(index, source);
    return source;
  }

  async #decode(
    index: number,
    view: GltfMeshoptCompression,
    compressed: ByteSource,
    signal: AbortSignal = this.parts.lifetime.signal,
  ): Promise<Uint8Array> {
    const size = view.count * view.byteStride;
    const place = { pointer: `/bufferViews/${index}` };
    const { limits } = this.parts.context;
    checkLimit(limits, 'maxDecodedBytes', size, 'decoded bytes', place);
    checkExpansion(limits, size, view.byteLength, place);
    if (!this.#counted.has(index)) this.#countedBytes += size;
    this.#counted.add(index);
    await new Decoding(this.parts, signal).checkProportion(this.#countedBytes, place.pointer);
    const { mode, filter, count, byteStride } = view;
    return withInput(compressed, 0, view.byteLength, signal, (input) =>
      decodeMeshopt(input, { mode, filter, count, byteStride }, { cost: size, signal, place: () => place }),
    );
  }

  #keep(index: number, bytes: Promise<Uint8Array>, size: number): Kept {
    const kept = this.#kept.get(index) ?? { bytes, size, unread: size, leases: 0 };
    if (!this.#kept.delete(index)) this.#keptBytes += size;
    this.#kept.set(index, kept);
    for (const oldest of this.#kept.keys()) {
      if (this.#keptBytes <= KEPT_BYTES || this.#kept.size <= KEPT_VIEWS) break;
      this.#drop(oldest);
    }
    return kept;
  }

  async #leasePart(
    index: number,
    kept: Kept,
    offset: number,
    length: number,
    signal?: AbortSignal,
  ): Promise<Lease> {
    kept.leases++;
    const end = (): void => {
      kept.leases--;
      if (this.#kept.get(index) !== kept) recycleIfUnused(kept);
      else if (kept.unread <= 0 && kept.leases === 0) this.#drop(index);
    };
    try {
      const bytes = await abortable(kept.bytes, signal);
      return { input: bytes.subarray(offset, offset + length), exclusive: false, end };
    } catch (error) {
      kept.unread = 0;
      end();
      throw error;
    }
  }

  #drop(index: number): void {
    const kept = this.#kept.get(index);
    if (kept === undefined) return;
    this.#kept.delete(index);
    this.#keptBytes -= kept.size;
    recycleIfUnused(kept);
  }
}

function recycleIfUnused(kept: Kept): void {
  // A failed decode has been reported to its readers.
  if (kept.leases === 0) kept.bytes.then(release, () => {});
}
