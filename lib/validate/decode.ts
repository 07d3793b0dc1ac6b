// Decodes all of an asset's data, in bounded memory, for the faults that only a decoder can see.

import type { Asset } from '../asset/asset.js';
import { EVERYTHING, sizeOfPrimitive } from '../asset/decode-primitives.js';
import { Decoding } from '../asset/decoding.js';
import { entry, type PrimitiveRef, primitiveAt } from '../asset/parts.js';
import { canReadInParts, IN_PARTS_FROM_BYTES, positionParts } from '../asset/position-parts.js';
import { readStoredAccessors, requestsInBatches } from '../asset/stored-accessors.js';
import { meshoptOf, viewSource } from '../asset/views.js';
import type { CallOptions } from '../context.js';
import { locate, type MeshlodeError } from '../errors.js';
import { release } from '../native/memory.js';
import { pause, shouldPause } from '../tasks.js';
import { isFaultOfFile } from './faults.js';

/** The first fault of the primitives, of the other accessors, and of the other compressed views. */
export async function decodeEverything(
  asset: Asset,
  options: CallOptions & { signal: AbortSignal },
): Promise<MeshlodeError[]> {
  const check = new DecodeCheck(asset, options.signal);
  const faults = new Map<string, MeshlodeError>();
  for (const stage of [() => check.primitives(options), () => check.accessors(), () => check.views()]) {
    try {
      await stage();
    } catch (cause) {
      const error = locate(cause);
      if (!isFaultOfFile(error)) throw error;
      if (!faults.has(error.reason)) faults.set(error.reason, error);
    }
  }
  return [...faults.values()];
}

/** Each stage leaves out what an earlier one has covered. */
class DecodeCheck {
  readonly #decoding: Decoding;
  readonly #coveredAccessors: Uint8Array;
  readonly #coveredViews: Uint8Array;

  constructor(
    readonly asset: Asset,
    readonly signal: AbortSignal,
  ) {
    this.#decoding = new Decoding(asset.parts, signal);
    this.#coveredAccessors = new Uint8Array(asset.gltf.accessors?.length ?? 0);
    this.#coveredViews = new Uint8Array(asset.gltf.bufferViews?.length ?? 0);
  }

  async primitives({ onProgress }: CallOptions): Promise<void> {
    const { asset, signal } = this;
    const whole: PrimitiveRef[] = [];
    const inParts: PrimitiveRef[] = [];
    for (const [mesh, { primitives }] of (asset.gltf.meshes ?? []).entries()) {
      for (const [index, primitive] of primitives.entries()) {
        if (shouldPause(1)) await pause(signal);
        const { attributes, targets = [], indices } = primitive;
        const isLarge = sizeOfPrimitive(asset.gltf, primitive, EVERYTHING).bytes >= IN_PARTS_FROM_BYTES;
        if (isLarge && attributes.POSITION !== undefined && canReadInParts(primitive)) {
          inParts.push({ mesh, index });
          continue;
        }
        whole.push({ mesh, index });
        if (indices !== undefined) this.#coveredAccessors[indices] = 1;
        for (const set of [attributes, ...targets])
          for (const accessor of Object.values(set)) this.#coveredAccessors[accessor] = 1;
      }
    }
    for await (const primitive of asset.primitives({ refs: whole, signal, onProgress })) primitive.release();
    // This holds their indices to the vertex count. Their attributes are left to the next stage.
    for (const ref of inParts) {
      const primitive = primitiveAt(asset.gltf, ref);
      if (primitive.indices === undefined) continue;
      this.#coveredAccessors[primitive.indices] = 1;
      for await (const _part of positionParts(this.#decoding, primitive));
    }
  }

  async accessors(): Promise<void> {
    const isUncovered = (accessor: number): boolean => {
      const { bufferView } = entry(this.asset.gltf.accessors, accessor);
      if (bufferView !== undefined) this.#coveredViews[bufferView] = 1;
      return !this.#coveredAccessors[accessor];
    };
    for await (const batch of requestsInBatches(this.#decoding, isUncovered))
      for (const { array } of await readStoredAccessors(this.#decoding, batch)) release(array);
  }

  async views(): Promise<void> {
    for (const [index, view] of (this.asset.gltf.bufferViews ?? []).entries()) {
      if (shouldPause(1)) await pause(this.signal);
      if (meshoptOf(view) === undefined || this.#coveredViews[index]) continue;
      (await viewSource(this.asset.parts, index).lease(0, view.byteLength, this.signal)).end();
    }
  }
}
