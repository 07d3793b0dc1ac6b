import { checkArgument } from '../errors.js';
import type { Extension } from './extension.js';
import { isObject, type JsonObject } from './json.js';
import { type Rule, schemaOf } from './schema.js';
import type {
  GltfAccessor,
  GltfAnimationSampler,
  GltfBufferView,
  GltfLight,
  GltfMaterial,
  GltfNode,
  GltfPbrMetallicRoughness,
  GltfPrimitive,
  GltfSampler,
  GltfTextureInfo,
} from './types.js';

type With<Value, Keys extends keyof Value> = Value & Required<Pick<Value, Keys>>;

/** By kind: an object as the file has it, and with its defaults. */
export interface DefaultsByKind {
  accessor: [GltfAccessor, With<GltfAccessor, 'byteOffset' | 'normalized'>];
  animationSampler: [GltfAnimationSampler, With<GltfAnimationSampler, 'interpolation'>];
  bufferView: [GltfBufferView, With<GltfBufferView, 'byteOffset'>];
  light: [GltfLight, With<GltfLight, 'color' | 'intensity'>];
  material: [
    GltfMaterial,
    With<GltfMaterial, 'emissiveFactor' | 'alphaMode' | 'alphaCutoff' | 'doubleSided'> & {
      pbrMetallicRoughness: With<
        GltfPbrMetallicRoughness,
        'baseColorFactor' | 'metallicFactor' | 'roughnessFactor'
      >;
    },
  ];
  node: [GltfNode, With<GltfNode, 'matrix'> | With<GltfNode, 'translation' | 'rotation' | 'scale'>];
  primitive: [GltfPrimitive, With<GltfPrimitive, 'mode'>];
  sampler: [GltfSampler, With<GltfSampler, 'wrapS' | 'wrapT'>];
  textureInfo: [GltfTextureInfo, With<GltfTextureInfo, 'texCoord'>];
}

/**
 * A copy of an object of the document with the specification's defaults filled in, also in the objects and
 * extensions that it holds. A node that has a matrix gets no translation, rotation or scale.
 *
 * @example
 * withDefaults('sampler', {}); // { wrapS: 10497, wrapT: 10497 }
 */
export function withDefaults<Kind extends keyof DefaultsByKind>(
  kind: Kind,
  object: DefaultsByKind[Kind][0],
  extensions?: readonly Extension[],
): DefaultsByKind[Kind][1] {
  const rule = schemaOf(extensions).kinds.get(kind);
  checkArgument(rule !== undefined, 'kind', 'a kind of glTF object, such as "material"', kind);
  checkArgument(isObject(object), 'object', 'an object', object);
  const filled = fill(object, rule);
  if (kind === 'node' && filled.matrix)
    for (const key of ['translation', 'rotation', 'scale']) delete filled[key];
  return filled as unknown as DefaultsByKind[Kind][1];
}

function fill(object: JsonObject, { fields }: Rule): JsonObject {
  const filled = { ...object };
  for (const [key, field] of fields) {
    const value = object[key] ?? field.shape.default;
    if (value === undefined) continue;
    if (Array.isArray(value)) filled[key] = value.slice();
    else filled[key] = isObject(value) ? fill(value, field) : value;
  }
  return filled;
}
