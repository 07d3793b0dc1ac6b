// The extensions of materials and textures.
import type { Extension } from '../extension.js';
import {
  arrayOf,
  color,
  factor,
  lenient,
  NAME,
  NORMAL_TEXTURE,
  object,
  POSITIVE,
  type Properties,
  reference,
  required,
  texture,
  vector,
} from '../shape.js';
import type { Gltf, GltfMaterialExtensions, GltfTextureExtensions } from '../types.js';

const MATERIALS: Readonly<Record<keyof GltfMaterialExtensions, Properties>> = {
  KHR_materials_anisotropy: {
    anisotropyStrength: factor(0, 0, 1),
    anisotropyRotation: factor(0),
    anisotropyTexture: texture('rgb'),
  },
  KHR_materials_clearcoat: {
    clearcoatFactor: factor(0, 0, 1),
    clearcoatTexture: texture('r'),
    clearcoatRoughnessFactor: factor(0, 0, 1),
    clearcoatRoughnessTexture: texture('g'),
    clearcoatNormalTexture: NORMAL_TEXTURE,
  },
  KHR_materials_diffuse_transmission: {
    diffuseTransmissionFactor: factor(0, 0, 1),
    diffuseTransmissionTexture: texture('a'),
    diffuseTransmissionColorFactor: color([1, 1, 1]),
    diffuseTransmissionColorTexture: texture('rgb', 'srgb'),
  },
  KHR_materials_dispersion: { dispersion: factor(0, 0) },
  KHR_materials_emissive_strength: { emissiveStrength: factor(1, 0) },
  // From 1, but 0 has a meaning of its own.
  KHR_materials_ior: { ior: factor(1.5, 0) },
  KHR_materials_iridescence: {
    iridescenceFactor: factor(0, 0, 1),
    iridescenceTexture: texture('r'),
    iridescenceIor: factor(1.3, 1),
    iridescenceThicknessMinimum: factor(100, 0),
    iridescenceThicknessMaximum: factor(400, 0),
    iridescenceThicknessTexture: texture('g'),
  },
  KHR_materials_pbrSpecularGlossiness: {
    diffuseFactor: color([1, 1, 1, 1]),
    diffuseTexture: texture('rgba', 'srgb'),
    specularFactor: color([1, 1, 1]),
    glossinessFactor: factor(1, 0, 1),
    specularGlossinessTexture: texture('rgba', 'srgb'),
  },
  KHR_materials_sheen: {
    sheenColorFactor: color([0, 0, 0]),
    sheenColorTexture: texture('rgb', 'srgb'),
    sheenRoughnessFactor: factor(0, 0, 1),
    sheenRoughnessTexture: texture('a'),
  },
  KHR_materials_specular: {
    specularFactor: factor(1, 0, 1),
    specularTexture: texture('a'),
    specularColorFactor: color([1, 1, 1], Number.MAX_VALUE),
    specularColorTexture: texture('rgb', 'srgb'),
  },
  KHR_materials_transmission: { transmissionFactor: factor(0, 0, 1), transmissionTexture: texture('r') },
  KHR_materials_unlit: {},
  KHR_materials_volume: {
    thicknessFactor: factor(0, 0),
    thicknessTexture: texture('g'),
    attenuationDistance: { ...POSITIVE, default: Infinity },
    attenuationColor: color([1, 1, 1]),
  },
};

const variants: Extension = {
  name: 'KHR_materials_variants',
  lenient: true,
  properties: {
    root: { variants: required(arrayOf(object({ name: NAME }))) },
    primitive: {
      mappings: required(
        arrayOf(
          object({
            name: NAME,
            material: required(reference('materials')),
            variants: required(arrayOf(reference('extensions/KHR_materials_variants/variants'))),
          }),
        ),
      ),
    },
  },
};

const textureTransform: Extension = {
  name: 'KHR_texture_transform',
  lenient: true,
  properties: {
    textureInfo: {
      offset: lenient(vector([0, 0])),
      rotation: factor(0),
      scale: lenient(vector([1, 1])),
      texCoord: { type: 'integer', lenient: true },
    },
  },
};

/** The extensions that give a texture an image of another format, by that format's media type. */
export const TEXTURE_SOURCES: Readonly<Record<string, keyof GltfTextureExtensions>> = {
  'image/webp': 'EXT_texture_webp',
  'image/avif': 'EXT_texture_avif',
  'image/ktx2': 'KHR_texture_basisu',
};

function textureSource(name: keyof GltfTextureExtensions): Extension {
  return {
    name,
    lenient: true,
    properties: { texture: { source: required(reference('images')) } },
    isRequired: ({ textures = [] }: Gltf): boolean =>
      textures.some(({ source, extensions }) => source === undefined && extensions?.[name] !== undefined),
  };
}

export const MATERIAL_EXTENSIONS: readonly Extension[] = [
  ...Object.entries(MATERIALS).map(([name, material]) => ({ name, lenient: true, properties: { material } })),
  variants,
  textureTransform,
  ...Object.values(TEXTURE_SOURCES).map(textureSource),
];
