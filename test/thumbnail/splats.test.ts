import { expect, it } from 'vitest';
import { SPLAT_HARMONICS, SplatAttribute } from '../../lib/gltf/extensions/splats.js';
import { draw, FRONT } from '../support/pictures.js';

const NAME = 'KHR_gaussian_splatting';

function splatsOf(splats, colorSpace = 'srgb_rec709_display') {
  const all = splats.map((splat) => ({
    at: [0, 0, 0],
    turn: [0, 0, 0, 1],
    size: [1, 1, 1],
    opacity: [1],
    color: [1, 0, 0],
    ...splat,
  }));
  const columns = Object.entries({
    POSITION: all.map(({ at }) => at),
    [SplatAttribute.ROTATION]: all.map(({ turn }) => turn),
    [SplatAttribute.SCALE]: all.map(({ size }) => size),
    [SplatAttribute.OPACITY]: all.map(({ opacity }) => opacity),
    [SPLAT_HARMONICS[0]]: all.map(({ color }) => color.map((value) => (value - 0.5) / 0.2820948)),
  });
  const data = columns.map(([, rows]) => Buffer.from(Float32Array.from(rows.flat()).buffer));
  const attributes = Object.fromEntries(columns.map(([name], i) => [name, i]));
  return Buffer.from(
    JSON.stringify({
      asset: { version: '2.0' },
      extensionsUsed: [NAME],
      buffers: data.map((bytes) => ({
        byteLength: bytes.length,
        uri: `data:application/octet-stream;base64,${bytes.toString('base64')}`,
      })),
      bufferViews: data.map(({ length }, buffer) => ({ buffer, byteLength: length })),
      accessors: columns.map(([, [{ length }]], bufferView) => ({
        bufferView,
        componentType: 5126,
        count: all.length,
        type: length > 1 ? `VEC${length}` : 'SCALAR',
      })),
      meshes: [
        { primitives: [{ mode: 0, attributes, extensions: { [NAME]: { kernel: 'ellipse', colorSpace } } }] },
      ],
    }),
  );
}

const near = (color) => color.map((value) => expect.closeTo(value, -0.8));

it('shows a splat in its colour, fading like a Gaussian', async () => {
  const splat = { color: [0.2, 0.5, 0.8], opacity: [0.8] };
  const { pixel } = await draw(splatsOf([splat]), { ...FRONT, width: 101 });
  expect(pixel(50, 50)).toEqual(near([51, 128, 204, 204]));
  const fading = (steps) => Math.log(pixel(50 + steps, 50)[3] / 204);
  expect(fading(30) / fading(15)).toBeCloseTo(4, 0);
  expect((await draw(splatsOf([splat], 'lin_rec709_display'), FRONT)).at(0.5, 0.5)).toEqual(
    near([124, 188, 231, 204]),
  );
});

it('stretches and turns it', async () => {
  const turn = [0, 0, Math.sin(Math.PI / 8), Math.cos(Math.PI / 8)];
  const { at } = await draw(splatsOf([{ size: [1, 0.1, 0.1], turn }]), FRONT);
  expect([at(0.7, 0.3)[3] > 100, at(0.7, 0.7)[3]]).toEqual([true, 0]);
});

it('blends many by depth, in any order', async () => {
  const layers = Array.from({ length: 20 }, (_, i) => ({
    at: [0, 0, -i / 100],
    opacity: [0.2],
    color: i < 3 ? [1, 0, 0] : [0, 0, 1],
  }));
  const [red, all] = [1 - 0.8 ** 3, 1 - 0.8 ** 20];
  for (const order of [layers, [...layers].reverse(), layers.map((_, i) => layers[(7 * i) % 20])]) {
    const { at } = await draw(splatsOf(order), { ...FRONT, width: 65 });
    expect(at(0.5, 0.5)).toEqual(
      [red / all, 0, 1 - red / all, all].map((value) => expect.closeTo(255 * value, -1.2)),
    );
  }
});

it('frames the subject, not the strays far from it', async () => {
  const subject = Array.from({ length: 400 }, (_, i) => ({
    at: [i % 20, Math.floor(i / 20), 0],
    size: [0.5, 0.5, 0.5],
  }));
  const strays = [
    [900, 0, 0],
    [0, -500, 0],
    [9, 9, 3000],
  ].map((at) => ({ at, color: [0, 1, 0] }));
  const picture = await draw(splatsOf([...subject, ...strays]), FRONT);
  expect(picture.coverage()).toBeGreaterThan(0.5);
  expect(picture.at(0.5, 0.5).slice(0, 3)).toEqual([255, 0, 0]);
});
