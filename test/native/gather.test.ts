import { expect, test, vi } from 'vitest';
import { addon } from '../../lib/native/addon.js';
import { cleanGeometry } from '../../lib/native/clean.js';
import { runPacked } from '../../lib/native/gather.js';
import { AccessorData } from '../../lib/native/geometry.js';
import { randomStream } from '../support/random.js';

function soup(seed) {
  const random = randomStream(seed);
  const filled = (Type, length) => Type.from({ length }, () => Math.floor(random() * 9));
  return {
    mode: 4,
    attributes: {
      POSITION: new AccessorData(filled(Float32Array, 27), 'VEC3'),
      _ID: new AccessorData(filled(Int8Array, 9), 'SCALAR'),
    },
    indices: new AccessorData(filled(Uint16Array, 3 * (seed % 7)), 'SCALAR'),
    targets: [],
  };
}

const soups = Array.from({ length: 300 }, (_, seed) => soup(seed));

test('small jobs that start together run as few, and give what each gives alone', async () => {
  const alone = [];
  for (const geometry of soups) alone.push(await cleanGeometry(geometry, {}));
  const start = vi.spyOn(addon(), 'start');
  expect(await Promise.all(soups.map((geometry) => cleanGeometry(geometry, {})))).toEqual(alone);
  expect(start).toHaveBeenCalledTimes(2);
  start.mockRestore();
});

test('a failure stays with its job', async () => {
  const broken = { ...soup(1), indices: new AccessorData(Uint16Array.of(0, 1, 99), 'SCALAR') };
  const outcomes = await Promise.allSettled(
    soups.with(5, broken).map((geometry) => cleanGeometry(geometry, {})),
  );
  expect(outcomes.flatMap(({ reason }, at) => (reason ? [[at, reason.code]] : []))).toEqual([
    [5, 'INDEX_OUT_OF_RANGE'],
  ]);
});

test('large arrays go beside the small ones, both ways', async () => {
  const filled = (length) => Uint8Array.from({ length }, (_, at) => at + length);
  const large = filled(20_001);
  const lists = [[filled(3), large], [filled(5)], [large, large], [filled(16_384), filled(1)]];
  const replies = await runPacked(
    'join',
    lists.map((inputs) => ({ inputs })),
    { cost: 0 },
  );
  expect(replies.map((bytes) => Buffer.from(bytes))).toEqual(lists.map((inputs) => Buffer.concat(inputs)));
});
