// Materials with their defaults filled in and their references followed.
import { checkIndex } from '../errors.js';
import { withDefaults } from '../gltf/defaults.js';
import { TEXTURE_SOURCES } from '../gltf/extensions/materials.js';
import { type JsonObject, valueAt } from '../gltf/json.js';
import { schemaOf } from '../gltf/schema.js';
import type { ColorSpace } from '../gltf/shape.js';
import { type TextureUse, textureUsesOf, uvSetOf } from '../gltf/texture-slots.js';
import type {
  Gltf,
  GltfMaterialExtensions,
  GltfSampler,
  GltfTexture,
  GltfTextureInfo,
  GltfTextureTransform,
  GltfWrapMode,
  Vec2,
  Vec3,
  Vec4,
} from '../gltf/types.js';
import { type AssetParts, entry } from './parts.js';

/** A material's use of a texture, with all that is needed to sample it. */
export interface TextureSlot {
  /** The property that names it, such as `baseColorTexture`. */
  slot: string;
  /** The index of the texture. */
  texture: number;
  /** The first of `images`, or undefined if there is none. */
  image: number | undefined;
  /** Its images, the most widely readable first: the core's PNG or JPEG, then WebP, AVIF and KTX2. */
  images: number[];
  /** The n of `TEXCOORD_n`, with the transform's override applied. */
  texCoord: number;
  /** KHR_texture_transform; the identity without it. */
  transform: UvTransform;
  /** Wrapping, by default repeat, and the filters if the file names any. */
  sampler: GltfSampler & { wrapS: GltfWrapMode; wrapT: GltfWrapMode };
  /** The channels that hold the data, such as `rgba`, or `gb` for roughness and metalness. */
  channels: string;
  /** How the colour channels are encoded. */
  colorSpace: ColorSpace;
  /** Of a normal map. */
  scale?: number;
  /** Of an occlusion map. */
  strength?: number;
}

/** A change of UVs. With `matrix` as a, b, c, d, e, f: u' = a u + c v + e, and v' = b u + d v + f. */
export interface UvTransform {
  /** Applied last. Default: [0, 0]. */
  offset: Vec2;
  /** In radians, anticlockwise. Default: 0. */
  rotation: number;
  /** Applied first. Default: [1, 1]. */
  scale: Vec2;
  /** The three as one, column by column. */
  matrix: [number, number, number, number, number, number];
}

/** An object of a material's extension, with every factor present and its textures resolved. */
export type ResolvedExtension<Stored> = {
  [Key in keyof Stored as Key extends `${string}Texture` ? Key : never]?: TextureSlot;
} & {
  [Key in keyof Stored as Key extends `${string}Texture` | 'extensions' | 'extras'
    ? never
    : Key]-?: Stored[Key];
};

/** A material with nothing left to look up. Colour factors are linear. */
export interface Material {
  /** Undefined for the default material. */
  index: number | undefined;
  name?: string;
  baseColorFactor: Vec4;
  metallicFactor: number;
  roughnessFactor: number;
  emissiveFactor: Vec3;
  alphaMode: 'OPAQUE' | 'MASK' | 'BLEND';
  alphaCutoff: number;
  doubleSided: boolean;
  baseColorTexture?: TextureSlot;
  metallicRoughnessTexture?: TextureSlot;
  normalTexture?: TextureSlot;
  /** Present only if the material names it, even when another slot's image has occlusion in its red channel. */
  occlusionTexture?: TextureSlot;
  emissiveTexture?: TextureSlot;
  /** Every slot in use, those of extensions included. */
  textures: TextureSlot[];
  /** The extensions that the material has. Unknown ones are as in the file. */
  extensions: {
    [Name in keyof GltfMaterialExtensions]?: ResolvedExtension<NonNullable<GltfMaterialExtensions[Name]>>;
  } & Record<string, unknown>;
  extras?: unknown;
}

/** Without an index, the material of a primitive that has none. */
export function resolveMaterial(
  { gltf, extensions }: Pick<AssetParts, 'gltf' | 'extensions'>,
  index?: number,
): Material {
  if (index !== undefined) checkIndex('the material index', index, gltf.materials);
  const material = withDefaults(
    'material',
    index === undefined ? {} : entry(gltf.materials, index),
    extensions,
  );
  const textures = textureUsesOf(material, schemaOf(extensions)).map((use) => {
    const slot = resolveSlot(gltf, use);
    (valueAt(material, use.path.slice(0, -1)) as JsonObject)[slot.slot] = slot;
    return slot;
  });

  const { pbrMetallicRoughness: pbr, ...outer } = material;
  const resolved: JsonObject = { index, extensions: outer.extensions ?? {}, textures };
  for (const key of OUTER_KEYS) if (outer[key] !== undefined) resolved[key] = outer[key];
  for (const key of PBR_KEYS) if (pbr[key] !== undefined) resolved[key] = pbr[key];
  return resolved as unknown as Material;
}

const OUTER_KEYS = [
  'name',
  'emissiveFactor',
  'alphaMode',
  'alphaCutoff',
  'doubleSided',
  'normalTexture',
  'occlusionTexture',
  'emissiveTexture',
  'extras',
] as const;
const PBR_KEYS = [
  'baseColorFactor',
  'metallicFactor',
  'roughnessFactor',
  'baseColorTexture',
  'metallicRoughnessTexture',
] as const;

function resolveSlot(gltf: Gltf, { path, info, channels, colorSpace }: TextureUse): TextureSlot {
  const texture = entry(gltf.textures, info.index);
  const { sampler } = texture;
  const images = imagesOfTexture(texture);
  const { scale, strength } = info as GltfTextureInfo & Record<'scale' | 'strength', unknown>;
  return {
    slot: path[path.length - 1],
    texture: info.index,
    image: images.at(0),
    images,
    texCoord: uvSetOf(info),
    transform: uvTransformOf(info.extensions?.KHR_texture_transform),
    sampler: withDefaults('sampler', sampler === undefined ? {} : entry(gltf.samplers, sampler)),
    channels,
    colorSpace,
    ...(typeof scale === 'number' && { scale }),
    ...(typeof strength === 'number' && { strength }),
  };
}

/** The most widely readable first. */
export function imagesOfTexture({ source, extensions }: GltfTexture): number[] {
  const alternatives = Object.values(TEXTURE_SOURCES).map((name) => extensions?.[name]?.source);
  return [source, ...alternatives].filter((image) => image !== undefined);
}

export function uvTransformOf({
  offset = [0, 0],
  rotation = 0,
  scale = [1, 1],
}: GltfTextureTransform = {}): UvTransform {
  const cos = Math.cos(rotation);
  const sin = Math.sin(rotation);
  // V points down, so that counter-clockwise takes the U axis towards negative V.
  const matrix: UvTransform['matrix'] = [
    cos * scale[0],
    0 - sin * scale[0],
    sin * scale[1],
    cos * scale[1],
    ...offset,
  ];
  return { offset, rotation, scale, matrix };
}
