import { Matrix3, Matrix4, Quaternion, Vector3 } from 'three';
import { afterEach, expect, test } from 'vitest';
import { addon } from '../../lib/native/addon.js';
import { deformGeometry } from '../../lib/native/deform.js';
import { AccessorData } from '../../lib/native/geometry.js';
import { randomStream } from '../support/random.js';
import { expectClose, TRIANGLE } from './scenes.js';

const threads = addon().threadCount();
afterEach(() => {
  addon().capSimdLevel(2);
  addon().setThreadCount(threads);
});

const floats = (type, values) => new AccessorData(new Float32Array(values), type);

/** Two sets of joints of different types, and two morph targets. */
function character(count) {
  const random = randomStream(count);
  const numbers = (length, scale = 1, offset = 0) => Array.from({ length }, () => random() * scale + offset);
  const vectors = () => floats('VEC3', numbers(3 * count, 2, -1));
  const joints = Array.from({ length: 9 }, () =>
    new Matrix4().compose(
      new Vector3(...numbers(3)),
      new Quaternion(...numbers(3, 0.4), 1).normalize(),
      new Vector3(...numbers(3, 1, 1)),
    ),
  );
  const attributes = {
    POSITION: vectors(),
    NORMAL: vectors(),
    TANGENT: floats(
      'VEC4',
      numbers(4 * count).map((value, i) => (i % 4 === 3 ? -1 : value)),
    ),
    JOINTS_0: new AccessorData(new Uint8Array(numbers(4 * count, 9)), 'VEC4'),
    WEIGHTS_0: floats('VEC4', numbers(4 * count)),
    JOINTS_1: new AccessorData(new Uint16Array(numbers(4 * count, 9)), 'VEC4'),
    WEIGHTS_1: new AccessorData(new Uint8Array(numbers(4 * count, 4)), 'VEC4', true),
  };
  const quantized = new AccessorData(new Int16Array(numbers(3 * count, 9999)), 'VEC3', true);
  const targets = [{ POSITION: vectors(), NORMAL: vectors(), TANGENT: vectors() }, { POSITION: quantized }];
  const skin = { matrices: new Float32Array(joints.flatMap(({ elements }) => elements)), mirrors: false };
  return { geometry: { mode: 0, attributes, targets }, joints, deformation: { weights: [0.3, -2], skin } };
}

function poseVertex({ geometry: { attributes, targets }, joints, deformation }, vertex) {
  const morphed = (name) =>
    targets.reduce(
      (sum, target, i) =>
        target[name]
          ? sum.addScaledVector(new Vector3(...target[name].get(vertex)), deformation.weights[i])
          : sum,
      new Vector3(...attributes[name].get(vertex)),
    );
  const [bones, weights] = ['JOINTS', 'WEIGHTS'].map((name) =>
    [0, 1].flatMap((set) => attributes[`${name}_${set}`].get(vertex)),
  );
  const total = weights.reduce((a, b) => a + b);
  const blend = new Matrix4();
  blend.elements = blend.elements.map((_, k) =>
    bones.reduce((sum, bone, i) => sum + (joints[bone].elements[k] * weights[i]) / total, 0),
  );
  return {
    POSITION: [...morphed('POSITION').applyMatrix4(blend)],
    NORMAL: [...morphed('NORMAL').applyNormalMatrix(new Matrix3().getNormalMatrix(blend))],
    TANGENT: [...morphed('TANGENT').transformDirection(blend), -1],
  };
}

test.each([1, 4, 5, 256, 263])('morphs and then skins %i vertices', async (count) => {
  const model = character(count);
  const { attributes, targets } = await deformGeometry(model.geometry, model.deformation);
  expect([Object.keys(attributes), targets]).toEqual([['POSITION', 'NORMAL', 'TANGENT'], []]);
  for (let vertex = 0; vertex < count; vertex++) {
    for (const [name, expected] of Object.entries(poseVertex(model, vertex)))
      expectClose(attributes[name].get(vertex), expected, 1e-5);
  }
});

test('gives the same bits with scalar kernels on one thread', async () => {
  const { geometry, deformation } = character(40_001);
  const bytes = async () =>
    Buffer.concat(
      Object.values((await deformGeometry(geometry, deformation)).attributes).map(({ array }) =>
        Buffer.from(array.buffer),
      ),
    );
  const fast = await bytes();
  addon().capSimdLevel(0);
  addon().setThreadCount(1);
  expect((await bytes()).equals(fast)).toBe(true);
});

function skinPoints(joints, weights, matrix) {
  const repeat = (values) => new Array(6).fill(values).flat();
  const attributes = {
    POSITION: floats('VEC3', repeat([1, 2, 3])),
    NORMAL: floats('VEC3', repeat([0, 0, 1])),
    JOINTS_0: floats('VEC4', repeat(joints)),
    WEIGHTS_0: floats('VEC4', repeat(weights)),
  };
  const skin = { matrices: new Float32Array(matrix.elements), mirrors: false };
  return deformGeometry({ mode: 0, attributes, targets: [] }, { weights: [], skin });
}

test.each([1, 65_535, -1, NaN, 1e30])('refuses the joint %d, unless it has no weight', async (joint) => {
  const shift = new Matrix4().makeTranslation(1, 0, 0);
  await expect(skinPoints([0, joint, 0, 0], [0.5, 0.5, 0, 0], shift)).rejects.toMatchObject({
    code: 'INDEX_OUT_OF_RANGE',
  });
  await expect(skinPoints([joint, 0, 0, 0], [0, 0, 0, 0], shift)).rejects.toMatchObject({
    code: 'INDEX_OUT_OF_RANGE',
  });
  const { attributes } = await skinPoints([0, joint, 0, 0], [1, 0, 0, 0], shift);
  expect(attributes.POSITION.get(0)).toEqual([2, 2, 3]);
});

test('binds a vertex without a usable weight to its first joint', async () => {
  const { attributes } = await skinPoints(
    [0, 0, 0, 0],
    [0, NaN, -1, Infinity],
    new Matrix4().makeScale(2, 2, 2),
  );
  expect(attributes.POSITION.get(0)).toEqual([2, 4, 6]);
});

test('keeps the normals of a joint that is scaled to nothing', async () => {
  const { attributes } = await skinPoints([0, 0, 0, 0], [1, 0, 0, 0], new Matrix4().makeScale(0, 0, 0));
  expect([attributes.NORMAL.get(0), attributes.NORMAL.get(5)]).toEqual([
    [0, 0, 1],
    [0, 0, 1],
  ]);
});

test('morphs other attributes, clamps colours and keeps normals of unit length', async () => {
  const attributes = {
    POSITION: floats('VEC3', TRIANGLE.slice(0, 3)),
    NORMAL: floats('VEC3', [0, 0, 3]),
    TEXCOORD_0: floats('VEC2', [1, 1]),
    COLOR_0: new AccessorData(Uint8Array.of(255, 0, 0, 255), 'VEC4', true),
  };
  const targets = [
    {
      NORMAL: floats('VEC3', [2, 0, 0]),
      TEXCOORD_0: floats('VEC2', [1, -1]),
      COLOR_0: floats('VEC3', [1, 0.25, -1]),
    },
  ];
  const result = await deformGeometry({ mode: 0, attributes, targets }, { weights: [2] });
  expect(result.attributes.POSITION).toBe(attributes.POSITION);
  expectClose(result.attributes.NORMAL.array, [0.8, 0, 0.6]);
  expectClose(result.attributes.TEXCOORD_0.array, [3, -1]);
  expectClose(result.attributes.COLOR_0.array, [1, 0.5, 0, 1]);
});
