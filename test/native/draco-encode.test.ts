import { expect, test } from 'vitest';
import { AccessorData } from '../../lib/native/geometry.js';
import { encodeDraco } from '../../lib/workers/draco-encode.js';
import { decodeWithDraco3d } from '../support/draco-reference.js';
import { shapes } from '../support/draco-streams.js';

const floats = (values, type) => new AccessorData(Float32Array.from(values), type);

function geometryOf({ position, normal, texcoord, indices }) {
  const attributes = {
    POSITION: floats(position, 'VEC3'),
    NORMAL: floats(normal, 'VEC3'),
    TEXCOORD_0: floats(texcoord, 'VEC2'),
  };
  return { mode: 4, attributes, indices: new AccessorData(Uint16Array.from(indices), 'SCALAR'), targets: [] };
}

/** Encodes, and reads back with draco3d, whose counts must be the promised ones. */
async function roundTrip(geometry, options?) {
  const { bytes, attributes, vertexCount, indexCount } = await encodeDraco(geometry, options);
  const { result } = decodeWithDraco3d(bytes);
  expect([vertexCount, indexCount]).toEqual([result.vertexCount, result.indices?.length ?? 0]);
  const arrays = Object.entries(attributes).map(([semantic, id]) => [semantic, result.attributes[id].array]);
  return { ...Object.fromEntries(arrays), indices: result.indices, vertexCount, size: bytes.length };
}

test('sequential and unquantised, everything comes back as it was', async () => {
  const geometry = geometryOf(shapes.seams(6));
  const back = await roundTrip(geometry, { sequential: true, bits: { position: 0, normal: 0, texcoord: 0 } });
  for (const [semantic, { array }] of Object.entries(geometry.attributes))
    expect(back[semantic]).toEqual(array);
  expect(back.indices).toEqual(Uint32Array.from(geometry.indices.array));
});

test('morph targets keep the order, and values stay within half a step', async () => {
  const geometry = geometryOf(shapes.terrain(6));
  const { POSITION } = await roundTrip({ ...geometry, targets: [{}] }, { bits: { position: 8 } });
  const worst = Math.max(
    ...POSITION.map((value, at) => Math.abs(value - geometry.attributes.POSITION.array[at])),
  );
  expect(worst).toBeGreaterThan(0.1 / 255);
  expect(worst).toBeLessThan(0.501 / 255);
});

test('merges equal vertices, and a higher level gives less', async () => {
  const geometry = { ...geometryOf(shapes.seams(12)), indices: undefined };
  const [quick, small] = [await roundTrip(geometry, { level: 0 }), await roundTrip(geometry, { level: 10 })];
  expect(small.vertexCount).toBeLessThan(geometry.attributes.POSITION.count);
  expect(small.indices.length).toBe(12 * 12 * 6);
  expect(small.size).toBeLessThan(quick.size);
});

test('integer normals, custom ids and values that are not finite survive', async () => {
  const attributes = {
    POSITION: floats([0, 0, 0, 1, 0, 0, 0, 1, 0], 'VEC3'),
    NORMAL: new AccessorData(new Int8Array(9).fill(-73), 'VEC3', true),
    COLOR_0: floats(Array(9).fill(Number.NaN), 'VEC3'),
    _FEATURE_ID_0: floats([0, 7, 100_001], 'SCALAR'),
  };
  for (const mode of [0, 4]) {
    const back = await roundTrip({ mode, attributes, targets: [] });
    for (const semantic of ['NORMAL', 'COLOR_0', '_FEATURE_ID_0']) {
      expect(back[semantic].toSorted()).toEqual(attributes[semantic].array);
    }
  }
});

test('takes a mesh whose triangles are all degenerate', async () => {
  const back = await roundTrip({
    mode: 4,
    attributes: { POSITION: floats(Array(9).fill(1), 'VEC3') },
    targets: [],
  });
  expect(back.indices.length).toBe(3);
});

test.each([
  [{}, { level: 11 }],
  [{}, { bits: { position: 25 } }],
  [{}, { bits: { positions: 8 } }],
  [{ mode: 1 }, {}],
  [{ attributes: {} }, {}],
])('refuses %o with %o', async (change, options) => {
  const encoding = encodeDraco({ ...geometryOf(shapes.terrain(1)), ...change }, options);
  await expect(encoding).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});
