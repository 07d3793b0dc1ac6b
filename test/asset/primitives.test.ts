import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { configure, open } from '../../lib/index.js';
import { addon } from '../../lib/native/addon.js';
import { collect, GltfMaker, spyFileSystem, TRIANGLE, triangleMaker } from '../support/gltf-maker.js';
import { scratchFolder } from '../support/scratch.js';

const MESH_BYTES = 2_400_000;

/** Meshes too large to share a batch, each filled with its own number. */
function largeMeshes(count) {
  const maker = new GltfMaker();
  for (let mesh = 0; mesh < count; mesh++) {
    const POSITION = maker.accessor(new Float32Array(MESH_BYTES / 4).fill(mesh), 'VEC3');
    maker.json.meshes.push({ primitives: [{ attributes: { POSITION }, mode: 0 }] });
  }
  return maker;
}

async function openSpied(maker) {
  const fs = spyFileSystem({ 'a.gltf': maker.gltf('a.bin'), 'a.bin': maker.bin });
  const bytesRead = () =>
    fs.reads.filter(({ path }) => path === 'a.bin').reduce((sum, { length }) => sum + length, 0);
  return { asset: await open('a.gltf', { fs }), fs, bytesRead };
}

const settle = () => new Promise((resolve) => setTimeout(resolve, 50));
const defaults = configure();
afterEach(() => void configure(defaults));

describe('primitives', () => {
  test('come in document order, with attributes, integer indices and targets', async () => {
    const maker = new GltfMaker();
    const COLOR_0 = maker.accessor(new Uint8Array(12).fill(255), 'VEC4', { normalized: true });
    const targets = [{ POSITION: maker.accessor(new Float32Array(9).fill(2), 'VEC3') }];
    maker.mesh(TRIANGLE, Uint8Array.of(2, 1, 0), { attributes: { COLOR_0 }, targets, material: 0 });
    maker.mesh(TRIANGLE, undefined, { mode: 0 });
    maker.json.materials = [{}];
    const [first, second] = await collect((await open(maker.glb())).primitives({ as: 'float32' }));

    expect(first).toMatchObject({ mesh: 0, index: 0, mode: 4, material: 0 });
    expect(first.attributes.COLOR_0.array).toEqual(new Float32Array(12).fill(1));
    expect(first.indices.array).toEqual(Uint8Array.of(2, 1, 0));
    expect(first.targets[0].POSITION.array).toEqual(new Float32Array(9).fill(2));
    expect(second).toMatchObject({ mesh: 1, mode: 0, material: undefined, indices: undefined, targets: [] });
  });

  test('can be narrowed to meshes and attributes, also when welded by the others', async () => {
    const maker = triangleMaker();
    maker.mesh(new Array(9).fill(0), undefined, {
      attributes: { _ID: maker.accessor(Float32Array.of(1, 1, 2)) },
    });
    const asset = await open(maker.glb());
    const [welded, ...others] = await collect(
      asset.primitives({ meshes: [1], attributes: ['POSITION'], weld: true }),
    );
    expect(others).toEqual([]);
    expect(Object.keys(welded.attributes)).toEqual(['POSITION']);
    expect([...welded.indices.array]).toEqual([0, 0, 1]);
  });

  test('of thousands of small meshes take a few reads, and each is released alone', async () => {
    const maker = new GltfMaker();
    for (let mesh = 0; mesh < 3000; mesh++) maker.mesh(new Array(9).fill(mesh), Uint8Array.of(0, 1, 2));
    const { asset, fs } = await openSpied(maker);
    const primitives = await collect(asset.primitives());
    expect(fs.reads.length).toBeLessThan(20);
    primitives[1].release();
    primitives[1].release();
    await asset.close();
    expect(primitives[1].attributes.POSITION.array).toHaveLength(0);
    expect(primitives.filter(({ mesh, attributes }) => attributes.POSITION.array[8] === mesh)).toHaveLength(
      2999,
    );
  });

  test('show no byte of an earlier file', async () => {
    const secret = new GltfMaker();
    for (const length of [3000, 60_000, 600_000])
      secret.mesh(new Float32Array(new Uint8Array(length).fill(0x5a).buffer));
    for (const primitive of await collect((await open(secret.glb())).primitives())) primitive.release();

    const maker = new GltfMaker();
    for (const count of [3, 4999, 49_999]) {
      const POSITION = maker.raw({ componentType: 5126, type: 'VEC3', count });
      maker.json.meshes.push({
        primitives: [{ attributes: { POSITION }, indices: maker.accessor(Uint8Array.of(0, 1, 2)) }],
      });
    }
    for await (const { attributes, indices } of (await open(maker.glb())).primitives()) {
      for (const { array } of [attributes.POSITION, indices])
        expect(Buffer.from(array.buffer).includes(0x5a)).toBe(false);
    }
  });

  test.each([3, 300_000])(
    'refuse an index past the vertices among %i, and name its accessor',
    async (length) => {
      const maker = new GltfMaker();
      maker.mesh(TRIANGLE, new Uint32Array(length).fill(3, length - 1));
      const path = join(scratchFolder({ 'a.glb': maker.glb() }), 'a.glb');
      for (const input of [path, maker.glb()]) {
        const asset = await open(input);
        await expect(collect(asset.primitives())).rejects.toMatchObject({
          code: 'INDEX_OUT_OF_RANGE',
          pointer: '/accessors/1',
        });
        await asset.close();
      }
    },
  );

  test('cut a long attribute and leave out a short one, with warnings', async () => {
    const maker = new GltfMaker();
    const attributes = {
      _LONG: maker.accessor(Float32Array.of(1, 2, 3, 4)),
      _SHORT: maker.accessor(Float32Array.of(1)),
    };
    maker.mesh(TRIANGLE, undefined, { attributes });
    const asset = await open(maker.glb());
    const [primitive] = await collect(asset.primitives());
    expect(Object.keys(primitive.attributes)).toEqual(['POSITION', '_LONG']);
    expect([...primitive.attributes._LONG.array]).toEqual([1, 2, 3]);
    expect(asset.warnings.filter(({ code }) => code === 'ATTRIBUTE_COUNT_MISMATCH')).toHaveLength(2);
  });

  test('refuse modest empty accessors that add up to a bomb', async () => {
    const maker = new GltfMaker();
    const POSITION = maker.raw({ componentType: 5126, type: 'VEC3', count: 3_000_000 });
    maker.json.meshes.push({ primitives: new Array(1000).fill({ attributes: { POSITION } }) });
    await expect(collect((await open(maker.glb())).primitives())).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
    });
  });

  test('report progress up to the total', async () => {
    const onProgress = vi.fn();
    await collect((await open(largeMeshes(3).glb())).primitives({ onProgress }));
    expect(onProgress.mock.calls.map(([{ done, total }]) => `${done}/${total}`)).toEqual([
      '1/3',
      '2/3',
      '3/3',
    ]);
  });
});

describe('reading ahead', () => {
  test.each([
    [{ readAheadBytes: 0 }, {}, 1],
    [{ readAheadBytes: 2 * MESH_BYTES }, {}, 3],
    [{}, { memoryBudget: 2 * MESH_BYTES }, 2],
  ])('stays within %j and %j', async (options, settings, meshesRead) => {
    configure({ threads: 4, ...settings });
    const { asset, bytesRead } = await openSpied(largeMeshes(8));
    const stream = asset.primitives(options);
    await stream.next();
    await vi.waitFor(() => expect(bytesRead()).toBe(meshesRead * MESH_BYTES));
    await settle();
    expect(bytesRead()).toBe(meshesRead * MESH_BYTES);
    expect((await collect(stream)).map(({ attributes }) => attributes.POSITION.array[0])).toEqual([
      1, 2, 3, 4, 5, 6, 7,
    ]);
  });

  test('gives its memory back on break', async () => {
    const asset = await open(join(scratchFolder({ 'a.glb': largeMeshes(8).glb() }), 'a.glb'));
    const before = addon().liveBytes();
    for await (const primitive of asset.primitives()) {
      await settle();
      primitive.release();
      break;
    }
    await vi.waitFor(() => expect(addon().liveBytes()).toBeLessThanOrEqual(before));
    await asset.close();
  });

  test('of many assets goes on under a budget smaller than one primitive', async () => {
    configure({ memoryBudget: 1000 });
    const glb = largeMeshes(3).glb();
    const streams = await Promise.all([1, 2, 3, 4].map(async () => collect((await open(glb)).primitives())));
    expect(streams.map(({ length }) => length)).toEqual([3, 3, 3, 3]);
  });
});

describe('stopping', () => {
  test.each([
    ['ABORTED', ({ controller }) => controller.abort()],
    ['CLOSED', ({ asset }) => asset.close()],
  ])('ends a stream with %s, and leaves earlier arrays valid', async (code, stop) => {
    const path = join(scratchFolder({ 'a.glb': largeMeshes(6).glb() }), 'a.glb');
    const [asset, controller] = [await open(path), new AbortController()];
    const stream = asset.primitives({ signal: controller.signal });
    await stream.next();
    const { value } = await stream.next();
    const pending = expect(stream.next()).rejects.toMatchObject({ code, file: path });
    await stop({ asset, controller });
    await pending;
    await asset[Symbol.asyncDispose]();
    expect(value.attributes.POSITION.array.at(-1)).toBe(1);
    await expect(asset.readAccessor(0)).rejects.toMatchObject({ code: 'CLOSED' });
  });

  test('by the signal of open reaches later reads', async () => {
    const controller = new AbortController();
    const asset = await open(triangleMaker().glb(), { signal: controller.signal });
    controller.abort();
    await expect(asset.readAccessor(0)).rejects.toMatchObject({ code: 'ABORTED' });
    await expect(open(triangleMaker().glb(), { signal: controller.signal })).rejects.toMatchObject({
      code: 'ABORTED',
    });
  });
});

test('a primitive with tens of thousands of attributes is refused', async () => {
  const maker = triangleMaker();
  maker.json.meshes[0].primitives[0].targets = new Array(2 ** 15).fill({ POSITION: 0 });
  const asset = await open(maker.glb());
  await expect(collect(asset.primitives())).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  expect(await collect(asset.primitives({ targets: false }))).toHaveLength(1);
});
