import type { FileContext } from '../context.js';
import type { Extension } from '../gltf/extension.js';
import type { Gltf, GltfPrimitive } from '../gltf/types.js';
import type { ByteSource } from '../io/byte-source.js';
import { pause, shouldPause } from '../tasks.js';
import type { Encoding } from './encoding.js';
import type { Lifetime } from './lifetime.js';

/** A primitive's place in the document. */
export interface PrimitiveRef {
  readonly mesh: number;
  /** Its position in the mesh's `primitives`. */
  readonly index: number;
}

/** What an Asset is made of. Never changed: a step derives new parts. */
export interface AssetParts {
  readonly format: string;
  /** Set if a file of the format gltf or glb was not plain glTF 2.0: `glTF 1.0` or `GLB 3`. */
  readonly edition?: string;
  /** Has passed `checkDocument`, or was built to. */
  readonly gltf: Gltf;
  readonly context: FileContext;
  /** The caller's own extensions. */
  readonly extensions?: readonly Extension[];
  /** By index in `gltf.buffers`; undefined for a buffer without data, such as a meshopt fallback. */
  readonly buffers: readonly (ByteSource | undefined)[];
  /** By index in `gltf.images`, for those that have a `uri`. */
  readonly images: readonly (ByteSource | undefined)[];
  readonly encoding?: Encoding;
  readonly lifetime: Lifetime;
}

/** For a document that is as it was read: the size of its text, without data in base64. */
export const storedJsonBytes: WeakMap<Gltf, number> = new WeakMap();

/** An entry of one of the document's arrays, by a reference that has been checked. */
export function entry<T>(list: readonly T[] | undefined, index: number): T {
  return (list as readonly T[])[index];
}

export function pointerTo({ mesh, index }: PrimitiveRef): string {
  return `/meshes/${mesh}/primitives/${index}`;
}

export function primitiveAt(gltf: Gltf, { mesh, index }: PrimitiveRef): GltfPrimitive {
  return entry(gltf.meshes, mesh).primitives[index];
}

/** In document order, with pauses. V8 compiles a callback far sooner than a long loop that runs once. */
export async function eachPrimitive(
  { meshes = [] }: Gltf,
  signal: AbortSignal | undefined,
  visit: (primitive: GltfPrimitive, ref: PrimitiveRef) => void,
): Promise<void> {
  for (let mesh = 0; mesh < meshes.length; mesh++) {
    const { primitives } = meshes[mesh];
    for (let index = 0; index < primitives.length; index++) {
      if (shouldPause(8)) await pause(signal);
      visit(primitives[index], { mesh, index });
    }
  }
}

/** By accessor, how many primitives have it as their positions. */
export async function countPositionUsers(gltf: Gltf, signal: AbortSignal): Promise<Uint32Array> {
  const users = new Uint32Array(gltf.accessors?.length ?? 0);
  await eachPrimitive(gltf, signal, ({ attributes }) => {
    if (attributes.POSITION !== undefined) users[attributes.POSITION]++;
  });
  return users;
}
