// Lights, visibility, animation pointers and metadata.
import type { Extension } from '../extension.js';
import {
  arrayOf,
  color,
  factor,
  flag,
  lenient,
  NAME,
  object,
  POSITIVE,
  reference,
  required,
} from '../shape.js';
import type { Gltf, GltfNode } from '../types.js';

const light = object(
  {
    name: NAME,
    type: { type: 'string', values: ['directional', 'point', 'spot'], required: true },
    color: color([1, 1, 1]),
    intensity: factor(1, 0),
    range: POSITIVE,
    spot: lenient(
      object({ innerConeAngle: factor(0, 0), outerConeAngle: { ...POSITIVE, default: Math.PI / 4 } }),
    ),
  },
  'light',
);

const lights: Extension = {
  name: 'KHR_lights_punctual',
  lenient: true,
  properties: {
    root: { lights: required(arrayOf(light)) },
    node: { light: required(reference('extensions/KHR_lights_punctual/lights')) },
  },
};

const animationPointer: Extension = {
  name: 'KHR_animation_pointer',
  lenient: true,
  properties: { animationTarget: { pointer: { type: 'pointer', required: true } } },
};

const visibility: Extension = {
  name: 'KHR_node_visibility',
  lenient: true,
  properties: { node: { visible: flag(true) } },
};

const packet = { packet: required(reference('extensions/KHR_xmp_json_ld/packets')) };

const metadata: Extension = {
  name: 'KHR_xmp_json_ld',
  lenient: true,
  properties: {
    root: { packets: required(arrayOf(object({}))) },
    asset: packet,
    scene: packet,
    node: packet,
    mesh: packet,
    material: packet,
    image: packet,
    animation: packet,
  },
};

/** No object names it. It promises that node 0 is the one root and has no transform, which a step may end. */
const singleRoot: Extension = {
  name: 'GODOT_single_root',
  isUsed({ extensionsUsed = [], scenes = [], nodes = [] }: Gltf): boolean {
    if (!extensionsUsed.includes(singleRoot.name)) return false;
    return scenes.length === 1 && String(scenes[0].nodes) === '0' && hasNoTransform(nodes[0]);
  },
};

export function hasNoTransform({ matrix, translation, rotation, scale }: GltfNode): boolean {
  return !matrix && !translation && !rotation && !scale;
}

export const SCENE_EXTENSIONS: readonly Extension[] = [
  lights,
  visibility,
  animationPointer,
  metadata,
  singleRoot,
];
