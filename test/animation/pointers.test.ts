import { describe, expect, test } from 'vitest';
import { freezePose, loadAnimation } from '../../lib/animation/index.js';
import { resolvePointer } from '../../lib/animation/pointer.js';
import { copyJson } from '../../lib/gltf/json.js';
import { visitReferences } from '../../lib/gltf/references.js';
import { expectClose, Sketch, turn } from './scenes.js';

const WIND = {
  name: 'ACME_wind',
  properties: {
    node: {
      gusts: { type: 'integer', default: 3 },
      heading: { type: 'array', items: { type: 'number' }, length: 2 },
      bands: { type: 'array', items: { type: 'number' } },
      source: { type: 'reference', to: 'nodes' },
    },
  },
};
const TRANSFORM =
  '/materials/0/extensions/KHR_materials_sheen/sheenColorTexture/extensions/KHR_texture_transform';
const VISIBLE = '/nodes/0/extensions/KHR_node_visibility/visible';
const OF_WIND = '/nodes/0/extensions/ACME_wind';

function openScene(channelsOf = (_sketch) => []) {
  const sketch = new Sketch();
  const offsets = new Array(9).fill(1);
  const sheenColorTexture = { index: 0, extensions: { KHR_texture_transform: {} } };
  const extensions = { KHR_node_visibility: {}, ACME_wind: { heading: [1, 2], bands: [1, 2, 3], source: 1 } };
  return sketch.open(
    {
      meshes: [{ ...sketch.triangle(offsets, offsets), weights: [0.25, 0.5] }],
      nodes: [
        { children: [1], translation: [1, 0, 0], mesh: 0, extensions },
        { matrix: [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 0, 5, 0, 1] },
      ],
      textures: [{}],
      materials: [
        { pbrMetallicRoughness: {}, extensions: { KHR_materials_sheen: { sheenColorTexture } } },
        {},
      ],
      cameras: [{ type: 'perspective', perspective: { yfov: 1, znear: 0.1 } }],
      extras: JSON.parse(
        '{ "a/b~": 1, "on": false, "tint": [1, 2, 3], "label": "x", "__proto__": { "n": 2 } }',
      ),
      animations: [sketch.animation(channelsOf(sketch))],
    },
    { extensions: [WIND] },
  );
}

describe('resolvePointer', async () => {
  const asset = await openScene();

  test.each([
    ['/materials/0/alphaCutoff', 'float', 0.5, false],
    ['/materials/0/pbrMetallicRoughness/baseColorFactor', 'float4', [1, 1, 1, 1], false],
    ['/materials/0/extensions/KHR_materials_sheen/sheenColorFactor', 'float3', [0, 0, 0], false],
    [`${TRANSFORM}/scale`, 'float2', [1, 1], false],
    ['/cameras/0/perspective/znear', 'float', 0.1, false],
    ['/nodes/0/rotation', 'float4', [0, 0, 0, 1], false],
    ['/nodes/1/translation', 'float3', [0, 5, 0], false],
    ['/nodes/0/weights', 'float[]', [0.25, 0.5], false],
    ['/nodes/0/weights/1', 'float', 0.5, false],
    [VISIBLE, 'bool', true, false],
    [`${OF_WIND}/gusts`, 'int', 3, false],
    [`${OF_WIND}/heading`, 'float2', [1, 2], false],
    [`${OF_WIND}/bands`, 'float[]', [1, 2, 3], false],
    [`${OF_WIND}/bands/2`, 'float', 3, false],
    ['/extras/a~1b~0', 'float', 1, false],
    ['/extras/tint', 'float3', [1, 2, 3], false],
    [`${OF_WIND}/source`, 'int', 1, true],
    ['/materials/1/doubleSided', 'bool', false, true],
    ['/nodes.length', 'int', 2, true],
    ['/skins.length', 'int', 0, true],
    ['/nodes/0/weights.length', 'int', 2, true],
    ['/nodes/1/children.length', 'int', 0, true],
    ['/nodes/0/children/0', 'int', 1, true],
    ['/nodes/1/parent', 'int', 0, true],
    ['/nodes/0/matrix', 'float4x4', [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 1], true],
    ['/nodes/1/globalMatrix', 'float4x4', [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 1, 5, 0, 1], true],
  ])('%s', (pointer, type, value, readOnly) => {
    expect(resolvePointer(asset, pointer)).toEqual({ type, value, readOnly });
  });

  test.each([
    ['/cameras/0/perspective/zfar', 'has no default'],
    ['/materials/1/pbrMetallicRoughness/metallicFactor', 'nothing that the file defines'],
    ['/materials/2/alphaCutoff', 'nothing that the file defines'],
    ['/materials/00/alphaCutoff', 'nothing that the file defines'],
    ['/nodes/0/weights/2', 'nothing that the file defines'],
    ['/extras/constructor', 'nothing that the file defines'],
    ['/extras/tint/length', 'nothing that the file defines'],
    ['/nodes/0/translation/0', 'no property of the object model'],
    [`${OF_WIND}/heading/0`, 'no property of the object model'],
    [`${TRANSFORM}/texCoord`, 'no property of the object model'],
    ['/accessors/0/count', 'no property of the object model'],
    ['/nodes/1/scale', 'has a matrix'],
    ['/nodes/1/weights', 'no morph targets'],
    ['/nodes/0/parent', 'is a root'],
    ['/extras/label', 'not a boolean, a number'],
    ['nodes/0/scale', 'not a JSON pointer'],
    ['/extras/~2', 'not a JSON pointer'],
  ])('refuses %s', (pointer, fault) => {
    const error = { code: 'INVALID_POINTER', message: expect.stringContaining(fault) };
    expect(() => resolvePointer(asset, pointer)).toThrow(expect.objectContaining(error));
  });
});

describe('KHR_animation_pointer', () => {
  const animated = () =>
    openScene((sketch) => [
      ['/materials/0/alphaCutoff', [0, 2], sketch.accessor('SCALAR', Int16Array.of(1, -4))],
      [
        '/materials/0/emissiveFactor',
        [0, 2],
        sketch.accessor('VEC3', Uint8Array.of(0, 0, 0, 255, 0, 255), { normalized: true }),
      ],
      ['/nodes/0/rotation', [0, 4], sketch.accessor('VEC4', [...turn(0), ...turn(120)])],
      ['/nodes/1/translation', [0], sketch.accessor('VEC3', [7, 8, 9])],
      ['/nodes/0/weights/0', [0], sketch.accessor('SCALAR', [1])],
      [VISIBLE, [0, 2], sketch.accessor('SCALAR', Uint8Array.of(0, 7)), 'STEP'],
      [`${OF_WIND}/gusts`, [0], sketch.accessor('SCALAR', Uint32Array.of(2 ** 24 + 1)), 'STEP'],
      [`${OF_WIND}/bands`, [0, 2], sketch.accessor('SCALAR', [0, 0, 0, 2, 4, 6])],
      ['/extras/tint/1', [0], sketch.accessor('SCALAR', [9])],
      ['/extras/__proto__/n', [0], sketch.accessor('SCALAR', [5])],
    ]);

  test('converts and interpolates each type', async () => {
    const animation = await loadAnimation(await animated(), 0);
    const pose = await animation.sample(1);
    const at = (pointer) => pose.resolve(pointer).value;
    expect(at('/materials/0/alphaCutoff')).toBe(-1.5);
    expect(at('/materials/0/emissiveFactor')).toEqual([0.5, 0, 0.5]);
    expectClose(at('/nodes/0/rotation'), turn(30));
    expect(at('/nodes/1/matrix')).toEqual([2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 7, 8, 9, 1]);
    expectClose(at('/nodes/1/globalMatrix'), pose.worldMatrix(1));
    expect(pose.weights(0)).toEqual([1, 0.5]);
    expect(at(VISIBLE)).toBe(false);
    expect((await animation.sample(2)).values.get(VISIBLE)).toBe(true);
    expect(at(`${OF_WIND}/gusts`)).toBe(2 ** 24 + 1);
    expect(at(`${OF_WIND}/bands/1`)).toBe(2);
    expect(at('/extras/tint')).toEqual([1, 9, 3]);
  });

  test('is frozen into the document, within the range of each property', async () => {
    const asset = await animated();
    const before = JSON.stringify(asset.gltf);
    const { gltf } = await freezePose(asset, { time: 1 });
    expect(gltf.materials[0]).toMatchObject({ alphaCutoff: 0, emissiveFactor: [0.5, 0, 0.5] });
    expect(gltf.nodes[0].extensions.KHR_node_visibility).toEqual({ visible: false });
    expect(JSON.stringify(gltf.extras)).toContain('"tint":[1,9,3],"label":"x","__proto__":{"n":5}');
    expect(JSON.stringify(asset.gltf)).toBe(before);
    expect({}.n).toBeUndefined();
  });

  const scalar = (sketch, pointer, values = [1], ...more) => [
    pointer,
    [0],
    sketch.accessor('SCALAR', values),
    ...more,
  ];
  const weights = (sketch, target = '/nodes/0/weights') => scalar(sketch, target, [1, 1]);

  test.each([
    [
      'INVALID_POINTER',
      '"/cameras/0/perspective/zfar" leads to a property that is undefined',
      (s) => [scalar(s, '/cameras/0/perspective/zfar')],
    ],
    ['INVALID_POINTER', '"/nodes/0/mesh" leads to a read-only', (s) => [scalar(s, '/nodes/0/mesh')]],
    ['INVALID_CHANNEL', 'needs VEC3 values, not SCALAR', (s) => [scalar(s, '/nodes/0/scale')]],
    ['INVALID_CHANNEL', 'needs 2 values for 1 keyframes, not 1', (s) => [scalar(s, '/nodes/0/weights')]],
    ['INVALID_CHANNEL', 'needs unsigned bytes', (s) => [scalar(s, VISIBLE, [1], 'STEP')]],
    ['INVALID_CHANNEL', 'needs STEP interpolation', (s) => [scalar(s, VISIBLE, Uint8Array.of(1))]],
    ['INVALID_CHANNEL', 'needs integers', (s) => [scalar(s, `${OF_WIND}/gusts`, [1], 'STEP')]],
    [
      'DUPLICATE_TARGET',
      '"/extras/a~1b~0" is targeted twice',
      (s) => [scalar(s, '/extras/a~1b~0'), scalar(s, '/extras/a~1b~0')],
    ],
    [
      'DUPLICATE_TARGET',
      '"/nodes/0/weights/1" is targeted twice',
      (s) => [weights(s), scalar(s, '/nodes/0/weights/1')],
    ],
    [
      'DUPLICATE_TARGET',
      'channel 0, through "/nodes/0/weights/1"',
      (s) => [scalar(s, '/nodes/0/weights/1'), weights(s)],
    ],
    [
      'DUPLICATE_TARGET',
      '"/nodes/0/weights" is targeted twice',
      (s) => [weights(s, { node: 0, path: 'weights' }), weights(s)],
    ],
  ])('warns with %s: %s', async (code, message, channelsOf) => {
    const asset = await openScene(channelsOf);
    const last = asset.gltf.animations[0].channels.length - 1;
    expect((await loadAnimation(asset, 0)).targets).toHaveLength(last);
    expect(asset.warnings.filter(({ pointer }) => pointer.startsWith('/animations'))).toEqual([
      { code, message: expect.stringContaining(message), pointer: `/animations/0/channels/${last}` },
    ]);
  });

  test('follows its targets when they are renumbered', async () => {
    const asset = await animated();
    const gltf = await copyJson(asset.gltf);
    gltf.materials.reverse();
    gltf.nodes.reverse();
    await visitReferences(gltf, [WIND], (collection, index) =>
      ['materials', 'nodes'].includes(collection) ? 1 - index : index,
    );
    const { values } = await (await loadAnimation(asset.derive({ gltf }), 0)).sample(1);
    expect(values.size).toBe(10);
    expect(values.get('/materials/1/alphaCutoff')).toBe(-1.5);
    expect(values.get('/nodes/1/weights/0')).toBe(1);
  });
});
