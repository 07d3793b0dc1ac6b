import { quat } from 'gl-matrix';
import { describe, expect, test } from 'vitest';
import { freezePose, inspect, saveToBytes, steps } from '../../lib/index.js';
import { DrawnModel } from '../support/drawn-points.js';
import { expectFigures } from '../support/figures.js';
import { figuresOf, jsonOf, validatorErrors } from '../support/gltf-readers.js';
import { randomScene } from '../support/random-scene.js';
import {
  addSheet,
  codesOf,
  dataUri,
  PNG,
  primitivesOf,
  QUAD,
  richScene,
  SceneMaker,
} from '../support/scenes.js';

/** The saved JSON, once the validator has passed it and another reader has found the same surface. */
async function after(step, maker, options = {}) {
  const glb = await saveToBytes(await step(await maker.open(), options));
  expect(await validatorErrors(glb)).toEqual([]);
  expectFigures(await figuresOf(glb), await figuresOf(maker.glb()));
  return { ...jsonOf(glb), draws: (await inspect(glb)).drawCalls };
}

/** A node with a quad of its own for each of the placements. */
function quads(placements, properties = () => ({})) {
  const maker = new SceneMaker();
  for (const [at, node] of placements.entries())
    maker.node({ mesh: maker.hiddenMesh(QUAD, undefined, properties(maker, at)), ...node });
  return maker;
}

const row = (count, gap = 2) => Array.from({ length: count }, (_, at) => ({ translation: [at * gap, 0, 0] }));

function animate(maker, node) {
  const input = maker.floats([0, 1], 'SCALAR', { min: [0], max: [1] });
  const samplers = [{ input, output: maker.floats([0, 0, 0, 0, 9, 0], 'VEC3') }];
  maker.json.animations = [{ samplers, channels: [{ sampler: 0, target: { node, path: 'translation' } }] }];
}

test.each(['flatten', 'instance', 'join'])('%s changes no pose of generated scenes', async (name) => {
  for (let seed = 0; seed < 8; seed++) {
    const asset = await randomScene(seed).open();
    const result = await steps[name](asset);
    expect(await validatorErrors(await saveToBytes(result))).toEqual(
      await validatorErrors(await saveToBytes(asset)),
    );
    for (const time of [0, 0.7]) {
      const posed = async (model) => figuresOf(await saveToBytes(await freezePose(model, { time })));
      expectFigures(await posed(result), await posed(asset));
    }
  }
});

describe('flatten', () => {
  /** Two groups above a quad. */
  function nested(outer, inner = { translation: [0, 3, 0] }, leaf = {}) {
    const maker = new SceneMaker();
    maker.node({ ...outer, children: [1] });
    maker.json.nodes.push({ ...inner, children: [2] }, { mesh: maker.hiddenMesh(), ...leaf });
    return maker;
  }

  test('hands the transforms of groups down', async () => {
    const { nodes, scenes } = await after(steps.flatten, nested({ scale: [2, 2, 2] }));
    expect([nodes, scenes]).toEqual([
      [{ mesh: 0, translation: [0, 6, 0], scale: [2, 2, 2] }],
      [{ nodes: [0] }],
    ]);
  });

  test('keeps a group whose child would be sheared', async () => {
    const { nodes } = await after(
      steps.flatten,
      nested({ scale: [1, 3, 1] }, { rotation: quat.fromEuler([], 0, 0, 30) }),
    );
    expect(nodes).toHaveLength(2);
  });

  test('leaves one group above an animated node', async () => {
    const maker = nested({ scale: [2, 2, 2] });
    animate(maker, 2);
    const { nodes } = await after(steps.flatten, maker);
    expect(nodes).toEqual([{ children: [1], translation: [0, 6, 0], scale: [2, 2, 2] }, { mesh: 0 }]);
  });

  test('keeps extras, and names if asked to', async () => {
    const maker = nested({ extras: { id: 7 } }, { name: 'door' });
    expect((await after(steps.flatten, maker)).nodes).toEqual([
      { extras: { id: 7 }, children: [1] },
      { mesh: 0 },
    ]);
    expect((await after(steps.flatten, maker, { keepNames: true })).nodes).toHaveLength(3);
  });

  test('leaves its own transform to a node whose name is to be kept', async () => {
    const maker = nested({ scale: [2, 2, 2] }, undefined, { name: 'door' });
    expect((await after(steps.flatten, maker, { keepNames: true })).nodes).toContainEqual({
      name: 'door',
      mesh: 0,
    });
  });

  test('keeps the common root of joints', async () => {
    const maker = richScene();
    const { nodes, scenes, skins } = maker.json;
    const [joint] = skins[0].joints;
    skins[0] = { joints: [joint, nodes.push({}) - 1] };
    scenes[0].nodes = scenes[0].nodes.filter((node) => node !== joint);
    maker.node({ name: 'armature', children: [...skins[0].joints] });
    expect((await after(steps.flatten, maker)).nodes.map(({ name }) => name)).toContain('armature');
  });
});

describe('instance', () => {
  function forest(placements) {
    const maker = new SceneMaker();
    const mesh = maker.hiddenMesh();
    for (const node of placements) maker.node({ mesh, ...node });
    return maker;
  }

  test('makes one draw of many nodes, and requires the extension', async () => {
    const json = await after(steps.instance, forest(row(20)));
    expect(json).toMatchObject({ draws: 1, extensionsRequired: ['EXT_mesh_gpu_instancing'] });
    expect(Object.keys(json.nodes[0].extensions.EXT_mesh_gpu_instancing.attributes)).toEqual(['TRANSLATION']);
    expect((await after(steps.instance, forest(row(3)), { min: 4 })).draws).toBe(3);
  });

  test('puts mirrored instances under a node that mirrors', async () => {
    const { nodes } = await after(
      steps.instance,
      forest(row(4).map((node, at) => ({ ...node, scale: [1, at % 2 ? -1 : 1, 1] }))),
    );
    expect(nodes.map(({ scale }) => scale)).toEqual([undefined, [-1, 1, 1]]);
  });

  test('keeps millimetres far from the origin', async () => {
    const maker = forest([0.001, 0.002].map((y) => ({ translation: [5e6, 4e6 + y, 0] })));
    const { bounds } = await inspect(await saveToBytes(await steps.instance(await maker.open())));
    expect([bounds.min[1], bounds.max[1]]).toEqual([
      expect.closeTo(4e6 + 0.001, 5),
      expect.closeTo(4e6 + 1.002, 5),
    ]);
  });

  test.each([0, 1, 3])('leaves a mesh of mode %i as three.js can draw it', async (mode) => {
    const maker = forest(row(3));
    maker.json.meshes[0].primitives[0].mode = mode;
    const drawn = await DrawnModel.of(await saveToBytes(await steps.instance(await maker.open())));
    expect(drawn.points()).toEqual((await DrawnModel.of(maker.glb())).points());
  });

  test('leaves out the nodes that move or have extras', async () => {
    const maker = forest([...row(4), { extras: { id: 1 } }]);
    animate(maker, 0);
    expect((await after(steps.instance, maker)).draws).toBe(3);
  });
});

describe('join', () => {
  test('makes one draw for each material', async () => {
    const maker = quads(row(6), (_, at) => ({ material: at % 2 }));
    maker.json.materials = [{}, { doubleSided: true }];
    expect(await after(steps.join, maker)).toMatchObject({ draws: 2, nodes: [{ mesh: 0 }] });
  });

  test('keeps the front of a mirrored part', async () => {
    const [{ attributes, indices }] = await primitivesOf(
      await steps.join(await quads([{}, { scale: [-1, 1, 1] }]).open()),
    );
    for (let corner = 0; corner < indices.count; corner += 3) {
      const [a, b, c] = [0, 1, 2].map((k) => attributes.POSITION.get(indices.array[corner + k]));
      expect((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])).toBe(1);
    }
  });

  test('joins neighbours only', async () => {
    expect(
      (
        await after(
          steps.join,
          quads([...row(3), ...row(3).map(({ translation: [x] }) => ({ translation: [x, 100, 0] }))]),
        )
      ).draws,
    ).toBe(2);
    expect(
      (await after(steps.join, quads([{ scale: [1000, 1000, 1000] }, { scale: [0.01, 0.01, 0.01] }]))).draws,
    ).toBe(2);
  });

  test('keeps millimetres far from the origin', async () => {
    const maker = quads([0.001, 1.002].map((y) => ({ translation: [5e6, 4e6 + y, 0] })));
    const { bounds, drawCalls } = await inspect(await saveToBytes(await steps.join(await maker.open())));
    expect([drawCalls, bounds.min[1], bounds.max[1]]).toEqual([
      1,
      expect.closeTo(4e6 + 0.001, 5),
      expect.closeTo(4e6 + 2.002, 5),
    ]);
  });

  test('does not multiply a much-used mesh', async () => {
    const maker = new SceneMaker();
    addSheet(maker, 30);
    for (const node of row(30)) maker.node({ mesh: 0, ...node });
    const asset = await maker.open();
    expect(await steps.join(asset)).toBe(asset);
  });

  test('does not multiply data that meshes share, or long lists of indices', async () => {
    const [shared, long] = [new SceneMaker(), new SceneMaker()];
    addSheet(shared, 30);
    for (const node of row(30))
      shared.node({ mesh: shared.json.meshes.push({ ...shared.json.meshes[0] }) - 1, ...node });
    long.hiddenMesh(QUAD, new Uint8Array(3000));
    for (const node of row(30)) long.node({ mesh: 0, ...node });
    for (const asset of [await shared.open(), await long.open()]) expect(await steps.join(asset)).toBe(asset);
  });

  test('does not make a part of each primitive for each of many nodes', async () => {
    const maker = quads([{}]);
    maker.json.meshes[0].primitives = Array.from({ length: 1000 }, (_, at) => ({
      attributes: { POSITION: maker.raw({ ...maker.json.accessors[0], count: 3 }) },
      material: at,
    }));
    maker.json.materials = Array(1000).fill({});
    for (const node of row(300)) maker.node({ mesh: 0, ...node });
    const asset = await maker.open();
    expect(await steps.join(asset)).toBe(asset);
  });

  test('takes of shared vertices only those that each primitive draws', async () => {
    const maker = new SceneMaker();
    addSheet(maker, 10);
    const [whole] = maker.json.meshes[0].primitives;
    maker.json.meshes[0].primitives = Array.from({ length: 9 }, (_, strip) => ({
      ...whole,
      indices: maker.raw({ ...maker.json.accessors[whole.indices], count: 54, byteOffset: strip * 54 * 4 }),
    }));
    const { draws, meshes, accessors } = await after(steps.join, maker);
    expect([draws, accessors[meshes[0].primitives[0].attributes.POSITION].count]).toEqual([1, 9 * 20]);
  });

  test('leaves apart a mesh whose name is to be kept, and data with extras', async () => {
    const maker = quads(row(4));
    maker.json.meshes[0].name = 'door';
    maker.json.accessors[1].extras = { id: 1 };
    const { draws, meshes, accessors } = await after(steps.join, maker, { keepNames: true });
    expect([draws, meshes[0].name, accessors[1].extras]).toEqual([3, 'door', { id: 1 }]);
  });

  test('leaves apart what moves, has extras, or has a name that is to be kept', async () => {
    const maker = quads([...row(3), { extras: { id: 1 } }, { name: 'door' }]);
    animate(maker, 0);
    expect((await after(steps.join, maker)).draws).toBe(3);
    expect((await after(steps.join, maker, { keepNames: true })).draws).toBe(4);
  });

  test.each([0, 1])('joins primitives of mode %i, and keeps their colours in bytes', async (mode) => {
    const colors = (maker) => maker.accessor(new Uint8Array(24).fill(51), 'VEC4', { normalized: true });
    const json = await after(
      steps.join,
      quads(row(3), (maker) => ({ mode, attributes: { COLOR_0: colors(maker) } })),
    );
    expect(json.meshes[0].primitives).toMatchObject([{ mode }]);
    expect(json.accessors[json.meshes[0].primitives[0].attributes.COLOR_0]).toMatchObject({
      componentType: 5121,
      count: 18,
    });
  });

  test('joins the primitives of a skinned and morphed mesh', async () => {
    const maker = richScene();
    const { primitives } = maker.json.meshes[0];
    primitives.push(primitives[0]);
    const json = await after(steps.join, maker);
    expect(json.meshes[0].primitives).toMatchObject([
      { targets: [{}], extensions: primitives[0].extensions },
    ]);
  });
});

describe.each(['join', 'instance'])('%s', (name) => {
  function placed(placements, materials) {
    const maker = quads(
      materials.map(() => ({})),
      (_, material) => ({ material }),
    );
    maker.json.materials = materials;
    for (const node of placements) maker.node({ mesh: 0, ...node });
    return maker;
  }
  const drawsOf = async (...scene) => (await after(steps[name], placed(...scene))).draws;
  const glass = (red) => ({
    alphaMode: 'BLEND',
    pbrMetallicRoughness: { baseColorFactor: [red, 0, 1, 0.5] },
  });

  test('leaves a few panes of different colours for the viewer to sort', async () => {
    expect(await drawsOf(row(3), [glass(0), glass(1)])).toBe(5);
    expect(await drawsOf(row(3), [glass(0)])).toBe(1);
    expect(await drawsOf(row(30), [glass(0), glass(1)])).toBe(2);
  });

  test('warns if it draws panes of different colours at once', async () => {
    const warningsOf = async (...scene) => codesOf(await steps[name](await placed(...scene).open()));
    expect(await warningsOf(row(30), [glass(0), glass(1)])).toEqual(['BLEND_ORDER_LOST']);
    expect(await warningsOf(row(30), [glass(0)])).toEqual([]);
    expect(await warningsOf(row(3), [glass(0), glass(1)])).toEqual([]);
  });

  test('puts no scale into floats that they cannot hold', async () => {
    expect(
      await drawsOf(
        [1e39, 2e39].map((size) => ({ scale: [size, size, size] })),
        [{}],
      ),
    ).toBe(3);
  });
});

test.each(['accessors', 'images'])(
  'deduplicate refuses to read the same bytes without end, as %s',
  async (list) => {
    const maker = new SceneMaker();
    const bufferView = maker.view(new Uint8Array(2 ** 20));
    const item =
      list === 'images' ? { mimeType: 'image/png' } : { componentType: 5121, type: 'SCALAR', count: 2 ** 20 };
    maker.json[list] = Array(100).fill({ bufferView, ...item });
    const asset = await maker.open({ limits: { maxExpansion: 1 } });
    await expect(steps.deduplicate(asset)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  },
);

describe('prune with attributes', () => {
  const pruned = (asset) => steps.prune(asset, { attributes: true });

  function dressed(material, extensionsUsed = undefined) {
    const filled = (maker, type, element) => maker.floats(Array(6).fill(element).flat(), type);
    const maker = quads([{}], (maker) => ({
      material: 0,
      attributes: {
        NORMAL: filled(maker, 'VEC3', [0, 0, 1]),
        TANGENT: filled(maker, 'VEC4', [1, 0, 0, 1]),
        TEXCOORD_0: filled(maker, 'VEC2', [0, 0]),
        TEXCOORD_1: filled(maker, 'VEC2', [0.5, 0.5]),
        COLOR_0: filled(maker, 'VEC3', [1, 0, 0]),
        COLOR_1: filled(maker, 'VEC3', [1, 0, 0]),
        _ID: filled(maker, 'SCALAR', [3]),
      },
    }));
    Object.assign(maker.json, {
      materials: [material],
      textures: [{ source: 0 }],
      images: [{ uri: dataUri(PNG) }],
      extensionsUsed,
    });
    return maker;
  }

  test.each([
    [{}, 'COLOR_0 NORMAL POSITION _ID'],
    [{ normalTexture: { index: 0 } }, 'COLOR_0 NORMAL POSITION TANGENT TEXCOORD_0 _ID'],
    [{ extensions: { KHR_materials_unlit: {} } }, 'COLOR_0 POSITION _ID'],
    [
      { extensions: { TEST_shader: {} } },
      'COLOR_0 COLOR_1 NORMAL POSITION TANGENT TEXCOORD_0 TEXCOORD_1 _ID',
    ],
  ])('keeps what %j reads', async (material, names) => {
    const { meshes } = await after(
      pruned,
      dressed(material, material.extensions && Object.keys(material.extensions)),
    );
    expect(Object.keys(meshes[0].primitives[0].attributes).sort().join(' ')).toBe(names);
  });

  test('keeps what an unknown extension of a node may read', async () => {
    const maker = dressed({}, ['TEST_light_map']);
    maker.json.nodes[0].extensions = { TEST_light_map: {} };
    expect((await after(pruned, maker)).meshes[0].primitives[0].attributes).toHaveProperty('TEXCOORD_1');
  });

  test('closes the gaps between UV sets', async () => {
    const asset = await pruned(await dressed({ emissiveTexture: { index: 0, texCoord: 1 } }).open());
    expect(asset.material(0).emissiveTexture.texCoord).toBe(0);
    expect((await primitivesOf(asset))[0].attributes.TEXCOORD_0.get(0)).toEqual([0.5, 0.5]);
  });
});

test('transform centres a skinned mesh where it is drawn', async () => {
  const maker = richScene();
  Object.assign(maker.json.nodes[maker.json.skins[0].joints[0]], {
    translation: [40, 1, 0],
    scale: [0.01, 0.01, 0.01],
  });
  const centred = await steps.transform(await maker.open(), { center: true });
  const { bounds } = await figuresOf(await saveToBytes(await freezePose(centred)));
  expect(bounds).toEqual({
    min: [-0.005, -0.005, 0].map((low) => expect.closeTo(low, 5)),
    max: [0.005, 0.005, 0].map((high) => expect.closeTo(high, 5)),
  });
});

test('a skinned mesh far from the origin keeps its millimetres, posed and centred', async () => {
  const maker = richScene();
  maker.json.nodes[maker.json.skins[0].joints[0]].translation = [6e6 + 0.301, 1, 0];
  const leftOf = async (asset) => (await figuresOf(await saveToBytes(await freezePose(asset)))).bounds.min[0];
  expect(await leftOf(await maker.open())).toBeCloseTo(6e6 + 0.301, 5);
  expect(await leftOf(await steps.transform(await maker.open(), { center: true }))).toBeCloseTo(-0.5, 5);
});
