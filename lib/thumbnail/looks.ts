// How primitives look in a thumbnail: their glTF materials, in the rasteriser's terms.

import type { Asset } from '../asset/asset.js';
import type { Material, TextureSlot } from '../asset/materials.js';
import { isSplats, SPLAT_HARMONICS, SplatAttribute } from '../gltf/extensions/splats.js';
import { valueAt } from '../gltf/json.js';
import { NEAREST } from '../gltf/material-types.js';
import type { GltfPrimitive } from '../gltf/types.js';
import type { Encoding, InputName, RasterMaterial } from '../native/raster.js';

/** In the order of drawing. Glass shows what the phases before it have drawn. */
export const PHASES = ['solid', 'blended', 'back of glass', 'glass'] as const;

export const SPLAT_ATTRIBUTES: readonly string[] = [
  SplatAttribute.ROTATION,
  SplatAttribute.SCALE,
  SplatAttribute.OPACITY,
  SPLAT_HARMONICS[0],
];

/** A material whose textures are yet to be read. */
export interface Look {
  material: RasterMaterial;
  phase: (typeof PHASES)[number];
  textures: TextureUse[];
  /** The attributes that the textures' `uvSet` counts. */
  uvNames: string[];
  splats?: { linear: boolean };
}

export interface TextureUse {
  input: InputName;
  slot: TextureSlot;
  encoding: Encoding;
  uvSet: number;
}

/** For an input whose texture cannot be read, where the factor alone is usually far off: all glow, or rough metal. */
export const WITHOUT_TEXTURE: Partial<Record<InputName, readonly number[]>> = {
  emissive: [0, 0, 0, 0],
  metallicRoughness: [0, 0.6, 0, 0],
  specularGlossiness: [0.04, 0.04, 0.04, 0.4],
  transmission: [0, 0, 0, 0],
};

// Other formats do not say which side of a face is its front, and their files often mix the two. Nor were their
// materials made for a viewer's light, so plain ones get the same help as a bare part.
const GLTF_FORMATS = ['gltf', 'glb'];
// An artist's plain material gets less of it than a bare part, as viewers draw none.
const CREASES_OF_MATERIALS = 0.45;
// The studio makes a matte surface half as bright again, which colours not chosen for a viewer do not expect.
const EXPOSURE = 0.65;

const PLAIN = {
  // glTF's default material is rough white metal, which shows no form and vanishes on a white page.
  clay: plainLook([0.25, 0.285, 0.34, 1], 0.5, { creases: 1, keyLight: true }),
  painted: plainLook([EXPOSURE, EXPOSURE, EXPOSURE, 1], 0.9, { creases: CREASES_OF_MATERIALS }),
  dots: plainLook([0.42, 0.5, 0.6, 1], 1),
  paintedDots: plainLook([1, 1, 1, 1], 1),
};
const SPLATS = [false, true].map((linear): Look[] => [{ ...PLAIN.paintedDots[0], splats: { linear } }]);

export class Looks {
  readonly #looks = new Map<number, Look[]>();

  constructor(readonly asset: Asset) {}

  /** One for each time that it is drawn: none if it is invisible. Primitives that look the same share them. */
  of(primitive: GltfPrimitive): Look[] {
    const { material, attributes, mode = 4 } = primitive;
    if (mode === 0 && isSplats(primitive) && SPLAT_ATTRIBUTES.every((name) => name in attributes)) {
      const colorSpace = valueAt(primitive, ['extensions', 'KHR_gaussian_splatting', 'colorSpace']);
      return SPLATS[Number(colorSpace === 'lin_rec709_display')];
    }
    if (material === undefined) {
      const isLit = mode >= 4 || attributes.NORMAL !== undefined;
      if (attributes.COLOR_0 === undefined) return isLit ? PLAIN.clay : PLAIN.dots;
      return isLit ? PLAIN.painted : PLAIN.paintedDots;
    }
    const looks = this.#looks.get(material) ?? this.#read(this.asset.material(material));
    this.#looks.set(material, looks);
    return looks;
  }

  #read(source: Material): Look[] {
    const { alphaMode, alphaCutoff, extensions } = source;
    const unlit = extensions.KHR_materials_unlit !== undefined;
    const isGltf = GLTF_FORMATS.includes(this.asset.format);
    const look: Look = {
      material: {
        inputs: {},
        ior: extensions.KHR_materials_ior?.ior ?? 1.5,
        absorption: absorptionOf(source),
        creases: 0,
        alphaMode,
        alphaCutoff,
        unlit,
        sides: source.doubleSided || !isGltf ? 'both' : 'front',
      },
      phase: alphaMode === 'BLEND' ? 'blended' : 'solid',
      textures: [],
      uvNames: [],
    };
    for (const [name, factor, slot] of inputsOf(source))
      if (!unlit || name === 'base') addInput(look, name, factor, slot);

    const { material } = look;
    const { base, emissive, transmission, metallicRoughness } = material.inputs;
    const alpha = base?.factor[3] ?? 1;
    if (alphaMode === 'BLEND' ? alpha === 0 : alphaMode === 'MASK' && alpha < alphaCutoff) return [];
    if (transmission?.factor[0]) {
      const glass: Look = { ...look, phase: 'glass' };
      if (material.sides !== 'both') return [glass];
      return [
        { ...look, phase: 'back of glass', material: { ...material, sides: 'back' } },
        { ...glass, material: { ...material, sides: 'front' } },
      ];
    }
    // Textures other than palettes bring their own shading, and a mirror or a lamp is not darker in a crease.
    const isPlain = look.textures.every(({ slot }) => slot.sampler.magFilter === NEAREST);
    if (isPlain && !unlit && !emissive?.factor.some((value) => value > 0.1)) {
      const [, roughness, metalness] = metallicRoughness?.factor ?? [0, 1, 0];
      material.keyLight = !isGltf;
      if (!isGltf && base) base.factor = base.factor.map((value, i) => (i < 3 ? value * EXPOSURE : value));
      material.creases = (isGltf ? CREASES_OF_MATERIALS : 1) * (1 - metalness * (1 - roughness));
    }
    return [look];
  }
}

type Source = [name: InputName, factor: number | readonly number[], slot: TextureSlot | undefined];

function* inputsOf({ extensions, ...core }: Material): Generator<Source> {
  const {
    KHR_materials_pbrSpecularGlossiness: glossy,
    KHR_materials_specular: specular,
    KHR_materials_clearcoat: coat,
    KHR_materials_sheen: sheen,
    KHR_materials_transmission: glass,
    KHR_materials_volume: volume,
  } = extensions;
  if (glossy) {
    yield ['base', glossy.diffuseFactor, glossy.diffuseTexture];
    yield [
      'specularGlossiness',
      [...glossy.specularFactor, glossy.glossinessFactor],
      glossy.specularGlossinessTexture,
    ];
  } else {
    yield ['base', core.baseColorFactor, core.baseColorTexture];
    yield [
      'metallicRoughness',
      [0, core.roughnessFactor, core.metallicFactor, 0],
      core.metallicRoughnessTexture,
    ];
  }
  const glow = extensions.KHR_materials_emissive_strength?.emissiveStrength ?? 1;
  yield ['emissive', [...core.emissiveFactor.map((value) => value * glow), 0], core.emissiveTexture];
  yield ['normal', core.normalTexture?.scale ?? 1, core.normalTexture];
  yield ['occlusion', core.occlusionTexture?.strength ?? 1, core.occlusionTexture];
  if (specular && !glossy) {
    yield ['specular', specular.specularFactor, specular.specularTexture];
    yield ['specularColor', [...specular.specularColorFactor, 0], specular.specularColorTexture];
  }
  if (coat?.clearcoatFactor) {
    yield ['clearcoat', coat.clearcoatFactor, coat.clearcoatTexture];
    yield ['clearcoatRoughness', coat.clearcoatRoughnessFactor, coat.clearcoatRoughnessTexture];
    yield ['clearcoatNormal', coat.clearcoatNormalTexture?.scale ?? 1, coat.clearcoatNormalTexture];
  }
  if (sheen) {
    yield ['sheenColor', [...sheen.sheenColorFactor, 0], sheen.sheenColorTexture];
    yield ['sheenRoughness', sheen.sheenRoughnessFactor, sheen.sheenRoughnessTexture];
  }
  if (glass?.transmissionFactor) {
    yield ['transmission', glass.transmissionFactor, glass.transmissionTexture];
    if (volume) yield ['thickness', volume.thicknessFactor, volume.thicknessTexture];
  }
}

function addInput(look: Look, ...[input, value, slot]: Source): void {
  const factor = typeof value === 'number' ? [value, value, value, value] : value;
  look.material.inputs[input] = { factor };
  if (!slot || factor.every((number) => number === 0)) return;
  const uvName = `TEXCOORD_${slot.texCoord}`;
  if (!look.uvNames.includes(uvName)) look.uvNames.push(uvName);
  const isTranslucent = input === 'base' && look.material.alphaMode !== 'OPAQUE';
  const encoding = isTranslucent ? 'translucent' : slot.colorSpace === 'srgb' ? 'srgb' : 'linear';
  look.textures.push({ input, slot, encoding, uvSet: look.uvNames.indexOf(uvName) });
}

/** By Beer's law. */
function absorptionOf({ extensions: { KHR_materials_volume: volume } }: Material): number[] {
  if (!volume) return [0, 0, 0, 0];
  return [...volume.attenuationColor, 1].map(
    (share) => -Math.log(Math.max(share, 1e-9)) / volume.attenuationDistance,
  );
}

function plainLook(color: readonly number[], roughness: number, aids: Partial<RasterMaterial> = {}): Look[] {
  const material: RasterMaterial = {
    inputs: { base: { factor: color }, metallicRoughness: { factor: [0, roughness, 0, 0] } },
    ior: 1.5,
    absorption: [0, 0, 0, 0],
    creases: 0,
    alphaMode: 'OPAQUE',
    alphaCutoff: 0,
    unlit: false,
    sides: 'both',
    ...aids,
  };
  return [{ material, phase: 'solid', textures: [], uvNames: [] }];
}
