// Our own encoder of WebP, as libwebp decodes it.
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { encodeWebp } from '../../../lib/native/pixels.js';
import { gap, grain, photo, worst } from './images.js';

const TOLERANCE = { smooth: 2, noisy: 8 };

async function coded(width, height, paint, tolerance = TOLERANCE, hasAlpha = paint(0, 0).length === 4) {
  const rgba = new Uint8Array(4 * width * height);
  for (let at = 0; at < width * height; at++) rgba.set(paint(at % width, Math.floor(at / width)), 4 * at);
  const bytes = await encodeWebp({ rgba, width, height, hasAlpha }, tolerance, new AbortController().signal);
  const { data, info } = await sharp(bytes).ensureAlpha().raw().toBuffer({ resolveWithObject: true });
  expect([info.width, info.height]).toEqual([width, height]);
  return { width, height, data, bytes };
}

const noise = (x, y) => [0, 1, 2, 3].map((channel) => 256 * grain(x + channel / 4, y));
const PAINTS = {
  noise,
  photo: (x, y) => photo(x % 256, y),
  'a repeated pattern': (x, y) => noise(x % 40, y % 3),
  'black and white': (x, y) => noise(x >> 2, y >> 1).map((value) => (value < 128 ? 0 : 255)),
  'one colour': () => [0, 0, 0, 0],
};

test.each(Object.entries(PAINTS))('keeps each value within the tolerance: %s', async (_, paint) => {
  for (const [width, height] of [
    [1, 1],
    [1, 70],
    [70, 1],
    [9, 17],
    [131, 67],
  ]) {
    for (const tolerance of [{ smooth: 0, noisy: 0 }, { smooth: 1, noisy: 1 }, TOLERANCE])
      expect(worst(await coded(width, height, paint, tolerance), paint, gap)).toBeLessThanOrEqual(
        tolerance.noisy,
      );
  }
});

test('rounds a large image by its regions, and keeps the flat ones exact', async () => {
  const regions = [
    () => [128, 128, 255],
    (x, y) => [x / 2, y / 2, (x + y) / 4],
    (x, y) => noise(x, y).slice(0, 3),
  ];
  const image = await coded(384, 384, (x, y) => regions[y >> 7](x, y));
  const errors = regions.map((paint, at) =>
    worst(
      { width: 384, height: 128, data: image.data.subarray(4 * 384 * 128 * at) },
      (x, y) => [...paint(x, y + 128 * at), 255],
      gap,
    ),
  );
  expect(errors).toEqual([0, 2, 8]);
});

test('keeps what is quite clear or quite opaque', async () => {
  const paint = (x, y) => [...photo(x, y), [0, 3, 252, 255][Math.floor(4 * grain(y, x))]];
  const offAtEnds = ([, , , alpha], found) => (alpha % 255 === 0 ? Math.abs(alpha - found[3]) : 0);
  expect(worst(await coded(64, 64, paint), paint, offAtEnds)).toBe(0);
});

test('takes far fewer bytes than an exact WebP, and next to none for what repeats', async () => {
  const [rounded, exact] = await Promise.all(
    [TOLERANCE, { smooth: 0, noisy: 0 }].map((one) => coded(256, 256, photo, one)),
  );
  expect(rounded.bytes.length).toBeLessThan(exact.bytes.length / 2);
  expect((await coded(256, 256, PAINTS['one colour'])).bytes.length).toBeLessThan(400);
});

test('refuses a side that the format cannot hold', async () => {
  await expect(coded(16_385, 1, noise)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});
