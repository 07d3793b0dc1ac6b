import fc from 'fast-check';
import { MeshoptEncoder } from 'meshoptimizer';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { addon } from '../../lib/native/addon.js';
import { bytesOf } from '../../lib/native/memory.js';
import { decodeMeshopt } from '../../lib/native/meshopt.js';
import { randomStream, seeded } from '../support/random.js';
import { elements, reference, triangles } from './meshopt-data.js';

beforeAll(() => MeshoptEncoder.ready);

const decode = (stream, view) => decodeMeshopt(stream, view, { cost: 0 });

async function expectReference(stream, view) {
  expect(Buffer.compare(await decode(stream, view), reference(stream, view))).toBe(0);
}

describe.each([
  ['scalar', 0],
  ['128-bit', 1],
  ['256-bit', 2],
])('%s kernels', (_name, level) => {
  beforeAll(() => addon().capSimdLevel(level));
  afterAll(() => addon().capSimdLevel(2));

  test.each([0, 1])('restore attributes of version %i', async (version) => {
    const counts = fc.oneof(fc.integer({ min: 0, max: 700 }), fc.constantFrom(16, 256, 512, 5000));
    const channels = fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 64 }));
    const property = fc.asyncProperty(counts, channels, fc.nat(), async (count, width, seed) => {
      const byteStride = 4 * width;
      const bytes = elements(count, byteStride, seed);
      const stream = MeshoptEncoder.encodeVertexBufferLevel(bytes, count, byteStride, 3, version);
      expect(Buffer.compare(await decode(stream, { mode: 'ATTRIBUTES', count, byteStride }), bytes)).toBe(0);
    });
    await fc.assert(property, seeded(100));
  });

  test.each([2, 4])('decode strips, and what follows them, to indices of %i bytes', async (byteStride) => {
    const STRIP_CODES = [0x00, 0x0d, 0x0e, 0x10, 0x1d, 0x1e];
    const property = fc.asyncProperty(fc.nat(600), fc.nat(), fc.nat(1), async (length, seed, version) => {
      const random = randomStream(seed);
      const below = (limit) => Math.floor(random() * limit);
      const breaks = random() ** 2 / 8;
      // Six lone triangles fill the queues. No code needs further bytes.
      const codes = Array.from({ length: 6 + length }, (_, at) => {
        if (at < 6) return 0xf0;
        return random() < breaks ? 16 * below(16) + below(14) : STRIP_CODES[below(6)];
      });
      const stream = Uint8Array.of(0xe0 + version, ...codes, ...new Uint8Array(16));
      await expectReference(stream, { mode: 'TRIANGLES', count: 3 * codes.length, byteStride });
    });
    await fc.assert(property, seeded(100));
  });

  const count = 1001;
  const random = randomStream(1);
  const vectors = (size) =>
    Float32Array.from(
      Array.from({ length: count }, () => {
        const vector = Array.from({ length: 4 }, () => random() * 2 - 1);
        return vector.map((value, i) => (i < size ? value / Math.hypot(...vector.slice(0, size)) : value));
      }).flat(),
    );
  const filters = {
    OCTAHEDRAL: (stride, bits) => MeshoptEncoder.encodeFilterOct(vectors(3), count, stride, bits),
    QUATERNION: (stride, bits) => MeshoptEncoder.encodeFilterQuat(vectors(4), count, stride, bits),
    COLOR: (stride, bits) => MeshoptEncoder.encodeFilterColor(vectors(0).map(Math.abs), count, stride, bits),
    EXPONENTIAL: (stride, bits) => {
      const values = vectors(0).map((value) => value * 2 ** (random() * 120 - 60));
      return MeshoptEncoder.encodeFilterExp(values, count, stride, bits);
    },
  };

  test.each([
    ['OCTAHEDRAL', 4, [2, 5, 8]],
    ['OCTAHEDRAL', 8, [4, 10, 16]],
    ['QUATERNION', 8, [4, 12, 16]],
    ['COLOR', 4, [2, 5, 8]],
    ['COLOR', 8, [3, 10, 16]],
    ['EXPONENTIAL', 16, [1, 15, 24]],
  ])('apply the %s filter to %i bytes as meshoptimizer does', async (filter, byteStride, precisions) => {
    for (const bits of precisions) {
      const stream = MeshoptEncoder.encodeVertexBuffer(filters[filter](byteStride, bits), count, byteStride);
      await expectReference(stream, { mode: 'ATTRIBUTES', filter, count, byteStride });
    }
  });
});

describe.each(['TRIANGLES', 'INDICES'])('%s', (mode) => {
  test.each([Uint16Array, Uint32Array])(
    'decode as in meshoptimizer, in both versions (%#)',
    async (Indices) => {
      const byteStride = Indices.BYTES_PER_ELEMENT;
      const check = async (size, seed) => {
        const indices = Indices.from(triangles(size, seed, byteStride === 2 ? 2 ** 16 : 2 ** 30));
        const view = { mode, count: indices.length, byteStride };
        const stream = MeshoptEncoder.encodeGltfBuffer(bytesOf(indices), view.count, byteStride, mode);
        await expectReference(stream, view);
        stream[0] &= 0xf0;
        await expectReference(stream, view);
      };
      await fc.assert(fc.asyncProperty(fc.integer({ min: 1, max: 600 }), fc.nat(), check), seeded(30));
      await check(70_000, 1);
    },
  );
});

describe('bad input', () => {
  const views = ['ATTRIBUTES', 'TRIANGLES', 'INDICES'].map((mode) => ({ mode, count: 300, byteStride: 4 }));
  const streamOf = ({ mode }) =>
    MeshoptEncoder.encodeGltfBuffer(bytesOf(Uint32Array.from(triangles(100, 5, 1000))), 300, 4, mode, 1);
  const failure = (stream, view) =>
    decode(stream, view).then(
      () => 'none',
      ({ code }) => code,
    );

  test.each(views)('$mode: a stream of any other length is refused', async (view) => {
    const stream = streamOf(view);
    for (let length = 0; length < stream.length; length += 7) {
      expect(await failure(stream.subarray(0, length), view)).toBe('INVALID_MESHOPT');
    }
    expect(await failure(Buffer.concat([stream, Buffer.alloc(1)]), view)).toBe('INVALID_MESHOPT');
  });

  test.each(views)('$mode: a huge count is refused before any allocation', async (view) => {
    await expect(decode(streamOf(view), { ...view, count: 3 * 2 ** 45 })).rejects.toThrow('cannot hold');
  });

  test.each(views)('$mode: a later version is named', async (view) => {
    const stream = streamOf(view);
    stream[0]++;
    expect(await failure(stream, view)).toBe('UNSUPPORTED_VERSION');
  });

  test.each([
    [{ mode: 'STRIPS' }, 'mode "STRIPS"'],
    [{ filter: 'BLUR' }, 'filter "BLUR"'],
    [{ byteStride: 0 }, 'not 0'],
    [{ byteStride: 6 }, 'not 6'],
    [{ byteStride: 260 }, 'not 260'],
    [{ filter: 'QUATERNION' }, 'quaternion filter needs'],
    [{ filter: 'OCTAHEDRAL', byteStride: 12 }, 'octahedral filter needs'],
    [{ filter: 'COLOR', byteStride: 12 }, 'color filter needs'],
    [{ mode: 'TRIANGLES' }, 'not meshopt data of the stated mode'],
    [{ mode: 'TRIANGLES', count: 4 }, 'divisible by 3'],
    [{ mode: 'INDICES', byteStride: 1 }, '2 or 4'],
    [{ mode: 'INDICES', filter: 'COLOR' }, 'cannot have a filter'],
  ])('the view %j is refused', async (change, message) => {
    const error = await decode(streamOf(views[0]), { ...views[0], ...change }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'INVALID_MESHOPT', message: expect.stringContaining(message) });
  });
});
