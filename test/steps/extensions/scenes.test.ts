// Extensions of scenes and materials, through every step. Each case extends one small scene, and says what a viewer
// would make of it, which must be the same afterwards.
import { getBounds } from '@gltf-transform/core';
import { mat4, vec3 } from 'gl-matrix';
import { beforeAll, describe, expect, test } from 'vitest';
import { valueAt } from '../../../lib/gltf/json.js';
import { open, steps } from '../../../lib/index.js';
import { jsonOf, readDocument, validatorErrors } from '../../support/gltf-readers.js';
import { addSheet, primitivesOf, SceneMaker } from '../../support/scenes.js';
import { baseColor, photo, pngOf } from '../textures/images.js';
import { after, EVERY_STEP } from './steps.js';

/** Node 0 only groups, and turns and scales the sheets 1 to 3. Their materials differ in name alone. */
function scene() {
  const maker = new SceneMaker();
  const { json } = maker;
  maker.node({ translation: [0, 5, 0], rotation: [0, 0.6, 0, 0.8], scale: [2, 2, 2], children: [1, 2, 3] });
  json.materials = ['a', 'b', 'c'].map((name) => ({ name }));
  for (const material of [0, 1, 2]) {
    addSheet(maker, 4, material);
    json.meshes[material].primitives[0].material = material;
  }
  json.scenes[0].nodes = [0];
  return maker;
}

function extend({ json }, owner, name, value) {
  owner.extensions = { ...owner.extensions, [name]: value };
  json.extensionsUsed = [...new Set(json.extensionsUsed).add(name)];
}

async function addTexture(maker) {
  maker.json.images ??= [];
  maker.json.textures ??= [];
  const source =
    maker.json.images.push({ bufferView: maker.view(await pngOf(40, photo)), mimeType: 'image/png' }) - 1;
  return maker.json.textures.push({ source }) - 1;
}

/** Three keyframes that are not on a line. */
function animate(maker, target, values, type = 'SCALAR') {
  const input = maker.floats([0, 1, 2], 'SCALAR', { min: [0], max: [2] });
  const channel = { sampler: 0, target: typeof target === 'string' ? { path: 'pointer' } : target };
  if (typeof target === 'string') extend(maker, channel.target, 'KHR_animation_pointer', { pointer: target });
  maker.json.animations ??= [];
  maker.json.animations.push({
    samplers: [{ input, output: maker.floats(values, type) }],
    channels: [channel],
  });
}

/** A saved model, in the units that it had before a step scaled it. */
async function view(glb, unit) {
  const [json, asset, document] = [jsonOf(glb), await open(glb), await readDocument(glb)];
  const nodes = document.getRoot().listNodes();
  const lengths = (values) => Array.from(values, (value) => value / unit);
  return {
    json,
    asset,
    nodes,
    lengths,
    nodeWith: (name) => json.nodes.findIndex(({ extensions }) => extensions?.[name]),
    boxOf: (node) => lengths(Object.values(getBounds(nodes[node])).flat()),
    /** Of a point ahead of the node, so that its turn counts too. */
    placeOf: (node) => lengths(vec3.transformMat4([], [0, 0, -1], nodes[node].getWorldMatrix())),
    /** The nodes that show a material which `holds`. */
    showing: (holds) =>
      [...nodes.keys()].filter((node) =>
        json.meshes[json.nodes[node].mesh]?.primitives.some(({ material }) =>
          holds(json.materials[material], material),
        ),
      ),
    async keyframes(animation) {
      const { channels, samplers } = json.animations[animation];
      const { target, sampler } = channels[0];
      const { array } = await asset.readAccessor(samplers[sampler].output, { as: 'float32' });
      return {
        target,
        path: target.extensions?.KHR_animation_pointer.pointer.split('/').slice(1),
        values: [...array],
      };
    },
  };
}

const CASES = {
  'a light and a camera, both moving': {
    make(maker) {
      const { json } = maker;
      extend(maker, json, 'KHR_lights_punctual', { lights: [{ type: 'point', range: 4 }] });
      extend(maker, json.nodes[1], 'KHR_lights_punctual', { light: 0 });
      json.cameras = [{ type: 'perspective', perspective: { yfov: 1, znear: 0.5 } }];
      json.nodes[0].children.push(json.nodes.push({ camera: 0, translation: [0, 0, 3] }) - 1);
      animate(maker, { node: 4, path: 'translation' }, [0, 0, 3, 1, 0, 3, 1, 1, 3], 'VEC3');
      animate(maker, '/extensions/KHR_lights_punctual/lights/0/range', [4, 9, 5]);
    },
    async see({ json, nodeWith, placeOf, lengths, keyframes }) {
      const camera = await keyframes(0);
      return [
        placeOf(nodeWith('KHR_lights_punctual')),
        lengths([json.extensions.KHR_lights_punctual.lights[0].range, ...(await keyframes(1)).values]),
        [json.nodes[camera.target.node].camera, placeOf(camera.target.node), camera.values],
      ];
    },
  },

  'an empty node whose motion is the expression of an avatar': {
    make(maker) {
      const happy = { node: maker.node({}) };
      extend(maker, maker.json, 'VRMC_vrm_animation', { expressions: { preset: { happy } } });
      animate(maker, { ...happy, path: 'translation' }, [0, 0, 0, 1, 0, 0, 0.3, 0, 0], 'VEC3');
    },
    async see({ json, keyframes }) {
      const { target, values } = await keyframes(0);
      return [target.node === json.extensions.VRMC_vrm_animation.expressions.preset.happy.node, values];
    },
  },

  'a hidden node': {
    make(maker) {
      Object.assign(maker.json.nodes[0], { children: [1, 4] });
      maker.json.nodes.push({ children: [2, 3] });
      extend(maker, maker.json.nodes[4], 'KHR_node_visibility', { visible: false });
    },
    see: ({ boxOf, nodeWith }) => boxOf(nodeWith('KHR_node_visibility')),
  },

  'a variant that alone has a texture': {
    async make(maker) {
      const material = maker.json.materials.push(baseColor(await addTexture(maker))) - 1;
      extend(maker, maker.json, 'KHR_materials_variants', { variants: [{ name: 'printed' }] });
      const mappings = [{ material, variants: [0] }];
      extend(maker, maker.json.meshes[1].primitives[0], 'KHR_materials_variants', { mappings });
    },
    async see({ json, asset }) {
      const mappingsOf = ({ mesh, index }) =>
        json.meshes[mesh].primitives[index].extensions?.KHR_materials_variants?.mappings;
      const varied = (await primitivesOf(asset)).filter(mappingsOf);
      return varied.map((one) => [
        asset.material(mappingsOf(one)[0].material).textures.length,
        Math.max(...one.attributes.TEXCOORD_0.array),
      ]);
    },
  },

  'pointers to one of equal materials, and to a node': {
    make(maker) {
      maker.json.materials.unshift({ name: 'unused' });
      for (const { primitives } of maker.json.meshes) primitives[0].material++;
      animate(maker, '/materials/2/emissiveFactor', [0, 0, 0, 1, 0, 0, 0, 1, 0], 'VEC3');
      animate(maker, '/nodes/3/scale', [1, 1, 1, 2, 1, 1, 1, 3, 1], 'VEC3');
    },
    async see({ keyframes, showing, boxOf, placeOf }) {
      const [glow, swell] = [await keyframes(0), await keyframes(1)];
      const glowing = showing((_, index) => index === Number(glow.path[1]));
      return [glowing.length, glow.values, swell.values, boxOf(swell.path[1]), placeOf(swell.path[1])];
    },
  },

  'a volume': {
    make(maker) {
      maker.json.nodes[2].scale = [3, 3, 3];
      extend(maker, maker.json.materials[1], 'KHR_materials_transmission', { transmissionFactor: 1 });
      extend(maker, maker.json.materials[1], 'KHR_materials_volume', {
        thicknessFactor: 0.5,
        attenuationDistance: 2,
      });
    },
    see({ json, nodes, showing, lengths }) {
      const volumeOf = ({ extensions }) => extensions?.KHR_materials_volume;
      const { thicknessFactor, attenuationDistance } = json.materials.map(volumeOf).find(Boolean);
      const [scale] = mat4.getScaling([], nodes[showing(volumeOf)[0]].getWorldMatrix());
      return lengths([thicknessFactor * scale, attenuationDistance]);
    },
  },

  'anisotropy that takes its direction from the UVs': {
    make(maker) {
      for (const [at, material] of maker.json.materials.entries()) {
        material.emissiveFactor = [at / 2, 0, 0];
        extend(maker, material, 'KHR_materials_anisotropy', { anisotropyStrength: 1 });
      }
    },
    see: async ({ asset }) => [
      ...new Set(
        (await primitivesOf(asset)).map(({ attributes }) =>
          Math.round(Math.max(...attributes.TEXCOORD_0.array)),
        ),
      ),
    ],
  },

  'a texture transform, beside a texture of feature IDs': {
    async make(maker) {
      Object.assign(maker.json.materials[0], baseColor(await addTexture(maker), { alphaMode: 'MASK' }));
      const { baseColorTexture } = maker.json.materials[0].pbrMetallicRoughness;
      extend(maker, baseColorTexture, 'KHR_texture_transform', { offset: [1, 0], scale: [4, 4] });
      const featureIds = [{ featureCount: 9, texture: { index: await addTexture(maker) } }];
      extend(maker, maker.json.meshes[0].primitives[0], 'EXT_mesh_features', { featureIds });
    },
    async see({ asset }) {
      const { attributes, material } = (await primitivesOf(asset)).find(
        (one) => asset.material(one.material).baseColorTexture,
      );
      const { texCoord, transform } = asset.material(material).baseColorTexture;
      const [ids, colors] = [0, texCoord].map((set) => Math.max(...attributes[`TEXCOORD_${set}`].array));
      return [ids, colors * transform.scale[0] + transform.offset[0]];
    },
  },

  'XMP packets': {
    async make(maker) {
      const { json } = maker;
      Object.assign(json.materials[0], baseColor(await addTexture(maker)));
      Object.assign(json.materials[1], baseColor(await addTexture(maker)));
      const owners = [json.asset, json.nodes[1], json.meshes[1], json.materials[2], ...json.images];
      extend(maker, json, 'KHR_xmp_json_ld', { packets: owners.map((_, id) => ({ id })) });
      for (const [packet, owner] of owners.entries()) extend(maker, owner, 'KHR_xmp_json_ld', { packet });
    },
    see: ({ json }) =>
      [[json.asset], json.nodes, json.meshes, json.materials, json.images].map((items) =>
        items.flatMap(({ extensions }) => extensions?.KHR_xmp_json_ld?.packet ?? []),
      ),
  },

  'instances with feature IDs': {
    make(maker) {
      const attributes = {
        TRANSLATION: maker.floats([0, 0, 0, 0, 3, 0], 'VEC3'),
        _FEATURE_ID_0: maker.floats([70001, 3]),
      };
      extend(maker, maker.json.nodes[1], 'EXT_mesh_gpu_instancing', { attributes });
      extend(maker, maker.json.nodes[1], 'EXT_instance_features', {
        featureIds: [{ featureCount: 2, attribute: 0 }],
      });
    },
    // Nodes have no feature IDs.
    lostBy: { portable: 'INSTANCE_ATTRIBUTE_DROPPED' },
    async see({ json, asset, nodeWith }) {
      const { attributes } =
        json.nodes[nodeWith('EXT_instance_features')]?.extensions.EXT_mesh_gpu_instancing ?? {};
      return attributes
        ? [...(await asset.readAccessor(attributes._FEATURE_ID_0)).array]
        : nodeWith('EXT_instance_features') >= 0 || undefined;
    },
  },

  'MSFT_lod, whose levels take the place of their node': {
    make(maker) {
      maker.json.nodes[0].children = [2, 3];
      extend(maker, maker.json.nodes[3], 'MSFT_lod', { ids: [1] });
    },
    see({ json, nodes, nodeWith, boxOf }) {
      const full = nodeWith('MSFT_lod');
      const [level] = json.nodes[full].extensions.MSFT_lod.ids;
      nodes[full].getParentNode()?.addChild(nodes[level]);
      return [boxOf(full), boxOf(level)];
    },
  },

  'a behaviour that names a node and plays an animation': {
    make(maker) {
      animate(maker, { node: 1, path: 'scale' }, Array(9).fill(1), 'VEC3');
      animate(maker, { node: 2, path: 'scale' }, [1, 1, 1, 2, 1, 1, 1, 3, 1], 'VEC3');
      extend(maker, maker.json, 'ACME_behaviour', { hide: '/nodes/3', play: '/animations/1' });
    },
    async see({ json, boxOf, keyframes }) {
      const [node, animation] = Object.values(json.extensions.ACME_behaviour).map((pointer) =>
        Number(pointer.split('/')[2]),
      );
      return [
        valueAt(json, ['nodes', node, 'mesh']) !== undefined,
        boxOf(node),
        (await keyframes(animation)).values,
      ];
    },
  },

  "Godot's single root": {
    make({ json }) {
      json.nodes[0] = { children: [1, 2, 3] };
      json.extensionsUsed = ['GODOT_single_root'];
    },
    see: ({ json: { extensionsUsed = [], scenes, nodes } }) =>
      !extensionsUsed.includes('GODOT_single_root') || (String(scenes[0].nodes) === '0' && !nodes[0].scale),
  },
};

const roughly = (value) =>
  Array.isArray(value) ? value.map(roughly) : typeof value === 'number' ? expect.closeTo(value, 1) : value;

describe.each(Object.entries(CASES))('%s', (_, { make, see, lostBy = {} }) => {
  const maker = scene();
  let expected = null;
  beforeAll(async () => {
    await make(maker);
    expected = roughly(await see(await view(maker.glb(), 1)));
  });

  test.each(EVERY_STEP)('after %s', async (name, step) => {
    const { glb, codes } = await after(step, maker);
    const seen = await see(await view(glb, name === 'transform' ? 2 : 1));
    if (name in lostBy) expect([seen, codes]).toEqual([undefined, expect.arrayContaining([lostBy[name]])]);
    else expect(seen).toEqual(expected);
    if (name !== 'optimize' && name !== 'portable') return;
    expect(await validatorErrors(maker.glb())).toEqual(expect.arrayContaining(await validatorErrors(glb)));
  });
});

test('tangents follow the normal map of a clearcoat through its texture transform', async () => {
  const maker = scene();
  const clearcoatNormalTexture = { index: await addTexture(maker) };
  extend(maker, clearcoatNormalTexture, 'KHR_texture_transform', { rotation: Math.PI / 2 });
  extend(maker, maker.json.materials[0], 'KHR_materials_clearcoat', { clearcoatNormalTexture });
  const [turned, plain] = await primitivesOf(await steps.tangents(await maker.open()));
  // The transform takes V, which runs along Y, to U.
  expect(turned.attributes.TANGENT.get(0).slice(0, 3)).toEqual(roughly([0, 1, 0]));
  expect(plain.attributes.TANGENT.get(0)[1]).toBeCloseTo(0);
});
