// Techniques and KHR_materials_common, approximated as PBR by the customary names of their parameters.
import { isObject, type JsonObject, valueAt } from '../../gltf/json.js';
import { type Dictionary, type Item, type Legacy, numbers, present, upgraded } from './legacy.js';

const BLEND = 3042;
const CULL_FACE = 2884;
const SAMPLER_2D = 35678;

/** What a material takes from its technique. */
interface Technique {
  parameters: JsonObject;
  blends: boolean;
  culls: boolean;
  /** The parameter that is taken for the base colour. */
  diffuse: string;
}

/** The specification's default technique draws an opaque grey. */
const DEFAULT_TECHNIQUE: Technique = {
  parameters: { diffuse: { value: [0.5, 0.5, 0.5, 1] } },
  blends: false,
  culls: true,
  diffuse: 'diffuse',
};

export async function upgradeMaterials(
  legacy: Legacy,
  materials: Dictionary,
  textures: Dictionary,
): Promise<JsonObject[]> {
  const dictionary = await legacy.dictionary('techniques');
  const techniques = await legacy.map(dictionary.items, readTechnique);
  return legacy.map(materials.items, (item) => {
    const { object, path } = item;
    const common = valueAt(object, ['extensions', 'KHR_materials_common']);
    // Before 1.0 was final, these were in an object of their own.
    const own = isObject(object.instanceTechnique) ? object.instanceTechnique : object;
    const index = isObject(common)
      ? undefined
      : legacy.optionalIndex(dictionary, own.technique, [...path, 'technique']);
    const technique = isObject(common)
      ? commonTechnique(common)
      : (techniques[index ?? -1] ?? DEFAULT_TECHNIQUE);
    const values = isObject(common) ? common.values : own.values;
    const parameter = (name: string): unknown =>
      unwrap(
        valueAt(values, [name]) ??
          valueAt(values, [`u_${name}`]) ??
          valueAt(technique.parameters, [name, 'value']),
      );
    const texture = (name: string): JsonObject | undefined => {
      const id = parameter(name);
      const found =
        typeof id === 'string' ? legacy.optionalIndex(textures, id, [...path, 'values', name]) : undefined;
      return found === undefined ? undefined : { index: found };
    };
    return upgraded(
      item,
      shade(technique, { parameter, texture }, isObject(common) && common.technique === 'CONSTANT'),
    );
  });
}

function readTechnique({ object }: Item): Technique {
  const parameters = isObject(object.parameters) ? object.parameters : {};
  const enabled = valueAt(object, ['states', 'enable']);
  const states = Array.isArray(enabled) ? enabled : [];
  const names = Object.keys(parameters);
  const isColorMap = (name: string): boolean =>
    valueAt(parameters, [name, 'type']) === SAMPLER_2D &&
    !/emiss|specular|normal|bump|ambient|reflect/i.test(name);
  const diffuse = names.find((name) => /^(u_)?diffuse$/.test(name)) ?? names.find(isColorMap) ?? 'diffuse';
  return { parameters, blends: states.includes(BLEND), culls: states.includes(CULL_FACE), diffuse };
}

/** Exporters put the two flags in either place. */
function commonTechnique(common: JsonObject): Technique {
  const flag = (name: string): boolean => unwrap(common[name] ?? valueAt(common.values, [name])) === true;
  const parameters = { diffuse: { value: [0, 0, 0, 1] } };
  return { parameters, blends: flag('transparent'), culls: !flag('doubleSided'), diffuse: 'diffuse' };
}

/** The draft of 1.1 wraps single values in arrays. */
function unwrap(value: unknown): unknown {
  return Array.isArray(value) && value.length === 1 ? value[0] : value;
}

interface Values {
  parameter(name: string): unknown;
  texture(name: string): JsonObject | undefined;
}

const fraction = (value: number): number => Math.min(Math.max(value, 0), 1);

function colorOf(value: unknown): number[] | undefined {
  return (numbers(value, 4) ?? numbers(value, 3)?.concat(1))?.map(fraction);
}

function shade(
  { blends, culls, diffuse }: Technique,
  { parameter, texture }: Values,
  unlit: boolean,
): JsonObject {
  const base = unlit && parameter('emission') !== undefined ? 'emission' : diffuse;
  const baseColorFactor = colorOf(parameter(base)) ?? [1, 1, 1, 1];
  const opacity = parameter('transparency');
  if (typeof opacity === 'number') baseColorFactor[3] *= fraction(opacity);
  const emissiveTexture = unlit ? undefined : texture('emission');
  const emission = emissiveTexture ? [1, 1, 1] : colorOf(parameter('emission'))?.slice(0, 3);
  return {
    pbrMetallicRoughness: present({
      baseColorFactor,
      baseColorTexture: texture(base),
      metallicFactor: 0,
      roughnessFactor: roughnessOf(parameter('specular'), parameter('shininess')),
    }),
    emissiveTexture,
    emissiveFactor: !unlit && emission?.some(Boolean) ? emission : undefined,
    alphaMode: blends ? 'BLEND' : undefined,
    doubleSided: culls ? undefined : true,
    extensions: unlit ? { KHR_materials_unlit: {} } : undefined,
  };
}

/** A Blinn-Phong exponent n has the highlight of a slope of sqrt(2 / (n + 2)), and roughness is the root of that. */
function roughnessOf(specular: unknown, shininess: unknown): number {
  const shines = typeof specular === 'string' || colorOf(specular)?.slice(0, 3).some(Boolean);
  return shines && typeof shininess === 'number' && shininess > 0 ? (2 / (shininess + 2)) ** 0.25 : 1;
}

/** Undefined for an ambient light, which 2.0 lacks. */
export function upgradeLight(item: Item): JsonObject | undefined {
  const { type } = item.object;
  if (type !== 'directional' && type !== 'point' && type !== 'spot') return undefined;
  const setting = (name: string): unknown => valueAt(item.object, [type, name]);
  const positive = (value: unknown): number | undefined =>
    typeof value === 'number' && value > 0 ? value : undefined;
  const angle = positive(setting('falloffAngle') ?? setting('fallOffAngle')) ?? Math.PI / 2;
  return upgraded(item, {
    type,
    color: colorOf(setting('color'))?.slice(0, 3),
    range: type === 'directional' ? undefined : positive(setting('distance')),
    spot: type === 'spot' ? { outerConeAngle: Math.min(angle, Math.PI) / 2 } : undefined,
  });
}
