import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BoxGeometry, SphereGeometry } from 'three';
import { describe, expect, it, onTestFinished } from 'vitest';
import { AssetBuilder } from '../../lib/edit/builder/index.js';
import { addon } from '../../lib/native/addon.js';
import { configure } from '../../lib/native/settings.js';
import { thumbnail } from '../../lib/thumbnail/index.js';
import { meshlode } from '../support/cli.js';
import { corpusPath, describeCorpus } from '../support/corpus.js';
import {
  assetOf,
  BLUE,
  CLEAR,
  draw,
  FRONT,
  GREEN,
  RED,
  readPicture,
  square,
  unlit,
} from '../support/pictures.js';
import { scratchFolder } from '../support/scratch.js';

const [red, green, blue] = [unlit([1, 0, 0, 1]), unlit([0, 1, 0, 1]), unlit([0, 0, 1, 1])];
const positionsOf = (geometry) => ({
  attributes: { POSITION: geometry.toNonIndexed().attributes.position.array },
});
const box = (...size) => positionsOf(new BoxGeometry(...size));
const ball = (segments = 24) => positionsOf(new SphereGeometry(1, segments, segments));
const TRIANGLE_OBJ = 'v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n';

describe('framing', () => {
  it('fills the picture with a square, without a seam between its triangles', async () => {
    const picture = await draw(await assetOf([{ ...square(), material: red }]), { ...FRONT, width: 100 });
    expect(picture.box()).toEqual({ left: 0.04, right: 0.96, top: 0.04, bottom: 0.96 });
    expect(picture.pixels().filter((pixel) => `${pixel}` === `${RED}`)).toHaveLength(92 * 92);
    expect(picture.pixel(0, 0)).toEqual(CLEAR);
  });

  it.each([
    ['a cube', [1, 1, 1], {}, {}],
    ['a long bar', [20, 1, 1], {}, {}],
    ['a tower in a wide picture', [1, 8, 1], {}, { width: 200, height: 100 }],
    ['a slab from below', [5, 0.1, 9], {}, { azimuth: 200, elevation: -60 }],
    ['a needle that points at the camera', [0.1, 0.1, 50], {}, FRONT],
    ['a speck', [1, 1, 1], { scale: [1e-20, 1e-20, 1e-20] }, {}],
    ['a galaxy', [1, 1, 1], { scale: [1e30, 1e30, 1e30] }, {}],
    ['a house on the globe', [9, 5, 7], { translation: [4e6, 3e6, 5e6] }, {}],
  ])('centres %s and leaves a narrow margin', async (_name, size, node, options) => {
    const picture = await draw(await assetOf([box(...size)], { nodes: [node] }), { width: 128, ...options });
    const { left, right, top, bottom } = picture.box();
    expect(Math.max(right - left, bottom - top)).toBeGreaterThan(0.86);
    expect(Math.min(left, top, 1 - right, 1 - bottom)).toBeGreaterThan(0.02);
    expect(Math.abs(left + right - 1)).toBeLessThan(0.06);
    expect(Math.abs(top + bottom - 1)).toBeLessThan(0.06);
  });

  it('shows the front on the left, +X on the right and the top above', async () => {
    const face = (POSITION, material) => ({
      ...square({ POSITION }),
      material: { ...material, doubleSided: true },
    });
    const asset = await assetOf([
      face([-1, 1, 1, -1, -1, 1, 1, -1, 1, 1, 1, 1], blue),
      face([1, 1, 1, 1, -1, 1, 1, -1, -1, 1, 1, -1], red),
      face([-1, 1, -1, -1, 1, 1, 1, 1, 1, 1, 1, -1], green),
    ]);
    const { at } = await draw(asset);
    expect([at(0.3, 0.6), at(0.8, 0.55), at(0.5, 0.15)]).toEqual([BLUE, RED, GREEN]);
    expect((await draw(asset, { azimuth: 90, elevation: 0 })).at(0.5, 0.5)).toEqual(RED);
    expect((await draw(asset, { elevation: 90 })).at(0.5, 0.5)).toEqual(GREEN);
    const upright = await draw(asset, { up: 'z' });
    expect([upright.at(0.5, 0.15), upright.at(0.8, 0.55)]).toEqual([BLUE, RED]);
  });

  it('ignores vertices that nothing uses', async () => {
    const POSITION = [...square().attributes.POSITION, ...Array(30).fill(500)];
    for (const length of [15, 42]) {
      const asset = await assetOf([{ ...square(), attributes: { POSITION: POSITION.slice(0, length) } }]);
      expect((await draw(asset, FRONT)).coverage()).toBeCloseTo(0.92 ** 2, 2);
    }
  });

  it.each([
    [{}, 512, 512],
    [{ height: 30 }, 30, 30],
    [{ width: 1, height: 7 }, 1, 7],
  ])('takes its size from %o', async (options, width, height) => {
    const png = await thumbnail(await assetOf([box()]), options);
    expect(await readPicture(png)).toMatchObject({ width, height });
  });
});

describe('surfaces', () => {
  it('shows the nearer one in either order, and where they cross', async () => {
    const layers = [
      { ...square({ z: 0.01, size: 0.5 }), material: red },
      { ...square(), material: green },
    ];
    for (const primitives of [layers, [...layers].reverse()]) {
      const { at } = await draw(await assetOf(primitives), FRONT);
      expect([at(0.5, 0.5), at(0.1, 0.1)]).toEqual([RED, GREEN]);
    }
    const slanted = { ...square({ POSITION: [-1, 1, 1, -1, -1, 1, 1, -1, -1, 1, 1, -1] }), material: blue };
    const { at } = await draw(await assetOf([slanted, layers[1]]), FRONT);
    expect([at(0.4, 0.5), at(0.62, 0.5)]).toEqual([BLUE, GREEN]);
  });

  it('smooths edges by alpha alone, so that they have no dark fringe', async () => {
    const pixels = (await draw(await assetOf([{ ...ball(), material: red }])))
      .pixels()
      .filter((pixel) => pixel[3] > 0);
    expect(new Set(pixels.map((pixel) => pixel[3])).size).toBe(8);
    expect(new Set(pixels.map((pixel) => `${pixel.slice(0, 3)}`))).toEqual(new Set(['255,0,0']));
  });

  it('shades a ball without normals smoothly, and keeps the faces of a cube flat', async () => {
    const round = await draw(await assetOf([ball(12)]), { ...FRONT, width: 200 });
    const row = Array.from({ length: 140 }, (_, x) => round.pixel(30 + x, 110)[0]);
    expect(Math.max(...row) - Math.min(...row)).toBeGreaterThan(30);
    expect(Math.max(...row.slice(1).map((value, x) => Math.abs(value - row[x])))).toBeLessThanOrEqual(2);

    const { at } = await draw(await assetOf([box()]));
    expect(at(0.2, 0.4)).toEqual(at(0.5, 0.75));
    expect(at(0.5, 0.15)[0]).toBeGreaterThan(at(0.3, 0.6)[0] + 8);
    expect(at(0.3, 0.6)[0]).toBeGreaterThan(at(0.8, 0.55)[0] + 8);
  });

  it('lights by the normals of the file, unless they point nowhere or away', async () => {
    const shade = async (normal) => {
      const asset = await assetOf([square({ NORMAL: Array(4).fill(normal).flat() })]);
      return (await draw(asset, FRONT)).at(0.5, 0.5)[0];
    };
    const plain = await shade([0, 0, 1]);
    expect(await shade([0.6, -0.6, 0.5])).toBeLessThan(plain - 20);
    expect([await shade([0, 0, 0]), await shade([0, 0, -1])]).toEqual([plain, plain]);
  });

  it('hides the back of a one-sided surface, also in a mirrored instance', async () => {
    const back = { ...square({ z: 0.1 }), indices: [2, 1, 0, 3, 2, 0] };
    const colorOf = async (material, node) => {
      const asset = await assetOf(
        [
          { ...square(), material: green },
          { ...back, material },
        ],
        { nodes: [node] },
      );
      return (await draw(asset, FRONT)).at(0.5, 0.5);
    };
    expect(await colorOf(red, {})).toEqual(GREEN);
    expect(await colorOf(red, { scale: [-1, 1, 1] })).toEqual(GREEN);
    expect(await colorOf({ ...red, doubleSided: true }, {})).toEqual(RED);
    // Unless nothing else is there to see.
    expect((await draw(await assetOf([{ ...back, material: red }]), FRONT)).at(0.5, 0.5)).toEqual(RED);
  });

  it.each([
    ['strip', 5, [0, 1, 3, 2]],
    ['fan', 6, [0, 1, 2, 3]],
  ])('draws a %s', async (_name, mode, indices) => {
    const asset = await assetOf([{ ...square(), mode, indices, material: red }]);
    expect((await draw(asset, FRONT)).coverage()).toBeCloseTo(0.92 ** 2, 2);
  });

  it('draws each instance', async () => {
    const nodes = [-2, 2].map((x) => ({ translation: [x, 0, 0] }));
    const { at } = await draw(await assetOf([{ ...square(), material: red }], { nodes }), FRONT);
    expect([at(0.2, 0.5), at(0.5, 0.5), at(0.8, 0.5)]).toEqual([RED, CLEAR, RED]);
  });
});

describe('points and lines', () => {
  const outline = async (mode) =>
    draw(await assetOf([{ ...square(), indices: undefined, mode, material: red }]), { ...FRONT, width: 200 });

  it.each([
    ['lines', 1, [true, false, true, false]],
    ['a loop', 2, [true, true, true, true]],
    ['a strip', 3, [true, true, true, false]],
  ])('draws %s', async (_name, mode, sides) => {
    const { pixel } = await outline(mode);
    const middles = [pixel(8, 100), pixel(100, 192), pixel(192, 100), pixel(100, 8)];
    expect(middles.map((color) => color[3] > 0)).toEqual(sides);
    expect(pixel(100, 100)).toEqual(CLEAR);
  });

  it('leaves no gap in a cloud that it thins', async () => {
    const POSITION = new Float32Array(3 * 512 ** 2);
    for (let i = 0; i < 512 ** 2; i++) POSITION.set([i % 512, Math.floor(i / 512)], 3 * i);
    const { pixel } = await draw(
      await assetOf([{ attributes: { POSITION }, mode: 0, material: red }]),
      FRONT,
    );
    expect(Array.from({ length: 56 }, (_, i) => pixel(4 + i, 4 + i))).toEqual(Array(56).fill(RED));
  });

  it('draws points in their colours, and even a lone one', async () => {
    const COLOR_0 = [1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 1];
    const { pixel } = await draw(await assetOf([{ ...square({ COLOR_0 }), mode: 0 }]), {
      ...FRONT,
      width: 200,
    });
    expect([pixel(8, 8), pixel(8, 192), pixel(192, 192), pixel(100, 8)]).toEqual([RED, GREEN, BLUE, CLEAR]);
    const lone = await assetOf([{ attributes: { POSITION: [3, 4, 5] }, mode: 0, material: red }]);
    expect((await draw(lone, { width: 200 })).pixel(100, 100)).toEqual(RED);
  });
});

it('poses a skin by an animation, and frames the pose', async () => {
  const builder = new AssetBuilder();
  const joints = [builder.addNode({}), builder.addNode({})];
  const JOINTS_0 = [1, 0, 0, 1].flatMap((joint) => [joint, 0, 0, 0]);
  const mesh = builder.addMesh({
    primitives: [square({ JOINTS_0, WEIGHTS_0: Array(4).fill([1, 0, 0, 0]).flat() })],
  });
  builder.addNode({ mesh, skin: builder.addSkin({ joints }) });
  const channel = { node: joints[1], path: 'translation', times: [0, 2], values: [0, 0, 0, 0, 4, 0] };
  builder.addAnimation({ name: 'Grow', channels: [channel] });
  const asset = await builder.build();
  expect((await draw(asset, FRONT)).coverage()).toBeCloseTo(0.92 ** 2, 2);
  expect((await draw(asset, { ...FRONT, animation: 'Grow', time: 1 })).coverage()).toBeCloseTo(
    0.92 ** 2 / 2,
    1,
  );
});

describe('large and hostile scenes', () => {
  const sheets = (count) => ({
    ...square(),
    indices: Uint8Array.from({ length: 3 * count }, (_, i) => i % 3),
  });

  it('gives the same picture on any number of threads', async () => {
    const threads = addon().threadCount();
    onTestFinished(() => void configure({ threads }));
    const nodes = [0, 0.3, 0.3, 0.6].map((x) => ({ translation: [x, 0, 0] }));
    const glass = { ...box(1.8, 1.8, 1.8), material: unlit([0, 1, 0, 0.4], { alphaMode: 'BLEND' }) };
    const extensions = {
      KHR_materials_transmission: { transmissionFactor: 1 },
      KHR_materials_volume: { thicknessFactor: 1 },
    };
    const pane = {
      ...square({ z: 1.2 }),
      material: { pbrMetallicRoughness: { metallicFactor: 0, roughnessFactor: 0.2 }, extensions },
    };
    const asset = await assetOf([ball(100), glass, pane], { nodes });
    const pictures = [];
    for (const threads of [1, 5]) {
      configure({ threads });
      pictures.push(Buffer.from(await thumbnail(asset, { width: 150, shadow: true })));
    }
    expect(pictures[0].equals(pictures[1])).toBe(true);
  });

  it('reads a huge primitive in parts, with its colours', async () => {
    // Degenerate triangles, but for one in the first part and one in the last.
    const vertices = 2_400_000;
    const POSITION = new Float32Array(3 * vertices);
    const COLOR_0 = new Uint8Array(4 * vertices);
    POSITION.set([-1, 1, 0, -1, -1, 0, 1, -1, 0]);
    COLOR_0.set([RED, RED, RED].flat());
    POSITION.set([-1, 1, 0, 1, -1, 0, 1, 1, 0], 3 * (vertices - 3));
    COLOR_0.set([BLUE, BLUE, BLUE].flat(), 4 * (vertices - 3));
    const asset = await assetOf([{ attributes: { POSITION, COLOR_0 }, material: unlit() }]);
    const steps = [];
    const { at } = await draw(asset, { ...FRONT, onProgress: ({ done, total }) => steps.push(done / total) });
    expect([at(0.2, 0.8), at(0.8, 0.2)]).toEqual([RED, BLUE]);
    expect(steps).toEqual([expect.closeTo(0.33, 1), 0.5, expect.closeTo(0.83, 1), 1]);
  });

  it('leaves out triangles and instances that are not finite', async () => {
    const bad = [Number.NaN, Number.POSITIVE_INFINITY].flatMap((value) => [
      value,
      0,
      0,
      0,
      0.5,
      0,
      0.5,
      0,
      0,
    ]);
    const floats = Buffer.from(Float32Array.from([...bad, -1, -1, 0, 1, -1, 0, -1, 1, 0]).buffer);
    const gltf = {
      asset: { version: '2.0' },
      buffers: [
        {
          byteLength: floats.length,
          uri: `data:application/octet-stream;base64,${floats.toString('base64')}`,
        },
      ],
      bufferViews: [{ buffer: 0, byteLength: floats.length }],
      accessors: [{ bufferView: 0, componentType: 5126, count: 9, type: 'VEC3' }],
      meshes: [{ primitives: [{ attributes: { POSITION: 0 } }] }],
      nodes: [
        { mesh: 0 },
        { scale: [1e300, 1e300, 1e300], children: [2] },
        { mesh: 0, scale: [1e300, 1, 1] },
      ],
    };
    expect((await draw(Buffer.from(JSON.stringify(gltf)), FRONT)).coverage()).toBeCloseTo(0.92 ** 2 / 2, 1);
  });

  it('refuses a million triangles that each fill the picture', async () => {
    await expect(thumbnail(await assetOf([sheets(1_000_000)]), FRONT)).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringContaining('limits.maxOverdraw'),
    });
  });

  it('stops when aborted, and frees its canvas', async () => {
    const asset = await assetOf([sheets(1000)]);
    const before = addon().liveBytes();
    const stop = new AbortController();
    const options = { ...FRONT, signal: stop.signal, onProgress: () => setTimeout(() => stop.abort(), 30) };
    await expect(thumbnail(asset, options)).rejects.toMatchObject({ code: 'ABORTED' });
    expect(addon().liveBytes()).toBeLessThanOrEqual(before);
  });

  it('warns of an empty picture', async () => {
    const codes = [];
    const picture = await draw(Buffer.from('{"asset":{"version":"2.0"}}'), {
      onWarning: ({ code }) => codes.push(code),
    });
    expect([picture.coverage(), codes]).toEqual([0, ['EMPTY_THUMBNAIL']]);
  });

  it.each([
    { width: 0 },
    { height: 4097 },
    { width: 1.5 },
    { azimuth: Number.NaN },
    { elevation: 91 },
    { up: 'x' },
    { scene: 3 },
  ])('refuses %o', (options) =>
    expect(thumbnail(Buffer.from(TRIANGLE_OBJ), options)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' }),
  );
});

describe('meshlode thumbnail', () => {
  it('writes the picture', async () => {
    const cwd = scratchFolder({ 'a.obj': TRIANGLE_OBJ });
    const view = ['--size', '40x20', '--azimuth', '0', '--elevation', '0'];
    const { code, stdout } = await meshlode(['thumbnail', 'a.obj', 'a.png', '--json', ...view], { cwd });
    expect([code, JSON.parse(stdout)]).toMatchObject([0, { width: 40, height: 20, warnings: [] }]);
    const { at } = await readPicture(readFileSync(join(cwd, 'a.png')));
    expect([at(0.35, 0.8)[3], at(0.65, 0.2)[3]]).toEqual([255, 0]);
  });

  it('writes nothing for a bad model, and never over another kind of file', async () => {
    const cwd = scratchFolder({ 'a.obj': TRIANGLE_OBJ, 'b.glb': 'glTF' });
    expect((await meshlode(['thumbnail', 'b.glb', 'b.png'], { cwd })).code).toBe(1);
    expect((await meshlode(['thumbnail', 'a.obj', 'b.glb'], { cwd })).code).toBe(2);
    expect([existsSync(join(cwd, 'b.png')), readFileSync(join(cwd, 'b.glb'), 'utf8')]).toEqual([
      false,
      'glTF',
    ]);
  });
});

describeCorpus('the duck', () => {
  it.each(['2.0/Duck/glTF/Duck.gltf', '1.0/Duck/glTF-Binary/Duck.glb'])('is yellow in %s', async (name) => {
    const picture = await draw(corpusPath(`khronos-samples/${name}`));
    const yellow = picture
      .pixels()
      .filter(([r, g, b, a]) => a === 255 && r > 120 && g > 0.7 * r && b < 0.5 * r);
    expect(yellow.length / 64 ** 2).toBeGreaterThan(0.85 * picture.coverage());
    expect(picture.coverage()).toBeGreaterThan(0.4);
  });
});
