import { describe, expect, test } from 'vitest';
import { open, saveToBytes, steps } from '../../lib/index.js';
import { figuresOf, jsonOf, readDocument, validatorErrors } from '../support/gltf-readers.js';
import { addSheet, primitivesOf, SceneMaker, sheets } from '../support/scenes.js';

const compressed = async (maker, options = {}) =>
  saveToBytes(await steps.meshopt(await maker.open(), options));
const series = (length, value) => Array.from({ length }, (_, at) => value(at));
const isCompressed = (json, accessor) =>
  json.bufferViews[json.accessors[accessor].bufferView].extensions?.EXT_meshopt_compression !== undefined;

/** Three morph targets move one vertex, none, and all; keyframes, joints and instances are plenty. */
function animatedScene() {
  const maker = new SceneMaker();
  const node = addSheet(maker, 64);
  const target = (move) => {
    const values = series(3 * 64 * 64, move);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { POSITION: maker.floats(values, 'VEC3', { min: [low, low, low], max: [high, high, high] }) };
  };
  maker.json.meshes[0].primitives[0].targets = [
    target((at) => (at >= 30 && at < 36 ? (at < 33 ? 0.5 : 0.25) : 0)),
    target(() => 0),
    target((at) => (Math.floor(at / 3) % 8) / 8),
  ];
  const keys = 200;
  const input = maker.floats(
    series(keys, (at) => at / 32),
    'SCALAR',
    { min: [0], max: [(keys - 1) / 32] },
  );
  const turn = (at) => [0, Math.sin(at / 90), 0, Math.cos(at / 90)];
  const outputs = {
    translation: maker.floats(
      series(3 * keys, (at) => (at % 3 === 0 ? Math.sin(at / 50) : 1)),
      'VEC3',
    ),
    rotation: maker.floats(series(keys, turn).flat(), 'VEC4'),
    weights: maker.accessor(Uint8Array.from(series(3 * keys, (at) => (at % 3) * 100)), 'SCALAR', {
      normalized: true,
    }),
  };
  maker.json.animations = [
    {
      samplers: Object.values(outputs).map((output) => ({ input, output })),
      channels: Object.keys(outputs).map((path, sampler) => ({ sampler, target: { node, path } })),
    },
  ];
  const joints = series(40, () => maker.json.nodes.push({}) - 1);
  maker.node({ children: joints });
  const bind = (at) => [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, at, 0, 0, 1];
  maker.json.skins = [{ joints, inverseBindMatrices: maker.floats(series(40, bind).flat(), 'MAT4') }];
  const attributes = {
    TRANSLATION: maker.floats(
      series(300, (at) => at),
      'VEC3',
    ),
  };
  maker.json.nodes[node].extensions = { EXT_mesh_gpu_instancing: { attributes } };
  maker.json.extensionsUsed = ['EXT_mesh_gpu_instancing'];
  return maker;
}

test('the primitives of a batch share a view for each layout', async () => {
  const maker = sheets(30, 8);
  const glb = await compressed(maker);
  expect(jsonOf(glb).bufferViews).toHaveLength(4);
  expect(await validatorErrors(glb)).toEqual([]);
  const [before, after] = [await figuresOf(maker.glb()), await figuresOf(glb)];
  expect(after.triangles).toBe(before.triangles);
  expect(after.area).toBeCloseTo(before.area, 2);
});

test('KHR_meshopt_compression is an option, and gives the same values in fewer bytes', async () => {
  const [ext, khr] = [await compressed(sheets(2, 60)), await compressed(sheets(2, 60), { extension: 'KHR' })];
  expect(jsonOf(ext).extensionsRequired).toContain('EXT_meshopt_compression');
  expect(JSON.stringify(jsonOf(khr))).not.toContain('EXT_meshopt_compression');
  expect(jsonOf(khr).extensionsRequired).toContain('KHR_meshopt_compression');
  expect(khr.length).toBeLessThan(ext.length);
  const valuesIn = async (glb) =>
    (await primitivesOf(await open(glb))).map(({ attributes, indices }) => [attributes, indices]);
  expect(await valuesIn(khr)).toEqual(await valuesIn(ext));
});

describe('an animated scene', async () => {
  const maker = animatedScene();
  const glb = await compressed(maker);
  const json = jsonOf(glb);
  const [before, after] = [(await readDocument(maker.glb())).getRoot(), (await readDocument(glb)).getRoot()];

  test('keeps its keyframes, bind matrices and instances exactly, and compresses them', async () => {
    const arraysOf = (root) =>
      [
        ...root
          .listAnimations()[0]
          .listSamplers()
          .flatMap((sampler) => [sampler.getInput(), sampler.getOutput()]),
        root.listSkins()[0].getInverseBindMatrices(),
        root.listNodes()[0].getExtension('EXT_mesh_gpu_instancing').getAttribute('TRANSLATION'),
      ].map((accessor) => [...accessor.getArray()]);
    expect(arraysOf(after)).toEqual(arraysOf(before));
    const accessors = [
      ...json.animations[0].samplers.flatMap(({ input, output }) => [input, output]),
      json.skins[0].inverseBindMatrices,
      json.nodes[0].extensions.EXT_mesh_gpu_instancing.attributes.TRANSLATION,
    ];
    expect(accessors.filter((accessor) => !isCompressed(json, accessor))).toEqual([]);
    expect(await validatorErrors(glb)).toEqual([]);
  });

  test('has each morph target in its smallest form, at the right vertices', () => {
    const [few, none, all] = json.meshes[0].primitives[0].targets.map(
      ({ POSITION }) => json.accessors[POSITION],
    );
    expect([few.bufferView, few.sparse.count]).toEqual([undefined, 2]);
    expect([none.bufferView, none.sparse]).toEqual([undefined, undefined]);
    expect([typeof all.bufferView, all.sparse]).toEqual(['number', undefined]);
    const movesOf = (root) => {
      const [primitive] = root.listMeshes()[0].listPrimitives();
      const moves = (at) =>
        primitive.listTargets().map((target) => target.getAttribute('POSITION').getElement(at, []));
      const place = (at) =>
        primitive
          .getAttribute('POSITION')
          .getElement(at, [])
          .slice(0, 2)
          .map((x) => Math.round(63 * x));
      return series(64 * 64, (at) => `${place(at)} ${moves(at)}`).sort();
    };
    expect(movesOf(after)).toEqual(movesOf(before));
  });

  test('does not grow when it is compressed again', async () => {
    const once = await compressed(maker, { normalBits: 0 });
    const again = await saveToBytes(await steps.meshopt(await open(once), { normalBits: 0 }));
    expect(again.length).toBeLessThanOrEqual(once.length);
  });
});

test('bind matrices share no view with keyframes of the same stride', async () => {
  const maker = animatedScene();
  const [primitive] = maker.json.meshes[0].primitives;
  primitive.targets = series(16, () => primitive.targets[1]);
  maker.json.animations[0].samplers[2].output = maker.floats(series(16 * 200, (at) => at % 16));
  const { accessors, bufferViews, animations, skins } = jsonOf(await compressed(maker));
  const views = [animations[0].samplers[2].output, skins[0].inverseBindMatrices].map(
    (at) => accessors[at].bufferView,
  );
  expect(views.map((at) => bufferViews[at].extensions.EXT_meshopt_compression.byteStride)).toEqual([64, 64]);
  expect(views[0]).not.toBe(views[1]);
});

test('an attribute with NaN is kept exactly', async () => {
  const maker = new SceneMaker();
  const uvs = [0.123, Number.NaN, 0.456, Infinity, 0.789, 1];
  maker.shownMesh([0, 0, 0, 1, 0, 0, 0, 1, 0], undefined, {
    attributes: { TEXCOORD_0: maker.floats(uvs, 'VEC2') },
  });
  const [{ attributes }] = await primitivesOf(await open(await compressed(maker)));
  expect(attributes.TEXCOORD_0.array).toEqual(Float32Array.from(uvs));
});
