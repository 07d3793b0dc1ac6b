import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { steps } from '../../lib/index.js';
import {
  assetOf,
  BLUE,
  CLEAR,
  draw,
  FRONT,
  GREEN,
  png,
  RED,
  square,
  unlit,
  WHITE,
} from '../support/pictures.js';
import { scratchFolder } from '../support/scratch.js';

const NEAREST = { magFilter: 9728 };
const QUARTERS = [
  [RED, GREEN],
  [BLUE, WHITE],
];
const near = (color) => color.map((value) => expect.closeTo(value, -0.7));
const textured = (info = {}, rest = {}) => unlit([1, 1, 1, 1], { texture: { index: 0, ...info }, ...rest });
const quartersOf = ({ at }) => [
  [at(0.25, 0.25), at(0.75, 0.25)],
  [at(0.25, 0.75), at(0.75, 0.75)],
];

async function drawSquare(material, { rows = QUARTERS, sampler = NEAREST as object, attributes = {} } = {}) {
  const textures = [{ image: await png(rows), sampler }];
  return draw(await assetOf([{ ...square(attributes), material }], { textures }), FRONT);
}

describe('colours', () => {
  it('takes factors and vertex colours as linear, and textures as sRGB', async () => {
    expect((await drawSquare(unlit([0.5, 0.2158, 0, 1]))).at(0.5, 0.5)).toEqual([188, 128, 0, 255]);
    const attributes = { COLOR_0: Array(4).fill([1, 1, 0.5]).flat() };
    const material = unlit([1, 0.5, 1, 1], { texture: { index: 0 } });
    const picture = await drawSquare(material, { rows: [[[77, 188, 188, 255]]], attributes });
    expect(picture.at(0.5, 0.5)).toEqual([77, 137, 137, 255]);
  });

  it('adds emission, and takes the diffuse colour of specular-glossiness', async () => {
    const black = { baseColorFactor: [0, 0, 0, 1] };
    const glowing = { pbrMetallicRoughness: black, emissiveFactor: [1, 0, 1], emissiveTexture: { index: 0 } };
    const glossy = {
      diffuseFactor: [1, 0, 1, 1],
      diffuseTexture: { index: 0 },
      specularFactor: [0, 0, 0],
      glossinessFactor: 0,
    };
    for (const material of [glowing, { extensions: { KHR_materials_pbrSpecularGlossiness: glossy } }]) {
      const bright = quartersOf(await drawSquare(material))
        .flat()
        .map((pixel) => pixel.slice(0, 3).map((value) => +(value > 128)));
      expect(bright).toEqual([
        [1, 0, 0],
        [0, 0, 0],
        [0, 0, 1],
        [1, 0, 1],
      ]);
    }
  });
});

describe('textures', () => {
  it('has the first texel at the top left', async () => {
    expect(quartersOf(await drawSquare(textured()))).toEqual(QUARTERS);
  });

  it('draws KTX2, the right way up', async () => {
    const image = await sharp(await png(QUARTERS))
      .resize(32, 32, { kernel: 'nearest' })
      .png()
      .toBuffer();
    const source = await assetOf([{ ...square(), material: textured() }], { textures: [{ image }] });
    const asset = await steps.textures(source, { format: 'ktx2' });
    expect(await asset.image(0).info()).toMatchObject({ mimeType: 'image/ktx2' });
    const bright = (quarters) => quarters.flat(2).map((value) => value > 128);
    expect(bright(quartersOf(await draw(asset, FRONT)))).toEqual(bright(QUARTERS));
  });

  it('uses the set of UVs that the material names', async () => {
    const attributes = { TEXCOORD_1: [1, 0, 1, 1, 0, 1, 0, 0] };
    expect(quartersOf(await drawSquare(textured({ texCoord: 1 }), { attributes }))).toEqual([
      [GREEN, RED],
      [WHITE, BLUE],
    ]);
  });

  it('applies KHR_texture_transform', async () => {
    const KHR_texture_transform = { rotation: Math.PI / 2, offset: [0, 1] };
    const picture = await drawSquare(textured({ extensions: { KHR_texture_transform } }));
    expect(quartersOf(picture)).toEqual([
      [BLUE, RED],
      [WHITE, GREEN],
    ]);
  });

  it.each([
    ['repeats', 10497, [RED, GREEN, RED, GREEN, RED, GREEN]],
    ['mirrors', 33648, [GREEN, RED, RED, GREEN, GREEN, RED]],
    ['clamps', 33071, [RED, RED, RED, GREEN, GREEN, GREEN]],
  ])('%s', async (_name, wrapS, colors) => {
    const attributes = { TEXCOORD_0: [-1, 0, -1, 1, 2, 1, 2, 0] };
    const { at } = await drawSquare(textured(), { attributes, sampler: { ...NEAREST, wrapS } });
    expect(colors.map((_, i) => at(0.04 + (0.92 * (i + 0.5)) / 6, 0.25))).toEqual(colors);
  });

  it('averages a fine pattern to the grey that the eye sees, without sparkle', async () => {
    const rows = Array.from({ length: 32 }, (_, y) =>
      Array.from({ length: 32 }, (_, x) => ((x + y) % 2 ? WHITE : [0, 0, 0, 255])),
    );
    const attributes = { TEXCOORD_0: [0, 0, 0, 7.3, 7.3, 7.3, 7.3, 0] };
    const pixels = (await drawSquare(textured(), { rows, attributes }))
      .pixels()
      .filter((pixel) => pixel[3] > 0);
    expect(new Set(pixels.map((pixel) => pixel[0]))).toEqual(new Set([188]));
  });

  it('is correct in perspective', async () => {
    // The far half of a floor takes less of the picture, and the border is straight across both triangles.
    const floor = square({ POSITION: [-1, 0, -3, -1, 0, 3, 1, 0, 3, 1, 0, -3] });
    const textures = [{ image: await png([[RED], [BLUE]]), sampler: NEAREST }];
    const asset = await assetOf([{ ...floor, material: textured() }], { textures });
    const { pixel, box } = await draw(asset, { azimuth: 0, elevation: 20, width: 200 });
    const border = (x) => Array.from({ length: 200 }, (_, y) => pixel(x, y)[0] > 128).lastIndexOf(true);
    expect(border(70)).toBe(border(130));
    expect(border(70) / 200).toBeLessThan((box().top + box().bottom) / 2 - 0.1);
  });

  it('draws more large textures than it holds at once', async () => {
    const shades = Array.from({ length: 9 }, (_, i) => 25 * i);
    const flat = (r) =>
      sharp({ create: { width: 1100, height: 1024, channels: 3, background: { r, g: 0, b: 9 } } });
    const textures = await Promise.all(
      shades.map(async (r) => ({ image: await flat(r).png({ compressionLevel: 1 }).toBuffer() })),
    );
    const tiles = shades.map((_, index) => ({
      ...square({ POSITION: [index, 9, 0, index, 0, 0, index + 1, 0, 0, index + 1, 9, 0] }),
      material: textured({ index }),
    }));
    const { at } = await draw(await assetOf(tiles, { textures }), FRONT);
    expect(shades.map((_, i) => at(0.04 + (0.92 * (i + 0.5)) / 9, 0.5))).toEqual(
      shades.map((r) => [r, 0, 9, 255]),
    );
  });

  it.each([
    ['absent.png', 'MISSING_IMAGE'],
    ['cut.png', 'UNREADABLE_IMAGE'],
    ['../outside.png', 'UNREADABLE_IMAGE'],
  ])('warns of %s, and draws the factor alone', async (uri, code) => {
    const image = await png(QUARTERS);
    const gltf = {
      asset: { version: '2.0' },
      buffers: [{ byteLength: 36, uri: 'a.bin' }],
      bufferViews: [{ buffer: 0, byteLength: 36 }],
      accessors: [
        { bufferView: 0, componentType: 5126, count: 3, type: 'VEC3', min: [0, 0, 0], max: [1, 1, 0] },
      ],
      meshes: [{ primitives: [{ attributes: { POSITION: 0 }, material: 0 }] }],
      materials: [unlit([0, 1, 0, 1], { texture: { index: 0 } })],
      extensionsUsed: ['KHR_materials_unlit'],
      textures: [{ source: 0 }],
      images: [{ uri }],
    };
    const folder = scratchFolder({
      'model/a.gltf': JSON.stringify(gltf),
      'model/a.bin': new Uint8Array(Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0).buffer),
      'model/cut.png': image.subarray(0, 50),
      'outside.png': image,
    });
    const warnings = [];
    const { at } = await draw(`${folder}/model/a.gltf`, {
      ...FRONT,
      onWarning: (warning) => warnings.push(warning),
    });
    expect(at(0.2, 0.8)).toEqual(GREEN);
    expect(warnings).toContainEqual(expect.objectContaining({ code, pointer: '/images/0' }));
  });
});

describe('alpha', () => {
  const rows = [
    [RED, [0, 255, 0, 100]],
    [[0, 0, 255, 0], WHITE],
  ];

  it('is ignored by an opaque material, however large its texture', async () => {
    expect(quartersOf(await drawSquare(textured(), { rows }))).toEqual(QUARTERS);
    const wide = [Array(1600).fill([0, 0, 255, 0])];
    expect((await drawSquare(textured(), { rows: wide })).at(0.5, 0.5)).toEqual(BLUE);
  });

  it('cuts holes at the cutoff', async () => {
    const masked = (alphaCutoff) => drawSquare(textured({}, { alphaMode: 'MASK', alphaCutoff }), { rows });
    expect(quartersOf(await masked(0.5))).toEqual([
      [RED, CLEAR],
      [CLEAR, WHITE],
    ]);
    expect(quartersOf(await masked(0.3))).toEqual([
      [RED, GREEN],
      [CLEAR, WHITE],
    ]);
    expect(quartersOf(await masked(1))).toEqual([
      [RED, CLEAR],
      [CLEAR, WHITE],
    ]);
  });

  it('does not let the colour of transparent texels bleed', async () => {
    const picture = await drawSquare(textured({}, { alphaMode: 'BLEND' }), {
      rows: [[RED, CLEAR]],
      sampler: {},
    });
    const seen = picture.pixels().filter((pixel) => pixel[3] > 0);
    expect(new Set(seen.map((pixel) => pixel[3])).size).toBeGreaterThan(20);
    expect(new Set(seen.map((pixel) => pixel[0]))).toEqual(new Set([255]));
  });

  it('blends by depth, not by order', async () => {
    const glass = (color, z) => ({
      ...square({ z }),
      material: unlit([...color, 0.5], { alphaMode: 'BLEND' }),
    });
    const wall = { ...square({ size: 0.4 }), material: unlit([0, 0, 1, 1]) };
    const layers = [glass([1, 0, 0], 0.02), glass([0, 1, 0], -0.02), wall];
    for (const primitives of [layers, [...layers].reverse()]) {
      const { at } = await draw(await assetOf(primitives), FRONT);
      expect(at(0.5, 0.5)).toEqual(near([188, 0, 188, 255]));
      expect(at(0.15, 0.15)).toEqual(near([213, 156, 0, 191]));
    }
  });
});
