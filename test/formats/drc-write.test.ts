import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { AssetBuilder, inspect, open, save, steps } from '../../lib/index.js';
import { decodeWithDraco3d } from '../support/draco-reference.js';
import { encodeStream, shapes } from '../support/draco-streams.js';
import { collect, TRIANGLE } from '../support/gltf-maker.js';
import { scratchFolder } from '../support/scratch.js';

const UP = [0, 0, 1, 0, 0, 1, 0, 0, 1];

/** One mesh, shown by each of the nodes. */
function sceneOf(primitives, nodes = [{}]) {
  const builder = new AssetBuilder();
  const mesh = builder.addMesh({ primitives });
  for (const node of nodes) builder.addNode({ mesh, ...node });
  return builder.build();
}

/** As draco3d reads it, and as we do. */
async function written(asset) {
  const path = `${scratchFolder()}/out.drc`;
  const { warnings } = await save(asset, path);
  const bytes = readFileSync(path);
  const [primitive] = await collect((await open(bytes)).primitives());
  const dropped = warnings.map(({ message }) => /cannot hold (.*), so/.exec(message)?.[1]);
  return { ...decodeWithDraco3d(bytes).result, primitive, dropped, bytes };
}

test('bakes every instance into one mesh, whose mirrored triangles still face outwards', async () => {
  const nodes = [{}, { translation: [3, 0, 2], scale: [-1, 1, 1] }];
  const { indices, attributes, bytes, dropped } = await written(
    await sceneOf([{ attributes: { POSITION: TRIANGLE, NORMAL: UP } }], nodes),
  );
  expect([indices.length, dropped]).toEqual([6, []]);
  expect((await inspect(bytes)).bounds.max).toEqual([3, 1, 2].map((value) => expect.closeTo(value, 3)));
  for (const first of [0, 3]) {
    const [a, b, c] = Array.from(indices.subarray(first, first + 3), (index) =>
      attributes[0].array.subarray(3 * index),
    );
    expect((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])).toBeCloseTo(1, 2);
  }
});

test('the draco step sets the bits', async () => {
  const asset = await open(encodeStream(shapes.terrain(10), { bits: [] }));
  const [source] = await collect(asset.primitives());
  const exact = await written(await steps.draco(asset, { positionBits: 0 }));
  expect(exact.dropped).toEqual([]);
  expect(exact.attributes[0].array.toSorted()).toEqual(source.attributes.POSITION.array.toSorted());
  expect((await written(await steps.draco(asset, { positionBits: 4 }))).bytes.length).toBeLessThan(
    exact.bytes.length / 2,
  );
});

test('a point cloud keeps its colours as bytes, and the names of its own attributes', async () => {
  const ply = [
    'ply',
    'format ascii 1.0',
    'element vertex 2',
    ...['x', 'y', 'z'].map((axis) => `property float ${axis}`),
    'end_header',
    '0 0 0',
    '1 1 1',
    '',
  ];
  expect(
    (await written(await open(Buffer.from(ply.join('\n'))))).primitive.attributes.POSITION.array,
  ).toEqual(Float32Array.of(0, 0, 0, 1, 1, 1));

  const others = [
    { kind: 'COLOR', type: 'UInt8', components: 3, values: [1, 2, 3, 4, 5, 6, 7, 8, 9] },
    { kind: 'GENERIC', type: 'UInt16', components: 1, values: [7, 700, 7000], name: 'batch id' },
  ];
  const { primitive, indices } = await written(
    await open(encodeStream({ position: TRIANGLE, others }, { method: 0 })),
  );
  expect([primitive.mode, indices]).toEqual([0, undefined]);
  expect(primitive.attributes.COLOR_0.array.toSorted()).toEqual(Uint8Array.from(others[0].values));
  expect(primitive.attributes._BATCH_ID.array.toSorted()).toEqual(Uint16Array.from(others[1].values));
});

test('instances of indexed points become one cloud of the points that are drawn', async () => {
  const points = { mode: 0, attributes: { POSITION: TRIANGLE }, indices: [0, 1] };
  const { attributes } = await written(await sceneOf([points], [{}, { translation: [0, 0, 1] }]));
  expect(attributes[0].array.join('').match(/.../g).sort()).toEqual(['000', '001', '100', '101']);
});

test('warns of what it leaves out', async () => {
  const attributes = { POSITION: TRIANGLE };
  const primitives = [
    { attributes },
    { attributes: { ...attributes, NORMAL: UP } },
    { attributes, mode: 0 },
    { attributes, mode: 3 },
  ];
  const { dropped, indices } = await written(await sceneOf(primitives));
  expect(dropped).toEqual(['lines', 'points beside triangles', 'normals that only some primitives have']);
  expect(indices).toHaveLength(6);
});

test('refuses a scene with nothing to hold', async () => {
  const lines = await sceneOf([{ attributes: { POSITION: TRIANGLE }, mode: 3 }]);
  await expect(written(lines)).rejects.toMatchObject({ code: 'UNSUPPORTED_FEATURE' });
});
