// How primitives look in a thumbnail: the part of a glTF material that the rasteriser knows.
import type { Asset } from '../asset/asset.js';
import type { TextureSlot } from '../asset/materials.js';
import type { GltfPrimitive } from '../gltf/types.js';
import type { RasterMaterial } from '../native/raster.js';

/** A material whose textures are yet to be read. */
export interface Look {
  material: RasterMaterial;
  base?: TextureUse;
  emissive?: TextureUse;
}

export interface TextureUse {
  slot: TextureSlot;
  keepAlpha: boolean;
}

export function usesOf(look: Look | undefined): TextureUse[] {
  return [look?.base, look?.emissive].filter((use) => use !== undefined);
}

// glTF's default material is white metal, which would vanish on a white page.
const CLAY = [0.42, 0.5, 0.6, 1];
// Glass that let all light through would leave nothing to see.
const CLEAREST_GLASS = 0.7;
// Other formats do not say which side of a face is its front, and their files often mix the two.
const FORMATS_WITH_SIDES = ['gltf', 'glb'];

export class Looks {
  readonly #looks = new Map<number | 'clay' | 'painted', Look>();

  constructor(readonly asset: Asset) {}

  /** The same object for primitives that look the same. */
  of({ material, attributes }: GltfPrimitive): Look {
    const key = material ?? (attributes.COLOR_0 === undefined ? 'clay' : 'painted');
    const look = this.#looks.get(key) ?? (typeof key === 'number' ? this.#read(key) : plainLook(key));
    this.#looks.set(key, look);
    return look;
  }

  #read(index: number): Look {
    const source = this.asset.material(index);
    const {
      KHR_materials_pbrSpecularGlossiness: glossy,
      KHR_materials_emissive_strength: strength,
      KHR_materials_transmission: glass,
      KHR_materials_unlit: unlit,
    } = source.extensions;
    const [red, green, blue, alpha] = glossy?.diffuseFactor ?? source.baseColorFactor;
    const glow = unlit ? 0 : (strength?.emissiveStrength ?? 1);
    const emissive = source.emissiveFactor.map((value) => value * glow);
    // Where a texture decides what is glass, most of the surface is usually not.
    const isGlass = glass !== undefined && glass.transmissionFactor > 0 && !glass.transmissionTexture;
    const opacity = isGlass ? 1 - glass.transmissionFactor * CLEAREST_GLASS : 1;
    const usesAlpha = source.alphaMode !== 'OPAQUE';
    const base = glossy ? glossy.diffuseTexture : source.baseColorTexture;
    const glowing = emissive.some((value) => value > 0) ? source.emissiveTexture : undefined;
    return {
      material: {
        baseColor: [red, green, blue, (usesAlpha ? alpha : 1) * opacity],
        emissive: [...emissive, 0],
        roughness: glossy ? 1 - glossy.glossinessFactor : source.roughnessFactor,
        alphaMode: isGlass ? 'BLEND' : source.alphaMode,
        alphaCutoff: source.alphaCutoff,
        unlit: unlit !== undefined,
        doubleSided: source.doubleSided || !FORMATS_WITH_SIDES.includes(this.asset.format),
      },
      base: base && { slot: base, keepAlpha: usesAlpha },
      emissive: glowing && { slot: glowing, keepAlpha: false },
    };
  }
}

function plainLook(kind: 'clay' | 'painted'): Look {
  return {
    material: {
      baseColor: kind === 'clay' ? CLAY : [1, 1, 1, 1],
      emissive: [0, 0, 0, 0],
      roughness: kind === 'clay' ? 0.55 : 1,
      alphaMode: 'OPAQUE',
      alphaCutoff: 0,
      unlit: false,
      doubleSided: true,
    },
  };
}
