import { describe, expect, test } from 'vitest';
import { valueAt } from '../../lib/gltf/json.js';
import { inspect, withDefaults } from '../../lib/index.js';
import { runNode } from '../support/cli.js';
import { corpusFiles, corpusPath, describeCorpus, expectedFigures } from '../support/corpus.js';
import { changed, IDENTITY, jsonBytes, openJson, richDocument, validationErrors } from './documents.js';

const PRIMITIVE = '/meshes/0/primitives/0';
const PBR = '/materials/0/pbrMetallicRoughness';
const openChanged = (changes, options = {}) => openJson(changed(richDocument(), changes), options);

test('a valid document is kept as it is, with extras and unknown extensions', async () => {
  const document = changed(richDocument(), {
    '/nodes/0/extras': { mesh: 'any', list: [null] },
    '/nodes/1/extensions': { ACME_thing: { mesh: 99 } },
    '/extensionsUsed/6': 'ACME_thing',
  });
  expect(await validationErrors(jsonBytes(richDocument()))).toEqual([]);
  const { gltf, warnings } = await openJson(document);
  expect(warnings).toEqual([]);
  expect({ ...gltf, buffers: null, images: null }).toEqual({ ...document, buffers: null, images: null });
});

describe('is refused, with the place', () => {
  test.each([
    ['/accessors', { first: {} }],
    ['/accessors/0', []],
    ['/accessors/0', null],
    ['/accessors/0/bufferView', 11],
    ['/accessors/0/bufferView', -1],
    ['/accessors/0/bufferView', '0'],
    ['/accessors/0/count', 1.5],
    ['/accessors/0/count', undefined],
    ['/accessors/0/count', null],
    ['/accessors/0/count', 2 ** 53],
    ['/accessors/0/count', 4, '/accessors/0'],
    ['/accessors/0/count', 2 ** 52, '/accessors/0'],
    ['/accessors/0/byteOffset', 4, '/accessors/0'],
    ['/accessors/0/componentType', 5124],
    ['/accessors/0/type', 'constructor'],
    ['/accessors/0/type', 'VEC2', `${PRIMITIVE}/attributes/POSITION`],
    ['/accessors/2/componentType', 5122, `${PRIMITIVE}/indices`],
    ['/accessors/8/sparse/count', 4],
    ['/accessors/8/sparse/count', 2, '/accessors/8/sparse/indices'],
    ['/accessors/8/sparse/values/byteOffset', 4, '/accessors/8/sparse/values'],
    ['/accessors/8/sparse/indices/componentType', 5126],
    ['/bufferViews/0/byteStride', 8, '/accessors/0'],
    ['/bufferViews/0/buffer', 1],
    ['/bufferViews/10/byteOffset', 2 ** 53 - 1, '/bufferViews/10'],
    [`${PRIMITIVE}/attributes/POSITION`, 9],
    [`${PRIMITIVE}/targets/0/POSITION`, 0.5],
    [`${PRIMITIVE}/mode`, 7],
    ['/nodes/2/matrix', [1, 0, 0]],
    ['/nodes/1/rotation/3', null],
    ['/nodes/1/children/0', 4],
    ['/nodes/2/children', [2], '/nodes/2'],
    ['/nodes/3/extensions/EXT_mesh_gpu_instancing/attributes/SCALE', 0],
    ['/nodes/3/extensions/EXT_mesh_gpu_instancing/attributes/ROTATION', 7],
    ['/scenes/0/nodes/0', 4],
    ['/skins/0/joints', [1, 2], '/skins/0/inverseBindMatrices'],
    ['/skins/0/inverseBindMatrices', 4],
    ['/animations/0/channels/0/sampler', 2],
    ['/animations/0/samplers/0/output', 9],
    ['/asset', undefined],
    ['/asset/version', 'two'],
  ])('%s = %j', async (at, value, ...[pointer = at]) => {
    await expect(openChanged({ [at]: value })).rejects.toMatchObject({ code: 'INVALID_GLTF', pointer });
  });

  const meshopt = { buffer: 0, byteLength: 8, byteStride: 12, count: 3, mode: 'ATTRIBUTES' };
  test.each([
    [{ byteOffset: 1000 }, /ends at byte 1008/],
    [{ count: 4 }, /not the 36 bytes/],
    [{ count: 6, byteStride: 6 }, /multiple of 4/],
    [{ filter: 'QUATERNION' }, /stride of 8/],
    [{ mode: 'INDICES' }, /2 or 4 bytes/],
    [{ mode: 'TRIANGLES', count: 9, byteStride: 4, filter: 'EXPONENTIAL' }, /cannot have the filter/],
  ])('meshopt with %j', async (change, message) => {
    const extensions = { KHR_meshopt_compression: { ...meshopt, ...change } };
    await expect(openChanged({ '/bufferViews/0/extensions': extensions })).rejects.toThrow(message);
  });

  test.each([
    [{ '/asset/version': '3.0' }, 'UNSUPPORTED_VERSION', /3\.0/],
    [{ '/asset/minVersion': '2.1' }, 'UNSUPPORTED_VERSION', /2\.1/],
    [
      { '/extensionsRequired': ['KHR_lights_punctual', 'ACME_magic'] },
      'UNSUPPORTED_EXTENSION',
      /: "ACME_magic"/,
    ],
  ])('%j', async (changes, code, message) => {
    await expect(openChanged(changes)).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
  });
});

describe('is repaired, with a warning', () => {
  test.each([
    ['/nodes/0/children', null, 'INVALID_VALUE', undefined],
    ['/nodes/0/children', {}, 'INVALID_VALUE', []],
    ['/nodes/2/matrix', [], 'INVALID_VALUE', undefined],
    ['/samplers', [[]], 'INVALID_VALUE', [{}]],
    [PBR, [], 'INVALID_VALUE', {}],
    ['/accessors/2/count', 2, 'INCOMPLETE_PRIMITIVE', 2],
    [`${PRIMITIVE}/mode`, 1, 'INCOMPLETE_PRIMITIVE', 1],
    [`${PRIMITIVE}/attributes/POSITION`, undefined, 'INCOMPLETE_PRIMITIVE', undefined],
    ['/nodes/0/name', 7, 'INVALID_VALUE', undefined],
    ['/nodes/0/extensions', [], 'INVALID_VALUE', undefined],
    ['/nodes/0/weights', [1, 2], 'INVALID_VALUE', [1]],
    ['/nodes/2/scale', [2, 2, 2], 'INVALID_VALUE', undefined],
    ['/nodes/2/extensions/KHR_lights_punctual', { light: 1 }, 'INVALID_VALUE', undefined],
    ['/scene', 3, 'INVALID_VALUE', undefined],
    ['/asset/version', 2, 'INVALID_VALUE', '2.0'],
    ['/asset/version', '2.3', 'NEWER_VERSION', '2.3'],
    [`${PRIMITIVE}/material`, -1, 'INVALID_VALUE', undefined],
    [`${PRIMITIVE}/attributes/NORMAL`, 1, 'INVALID_ATTRIBUTE', undefined],
    [`${PRIMITIVE}/attributes/__proto__`, 1, 'INVALID_VALUE', undefined],
    [`${PBR}/roughnessFactor`, 1.5, 'INVALID_VALUE', 1],
    [`${PBR}/baseColorFactor`, [2, -1, 0.5, 1], 'INVALID_VALUE', [1, 0, 0.5, 1]],
    [`${PBR}/baseColorFactor`, [1, 1, 1], 'INVALID_VALUE', undefined],
    [`${PBR}/baseColorTexture`, { index: 2 }, 'INVALID_VALUE', undefined],
    [`${PBR}/baseColorTexture/texCoord`, 1, 'MISSING_UV_SET', 1],
    [`${PBR}/baseColorTexture/extensions/KHR_texture_transform/texCoord`, 1, 'MISSING_UV_SET', 1],
    ['/accessors/0/min', [null, 0, 0], 'INVALID_VALUE', undefined],
    ['/accessors/0/max', [1], 'INVALID_VALUE', undefined],
    ['/accessors/0/normalized', true, 'INVALID_VALUE', undefined],
    ['/bufferViews/0/byteStride', 0, 'INVALID_STRIDE', undefined],
    ['/bufferViews/1/byteOffset', 37, 'MISALIGNED_ACCESSOR', 37],
    ['/cameras/0/perspective/znear', 0, 'INVALID_VALUE', 0.01],
    ['/cameras/0/type', 'orthographic', 'INVALID_VALUE', 'perspective'],
    ['/scenes/0/nodes', [3, 2, 1, 3, 0], 'INVALID_SCENE_ROOT', [3, 1, 0]],
    ['/scenes/0/nodes', [2], 'INVALID_SCENE_ROOT', [2]],
  ])('%s = %j', async (at, value, code, repaired) => {
    const { gltf, warnings } = await openChanged({ [at]: value });
    expect(new Set(warnings.map((warning) => warning.code))).toEqual(new Set([code]));
    expect(valueAt(gltf, at.split('/').slice(1))).toEqual(repaired);
  });

  test('a channel whose values do not fit its keyframes', async () => {
    const { gltf, warnings } = await openChanged({ '/animations/0/samplers/0/interpolation': 'CUBICSPLINE' });
    expect(warnings).toMatchObject([{ code: 'INVALID_CHANNEL', pointer: '/animations/0/channels/0' }]);
    expect(gltf.animations[0].channels).toMatchObject([{ sampler: 1 }]);
  });

  test('a broken list of lights takes the references to it along', async () => {
    const { gltf } = await openChanged({ '/extensions/KHR_lights_punctual/lights/0/type': 'ambient' });
    expect(gltf.extensions.KHR_lights_punctual).toBeUndefined();
    expect(gltf.nodes[2].extensions).toEqual({});
  });

  test('an extension that is not declared', async () => {
    const { gltf, warnings } = await openChanged({ '/extensionsUsed': undefined });
    expect(gltf.extensionsUsed.toSorted()).toEqual(richDocument().extensionsUsed);
    expect(warnings[0].code).toBe('UNDECLARED_EXTENSION');
  });
});

describe('the hierarchy', () => {
  const withNodes = (nodes) =>
    changed(richDocument(), { '/nodes': nodes, '/scenes/0/nodes': [0], '/skins': [], '/animations': [] });

  test('a shared node is copied, with its descendants', async () => {
    const document = withNodes([
      { children: [1, 2] },
      { children: [2], translation: [9, 0, 0] },
      { children: [3] },
      { mesh: 1 },
    ]);
    const { gltf, warnings } = await openJson(document);
    expect(warnings).toMatchObject([{ code: 'SHARED_NODE', pointer: '/nodes/2' }]);
    expect(gltf.nodes.map(({ children }) => children)).toEqual([[1, 2], [4], [3], undefined, [5], undefined]);
    expect(await inspect(jsonBytes(document))).toMatchObject({ triangles: 2, bounds: { max: [10, 1, 0] } });
  });

  test('children that double at each level are refused', async () => {
    const nodes = Array.from({ length: 2000 }, (_, i) => (i < 1999 ? { children: [i + 1, i + 1] } : {}));
    await expect(openJson(withNodes(nodes))).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });

  test('a long chain loads, and a cycle at its end is named', async () => {
    const nodes = Array.from({ length: 30_000 }, (_, i) => ({ children: [i + 1] }));
    expect((await openJson(withNodes([...nodes, { matrix: IDENTITY }]))).warnings).toEqual([]);
    const cyclic = withNodes([...nodes, { children: [30_000, 30_001] }, {}]);
    await expect(openJson(cyclic)).rejects.toMatchObject({ code: 'INVALID_GLTF', pointer: '/nodes/30000' });
  });
});

describe('long arrays', () => {
  const withAccessors = (last) => {
    const document = richDocument();
    return {
      ...document,
      accessors: [...document.accessors, ...Array(1500).fill(document.accessors[0]), last],
    };
  };

  test('a fault in the last element is found', async () => {
    const document = withAccessors({ bufferView: 11, componentType: 5126, count: 1, type: 'VEC3' });
    await expect(openJson(document)).rejects.toMatchObject({ pointer: '/accessors/1509/bufferView' });
  });

  test('are checked where code cannot be made from strings', async () => {
    const script = `
      const { open } = await import(${JSON.stringify(new URL('../../dist/index.js', import.meta.url).href)});
      const nodes = [...Array(2000).fill({}), { mesh: 0 }];
      await open(Buffer.from(JSON.stringify({ asset: { version: '2.0' }, nodes }))).catch((error) => console.log(error.pointer));`;
    const { stdout } = await runNode([
      '--disallow-code-generation-from-strings',
      '--input-type=module',
      '-e',
      script,
    ]);
    expect(stdout.trim()).toBe('/nodes/2000/mesh');
  });
});

test('withDefaults fills in a copy', () => {
  const sampler = { wrapS: 33071 };
  expect(withDefaults('sampler', sampler)).toEqual({ wrapS: 33071, wrapT: 10497 });
  expect(sampler).toEqual({ wrapS: 33071 });
  withDefaults('node', {}).scale[0] = 5;
  expect(withDefaults('node', {})).toEqual({
    translation: [0, 0, 0],
    rotation: [0, 0, 0, 1],
    scale: [1, 1, 1],
  });
  expect(withDefaults('node', { matrix: IDENTITY })).toEqual({ matrix: IDENTITY });
  expect(withDefaults('light', { type: 'spot', spot: {} }).spot).toEqual({
    innerConeAngle: 0,
    outerConeAngle: Math.PI / 4,
  });
  expect(() => withDefaults('teapot', {})).toThrow(/expected kind/);
});

describeCorpus('glTF files without agreed figures', () => {
  // An error code, or the triangles and the codes of the warnings.
  const ANSWERS = {
    'Compatibility_00.gltf': [2],
    'Compatibility_01.gltf': [2, 'NEWER_VERSION'],
    'Compatibility_02.gltf': [2, 'NEWER_VERSION'],
    'Compatibility_03.gltf': [2, 'NEWER_VERSION'],
    'Compatibility_04.gltf': 'UNSUPPORTED_VERSION',
    'Compatibility_05.gltf': 'UNSUPPORTED_EXTENSION',
    'NoScene.gltf': [0, 'INVALID_VALUE'],
    'BoxMetaDraco.gltf': [12],
    'custom_property.gltf': [0],
    'invalid_channel_target_node.gltf': [0, 'INVALID_POINTER'],
    'invalid_channel_target_path.gltf': [0, 'INVALID_POINTER'],
    'invalid_pointer_syntax.gltf': [0, 'INVALID_POINTER'],
    'missing_extension_declaration.gltf': [0],
    'missing_pointer.gltf': [0, 'INVALID_VALUE', 'INVALID_POINTER'],
    'unexpected_extension.gltf': [0, 'INVALID_POINTER'],
    'valid.gltf': [0],
  };

  test.each(corpusFiles(/\.(gltf|glb)$/).filter((name) => !expectedFigures[name]))('%s', async (name) => {
    const outcome = await inspect(corpusPath(name)).then(
      ({ triangles, warnings }) => [triangles, ...new Set(warnings.map(({ code }) => code))],
      ({ code }) => code,
    );
    expect(outcome).toEqual(ANSWERS[name.split('/').at(-1)]);
  });
});
