import sharp from 'sharp';
import { AssetBuilder } from '../../lib/edit/builder/index.js';
import { thumbnail } from '../../lib/thumbnail/index.js';

export const RED = [255, 0, 0, 255];
export const GREEN = [0, 255, 0, 255];
export const BLUE = [0, 0, 255, 255];
export const WHITE = [255, 255, 255, 255];
export const CLEAR = [0, 0, 0, 0];

/** Straight at the XY plane. */
export const FRONT = { azimuth: 0, elevation: 0 };

export async function readPicture(png: Uint8Array) {
  const { data, info } = await sharp(png).ensureAlpha().raw().toBuffer({ resolveWithObject: true });
  const { width, height } = info;
  const pixel = (x, y) => [...data.subarray(4 * (y * width + x), 4 * (y * width + x + 1))];
  const pixels = () =>
    Array.from({ length: width * height }, (_, i) => pixel(i % width, Math.floor(i / width)));
  return {
    width,
    height,
    data,
    pixel,
    pixels,
    /** By shares of the width and height, from the top left. */
    at: (x, y) => pixel(Math.floor(x * width), Math.floor(y * height)),
    /** The share of the picture that is painted. */
    coverage: () =>
      data.reduce((sum, value, i) => (i % 4 === 3 ? sum + value : sum), 0) / 255 / (width * height),
    /** Around what is painted, in shares of the picture. */
    box() {
      const box = { left: 1, right: 0, top: 1, bottom: 0 };
      for (let i = 0; i < width * height; i++) {
        if (data[4 * i + 3] === 0) continue;
        const [x, y] = [i % width, Math.floor(i / width)];
        box.left = Math.min(box.left, x / width);
        box.right = Math.max(box.right, (x + 1) / width);
        box.top = Math.min(box.top, y / height);
        box.bottom = Math.max(box.bottom, (y + 1) / height);
      }
      return box;
    },
  };
}

export const draw = async (input, options = {}) =>
  readPicture(await thumbnail(input, { width: 64, ...options }));

/** A square from -1 to 1 that faces +Z, with UVs from its top left. */
export function square({ z = 0, size = 1, ...attributes }: Record<string, unknown> = {}) {
  const [s, depth] = [size as number, z as number];
  return {
    attributes: {
      POSITION: [-s, s, depth, -s, -s, depth, s, -s, depth, s, s, depth],
      TEXCOORD_0: [0, 0, 0, 1, 1, 1, 1, 0],
      ...attributes,
    },
    indices: [0, 1, 2, 0, 2, 3],
  };
}

/** From a geometry of three.js. */
export function primitiveOf({ attributes: { position, normal, uv, tangent }, index }) {
  const attributes = { POSITION: position.array, NORMAL: normal.array, TEXCOORD_0: uv.array };
  return { attributes: { ...attributes, ...(tangent && { TANGENT: tangent.array }) }, indices: index.array };
}

export function unlit(
  baseColorFactor = [1, 1, 1, 1],
  { texture = undefined as object | undefined, ...rest } = {},
) {
  const pbrMetallicRoughness = { baseColorFactor, baseColorTexture: texture };
  return { pbrMetallicRoughness, extensions: { KHR_materials_unlit: {} }, ...rest };
}

/** Rows of pixels, as a PNG file. */
export function png(rows: number[][][]) {
  const raw = { width: rows[0].length, height: rows.length, channels: 4 as const };
  return sharp(Uint8Array.from(rows.flat(2)), { raw })
    .png()
    .toBuffer();
}

/** One mesh, whose primitives carry their materials in place. */
export function assetOf(primitives, { textures = [] as object[], nodes = [{}] as object[] } = {}) {
  const builder = new AssetBuilder();
  for (const texture of textures) builder.addTexture(texture as never);
  const mesh = builder.addMesh({
    primitives: primitives.map(({ material, ...rest }) => ({
      ...rest,
      material: material && builder.addMaterial(material),
    })),
  });
  for (const node of nodes) builder.addNode({ ...node, mesh });
  return builder.build();
}
