import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { NodeIO } from '@gltf-transform/core';
import fc from 'fast-check';
import { afterEach, describe, expect, test } from 'vitest';
import { open } from '../../lib/index.js';
import { addon } from '../../lib/native/addon.js';
import { corpusFiles, corpusPath, describeCorpus } from '../support/corpus.js';
import { bufferOf, collect, GltfMaker, spyFileSystem } from '../support/gltf-maker.js';
import { randomStream, seeded } from '../support/random.js';
import { scratchFolder } from '../support/scratch.js';

const KINDS = {
  5120: { Type: Int8Array, set: 'setInt8', low: -128, high: 127 },
  5121: { Type: Uint8Array, set: 'setUint8', low: 0, high: 255 },
  5122: { Type: Int16Array, set: 'setInt16', low: -32_768, high: 32_767 },
  5123: { Type: Uint16Array, set: 'setUint16', low: 0, high: 65_535 },
  5125: { Type: Uint32Array, set: 'setUint32', low: 0, high: 2 ** 32 - 1 },
  5126: { Type: Float32Array, set: 'setFloat32', low: -1000, high: 1000 },
};
const SHAPES = {
  SCALAR: [1, 1],
  VEC2: [2, 1],
  VEC3: [3, 1],
  VEC4: [4, 1],
  MAT2: [2, 2],
  MAT3: [3, 3],
  MAT4: [4, 4],
};
const toWord = (bytes) => Math.ceil(bytes / 4) * 4;

/** Random elements, and their bytes as the specification lays them out. */
function elements({ componentType, type }, count, extraStride, random) {
  const { Type, set, low, high } = KINDS[componentType];
  const [rows, columns] = SHAPES[type];
  const columnStride = columns > 1 ? toWord(rows * Type.BYTES_PER_ELEMENT) : rows * Type.BYTES_PER_ELEMENT;
  const stride =
    extraStride === undefined ? columns * columnStride : toWord(columns * columnStride) + extraStride;
  const values = Type.from(
    { length: count * rows * columns },
    () => [low, high][Math.floor(random() * 20)] ?? low + random() * (high - low),
  );
  const bytes = new DataView(new Uint8Array(count * stride).fill(0xee).buffer);
  values.forEach((value, i) => {
    const [element, column, row] = [
      Math.floor(i / (rows * columns)),
      Math.floor(i / rows) % columns,
      i % rows,
    ];
    bytes[set](element * stride + column * columnStride + row * Type.BYTES_PER_ELEMENT, value, true);
  });
  return { values, bytes, stride };
}

function makeAccessor({ seed, count, extraStride, hasBase, sparseEvery, normalized, ...layout }) {
  const random = randomStream(seed);
  const maker = new GltfMaker();
  const base = elements(layout, count, extraStride, random);
  const values = hasBase ? base.values : base.values.fill(0);
  const accessor = { ...layout, count, normalized: normalized && layout.componentType < 5125 };
  if (hasBase)
    accessor.bufferView = maker.view(
      base.bytes,
      extraStride === undefined ? {} : { byteStride: base.stride },
    );
  if (sparseEvery) {
    const indices = Uint16Array.from({ length: Math.ceil(count / sparseEvery) }, (_, i) => i * sparseEvery);
    const patch = elements(layout, indices.length, undefined, random);
    const size = values.length / count;
    for (const [i, index] of indices.entries())
      values.set(patch.values.subarray(i * size, (i + 1) * size), index * size);
    accessor.sparse = {
      count: indices.length,
      indices: { bufferView: maker.view(indices), componentType: 5123 },
      values: { bufferView: maker.view(patch.bytes) },
    };
  }
  maker.raw(accessor);
  const { high } = KINDS[layout.componentType];
  const floats = Float32Array.from(values, (value) =>
    accessor.normalized ? Math.max(value / high, -1) : value,
  );
  return { maker, values, floats, accessor };
}

const sometimes = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const recipes = fc.record({
  seed: fc.nat(),
  componentType: fc.constantFrom(...Object.keys(KINDS).map(Number)),
  type: fc.constantFrom(...Object.keys(SHAPES)),
  count: fc.oneof(
    { arbitrary: fc.integer({ min: 1, max: 70 }), weight: 9 },
    fc.integer({ min: 9000, max: 20_000 }),
  ),
  extraStride: sometimes(fc.constantFrom(0, 4, 28)),
  hasBase: fc.constantFrom(true, true, true, false),
  sparseEvery: sometimes(fc.integer({ min: 1, max: 9 })),
  normalized: fc.boolean(),
});

function expectSame(actual, expected) {
  expect(actual.constructor).toBe(expected.constructor);
  expect(bufferOf(actual).equals(bufferOf(expected))).toBe(true);
}

describe('readAccessor', () => {
  afterEach(() => addon().capSimdLevel(2));

  test('decodes every layout, as stored and as floats, whole and in part, with every kernel', async () => {
    const folder = scratchFolder();
    const property = fc.asyncProperty(recipes, fc.nat(2), async (recipe, storage) => {
      const { maker, values, floats, accessor } = makeAccessor(recipe);
      writeFileSync(join(folder, 'a.glb'), maker.glb());
      const asset = await open([join(folder, 'a.glb'), maker.glb(), maker.gltf()][storage]);
      const { array, ...shape } = await asset.readAccessor(0);
      expectSame(array, values);
      expect(shape).toEqual({
        count: recipe.count,
        type: recipe.type,
        componentType: recipe.componentType,
        normalized: accessor.normalized,
      });

      for (const level of [0, 1, 2]) {
        addon().capSimdLevel(level);
        const converted = await asset.readAccessor(0, { as: 'float32' });
        expectSame(converted.array, floats);
        expect(converted).toMatchObject({ componentType: 5126, normalized: false });
      }
      const start = recipe.seed % recipe.count;
      const count = (recipe.seed >> 8) % (recipe.count - start + 1);
      const size = values.length / recipe.count;
      expectSame(
        (await asset.readAccessor(0, { start, count })).array,
        values.slice(start * size, (start + count) * size),
      );
      await asset.close();
    });
    await fc.assert(property, seeded(300));
  });

  test('reads only the bytes of the range', async () => {
    const maker = new GltfMaker();
    maker.accessor(Float32Array.from({ length: 100_000 }, (_, i) => i));
    const fs = spyFileSystem({ 'a.gltf': maker.gltf('a.bin'), 'a.bin': maker.bin });
    const { array } = await (await open('a.gltf', { fs })).readAccessor(0, { start: 500, count: 2 });
    expect([...array]).toEqual([500, 501]);
    expect(fs.reads.filter(({ path }) => path === 'a.bin')).toEqual([
      { path: 'a.bin', offset: 2000, length: 8 },
    ]);
  });

  test.each([
    [1],
    [-1],
    [0.5],
    [0, { start: 4 }],
    [0, { start: 1, count: 3 }],
    [0, { as: 'float64' }],
    [0, null],
  ])('refuses the arguments %j %j', async (index, options) => {
    const maker = new GltfMaker();
    maker.accessor(Uint8Array.of(1, 2, 3));
    await expect((await open(maker.glb())).readAccessor(index, options)).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
    });
  });

  test('refuses a sparse index past the end, and names the accessor', async () => {
    const maker = new GltfMaker();
    const indices = { bufferView: maker.view(Uint8Array.of(3)), componentType: 5121 };
    maker.accessor(Float32Array.of(1, 2, 3), 'SCALAR', {
      sparse: { count: 1, indices, values: { bufferView: maker.view(Float32Array.of(9)) } },
    });
    await expect((await open(maker.glb())).readAccessor(0)).rejects.toMatchObject({
      code: 'INDEX_OUT_OF_RANGE',
      pointer: '/accessors/0',
    });
  });

  test('refuses a tiny file that claims a huge accessor, but not a sparse one in a large file', async () => {
    const maker = new GltfMaker();
    maker.raw({ componentType: 5126, type: 'VEC3', count: 8_000_000 });
    const refusal = { code: 'LIMIT_EXCEEDED', message: expect.stringContaining('maxExpansion') };
    await expect((await open(maker.glb())).readAccessor(0)).rejects.toMatchObject(refusal);
    await expect(collect((await open(maker.glb())).streamAccessor(0))).rejects.toMatchObject(refusal);
    maker.view(new Uint8Array(1_000_000));
    expect((await (await open(maker.glb())).readAccessor(0)).count).toBe(8_000_000);
  });

  test('gets and sets elements, with normalised integers as fractions', async () => {
    const maker = new GltfMaker();
    maker.accessor(Int8Array.of(-128, 127, 0, 0), 'VEC2', { normalized: true });
    const data = await (await open(maker.glb())).readAccessor(0);
    expect(data.get(0)).toEqual([-1, 1]);
    data.set(1, [0.5, -7]);
    expect([...data.array]).toEqual([-128, 127, 64, -127]);
    expect(() => data.get(2)).toThrow(/below 2/);
  });
});

describe('streamAccessor', () => {
  test('gives an accessor that is over the limit in consecutive parts', async () => {
    const recipe = {
      seed: 1,
      componentType: 5122,
      type: 'VEC3',
      count: 1000,
      extraStride: 4,
      hasBase: true,
      sparseEvery: 7,
      normalized: true,
    };
    const { maker, floats } = makeAccessor(recipe);
    const asset = await open(maker.glb(), { limits: { maxDecodedBytes: 4000 } });
    await expect(asset.readAccessor(0)).rejects.toThrow(/streamAccessor/);

    const chunks = await collect(asset.streamAccessor(0, { as: 'float32', chunkBytes: 3600 }));
    expect(chunks.map(({ start }) => start)).toEqual([0, 300, 600, 900]);
    expect(chunks.flatMap(({ array }) => [...array])).toEqual([...floats]);
    chunks[0].release();
    expect(chunks.map(({ array }) => array.length)).toEqual([0, 900, 900, 300]);
  });
});

describeCorpus('accessors of the Khronos samples', () => {
  test.each(corpusFiles(/^khronos-samples\/2\.0\/.*\.glb$|SimpleSparseAccessor\.gltf$/))(
    '%s equal glTF-Transform’s',
    async (name) => {
      const accessors = (await new NodeIO().read(corpusPath(name))).getRoot().listAccessors();
      const asset = await open(corpusPath(name));
      expect(asset.gltf.accessors).toHaveLength(accessors.length);
      for (const [index, accessor] of accessors.entries())
        expectSame((await asset.readAccessor(index)).array, accessor.getArray());
      await asset.close();
    },
  );
});

test('a sparse accessor streams in tiny parts, however often that reads its indices', async () => {
  const maker = new GltfMaker();
  const indices = Uint32Array.from({ length: 20_000 }, (_, at) => at);
  const sparse = {
    count: indices.length,
    indices: { bufferView: maker.view(indices), componentType: 5125 },
    values: { bufferView: maker.view(Float32Array.from(indices)) },
  };
  maker.json.accessors = [{ componentType: 5126, type: 'SCALAR', count: indices.length, sparse }];
  const chunks = await collect((await open(maker.glb())).streamAccessor(0, { chunkBytes: 40 }));
  expect(chunks.flatMap(({ array }) => [...array])).toEqual([...indices]);
});
