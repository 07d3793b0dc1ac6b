// Images and models for the tests of textures.
import sharp from 'sharp';
import { open, saveToBytes } from '../../../lib/index.js';
import { QUAD, SceneMaker } from '../../support/scenes.js';

/** `paint(x, y)` gives red, green, blue and perhaps alpha. */
export function painted(side, paint, height = side) {
  const pixels = Array.from({ length: side * height }, (_, at) => paint(at % side, Math.floor(at / side)));
  return sharp(Uint8Array.from(pixels.flat()), { raw: { width: side, height, channels: pixels[0].length } });
}

export const pngOf = (side, paint, height = side) => painted(side, paint, height).png().toBuffer();

export const grain = (x, y) => Math.abs(Math.sin(x * 12.9898 + y * 78.233) * 43758.5453) % 1;

/** Smooth colours with a little grain, as a photograph has. */
export const photo = (x, y) =>
  [128 + 90 * Math.sin(x / 9), 128 + 90 * Math.cos(y / 7), 60 + x / 2].map(
    (value) => value + 9 * grain(x, y),
  );

/** Normals that lean 40 degrees left and right, a pixel each. */
export const ridges = (x, y) => [x % 2 ? 209 : 46, 124 + 8 * grain(x, y), 225];

/** A quad for each material. Texture n shows image n. */
export function modelOf(images, materials, json = {}) {
  const maker = new SceneMaker();
  const mimeTypeOf = (bytes) => (bytes[0] === 0xff ? 'image/jpeg' : 'image/png');
  Object.assign(maker.json, {
    images: images.map((bytes) => ({ bufferView: maker.view(bytes), mimeType: mimeTypeOf(bytes) })),
    textures: images.map((_, source) => ({ source })),
    materials,
    ...json,
  });
  for (const material of materials.keys())
    maker.shownMesh(QUAD, undefined, { material, attributes: { TEXCOORD_0: maker.uvs() } });
  const names = materials.flatMap(({ extensions = {} }) => Object.keys(extensions));
  if (names.length > 0) maker.json.extensionsUsed ??= [...new Set(names)];
  return maker;
}

export const baseColor = (index = 0, rest = {}) => ({
  pbrMetallicRoughness: { baseColorTexture: { index } },
  ...rest,
});

/** An image of the saved asset. */
export async function savedImage(asset, index = 0) {
  const image = (await open(await saveToBytes(asset))).image(index);
  return { ...(await image.info()), bytes: Buffer.from(await image.bytes()), ...(await image.pixels()) };
}

/** The greatest value that `measure(expected, found)` gives for a pixel. */
export function worst({ width, height, data }, paint, measure) {
  let greatest = 0;
  for (let at = 0; at < width * height; at++) {
    const expected = paint(at % width, Math.floor(at / width)).map(Math.floor);
    greatest = Math.max(greatest, measure(expected, [...data.subarray(4 * at, 4 * at + 4)]));
  }
  return greatest;
}

export const gap = (a, b) => Math.max(...a.map((value, at) => Math.abs(value - b[at])));

export function angle(a, b) {
  const [u, v] = [a, b].map((pixel) => pixel.slice(0, 3).map((value) => value - 127.5));
  const cosine = (u[0] * v[0] + u[1] * v[1] + u[2] * v[2]) / Math.hypot(...u) / Math.hypot(...v);
  return (Math.acos(Math.min(cosine, 1)) * 180) / Math.PI;
}
