// glTF 1.0 to 2.0. The JSON is converted first; what needs the data follows once there is an Asset.
import type { Asset } from '../../asset/asset.js';
import type { FileContext } from '../../context.js';
import { MeshlodeError, quote } from '../../errors.js';
import { isObject, type JsonObject, type JsonPath, valueAt } from '../../gltf/json.js';
import { Component } from '../../native/geometry.js';
import { upgradeData } from './data.js';
import { type Dictionary, type Item, Legacy, present, upgraded } from './legacy.js';
import { upgradeLight, upgradeMaterials } from './materials.js';
import { upgradeAnimation, upgradeNodes, upgradeScenes } from './nodes.js';
import { Skins } from './skins.js';
import { Storage } from './storage.js';

export interface Upgrade {
  /** A 2.0 document, still to be checked. The body of a GLB is its first buffer. */
  json: unknown;
  /** Takes the Asset of that document, and brings its data in line with 2.0. */
  finish(asset: Asset): Promise<Asset>;
}

const NAMES = [
  'accessors',
  'animations',
  'cameras',
  'images',
  'materials',
  'meshes',
  'nodes',
  'samplers',
  'scenes',
  'skins',
  'textures',
] as const;

type Dictionaries = Record<(typeof NAMES)[number], Dictionary>;

/** Takes JSON for which `isGltf1` holds. */
export async function upgrade(json: unknown, context: FileContext, signal?: AbortSignal): Promise<Upgrade> {
  const legacy = new Legacy(json as JsonObject, context, signal);
  const { root } = legacy;
  checkExtensions(legacy);
  const dropped = ['shaders', 'programs'].some(
    (name) => Object.keys(legacy.object(root[name], [name])).length > 0,
  );
  if (dropped)
    legacy.warn('SHADERS_DROPPED', 'the shaders of glTF 1.0 are dropped, and its materials approximated', [
      'shaders',
    ]);

  const old = {} as Dictionaries;
  for (const name of NAMES) old[name] = await legacy.dictionary(name);
  const storage = await Storage.of(legacy);
  const skins = new Skins(legacy, old);
  const accessors = await legacy.map(old.accessors.items, (item) => storage.accessor(item));
  const document = present({
    asset: present({
      version: '2.0',
      generator: valueAt(root.asset, ['generator']),
      copyright: valueAt(root.asset, ['copyright']),
      extras: valueAt(root.asset, ['extras']),
    }),
    ...(await upgradeHierarchy(legacy, old, skins)),
    meshes: await legacy.map(old.meshes.items, (item) => upgradeMesh(legacy, item, old, accessors)),
    ...(await upgradeLooks(legacy, old, storage)),
    accessors,
    bufferViews: storage.bufferViews,
    buffers: await storage.buffers(),
    extras: root.extras,
  });
  const used = document.extensions ? ['KHR_lights_punctual'] : [];
  if ((document.materials as JsonObject[] | undefined)?.some(({ extensions }) => extensions))
    used.push('KHR_materials_unlit');
  if (used.length > 0) document.extensionsUsed = used;
  return { json: document, finish: (asset) => upgradeData(asset, skins.bindShapes, signal) };
}

const UPGRADED_EXTENSIONS: unknown[] = ['KHR_binary_glTF', 'KHR_materials_common', 'CESIUM_RTC'];

/** 1.0 does not tell which extensions are required, but ignoring these would give wrong geometry. */
const GEOMETRY_EXTENSIONS = [
  'WEB3D_quantized_attributes',
  'Open3DGC-compression',
  'mesh_compression_open3dgc',
];

function checkExtensions(legacy: Legacy): void {
  for (const [index, name] of legacy.array(legacy.root.extensionsUsed, ['extensionsUsed']).entries()) {
    if (typeof name !== 'string' || UPGRADED_EXTENSIONS.includes(name)) continue;
    if (GEOMETRY_EXTENSIONS.includes(name)) {
      const reason = `the file requires an extension of glTF 1.0 that is not supported: ${quote(name)}`;
      throw new MeshlodeError('UNSUPPORTED_EXTENSION', reason, { pointer: `/extensionsUsed/${index}` });
    }
    legacy.warn('EXTENSION_DROPPED', `the glTF 1.0 extension ${quote(name)} is dropped`, [
      'extensionsUsed',
      index,
    ]);
  }
}

async function upgradeHierarchy(legacy: Legacy, old: Dictionaries, skins: Skins): Promise<JsonObject> {
  const commonPath = ['extensions', 'KHR_materials_common'];
  const common = legacy.object(valueAt(legacy.root, commonPath), commonPath);
  const lights: JsonObject[] = [];
  const lightIndices = new Map<unknown, number>();
  await legacy.map((await legacy.dictionary('lights', common, commonPath)).items, (item) => {
    const light = upgradeLight(item);
    if (light) lightIndices.set(item.id, lights.push(light) - 1);
  });

  const animated = new Set<number>();
  const animations = await legacy.map(old.animations.items, (item) =>
    upgradeAnimation(legacy, item, { ...old, animated }),
  );
  const nodes = await upgradeNodes(legacy, { ...old, skins, lights: lightIndices, animated });
  return {
    scene: legacy.optionalIndex(old.scenes, legacy.root.scene, ['scene']),
    scenes: await upgradeScenes(legacy, old.scenes, old.nodes, nodes),
    nodes,
    skins: skins.skins,
    animations: animations.filter(({ channels }) => channels),
    cameras: await legacy.map(old.cameras.items, upgradeCamera),
    extensions: lights.length > 0 ? { KHR_lights_punctual: { lights } } : undefined,
  };
}

function upgradeCamera(item: Item): JsonObject {
  const { type, perspective, orthographic } = item.object;
  if (type === 'orthographic') return upgraded(item, { type, orthographic });
  if (!isObject(perspective)) return upgraded(item, { type });
  const { yfov, znear, zfar, aspectRatio } = perspective;
  return upgraded(item, {
    type,
    perspective: present({ yfov, znear, zfar, aspectRatio: aspectRatio || undefined }),
  });
}

async function upgradeLooks(legacy: Legacy, old: Dictionaries, storage: Storage): Promise<JsonObject> {
  return {
    materials: await upgradeMaterials(legacy, old.materials, old.textures),
    textures: await legacy.map(old.textures.items, (item) =>
      upgraded(item, {
        sampler: legacy.optionalIndex(old.samplers, item.object.sampler, [...item.path, 'sampler']),
        source: legacy.optionalIndex(old.images, item.object.source, [...item.path, 'source']),
      }),
    ),
    images: await legacy.map(old.images.items, (item) => storage.image(item)),
    samplers: await legacy.map(old.samplers.items, (item) => {
      // 2.0 has no default filters.
      const { magFilter = 9729, minFilter = 9986, wrapS, wrapT } = item.object;
      return upgraded(item, { magFilter, minFilter, wrapS, wrapT });
    }),
  };
}

async function upgradeMesh(
  legacy: Legacy,
  item: Item,
  old: Dictionaries,
  accessors: JsonObject[],
): Promise<JsonObject> {
  const upgradeAttributes = (attributes: unknown, path: JsonPath): JsonObject => {
    const result: JsonObject = {};
    for (const [name, id] of Object.entries(legacy.object(attributes, path))) {
      const index = legacy.index(old.accessors, id, [...path, name]);
      const semantic = upgradeSemantic(name);
      result[semantic] = index;
      const { min, max, componentType } = old.accessors.items[index].object;
      // Close enough for a quick look. A writer computes them anew, as it does after any transform.
      if (semantic === 'POSITION') Object.assign(accessors[index], present({ min, max }));
      else if (componentType !== Component.FLOAT32 && /^(COLOR|WEIGHTS)_/.test(semantic))
        accessors[index].normalized = true;
    }
    return result;
  };
  const primitives = await legacy.map(
    legacy.array(item.object.primitives, [...item.path, 'primitives']),
    (value, i) => {
      const path = [...item.path, 'primitives', i];
      const { attributes, indices, material, mode, primitive, extras } = legacy.object(value, path);
      return present({
        attributes: upgradeAttributes(attributes, [...path, 'attributes']),
        indices:
          indices === undefined ? undefined : legacy.index(old.accessors, indices, [...path, 'indices']),
        material: legacy.optionalIndex(old.materials, material, [...path, 'material']),
        mode: mode ?? primitive,
        extras,
      });
    },
  );
  return upgraded(item, { primitives });
}

/** Sets are numbered in 2.0, and the application's own attributes start with an underscore. */
function upgradeSemantic(name: string): string {
  if (name === 'POSITION' || name === 'NORMAL') return name;
  const match = /^(?:(TEXCOORD|COLOR)|(JOINT|WEIGHT)S?)(?:_(\d{1,9}))?$/.exec(name);
  if (match) return `${match[1] ?? `${match[2]}S`}_${Number(match[3] ?? 0)}`;
  return `_${name.replace(/^_+/, '')}`;
}
