// Nodes, scenes and animations.

import { quat } from 'gl-matrix';
import { decompose } from '../../animation/rig.js';
import { type JsonObject, valueAt } from '../../gltf/json.js';
import { IDENTITY } from '../../native/merge.js';
import { type Dictionary, type Item, type Legacy, numbers, present, upgraded } from './legacy.js';
import type { Skins } from './skins.js';

export const isIdentity = (matrix: number[]): boolean => matrix.every((value, i) => value === IDENTITY[i]);

export interface NodeLinks extends Record<'nodes' | 'meshes' | 'cameras', Dictionary> {
  skins: Skins;
  /** New indices, by id. */
  lights: Map<unknown, number>;
  animated: Set<number>;
}

/** A 2.0 node has one mesh, so further ones go to new children. */
export async function upgradeNodes(legacy: Legacy, links: NodeLinks): Promise<JsonObject[]> {
  const added: JsonObject[] = [];
  const nodes = await legacy.map(links.nodes.items, (item, index) => {
    const { object, path } = item;
    const children = indicesOf(legacy, links.nodes, item, 'children');
    const meshes = indicesOf(legacy, links.meshes, item, 'meshes');
    const skin = meshes.length > 0 ? links.skins.of(item) : undefined;
    for (const mesh of meshes.slice(1))
      children.push(links.nodes.items.length + added.push(present({ mesh, skin })) - 1);
    const light = links.lights.get(valueAt(object, ['extensions', 'KHR_materials_common', 'light']));
    return upgraded(item, {
      children,
      ...transformOf(object, links.animated.has(index)),
      mesh: meshes[0],
      skin,
      camera: legacy.optionalIndex(links.cameras, object.camera, [...path, 'camera']),
      extensions: light === undefined ? undefined : { KHR_lights_punctual: { light } },
    });
  });
  return nodes.concat(added);
}

function indicesOf(legacy: Legacy, dictionary: Dictionary, { object, path }: Item, key: string): number[] {
  return legacy
    .array(object[key], [...path, key])
    .map((id, i) => dictionary.indices.get(id) ?? legacy.index(dictionary, id, [...path, key, i]));
}

/** In 2.0 an animated node has no matrix, and a rotation has length 1. */
function transformOf({ matrix, translation, rotation, scale }: JsonObject, animated: boolean): JsonObject {
  const values = numbers(matrix, 16);
  if (matrix === undefined || (values && isIdentity(values))) {
    const quaternion = numbers(rotation, 4);
    return { translation, rotation: quaternion ? unitQuaternion(quaternion) : rotation, scale };
  }
  return values && animated ? decompose(values) : { matrix };
}

function unitQuaternion(values: number[]): number[] {
  const length = quat.length(values);
  return length > 0 && length < Infinity ? values.map((value) => value / length) : [0, 0, 0, 1];
}

/** CESIUM_RTC's centre becomes a node above each root. */
export function upgradeScenes(
  legacy: Legacy,
  scenes: Dictionary,
  ids: Dictionary,
  nodes: JsonObject[],
): Promise<JsonObject[]> {
  const translation = numbers(valueAt(legacy.root, ['extensions', 'CESIUM_RTC', 'center']), 3);
  const centred = new Map<number, number>();
  const centre = (root: number): number => {
    if (!centred.has(root))
      centred.set(
        root,
        nodes.push({ name: 'CESIUM_RTC', translation: translation?.slice(), children: [root] }) - 1,
      );
    return centred.get(root) ?? root;
  };
  return legacy.map(scenes.items, (item) => {
    const roots = indicesOf(legacy, ids, item, 'nodes');
    return upgraded(item, { nodes: translation ? roots.map(centre) : roots });
  });
}

/** Adds the nodes that it drives to `animated`. */
export async function upgradeAnimation(
  legacy: Legacy,
  item: Item,
  { nodes, accessors, animated }: Record<'nodes' | 'accessors', Dictionary> & { animated: Set<number> },
): Promise<JsonObject> {
  const { object, path } = item;
  const dictionary = await legacy.dictionary('samplers', object, path);
  const samplers = await legacy.map(dictionary.items, (sampler) => {
    // 1.0 goes through `parameters`, and the draft of 1.1 names the accessor.
    const accessorOf = (key: string): number => {
      const name = sampler.object[key];
      const id = typeof name === 'string' ? (valueAt(object.parameters, [name]) ?? name) : name;
      return legacy.index(accessors, id, [...sampler.path, key]);
    };
    return present({
      input: accessorOf('input'),
      output: accessorOf('output'),
      interpolation: sampler.object.interpolation,
    });
  });
  const channels = await legacy.map(legacy.array(object.channels, [...path, 'channels']), (channel, i) => {
    const at = [...path, 'channels', i];
    const node = legacy.index(nodes, valueAt(channel, ['target', 'id']), [...at, 'target', 'id']);
    animated.add(node);
    const sampler = legacy.index(dictionary, valueAt(channel, ['sampler']), [...at, 'sampler']);
    return { sampler, target: present({ node, path: valueAt(channel, ['target', 'path']) }) };
  });
  return upgraded(item, { channels, samplers });
}
