// The materials, textures and images of a glTF 2.0 document. Colour factors are linear.
import type { GltfNamed, GltfProperty, Vec2, Vec3, Vec4 } from './property.js';

/** How a surface looks. */
export interface GltfMaterial extends GltfNamed<GltfMaterialExtensions> {
  pbrMetallicRoughness?: GltfPbrMetallicRoughness;
  normalTexture?: GltfNormalTextureInfo;
  occlusionTexture?: GltfOcclusionTextureInfo;
  emissiveTexture?: GltfTextureInfo;
  /** Default: `[0, 0, 0]`. */
  emissiveFactor?: Vec3;
  /** Default: `OPAQUE`. */
  alphaMode?: 'OPAQUE' | 'MASK' | 'BLEND';
  /** Default: 0.5. */
  alphaCutoff?: number;
  /** Default: false. */
  doubleSided?: boolean;
}

/** The core of a material. All factors default to 1. */
export interface GltfPbrMetallicRoughness extends GltfProperty {
  baseColorFactor?: Vec4;
  baseColorTexture?: GltfTextureInfo;
  metallicFactor?: number;
  roughnessFactor?: number;
  metallicRoughnessTexture?: GltfTextureInfo;
}

/** A material's use of a texture. */
export interface GltfTextureInfo extends GltfProperty<{ KHR_texture_transform?: GltfTextureTransform }> {
  index: number;
  /** The n of `TEXCOORD_n`. Default: 0. */
  texCoord?: number;
}

/** A material's use of a normal map. */
export interface GltfNormalTextureInfo extends GltfTextureInfo {
  /** Default: 1. */
  scale?: number;
}

/** A material's use of an occlusion map. */
export interface GltfOcclusionTextureInfo extends GltfTextureInfo {
  /** Default: 1. */
  strength?: number;
}

/** KHR_texture_transform: UVs are scaled, then rotated, then offset. */
export interface GltfTextureTransform extends GltfProperty {
  /** Default: `[0, 0]`. */
  offset?: Vec2;
  /** Radians, counter-clockwise. Default: 0. */
  rotation?: number;
  /** Default: `[1, 1]`. */
  scale?: Vec2;
  /** Overrides the UV set. */
  texCoord?: number;
}

/** The known extensions of a material. `withDefaults` fills in their defaults. */
export interface GltfMaterialExtensions {
  KHR_materials_anisotropy?: GltfProperty & {
    anisotropyStrength?: number;
    anisotropyRotation?: number;
    anisotropyTexture?: GltfTextureInfo;
  };
  KHR_materials_clearcoat?: GltfProperty & {
    clearcoatFactor?: number;
    clearcoatTexture?: GltfTextureInfo;
    clearcoatRoughnessFactor?: number;
    clearcoatRoughnessTexture?: GltfTextureInfo;
    clearcoatNormalTexture?: GltfNormalTextureInfo;
  };
  KHR_materials_diffuse_transmission?: GltfProperty & {
    diffuseTransmissionFactor?: number;
    diffuseTransmissionTexture?: GltfTextureInfo;
    diffuseTransmissionColorFactor?: Vec3;
    diffuseTransmissionColorTexture?: GltfTextureInfo;
  };
  KHR_materials_dispersion?: GltfProperty & { dispersion?: number };
  KHR_materials_emissive_strength?: GltfProperty & { emissiveStrength?: number };
  KHR_materials_ior?: GltfProperty & { ior?: number };
  KHR_materials_iridescence?: GltfProperty & {
    iridescenceFactor?: number;
    iridescenceTexture?: GltfTextureInfo;
    iridescenceIor?: number;
    iridescenceThicknessMinimum?: number;
    iridescenceThicknessMaximum?: number;
    iridescenceThicknessTexture?: GltfTextureInfo;
  };
  KHR_materials_pbrSpecularGlossiness?: GltfProperty & {
    diffuseFactor?: Vec4;
    diffuseTexture?: GltfTextureInfo;
    specularFactor?: Vec3;
    glossinessFactor?: number;
    specularGlossinessTexture?: GltfTextureInfo;
  };
  KHR_materials_sheen?: GltfProperty & {
    sheenColorFactor?: Vec3;
    sheenColorTexture?: GltfTextureInfo;
    sheenRoughnessFactor?: number;
    sheenRoughnessTexture?: GltfTextureInfo;
  };
  KHR_materials_specular?: GltfProperty & {
    specularFactor?: number;
    specularTexture?: GltfTextureInfo;
    specularColorFactor?: Vec3;
    specularColorTexture?: GltfTextureInfo;
  };
  KHR_materials_transmission?: GltfProperty & {
    transmissionFactor?: number;
    transmissionTexture?: GltfTextureInfo;
  };
  KHR_materials_unlit?: GltfProperty;
  KHR_materials_volume?: GltfProperty & {
    thicknessFactor?: number;
    thicknessTexture?: GltfTextureInfo;
    attenuationDistance?: number;
    attenuationColor?: Vec3;
  };
}

/** An image and how to sample it. */
export interface GltfTexture extends GltfNamed<GltfTextureExtensions> {
  sampler?: number;
  /** A PNG or JPEG image. It may be absent if an extension names another. */
  source?: number;
}

/** The known extensions of a texture: images in other formats. */
export interface GltfTextureExtensions {
  KHR_texture_basisu?: GltfProperty & { source: number };
  EXT_texture_webp?: GltfProperty & { source: number };
  EXT_texture_avif?: GltfProperty & { source: number };
}

/** An encoded image, at a URI or in a buffer view. */
export interface GltfImage extends GltfNamed {
  uri?: string;
  bufferView?: number;
  /** What the file claims; the bytes may be of another type. */
  mimeType?: string;
}

/** 33071 clamp to edge, 33648 mirrored repeat, 10497 repeat. */
export type GltfWrapMode = 33071 | 33648 | 10497;

/** Filtering and wrapping, as WebGL constants. */
export interface GltfSampler extends GltfNamed {
  /** 9728 nearest, 9729 linear. */
  magFilter?: 9728 | 9729;
  /** As `magFilter`, or 9984 to 9987 with mipmaps. */
  minFilter?: 9728 | 9729 | 9984 | 9985 | 9986 | 9987;
  /** Default: 10497. */
  wrapS?: GltfWrapMode;
  /** Default: 10497. */
  wrapT?: GltfWrapMode;
}

/** The filter that does not blend texels, as palettes and pixel art need. */
export const NEAREST = 9728;
