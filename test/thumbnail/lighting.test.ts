// What the light must do, whatever another renderer does. The white furnace is native/test/furnace.cc.

import { join } from 'node:path';
import { BoxGeometry, SphereGeometry } from 'three';
import { describe, expect, it } from 'vitest';
import { save, steps } from '../../lib/index.js';
import {
  assetOf,
  BLUE,
  draw,
  FRONT,
  png,
  primitiveOf,
  RED,
  square,
  unlit,
  WHITE,
} from '../support/pictures.js';
import { scratchFolder } from '../support/scratch.js';

const pbr = (color, metallicFactor, roughnessFactor, rest = {}) => ({
  pbrMetallicRoughness: { baseColorFactor: [...color, 1], metallicFactor, roughnessFactor },
  ...rest,
});
const GREY = [0.2, 0.2, 0.2];
const ball = primitiveOf(new SphereGeometry(1, 32, 24));
const drawBall = async (material, rows = [[WHITE]], options = {}) =>
  draw(await assetOf([{ ...ball, material }], { textures: [{ image: await png(rows) }] }), options);
const greatestGap = (a, b) => Math.max(...a.data.map((value, i) => Math.abs(value - b.data[i])));

describe('normal maps', () => {
  const bumpy = pbr(GREY, 0, 1, { normalTexture: { index: 0 }, doubleSided: true });
  const NORMAL = Array(4).fill([0, 0, 1]).flat();
  const MIRRORED_U = [1, 0, 1, 1, 0, 1, 0, 0];
  const MIRRORED_V = [0, 1, 0, 0, 1, 0, 1, 1];
  const tangents = (...tangent) => Array(4).fill(tangent).flat();
  // A normal of (0.48, 0.6, 0.64).
  const LEANING = [[[189, 204, 209, 255]]];

  it.each([
    ['as they are', {}, {}, 0, [1, 1, 1]],
    ['under mirrored U', { TEXCOORD_0: MIRRORED_U }, {}, 0, [-1, 1, 1]],
    ['under mirrored V', { TEXCOORD_0: MIRRORED_V }, {}, 0, [1, -1, 1]],
    ['on a mirrored node', {}, { scale: [-1, 1, 1] }, 0, [-1, 1, 1]],
    ['from behind', {}, {}, 180, [-1, -1, -1]],
  ])('lean the right way %s, with tangents or without', async (_name, uvs, node, azimuth, signs) => {
    const view = { ...FRONT, azimuth, width: 16 };
    const leaning = Array(4)
      .fill([0.48, 0.6, 0.64].map((value, i) => value * signs[i]))
      .flat();
    const expected = (
      await draw(
        await assetOf([{ ...square({ NORMAL: leaning }), material: pbr(GREY, 0, 1, { doubleSided: true }) }]),
        view,
      )
    ).at(0.5, 0.5);
    const { TEXCOORD_0 } = uvs as { TEXCOORD_0?: number[] };
    const TANGENT = tangents(TEXCOORD_0 === MIRRORED_U ? -1 : 1, 0, 0, TEXCOORD_0 ? -1 : 1);
    for (const attributes of [{}, { NORMAL }, { NORMAL, TANGENT }]) {
      const parts = { nodes: [node], textures: [{ image: await png(LEANING) }] };
      const asset = await assetOf([{ ...square({ ...uvs, ...attributes }), material: bumpy }], parts);
      expect(Math.abs((await draw(asset, view)).at(0.5, 0.5)[0] - expected[0])).toBeLessThanOrEqual(1);
    }
  });

  it('tells those directions apart', async () => {
    const shades = [];
    for (const [x, y] of [
      [1, 1],
      [-1, 1],
      [1, -1],
      [-1, -1],
    ]) {
      const leaning = square({
        NORMAL: Array(4)
          .fill([0.48 * x, 0.6 * y, 0.64])
          .flat(),
      });
      shades.push(
        (await draw(await assetOf([{ ...leaning, material: pbr(GREY, 0, 1) }]), FRONT)).at(0.5, 0.5)[0],
      );
    }
    shades.sort((a, b) => a - b);
    for (const [i, shade] of shades.slice(1).entries()) expect(shade - shades[i]).toBeGreaterThan(1);
  });
});

describe('a map does what its factor does', () => {
  // Each channel is 0.2 as a number; as a colour, red is 0.033.
  const TEXEL = [[[51, 51, 51, 51]]];
  const map = { index: 0 };
  const dim = [0.0331, 0.0331, 0.0331];
  const extended = (name, rest) => (fields) =>
    pbr(GREY, 0, 0.3, { extensions: { [`KHR_materials_${name}`]: { ...rest, ...fields } } });
  const core = (fields) => ({ pbrMetallicRoughness: { baseColorFactor: [0.6, 0.3, 0.1, 1], ...fields } });

  it.each([
    ['metallicRoughnessTexture', core, {}, { metallicFactor: 0.2, roughnessFactor: 0.2 }],
    ['specularTexture', extended('specular', {}), {}, { specularFactor: 0.2 }],
    ['specularColorTexture', extended('specular', {}), {}, { specularColorFactor: dim }],
    ['clearcoatTexture', extended('clearcoat', {}), { clearcoatFactor: 1 }, { clearcoatFactor: 0.2 }],
    [
      'clearcoatRoughnessTexture',
      extended('clearcoat', { clearcoatFactor: 1 }),
      { clearcoatRoughnessFactor: 1 },
      { clearcoatRoughnessFactor: 0.2 },
    ],
    [
      'sheenColorTexture',
      extended('sheen', { sheenRoughnessFactor: 0.6 }),
      { sheenColorFactor: [1, 1, 1] },
      { sheenColorFactor: dim },
    ],
    [
      'sheenRoughnessTexture',
      extended('sheen', { sheenColorFactor: [1, 1, 1] }),
      { sheenRoughnessFactor: 1 },
      { sheenRoughnessFactor: 0.2 },
    ],
    [
      'transmissionTexture',
      extended('transmission', {}),
      { transmissionFactor: 1 },
      { transmissionFactor: 0.2 },
    ],
    [
      'specularGlossinessTexture',
      extended('pbrSpecularGlossiness', { diffuseFactor: [...GREY, 1] }),
      {},
      { specularFactor: dim, glossinessFactor: 0.2 },
    ],
  ])('%s', async (slot, material, full, reduced) => {
    const mapped = await drawBall(material({ ...full, [slot]: map }), TEXEL);
    expect(greatestGap(mapped, await drawBall(material(reduced)))).toBeLessThanOrEqual(6);
    expect(greatestGap(mapped, await drawBall(material(full)))).toBeGreaterThan(15);
  });

  it('darkens by occlusion, as much as its strength says', async () => {
    const shade = async (strength) =>
      (
        await drawBall(pbr(GREY, 0, 1, { occlusionTexture: { index: 0, strength } }), [[[0, 255, 255, 255]]])
      ).at(0.5, 0.5)[0];
    expect(await shade(1)).toBe(0);
    expect(await shade(0.5)).toBeLessThan((await shade(0)) - 25);
    expect(await shade(0.5)).toBeGreaterThan(80);
  });

  it('draws no rough metal where the metallic-roughness map is broken', async () => {
    const material = core({ metallicRoughnessTexture: map });
    const textures = [{ image: (await png(TEXEL)).subarray(0, 50) }];
    const path = join(scratchFolder({}), 'broken.glb');
    await save(await assetOf([{ ...ball, material }], { textures }), path);
    const codes = [];
    const picture = await draw(path, { onWarning: ({ code }) => codes.push(code) });
    const plastic = await drawBall(core({ metallicFactor: 0, roughnessFactor: 0.6 }));
    expect(greatestGap(picture, plastic)).toBeLessThanOrEqual(6);
    expect(codes).toEqual(['UNREADABLE_IMAGE']);
  });
});

describe('glass', () => {
  const glass = (color, roughness = 0, extensions = {}) =>
    pbr(color, 0, roughness, {
      extensions: { KHR_materials_transmission: { transmissionFactor: 1 }, ...extensions },
    });
  const wall = {
    ...square({ z: -1.1, size: 1.2 }),
    material: unlit([1, 1, 1, 1], { texture: { index: 0 } }),
  };
  const before = async (primitive, rows = [[RED, BLUE]]) => {
    const textures = [{ image: await png(rows), sampler: { magFilter: 9728 } }];
    return draw(await assetOf([primitive, wall], { textures }), { ...FRONT, width: 128 });
  };

  it('tints what is behind it, and more the thicker it is', async () => {
    const [red, green] = (await before({ ...square(), material: glass([1, 0.1, 1]) }, [[WHITE]])).at(
      0.5,
      0.5,
    );
    expect(red - green).toBeGreaterThan(80);
    const greens = [];
    for (const thicknessFactor of [0.1, 1]) {
      const KHR_materials_volume = { thicknessFactor, attenuationColor: [1, 0.1, 1], attenuationDistance: 1 };
      const pane = { ...square(), material: glass([1, 1, 1], 0, { KHR_materials_volume }) };
      greens.push((await before(pane, [[WHITE]])).at(0.5, 0.5)[1]);
    }
    expect(greens[0]).toBeGreaterThan(green + 60);
    expect(Math.abs(greens[1] - green)).toBeLessThanOrEqual(2);
  });

  it('blurs it when rough', async () => {
    const blueOnTheLeft = async (roughness) =>
      (await before({ ...square(), material: glass([1, 1, 1], roughness) })).at(0.46, 0.5)[2];
    expect((await blueOnTheLeft(0.7)) - (await blueOnTheLeft(0))).toBeGreaterThan(20);
  });

  it('turns it round in a thick ball, unless that is as thin as air', async () => {
    const sideOf = async (ior) => {
      const extensions = { KHR_materials_volume: { thicknessFactor: 3 }, KHR_materials_ior: { ior } };
      const [red, , blue] = (await before({ ...ball, material: glass([1, 1, 1], 0, extensions) })).at(
        0.4,
        0.6,
      );
      return red > blue ? 'red' : 'blue';
    };
    expect([await sideOf(1), await sideOf(2.4)]).toEqual(['red', 'blue']);
  });

  it('lets the page through, but for its outline and its highlights', async () => {
    const alphas = (await drawBall(glass([1, 1, 1]))).pixels().map((pixel) => pixel[3]);
    expect(alphas[64 * 36 + 32]).toBeGreaterThan(30);
    expect(alphas[64 * 36 + 32]).toBeLessThan(100);
    expect(alphas.filter((alpha) => alpha > 180).length).toBeGreaterThan(60);
  });
});

describe('creases', () => {
  const step = (material) =>
    assetOf(
      [new BoxGeometry(4, 4, 0.2), new BoxGeometry(2, 4, 0.6).translate(1, 0, 0.3)].map((box) => ({
        ...primitiveOf(box),
        material,
      })),
    );

  it('show a step between parallel faces, and leave open faces alone', async () => {
    const { at } = await draw(await step(undefined), { azimuth: -10, elevation: 0, width: 128 });
    expect(at(0.15, 0.5)[0] - at(0.465, 0.5)[0]).toBeGreaterThan(20);
    expect(Math.abs(at(0.15, 0.5)[0] - at(0.8, 0.5)[0])).toBeLessThan(9);
  });

  it('stay when a palette takes the place of plain materials', async () => {
    const plain = await assetOf(
      [new BoxGeometry(4, 4, 0.2), new BoxGeometry(2, 4, 0.6).translate(1, 0, 0.3)].map((box, at) => ({
        attributes: { POSITION: box.attributes.position.array },
        indices: box.index.array,
        material: {
          pbrMetallicRoughness: { baseColorFactor: [0.4, 0.4, 0.2 + at / 5, 1], metallicFactor: 0 },
        },
      })),
    );
    const merged = await steps.palette(plain);
    expect(merged.gltf.images).toHaveLength(1);
    const view = { azimuth: -10, elevation: 0, width: 128 };
    const [before, after] = [await draw(plain, view), await draw(merged, view)];
    expect(before.at(0.15, 0.5)[0] - before.at(0.465, 0.5)[0]).toBeGreaterThan(8);
    expect(Math.abs(after.at(0.465, 0.5)[0] - before.at(0.465, 0.5)[0])).toBeLessThan(3);
  });

  it('are not darkened in what is unlit', async () => {
    const seen = (await draw(await step(unlit([1, 0, 0, 1])))).pixels().filter((pixel) => pixel[3] > 0);
    expect(new Set(seen.map((pixel) => pixel[0]))).toEqual(new Set([255]));
  });
});
