import type { JsonObject } from './json.js';
import type { Rule, Schema } from './schema.js';
import type { ColorSpace } from './shape.js';
import type { GltfMaterial, GltfTextureInfo } from './types.js';

/** One use of a texture by a material. */
export interface TextureUse {
  /** Leads from the material to `info`. The last key names the slot, such as `baseColorTexture`. */
  path: string[];
  info: GltfTextureInfo;
  channels: string;
  colorSpace: ColorSpace;
}

/** The textures of a checked material, those of known extensions included. */
export function textureUsesOf(material: GltfMaterial, schema: Schema): TextureUse[] {
  const uses: TextureUse[] = [];
  const search = (object: object, rule: Rule, path: string[]): void => {
    for (const key in object) {
      const field = rule.fields.get(key);
      const value = (object as JsonObject)[key];
      if (field === undefined || value === undefined) continue;
      if (field.shape.type === 'texture') {
        const { channels, colorSpace } = field.shape;
        uses.push({ path: [...path, key], info: value as GltfTextureInfo, channels, colorSpace });
      } else if (field.fields.size > 0) search(value as object, field, [...path, key]);
    }
  };
  search(material, schema.kinds.get('material') as Rule, []);
  return uses;
}

/** The n of the `TEXCOORD_n` that a texture is sampled with. */
export function uvSetOf(info: GltfTextureInfo): number {
  return info.extensions?.KHR_texture_transform?.texCoord ?? info.texCoord ?? 0;
}
