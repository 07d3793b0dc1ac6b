import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../lib/limits.js';
import { PACKAGE_ROOT } from '../../lib/native/addon.js';
import { decodeDraco, decodeWholeDraco } from '../../lib/workers/draco.js';
import { decodeWithDraco3d } from '../support/draco-reference.js';
import { encodeStream, header, shapes, uint32, varint } from '../support/draco-streams.js';
import { randomStream } from '../support/random.js';

const job = { cost: 0 };
const decode = (bytes) => decodeWholeDraco(Uint8Array.from(bytes), DEFAULT_LIMITS, job);
const codeOf = (bytes) =>
  decode(bytes).then(
    () => 'decoded',
    (error) => error.code,
  );

/** One attribute of three int32, all zero however many: a single symbol takes no bits. */
const ZEROS = [1, 1, 0, 5, 3, 0, 0, 1, 0xfe, 1, 1, 1, 1, 0x01, 0x40, 1, 0];
const edgebreaker = (faces) => [2, ...varint(faces / 2), ...varint(faces), 0, ...varint(faces), 0, 0];

const BOMBS = {
  'Edgebreaker faces': [...header(2, 2, 1, 1), ...edgebreaker(400e6)],
  'sequential faces': [...header(2, 2, 1, 0), ...varint(300e6), 3, 0],
  points: [...header(2, 3, 0, 0), ...uint32(300e6), ...ZEROS],
  components: [...header(2, 3, 0, 0), ...uint32(5e6), ...ZEROS.with(4, 255)],
  'points in an old stream': [...header(2, 1, 0, 0), ...uint32(100e6), ...ZEROS],
  'points in a kd-tree': [...header(2, 3, 0, 1), ...uint32(100e6), 1, 1, 0, 9, 3, 0, 0, 6],
};

test('tiny streams that claim huge sizes are refused in little memory', () => {
  const script = `import { DEFAULT_LIMITS } from '${new URL('dist/limits.js', PACKAGE_ROOT)}';
    import { decodeWholeDraco } from '${new URL('dist/workers/draco.js', PACKAGE_ROOT)}';
    const codes = {};
    for (const [name, bytes] of Object.entries(${JSON.stringify(BOMBS)})) {
      codes[name] = await decodeWholeDraco(Uint8Array.from(bytes), DEFAULT_LIMITS, { cost: 0 }).catch((error) => error.code);
    }
    console.log(JSON.stringify({ codes, megabytes: process.memoryUsage.rss() / 1e6 }));`;
  const { codes, megabytes } = JSON.parse(
    execFileSync(process.execPath, ['--input-type=module', '-e', script]),
  );
  expect(codes).toEqual(Object.fromEntries(Object.keys(BOMBS).map((name) => [name, 'LIMIT_EXCEEDED'])));
  expect(megabytes).toBeLessThan(200);
});

test('a batch shares one allowance', async () => {
  const input = Uint8Array.from([...header(2, 3, 0, 0), ...uint32(1e6), ...ZEROS]);
  const request = { input, attributes: [{ id: 0, componentType: 5125, normalized: false, toFloat: false }] };
  expect(await decodeDraco([request], DEFAULT_LIMITS, job)).toMatchObject([{ vertexCount: 1e6 }]);
  await expect(decodeDraco(Array(512).fill(request), DEFAULT_LIMITS, job)).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
  });
});

test('metadata may nest to any depth', async () => {
  const nested = Array(200_000).fill([0, 0, 1]).flat();
  const bytes = [...header(2, 3, 0, 0, 0x80), 0, 0, 1, ...nested, 0, 0, 0, ...uint32(2), ...ZEROS];
  expect((await decode(bytes)).attributes[0].array).toEqual(new Float32Array(6));
});

test('a later version is named', async () => {
  await expect(decode(header(2, 9, 1, 1))).rejects.toMatchObject({
    code: 'UNSUPPORTED_VERSION',
    message: expect.stringContaining('2.9'),
  });
});

test('a face that names a missing vertex is refused, in old streams too', async () => {
  for (const minor of [1, 2]) {
    const counts = minor === 1 ? [...uint32(1), ...uint32(3)] : [1, 3];
    const triangle = (last) => [...header(2, minor, 1, 0), ...counts, 1, 0, 1, last, ...ZEROS];
    expect([await codeOf(triangle(2)), await codeOf(triangle(3))]).toEqual(['decoded', 'INVALID_DRACO']);
  }
});

test('a header that overstates the vertices still decodes', async () => {
  const bytes = encodeStream(shapes.terrain(4));
  const { result } = decodeWithDraco3d(bytes);
  bytes[12]++;
  expect((await decode(bytes)).attributes).toMatchObject(result.attributes);
});

test('every cut is refused', async () => {
  const bytes = encodeStream(shapes.seams(3), { level: 10 });
  const codes = await Promise.all(Array.from(bytes, (_, length) => codeOf(bytes.subarray(0, length))));
  expect(new Set(codes)).toEqual(new Set(['INVALID_DRACO']));
});

test('a changed byte gives sound geometry or a coded error', async () => {
  const random = randomStream(1);
  const outcomes = new Set();
  for (const shape of [shapes.seams, shapes['torus with holes']]) {
    const sound = encodeStream(shape(5), { level: 10 });
    for (let run = 0; run < 300; run++) {
      const bytes = sound.with(11 + Math.floor(random() ** 2 * (sound.length - 11)), random() * 256);
      const { code = 'decoded', indices = [], vertexCount } = await decode(bytes).catch((error) => error);
      outcomes.add(code);
      expect(indices.every((index) => index < vertexCount)).toBe(true);
    }
  }
  outcomes.delete('LIMIT_EXCEEDED');
  expect(outcomes).toEqual(new Set(['decoded', 'INVALID_DRACO']));
});
