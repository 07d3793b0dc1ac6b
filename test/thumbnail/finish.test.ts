// The shadow, the background and the format.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { BoxGeometry } from 'three';
import { describe, expect, it } from 'vitest';
import { thumbnail } from '../../lib/thumbnail/index.js';
import { meshlode } from '../support/cli.js';
import { assetOf, CLEAR, draw, primitiveOf, RED, readPicture, unlit } from '../support/pictures.js';
import { scratchFolder } from '../support/scratch.js';

const TRIANGLE_OBJ = 'v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n';
const cube = { ...primitiveOf(new BoxGeometry()), material: unlit([1, 0, 0, 1]) };
const shadowOf = (picture) => picture.pixels().map(([red, , , alpha]) => (red === 0 ? alpha : 0));
const total = (numbers) => numbers.reduce((a, b) => a + b);

describe('shadow', () => {
  it.each(['y', 'z'])(
    'lies under the model with %s up, in translucent black, and fades out in the picture',
    async (up) => {
      const picture = await draw(await assetOf([cube]), { shadow: true, up, azimuth: 0, width: 100 });
      const column = Array.from({ length: 100 }, (_, y) => picture.pixel(50, y));
      const below = column.slice(column.findLastIndex(([red]) => red > 0) + 1).map((pixel) => pixel[3]);
      expect(below[0]).toBeGreaterThan(60);
      expect(below).toEqual([...below].sort((a, b) => b - a));
      expect(new Set(below).size).toBeGreaterThan(4);
      expect(below.at(-1)).toBe(0);
      expect([picture.at(0.5, 0.5), total(shadowOf(picture).slice(0, 100 * 20))]).toEqual([RED, 0]);
    },
  );

  it('is darker under what stands on the floor than under what hovers', async () => {
    const nodes = [{ translation: [-1.5, 0, 0] }, { translation: [1.5, 0.8, 0] }];
    const shadow = shadowOf(
      await draw(await assetOf([cube], { nodes }), { shadow: true, azimuth: 0, width: 100 }),
    );
    const [left, right] = [0, 1].map((side) =>
      Math.max(...shadow.filter((_, i) => Math.floor((i % 100) / 50) === side)),
    );
    expect(left).toBeGreaterThan(right + 15);
    expect(right).toBeGreaterThan(15);
  });

  it('is absent from below', async () => {
    expect(total(shadowOf(await draw(await assetOf([cube]), { shadow: true, elevation: -20 })))).toBe(0);
  });

  it('is the same millions of metres from the origin, as is all else', async () => {
    const at = async (translation) =>
      draw(
        await assetOf([{ ...cube, material: undefined }], {
          nodes: [{ translation, scale: [0.2, 0.1, 0.3] }],
        }),
        { shadow: true },
      );
    const [near, far] = [await at([0, 0, 0]), await at([500_000.3, 5_400_000.7, -4e6])];
    expect(Math.max(...near.data.map((value, i) => Math.abs(value - far.data[i])))).toBeLessThanOrEqual(1);
  });
});

it.each([
  [{ background: '#204060' }, 'png', [32, 64, 96, 255]],
  [{ background: '#F80' }, 'png', [255, 136, 0, 255]],
  [{ background: 'transparent' }, 'png', CLEAR],
  [{ format: 'jpeg' }, 'jpeg', [255, 255, 255, 255]],
  [{ format: 'jpeg', background: 'black' }, 'jpeg', [0, 0, 0, 255]],
  [{ format: 'webp', background: '#204060' }, 'webp', [32, 64, 96, 255]],
])('writes %o', async (options, format, corner) => {
  const file = await thumbnail(await assetOf([cube]), { width: 128, ...options });
  const { pixel } = await readPicture(file);
  expect((await sharp(file).metadata()).format).toBe(format);
  expect([...pixel(0, 0), ...pixel(64, 64)]).toEqual(
    [...corner, ...RED].map((value) => expect.closeTo(value, -0.8)),
  );
});

it('keeps transparency in WebP', async () => {
  const { pixel } = await draw(await assetOf([cube]), { format: 'webp' });
  expect([pixel(0, 0)[3], pixel(32, 32)[3]]).toEqual([0, 255]);
});

it('still takes the format of the model', async () => {
  expect((await draw(Buffer.from(TRIANGLE_OBJ), { format: 'obj' })).coverage()).toBeGreaterThan(0.2);
  await expect(thumbnail(Buffer.from(TRIANGLE_OBJ), { format: 'ply' })).rejects.toThrow(/PLY/i);
});

it.each([
  { background: 'blue-ish' },
  { background: '#12345' },
  { background: 7 },
  { shadow: 'yes' },
  { format: 'gif' },
])('refuses %o', async (options) => {
  await expect(thumbnail(await assetOf([cube]), options as never)).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
  });
});

it('gives the same picture from the command and from a batch', async () => {
  const cwd = scratchFolder({ 'a.obj': TRIANGLE_OBJ });
  const finish = ['--shadow', '--background', '#204060'];
  await meshlode(['thumbnail', 'a.obj', 'a.JPG', '--size', '32', ...finish], { cwd });
  await meshlode(
    ['batch', 'a.obj', '-o', 'out', '--thumbnail-size', '32', '--thumbnail-format', 'jpg', ...finish],
    { cwd },
  );
  const expected = await thumbnail(join(cwd, 'a.obj'), {
    width: 32,
    format: 'jpeg',
    shadow: true,
    background: '#204060',
  });
  for (const name of ['a.JPG', 'out/a.obj/thumbnail.jpg'])
    expect(readFileSync(join(cwd, name)).equals(expected)).toBe(true);
  expect(readFileSync(join(cwd, 'out/a.obj/manifest.json'), 'utf8')).toContain('image/jpeg');
});
