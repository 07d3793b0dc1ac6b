// Small VRM avatars in which each thing that a step might remove, merge or renumber is bound by name.

import { jsonOf } from '../../support/gltf-readers.js';
import { addSheet, SceneMaker } from '../../support/scenes.js';
import { baseColor, photo, pngOf, ridges } from '../textures/images.js';

async function body() {
  const maker = new SceneMaker();
  const { json } = maker;
  const images = { spare: photo, skin: (x, y) => photo(y, x), bump: ridges, portrait: (x) => photo(x, x) };
  json.images = [];
  for (const [name, paint] of Object.entries(images))
    json.images.push({ name, mimeType: 'image/png', bufferView: maker.view(await pngOf(48, paint)) });
  json.textures = json.images.map((_, source) => ({ source }));
  const extensions = { KHR_materials_unlit: {} };
  json.materials = ['spare', 'left', 'right'].map((name) => ({ ...baseColor(1), name, extensions }));

  json.nodes.push({ name: 'stray' });
  maker.hiddenMesh();
  for (const [at, name] of ['left', 'right'].entries()) {
    const node = json.nodes[addSheet(maker, 5)];
    const still = maker.floats(Array(75).fill(0), 'VEC3', { min: [0, 0, 0], max: [0, 0, 0] });
    const raised = maker.floats(Array(25).fill([0, 0, 1]).flat(), 'VEC3', { min: [0, 0, 1], max: [0, 0, 1] });
    const mesh = Object.assign(json.meshes[node.mesh], { name });
    Object.assign(mesh.primitives[0], {
      material: 1 + at,
      targets: [{ POSITION: still }, { POSITION: raised }],
    });
    Object.assign(node, { name, translation: [2 * at, 0, 0] });
  }
  maker.node({ name: 'hips', translation: [0, 1, 0], children: [4] });
  json.nodes.push(
    { name: 'hair', translation: [0, 1, 0], children: [5] },
    { name: 'tip', translation: [0, 0, 1] },
  );
  return maker;
}

export async function vrm0() {
  const maker = await body();
  maker.json.extensionsUsed = ['VRM', 'KHR_materials_unlit'];
  maker.json.extensions = {
    VRM: {
      meta: { title: 'Test', texture: 3 },
      humanoid: { humanBones: [{ bone: 'hips', node: 3 }] },
      firstPerson: { firstPersonBone: -1, meshAnnotations: [{ mesh: 1, firstPersonFlag: 'Auto' }] },
      blendShapeMaster: { blendShapeGroups: [{ name: 'Joy', binds: [{ mesh: 2, index: 1, weight: 100 }] }] },
      secondaryAnimation: { boneGroups: [{ center: -1, bones: [4] }], colliderGroups: [{ node: 3 }] },
      materialProperties: maker.json.materials.map(({ name }, at) => ({
        name,
        floatProperties: { _OutlineWidth: at / 8 },
        textureProperties: { _MainTex: 1, _BumpMap: 2 },
      })),
    },
  };
  return maker;
}

export async function vrm1() {
  const maker = await body();
  const { json } = maker;
  for (const material of json.materials)
    material.extensions = {
      ...material.extensions,
      VRMC_materials_mtoon: { shadingShiftTexture: { index: 2 } },
    };
  json.nodes[2].extensions = { VRMC_node_constraint: { constraint: { aim: { source: 5 } } } };
  const happy = {
    morphTargetBinds: [{ node: 1, index: 1, weight: 1 }],
    materialColorBinds: [{ material: 2, type: 'color', targetValue: [1, 0, 0, 1] }],
  };
  json.extensions = {
    VRMC_vrm: {
      meta: { name: 'Test', thumbnailImage: 3 },
      humanoid: { humanBones: { hips: { node: 3 } } },
      expressions: { preset: { happy }, custom: { shift: { textureTransformBinds: [{ material: 1 }] } } },
    },
    VRMC_springBone: { colliders: [{ node: 3 }], springs: [{ joints: [{ node: 4 }, { node: 5 }] }] },
  };
  json.extensionsUsed = [
    'KHR_materials_unlit',
    'VRMC_materials_mtoon',
    'VRMC_node_constraint',
    ...Object.keys(json.extensions),
  ];
  return maker;
}

/** What a viewer finds when it follows the avatar's references, with names in place of indices. */
export function avatarIn(glb) {
  const { extensions, nodes, meshes, materials, textures, images } = jsonOf(glb);
  const image = (index) => images[index].name;
  const texture = (index) =>
    image(textures[index].source ?? textures[index].extensions.EXT_texture_webp.source);
  const mesh = (index) =>
    meshes[index].primitives.map(({ attributes, targets, material }) => ({
      attributes: Object.keys(attributes)
        .filter((name) => name !== 'TANGENT')
        .sort(),
      targets: targets.length,
      material: materials[material].name,
    }));
  const node = (index) => {
    const { name, translation, rotation, scale, matrix, children = [], mesh: shown } = nodes[index];
    const place = {
      translation: translation?.some(Boolean) ? translation : undefined,
      rotation,
      scale,
      matrix,
    };
    return {
      name,
      ...place,
      mesh: shown === undefined ? undefined : mesh(shown),
      children: children.map(node),
    };
  };

  if (extensions.VRM) {
    const { meta, humanoid, firstPerson, blendShapeMaster, secondaryAnimation, materialProperties } =
      extensions.VRM;
    return {
      portrait: images[textures[meta.texture].source].name,
      hips: node(humanoid.humanBones[0].node),
      firstPerson: [firstPerson.firstPersonBone, mesh(firstPerson.meshAnnotations[0].mesh)],
      joy: mesh(blendShapeMaster.blendShapeGroups[0].binds[0].mesh),
      spring: [secondaryAnimation.boneGroups[0].center, node(secondaryAnimation.boneGroups[0].bones[0])],
      collider: node(secondaryAnimation.colliderGroups[0].node).name,
      materials: materials.map(({ name }, at) => {
        const { textureProperties, ...rest } = materialProperties[at];
        return [name, rest, Object.values(textureProperties).map(texture)];
      }),
    };
  }
  const { meta, humanoid, expressions } = extensions.VRMC_vrm;
  const { morphTargetBinds, materialColorBinds } = expressions.preset.happy;
  const { name, pbrMetallicRoughness, extensions: looks } = materials[materialColorBinds[0].material];
  return {
    portrait: [image(meta.thumbnailImage), images[meta.thumbnailImage].mimeType],
    hips: node(humanoid.humanBones.hips.node),
    happy: node(morphTargetBinds[0].node),
    blush: [
      name,
      pbrMetallicRoughness.baseColorTexture.extensions,
      texture(looks.VRMC_materials_mtoon.shadingShiftTexture.index),
    ],
    shift: materials[expressions.custom.shift.textureTransformBinds[0].material].name,
    aim: node(
      nodes.find(({ name }) => name === 'right').extensions.VRMC_node_constraint.constraint.aim.source,
    ),
    spring: extensions.VRMC_springBone.springs[0].joints.map((joint) => node(joint.node)),
  };
}
