import { deepStrictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../lib/limits.js';
import { addon, runNative } from '../../lib/native/addon.js';
import { decodeDraco, decodeWholeDraco } from '../../lib/workers/draco.js';
import { corpusFiles, corpusPath, describeCorpus } from '../support/corpus.js';
import { decodeWithDraco3d } from '../support/draco-reference.js';
import { encodeStream, header, shapes, uint32, varint } from '../support/draco-streams.js';
import { randomStream } from '../support/random.js';

const job = { cost: 0 };
const decodeOne = async (request) => (await decodeDraco([request], DEFAULT_LIMITS, job))[0];

/** Bit for bit, and with no help from draco3d. */
async function expectCoreToMatch(bytes, dataType?) {
  const { request, result } = decodeWithDraco3d(bytes, dataType);
  const [decoded] = await runNative(
    'decodeDraco',
    { requests: [request], limits: DEFAULT_LIMITS, storedBytes: request.input.length },
    job,
  );
  deepStrictEqual(decoded, result);
}

describe('the decoder equals draco3d', () => {
  const LEVELS = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10];

  test.each(Object.keys(shapes))('on %s, at every level', async (name) => {
    for (const mesh of [shapes[name](5), shapes[name](name === 'islands' ? 40 : 25)]) {
      for (const level of LEVELS) await expectCoreToMatch(encodeStream(mesh, { level }));
      for (const level of [0, 10]) await expectCoreToMatch(encodeStream(mesh, { level, method: 0 }));
    }
  });

  test.each(['holes', 'islands', 'torus with holes', 'sphere'])(
    'on %s with positions alone',
    async (name) => {
      const { position, indices } = shapes[name](40);
      for (const level of [0, 5, 10]) await expectCoreToMatch(encodeStream({ position, indices }, { level }));
    },
  );

  test.each([
    [0, 0, 0],
    [0, 10, 12],
    [1, 2, 1],
    [5, 3, 4],
    [8, 6, 8],
    [16, 16, 16],
    [20, 0, 19],
  ])('with %i, %i and %i bits', async (...bits) => {
    for (const mesh of [shapes.seams(12), shapes.terrain(12)]) {
      for (const level of [0, 5, 7, 10]) await expectCoreToMatch(encodeStream(mesh, { level, bits }));
    }
  });

  test('on sequential point clouds', async () => {
    const { indices: _, ...points } = shapes.skinned(9);
    for (const bits of [[14, 10, 12], []]) await expectCoreToMatch(encodeStream(points, { method: 0, bits }));
  });

  test('on a mesh large enough for several threads and 32-bit indices', async () => {
    const threads = addon().threadCount();
    onTestFinished(() => addon().setThreadCount(threads));
    const mesh = shapes.torus(260);
    for (const bytes of [encodeStream(mesh), encodeStream(mesh, { method: 0 })]) {
      for (const count of [1, 4]) {
        addon().setThreadCount(count);
        await expectCoreToMatch(bytes);
      }
    }
  });

  test('on random triangles over few vertices, with random seams', async () => {
    const random = randomStream(7);
    const pick = (count) => Math.floor(random() * count);
    for (let run = 0; run < 150; run++) {
      const vertices = Array.from({ length: 6 + pick(30) }, () => [random(), random(), random()]);
      const corners = [0, 1, 2, ...Array.from({ length: 3 * pick(90) }, () => pick(vertices.length))];
      const seamed = (components) =>
        corners.flatMap((vertex) => vertices[random() < 0.1 ? 0 : vertex].slice(0, components));
      const mesh = {
        position: corners.flatMap((vertex) => vertices[vertex]),
        indices: corners.map((_, at) => at),
      };
      if (run % 4 !== 0) Object.assign(mesh, { normal: seamed(3), texcoord: seamed(2) });
      await expectCoreToMatch(encodeStream(mesh, { level: [4, 5, 7, 10][pick(4)] }));
    }
  });

  describe('on codings that its encoder does not offer', () => {
    const random = randomStream(3);
    const noise = (length) => Array.from({ length }, () => Math.floor(random() * 256));
    // One scalar int16 attribute, with no prediction.
    const ATTRIBUTE = [1, 1, 4, 3, 1, 0, 0, 1, 0xfe];
    const pointCloud = (count, values) =>
      Uint8Array.from([...header(2, 3, 0, 0), ...uint32(count), ...ATTRIBUTE, ...values]);

    test.each([1, 2, 3, 4])('plain integers of %i bytes', (width) =>
      expectCoreToMatch(pointCloud(9, [0, width, ...noise(9 * width)])),
    );

    test('more symbols than 16 bits can number', async () => {
      const table = [...varint(2 ** 17), ...Array(2 ** 17).fill(8 << 2)];
      await expectCoreToMatch(pointCloud(500, [1, 1, 17, ...table, ...varint(2001), ...noise(2000), 0]));
    });

    test('entropy-coded indices', async () => {
      // Every difference is tagged as four bits: 0, +1, +2, then 0, -1, -1.
      const differences = [0, 5, 15, 0x01, 0x40, 1, 0, 0x20, 0x04, 0x33];
      await expectCoreToMatch(
        Uint8Array.from([...header(2, 2, 1, 0), 2, 4, 0, ...differences, ...ATTRIBUTE, 0, 1, ...noise(4)]),
      );
    });
  });

  test('when values are asked for as another type', async () => {
    const { position, indices } = shapes.terrain(4);
    const values = position.map((_, index) => index);
    const color = { kind: 'COLOR', type: 'UInt8', components: 3, values, normalized: true };
    await expectCoreToMatch(
      encodeStream({ position, indices, others: [color, { ...color, normalized: false }] }),
      9,
    );
    const weights = {
      kind: 'GENERIC',
      type: 'Float',
      components: 3,
      values: values.map((at) => at / 99),
      normalized: true,
    };
    await expectCoreToMatch(encodeStream({ position: values, indices, others: [weights] }), 4);
  });
});

describe.each([
  ['the core', { method: 0 }],
  ['draco3d', { method: 1 }],
])('a request served by %s', (_, options) => {
  const others = [
    { kind: 'GENERIC', type: 'Int8', components: 1, values: [-128, -127, 0, 127], name: 'heat' },
  ];
  const input = encodeStream({ position: [0, 0, 0, 1, 0, 0, 2, 0, 0, 3, 0, 0], others }, options);
  const heat = { id: 1, componentType: 5120, normalized: true, toFloat: true };

  test('converts to float as an accessor does', async () => {
    const { attributes, indices } = await decodeOne({
      input,
      attributes: [heat, { ...heat, normalized: false }],
    });
    expect(attributes[0].array.toSorted()).toEqual(Float32Array.of(-1, -1, 0, 1));
    expect(attributes[1].array.toSorted()).toEqual(Float32Array.of(-128, -127, 0, 127));
    expect(indices).toBeUndefined();
  });

  test('describes all attributes when none is named', async () => {
    expect((await decodeWholeDraco(input, DEFAULT_LIMITS, job)).attributes).toEqual([
      { array: expect.any(Float32Array), components: 3, kind: 0, normalized: false, name: '' },
      { array: expect.any(Int8Array), components: 1, kind: 4, normalized: false, name: 'heat' },
    ]);
  });

  test.each([
    [{ id: 7 }, /no attribute with the id 7/],
    [{ componentType: 5121 }, /do not fit/],
  ])('names the item that asks for %o', async (change, message) => {
    const requests = [heat, { ...heat, ...change }].map((attribute) => ({ input, attributes: [attribute] }));
    const decoding = decodeDraco(requests, DEFAULT_LIMITS, {
      cost: 0,
      place: (item) => ({ pointer: `/${item}` }),
    });
    await expect(decoding).rejects.toMatchObject({
      code: 'INVALID_DRACO',
      pointer: '/1',
      message: expect.stringMatching(message),
    });
  });

  test.each([{ maxElements: 3 }, { maxDecodedBytes: 40 }])('obeys %o', async (limit) => {
    const decoding = decodeWholeDraco(input, { ...DEFAULT_LIMITS, ...limit }, job);
    await expect(decoding).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });
});

test('an attribute decodes the same without the others', async () => {
  const { request, result } = decodeWithDraco3d(encodeStream(shapes.seams(12), { level: 10 }));
  for (const [index, attribute] of request.attributes.entries()) {
    const alone = await decodeOne({ ...request, skipIndices: true, attributes: [attribute] });
    deepStrictEqual(alone, { vertexCount: result.vertexCount, attributes: [result.attributes[index]] });
  }
});

test.each([
  [14, 5121, Uint8Array],
  [15, 5121, Uint16Array],
  [14, 5123, Uint16Array],
  [14, 5125, Uint32Array],
])(
  'indices of a grid of %i, asked for as %i, leave the highest value unused',
  async (size, indexType, ArrayType) => {
    const input = encodeStream(shapes.terrain(size));
    const { indices } = await decodeOne({ input, indexType, attributes: [] });
    expect(indices).toEqual(ArrayType.from(decodeWithDraco3d(input).result.indices));
  },
);

/** The Draco buffer views of a glTF file. */
function streamsIn(name) {
  const file = readFileSync(corpusPath(name));
  const jsonEnd = name.endsWith('.glb') ? 20 + file.readUInt32LE(12) : undefined;
  const gltf = JSON.parse(file.toString('utf8', jsonEnd ? 20 : 0, jsonEnd));
  const [{ uri }] = gltf.buffers;
  const buffer = uri ? readFileSync(join(dirname(corpusPath(name)), uri)) : file.subarray(jsonEnd + 8);
  return gltf.meshes
    .flatMap((mesh) => mesh.primitives)
    .map((primitive) => gltf.bufferViews[primitive.extensions?.KHR_draco_mesh_compression?.bufferView])
    .filter(Boolean)
    .map(({ byteOffset = 0, byteLength }) => buffer.subarray(byteOffset, byteOffset + byteLength));
}

describeCorpus('the corpus', () => {
  test.each(corpusFiles(/\.drc$/))('%s equals draco3d', async (name) => {
    const bytes = readFileSync(corpusPath(name));
    const isOurs = bytes[5] === 2 && bytes[6] >= 2 && !name.includes('_kd_');
    if (isOurs) return expectCoreToMatch(bytes);
    // In the oldest streams all attributes have one id.
    const { result } = decodeWithDraco3d(bytes);
    const { indices, attributes } = await decodeWholeDraco(bytes, DEFAULT_LIMITS, job);
    expect(indices && Uint32Array.from(indices)).toEqual(result.indices);
    expect(attributes).toMatchObject(result.attributes);
  });

  test.each(corpusFiles(/draco\/.*(Draco|Engine|characters)\.gl(b|tf)$/))(
    '%s equals draco3d',
    async (name) => {
      const streams = streamsIn(name);
      expect(streams.length).toBeGreaterThan(0);
      for (const bytes of streams) await expectCoreToMatch(bytes);
    },
  );
});
