import { Matrix3, Matrix4, Quaternion, SphericalHarmonics3, Vector3 } from 'three';
import { GaussianSplatPLYLoader } from 'three/addons/loaders/GaussianSplatPLYLoader.js';
import { describe, expect, test } from 'vitest';
import { SPLAT_HARMONICS, SplatAttribute } from '../../lib/gltf/extensions/splats.js';
import { inspect, open, saveToBytes, validate } from '../../lib/index.js';
import { PLY_FORMATS, packedSplats, plyFile, splatNames, typed } from '../support/mesh-files.js';
import { expectSameInAnyChunks, near, readModel } from '../support/read-model.js';

const { ROTATION, SCALE, OPACITY } = SplatAttribute;
const HARMONIC_ZERO = 0.28209479177387814;

function splatsOf(rest, changes = {}) {
  const names = splatNames(rest);
  const splats = [1, 2, 3].map((seed) => ({
    ...Object.fromEntries(names.map((name, at) => [name, Math.fround(2 * Math.sin(seed * (at + 1) ** 2))])),
    ...{ nx: 0, ny: 0, nz: 0 },
    ...changes,
  }));
  const vertex = {
    properties: typed('float', Object.keys(splats[0]).join(' ')),
    rows: splats.map(Object.values),
  };
  return { splats, vertex };
}

const convert = async (bytes, options = {}) => Buffer.from(await saveToBytes(await open(bytes), options));
const withoutComment = (bytes) => bytes.toString('latin1').replace(/^comment .*\n/m, '');
const valuesOf = async (bytes, splat) =>
  Object.fromEntries(
    Object.entries((await readModel(bytes)).primitives[0].attributes).map(([name, data]) => [
      name,
      data.get(splat),
    ]),
  );

describe.each(PLY_FORMATS)('%s', (format) => {
  test.each([0, 9, 24, 45])(
    'splats with %i higher coefficients become KHR_gaussian_splatting',
    async (rest) => {
      const { splats, vertex } = splatsOf(rest);
      const bytes = plyFile(format, { vertex });
      const glb = await convert(bytes);
      const splat = splats[2];
      const pick = (stem, numbers) => numbers.map((number) => splat[`${stem}_${number}`]);
      const length = Math.hypot(...pick('rot', [0, 1, 2, 3]));
      const opacity = 1 / (1 + Math.exp(-splat.opacity));
      const each = rest / 3;
      const toLinear = (value) =>
        value < 0.04045 ? Math.max(value, 0) / 12.92 : ((Math.min(value, 1) + 0.055) / 1.055) ** 2.4;
      expect(await valuesOf(glb, 2)).toEqual({
        POSITION: [splat.x, splat.y, splat.z],
        COLOR_0: near([
          ...pick('f_dc', [0, 1, 2]).map((value) => toLinear(0.5 + HARMONIC_ZERO * value)),
          opacity,
        ]),
        [SCALE]: near(pick('scale', [0, 1, 2]).map(Math.exp)),
        [ROTATION]: near(pick('rot', [1, 2, 3, 0]).map((value) => value / length)),
        [OPACITY]: near([opacity]),
        [SPLAT_HARMONICS[0]]: pick('f_dc', [0, 1, 2]),
        ...Object.fromEntries(
          SPLAT_HARMONICS.slice(1, 1 + each).map((name, n) => [
            name,
            pick('f_rest', [n, n + each, n + 2 * each]),
          ]),
        ),
      });
      const { gltf } = await readModel(glb);
      expect([gltf.extensionsUsed, gltf.extensionsRequired, gltf.meshes[0].primitives[0]]).toMatchObject([
        ['KHR_gaussian_splatting'],
        undefined,
        {
          mode: 0,
          extensions: { KHR_gaussian_splatting: { kernel: 'ellipse', colorSpace: 'srgb_rec709_display' } },
        },
      ]);
      expect(await inspect(bytes)).toMatchObject({ splats: 3, warnings: [] });
      await expectSameInAnyChunks('ply', bytes);
    },
  );

  test.each([
    [45, {}],
    [9, { opacity: 40, scale_0: -200, nx: 3, confidence: 0.5 }],
  ])('PLY to PLY keeps every bit, with %i coefficients and %j', async (rest, changes) => {
    const { vertex } = splatsOf(rest, changes);
    const codes = [];
    const written = await convert(plyFile(format, { vertex }), {
      format: 'ply',
      onWarning: ({ code }) => codes.push(code),
    });
    expect([withoutComment(written), codes]).toEqual([
      withoutComment(plyFile('binary_little_endian', { vertex })),
      [],
    ]);
  });

  test('compressed splats are unpacked by the ranges of their chunks', async () => {
    const ranges = [-1, 0, 10, 1, 3, 20, -4, -4, -4, 0, 0, 0, 0, 0.5, 0, 1, 1, 2];
    // x is at the top of its range, y a third up, z at the bottom; the largest of the rotation is rot_2.
    const vector = 2047 * 2 ** 21 + (341 << 11);
    const words = [vector, 2 * 2 ** 30 + (1023 << 20) + (341 << 10) + 682, vector, 0xff003333];
    const harmonics = [0, 1, 2, 127, 4, 5, 255, 7, 8];
    const bytes = plyFile(
      format,
      packedSplats([Array(18).fill(0), ranges], Array(257).fill(words), Array(257).fill(harmonics)),
    );
    const third = Math.SQRT2 / 6;
    expect(await valuesOf(bytes, 256)).toMatchObject({
      POSITION: near([1, 1, 10]),
      [SCALE]: near([0, -8 / 3, -4].map(Math.exp)),
      [ROTATION]: near([-third, Math.sqrt(0.5 - 2 * third ** 2), third, Math.SQRT1_2]),
      [OPACITY]: near([0.2]),
      [SPLAT_HARMONICS[0]]: near([1, 0.5, 0.4].map((color) => (color - 0.5) / HARMONIC_ZERO)),
      [SPLAT_HARMONICS[1]]: [-4, -1 / 64, 4],
    });
    expect(await inspect(bytes)).toMatchObject({ splats: 257, warnings: [], bounds: { min: [0, 0, 0] } });
  });

  test('older compressed splats have no ranges for colour, and none may lack its chunk', async () => {
    const fileOf = (count) =>
      plyFile(format, packedSplats([Array(12).fill(1)], Array(count).fill([0, 0, 0, 0xff0000ff])));
    expect((await valuesOf(fileOf(1), 0)).COLOR_0).toEqual(near([1, 0, 0, 1]));
    await expect(open(fileOf(257))).rejects.toMatchObject({ code: 'INVALID_PLY' });
  });
});

test('values that glTF forbids are mended', async () => {
  const { vertex } = splatsOf(0, {
    opacity: Number.NaN,
    scale_0: 500,
    f_dc_1: Number.NaN,
    rot_0: 0,
    rot_1: 0,
    rot_2: 0,
    rot_3: 0,
  });
  const values = await valuesOf(plyFile('binary_little_endian', { vertex }), 0);
  expect([Object.values(values).flat().every(Number.isFinite), values[ROTATION]]).toEqual([
    true,
    [0, 0, 0, 1],
  ]);
});

test('the glTF of splats is valid', async () => {
  const { valid, issues } = await validate(await convert(plyFile('ascii', { vertex: splatsOf(45).vertex })));
  expect([valid, issues.filter(({ severity }) => severity !== 'info')]).toEqual([true, []]);
});

test('a cloud that only has an opacity is no splats', async () => {
  const bytes = plyFile('ascii', {
    vertex: { properties: typed('float', 'x y z opacity'), rows: [[0, 0, 0, 1]] },
  });
  expect([await valuesOf(bytes, 0), (await inspect(bytes)).splats]).toEqual([
    { POSITION: [0, 0, 0], _OPACITY: [1] },
    undefined,
  ]);
});

/** three.js's harmonics lack the Condon-Shortley phase, which is the same as turning x and y round. */
function colorTowards(values, { x, y, z }) {
  const harmonics = new SphericalHarmonics3().fromArray(SPLAT_HARMONICS.flatMap((name) => values[name]));
  return harmonics.getAt(new Vector3(-x, -y, z), new Vector3()).toArray();
}

function covarianceOf(values, matrix = new Matrix4()) {
  const own = new Matrix4().compose(
    new Vector3(),
    new Quaternion(...values[ROTATION]),
    new Vector3(...values[SCALE]),
  );
  const axes = new Matrix3().setFromMatrix4(matrix.clone().multiply(own));
  return axes.clone().multiply(axes.transpose()).elements;
}

test.each([
  ['as they are', [0, 0, 0, 1], [1, 1, 1]],
  ['turned and scaled', [0.1, -0.7, 0.5, 0.5], [0.5, 0.5, 0.5]],
  ['mirrored', [0.5, 0.1, 0.7, -0.5], [-1, 1, 1]],
])('splats of a glTF file, %s, look the same in PLY', async (_, rotation, scale) => {
  const ply = plyFile('binary_little_endian', { vertex: splatsOf(45).vertex });
  const gltf = JSON.parse((await convert(ply, { format: 'gltf' })).toString());
  Object.assign(gltf.nodes[0], { translation: [1, 2, 3], rotation, scale });
  const matrix = new Matrix4().compose(
    new Vector3(1, 2, 3),
    new Quaternion(...rotation),
    new Vector3(...scale),
  );
  const before = await valuesOf(ply, 1);
  const after = await valuesOf(await convert(Buffer.from(JSON.stringify(gltf)), { format: 'ply' }), 1);
  const direction = new Vector3(2, -3, 6).normalize();
  expect([
    after.POSITION,
    after[OPACITY],
    covarianceOf(after),
    colorTowards(after, direction.clone().transformDirection(matrix)),
  ]).toEqual(
    near(
      [
        new Vector3(...before.POSITION).applyMatrix4(matrix).toArray(),
        before[OPACITY],
        covarianceOf(before, matrix),
        colorTowards(before, direction),
      ],
      3,
    ),
  );
});

test('three.js reads the same shapes and colours from the PLY file', async () => {
  const ply = plyFile('binary_little_endian', { vertex: splatsOf(9).vertex });
  const { covariance, color } = new GaussianSplatPLYLoader().parse(Uint8Array.from(ply).buffer).attributes;
  const values = await valuesOf(ply, 0);
  const upperHalf = [0, 1, 2, 4, 5, 8].map((at) => covarianceOf(values)[at]);
  const rgba = [
    ...values[SPLAT_HARMONICS[0]].map((value) => 0.5 + HARMONIC_ZERO * value),
    ...values[OPACITY],
  ];
  expect(Array.from(covariance.array.subarray(0, 6))).toEqual(near(upperHalf, 3));
  expect(color.array.subarray(0, 4)).toEqual(Uint8ClampedArray.from(rgba, (value) => 255 * value));
});
