// How much the materials of a primitive magnify the error of its UVs.
import { entry } from '../asset/parts.js';
import type { Schema } from '../gltf/schema.js';
import { textureUsesOf, uvSetOf } from '../gltf/texture-slots.js';
import type { Gltf, GltfPrimitive } from '../gltf/types.js';

/** Keyframes are not read for this, so an animated scale is taken to reach so many times its own. */
const ANIMATED_GROWTH = 64;

export class UvScales {
  /** By material, and then by semantic. */
  readonly #scales: Map<string, number>[] = [];
  readonly #animated = new Set<number>();

  constructor(
    private readonly gltf: Gltf,
    private readonly schema: Schema,
  ) {
    for (const { channels } of gltf.animations ?? []) {
      for (const { target } of channels) {
        const pointer = target.extensions?.KHR_animation_pointer?.pointer ?? '';
        const [, material] = /^\/materials\/(\d+)\/.*\/KHR_texture_transform\/scale/.exec(pointer) ?? [];
        if (material !== undefined) this.#animated.add(Number(material));
      }
    }
  }

  /** The most repeats of a texture that one unit of the UV set covers, in any variant. 1 if no texture uses it. */
  of({ material, extensions }: GltfPrimitive, semantic: string): number {
    let scale = material === undefined ? 0 : this.#ofMaterial(material, semantic);
    for (const mapping of extensions?.KHR_materials_variants?.mappings ?? [])
      scale = Math.max(scale, this.#ofMaterial(mapping.material, semantic));
    return scale || 1;
  }

  #ofMaterial(material: number, semantic: string): number {
    if (this.#scales[material] === undefined) {
      const scales = new Map<string, number>();
      const growth = this.#animated.has(material) ? ANIMATED_GROWTH : 1;
      for (const { info } of textureUsesOf(entry(this.gltf.materials, material), this.schema)) {
        const [u, v] = info.extensions?.KHR_texture_transform?.scale ?? [1, 1];
        const set = `TEXCOORD_${uvSetOf(info)}`;
        scales.set(set, Math.max(scales.get(set) ?? 0, growth * Math.abs(u), growth * Math.abs(v)));
      }
      this.#scales[material] = scales;
    }
    return this.#scales[material].get(semantic) ?? 0;
  }
}
