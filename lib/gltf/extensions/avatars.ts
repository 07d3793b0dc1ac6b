// VRM 0.x and 1.0, after the schemas of vrm-c/vrm-specification. Only what refers to the document is described,
// and weakly: exporters write -1 for "none", and a stray index is no reason to lose an avatar.
import type { Extension } from '../extension.js';
import {
  arrayOf,
  factor,
  lenient,
  mapOf,
  type Properties,
  recordOf,
  recordsOf,
  type Shape,
  texture,
  weakReference,
} from '../shape.js';
import type { Gltf } from '../types.js';

const NODE = weakReference('nodes');
const MESH = weakReference('meshes');
const MATERIAL = weakReference('materials');
const TEXTURE = weakReference('textures');

const byName = (properties: Properties): Shape => lenient(mapOf(recordOf(properties)));
const expressions = (properties: Properties): Shape =>
  recordOf({ preset: byName(properties), custom: byName(properties) });
const HUMANOID = recordOf({ humanBones: byName({ node: NODE }) });

// All nodes are held: the viewer poses the avatar, and a spring swings everything below its root, down to an
// empty leaf that only marks where the last bone ends.
const vrm0: Extension = {
  name: 'VRM',
  lenient: true,
  // `materialProperties` runs parallel to `materials`, and expressions find those by name.
  holds: ['nodes', 'materials'],
  properties: {
    root: {
      meta: recordOf({ texture: TEXTURE }),
      humanoid: recordOf({ humanBones: recordsOf({ node: NODE }) }),
      firstPerson: recordOf({ firstPersonBone: NODE, meshAnnotations: recordsOf({ mesh: MESH }) }),
      blendShapeMaster: recordOf({ blendShapeGroups: recordsOf({ binds: recordsOf({ mesh: MESH }) }) }),
      secondaryAnimation: recordOf({
        boneGroups: recordsOf({ center: NODE, bones: lenient(arrayOf(NODE)) }),
        colliderGroups: recordsOf({ node: NODE }),
      }),
      materialProperties: recordsOf({ textureProperties: lenient(mapOf(TEXTURE)) }),
    },
  },
};

const vrm1: Extension = {
  name: 'VRMC_vrm',
  lenient: true,
  holds: ['nodes'],
  properties: {
    root: {
      meta: recordOf({ thumbnailImage: weakReference('images') }),
      humanoid: HUMANOID,
      firstPerson: recordOf({ meshAnnotations: recordsOf({ node: NODE }) }),
      expressions: expressions({
        morphTargetBinds: recordsOf({ node: NODE }),
        materialColorBinds: recordsOf({ material: MATERIAL }),
        textureTransformBinds: recordsOf({ material: MATERIAL }),
      }),
    },
  },
};

const springBone: Extension = {
  name: 'VRMC_springBone',
  lenient: true,
  holds: ['nodes'],
  properties: {
    root: {
      colliders: recordsOf({ node: NODE }),
      springs: recordsOf({ center: NODE, joints: recordsOf({ node: NODE }) }),
    },
  },
};

const SOURCE = recordOf({ source: NODE });

const nodeConstraint: Extension = {
  name: 'VRMC_node_constraint',
  lenient: true,
  properties: { node: { constraint: recordOf({ roll: SOURCE, aim: SOURCE, rotation: SOURCE }) } },
};

const mtoon: Extension = {
  name: 'VRMC_materials_mtoon',
  lenient: true,
  properties: {
    material: {
      shadeMultiplyTexture: texture('rgb', 'srgb'),
      shadingShiftTexture: texture('r', 'linear', { scale: factor(1) }),
      matcapTexture: texture('rgb', 'srgb'),
      rimMultiplyTexture: texture('rgb', 'srgb'),
      outlineWidthMultiplyTexture: texture('g'),
      uvAnimationMaskTexture: texture('b'),
    },
  },
};

const animation: Extension = {
  name: 'VRMC_vrm_animation',
  lenient: true,
  holds: ['nodes'],
  properties: {
    root: { humanoid: HUMANOID, expressions: expressions({ node: NODE }), lookAt: recordOf({ node: NODE }) },
  },
};

export const AVATAR_EXTENSIONS: readonly Extension[] = [
  vrm0,
  vrm1,
  springBone,
  nodeConstraint,
  mtoon,
  animation,
  { name: 'VRMC_springBone_extended_collider' },
  { name: 'VRMC_materials_hdr_emissiveMultiplier' },
];

/** Such a model is posed, morphed and shaded by its viewer, in ways that the core of the document does not tell. */
export function isAvatar({ extensions }: Gltf): boolean {
  return extensions?.[vrm0.name] !== undefined || extensions?.[vrm1.name] !== undefined;
}
