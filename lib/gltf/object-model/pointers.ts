// Which pointers the glTF 2.0 Asset Object Model defines. Their types and defaults come from the schema.
import type { Extension } from '../extension.js';
import { arrayOf, color, factor, object, texture, vector } from '../shape.js';

/** A pattern for whole pointers, in which `{}` stands for an index. */
function anyOf(...templates: string[]): RegExp {
  return new RegExp(`^/(?:${templates.join('|').replaceAll('{}', '\\d+').replaceAll('.', '\\.')})$`);
}

export const MUTABLE_CORE: RegExp = anyOf(
  'cameras/{}/orthographic/(xmag|ymag|zfar|znear)',
  'cameras/{}/perspective/(aspectRatio|yfov|zfar|znear)',
  'materials/{}/(alphaCutoff|emissiveFactor|normalTexture/scale|occlusionTexture/strength)',
  'materials/{}/pbrMetallicRoughness/(baseColor|metallic|roughness)Factor',
);

export const READ_ONLY_CORE: RegExp = anyOf(
  '(animations|cameras|materials|meshes|nodes|scenes|skins).length',
  'materials/{}/doubleSided',
  'meshes/{}/primitives(.length|/{}/material)',
  'nodes/{}/(camera|mesh|skin|children.length|children/{})',
  'scene',
  'scenes/{}/nodes(.length|/{})',
  'skins/{}/(skeleton|joints.length|joints/{})',
);

/** Extensions that have pointers, though meshlode otherwise only carries them along. */
export const POINTER_ONLY_EXTENSIONS: readonly Extension[] = [
  {
    name: 'EXT_lights_ies',
    properties: {
      root: { lights: arrayOf(object({})) },
      node: { multiplier: factor(1, 0), color: color([1, 1, 1]) },
    },
  },
  {
    name: 'EXT_lights_image_based',
    properties: {
      root: { lights: arrayOf(object({ rotation: vector([0, 0, 0, 1]), intensity: factor(1, 0) })) },
    },
  },
  {
    name: 'ADOBE_materials_clearcoat_specular',
    properties: {
      material: {
        clearcoatIor: factor(1.5),
        clearcoatSpecularFactor: factor(1, 0, 1),
        clearcoatSpecularTexture: texture('b'),
      },
    },
  },
  {
    name: 'ADOBE_materials_clearcoat_tint',
    properties: {
      material: { clearcoatTintFactor: color([1, 1, 1]), clearcoatTintTexture: texture('rgb', 'srgb') },
    },
  },
];
