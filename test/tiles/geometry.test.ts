import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Matrix4, Vector3 } from 'three';
import { describe, expect, test } from 'vitest';
import { AccessorData, AssetBuilder, inspect, tile } from '../../lib/index.js';
import { describeTileset } from '../../lib/tiles/tileset.js';
import { CUBE } from '../mesh/shapes.js';
import { validatorErrors } from '../support/gltf-readers.js';
import { randomStream, seeded } from '../support/random.js';
import { codesOf, richScene, SceneMaker } from '../support/scenes.js';
import { scratchFolder } from '../support/scratch.js';
import {
  areaOf,
  distanceBetween,
  gridOf,
  modelOf,
  onBall,
  openEdges,
  surfaceOf,
} from '../support/surfaces.js';
import { encloses, readTileset } from '../support/tilesets.js';

async function tiled(asset, options) {
  const folder = scratchFolder();
  const result = await tile(asset, folder, options);
  return { ...(await readTileset(folder)), result, folder };
}

const sum = (values) => values.reduce((a, b) => a + b, 0);
const shape = ({ attributes, indices }) => surfaceOf(attributes.POSITION, indices);

/** What holds for every tileset. */
function expectSound({ tiles, leaves, json }, most) {
  expect(json).toMatchObject({ asset: { version: '1.1' }, root: { refine: 'REPLACE' } });
  expect(json.geometricError).toBeGreaterThanOrEqual(json.root.geometricError);
  for (const leaf of leaves) expect(leaf.json.geometricError).toBe(0);
  for (const one of tiles) {
    expect(one.elements).toBeLessThanOrEqual(most);
    for (const inside of [one, ...one.children, ...one.leaves])
      expect(inside.primitives.every(({ attributes }) => encloses(one, attributes.POSITION))).toBe(true);
    for (const child of one.children)
      expect(child.json.geometricError).toBeLessThanOrEqual(one.json.geometricError);
  }
}

/** For each tile with children, its stated error over the measured one. */
const slacksOf = ({ tiles }) =>
  tiles
    .filter(({ children }) => children.length > 0)
    .map(
      ({ json, surface, leaves }) =>
        json.geometricError /
        distanceBetween(
          surface,
          leaves.flatMap((leaf) => leaf.surface),
          500,
        ).greatest,
    );

const lumpyBall = (seed, first = 0, share = 1) =>
  gridOf(64, 40 * share, (u, v) => {
    const point = onBall(u, first + share * v);
    const radius = 1 + 0.1 * Math.sin(5 * point[0] + seed) * Math.cos(4 * point[1] * point[2] + seed);
    return { POSITION: point.map((value) => Math.fround(value * radius)), NORMAL: point };
  });

test('the leaves are the whole surface without cracks, and errors are honest and tight', async () => {
  const cases = fc.record({ seed: fc.nat(100), tileTriangles: fc.integer({ min: 200, max: 900 }) });
  const property = fc.asyncProperty(cases, async ({ seed, tileTriangles }) => {
    const source = lumpyBall(seed);
    const set = await tiled(await modelOf([[source]]), { tileTriangles });
    expectSound(set, tileTriangles);
    expect(set.surface).toHaveLength(source.indices.length / 3);
    expect(areaOf(set.surface) / areaOf(shape(source))).toBeCloseTo(1, 4);
    expect(openEdges(set.surface)).toBe(0);
    expect(openEdges(set.root.surface)).toBe(0);
    for (const slack of slacksOf(set)) expect(slack).toSatisfy((value) => value >= 1 && value < 3.5);
  });
  await fc.assert(property, seeded(3));
});

test.each(['meshopt', 'draco', 'quantize', 'none'])(
  'with %s, tiles of two materials are valid and meet',
  async (compress) => {
    const builder = new AssetBuilder();
    const primitives = [0, 0.5].map((first) => ({
      ...lumpyBall(1, first, 0.5),
      material: builder.addMaterial({ name: `half ${first}`, doubleSided: true }),
    }));
    builder.addNode({ mesh: builder.addMesh({ primitives }) });
    const set = await tiled(await builder.build(), { tileTriangles: 2000, compress });
    expect(openEdges(set.surface)).toBe(0);
    expect(openEdges(set.root.surface)).toBe(0);
    expect(set.root.primitives.map(({ material }) => material.getName())).toEqual(['half 0', 'half 0.5']);
    for (const { path } of [set.root, set.leaves[0]]) expect(await validatorErrors(path)).toEqual([]);
  },
);

test('many small parts, mirrored and instanced, get coarse', async () => {
  const random = randomStream(2);
  const pebble = gridOf(6, 4, (u, v) => ({ POSITION: onBall(u, v) }));
  const nodes = Array.from({ length: 300 }, (_, i) => ({
    mesh: 0,
    translation: [40 * random(), 3 * random(), 40 * random()],
    scale: [i % 2 ? 1 : -1, 1, 1],
  }));
  const set = await tiled(await modelOf([[pebble]], nodes), { tileTriangles: 1000 });
  expectSound(set, 1000);
  const volumeOf = (surface) => sum(surface.map(({ a, b, c }) => a.dot(b.clone().cross(c)) / 6));
  expect(volumeOf(set.surface) / volumeOf(shape(pebble))).toBeCloseTo(300, 0);
  expect(set.root.elements).toBeGreaterThan(250);
  expect(Math.min(...slacksOf(set))).toBeGreaterThanOrEqual(1);
});

test('of more parts than it has triangles, a root shows some from everywhere, with the area of all', async () => {
  const cube = {
    attributes: { POSITION: Float32Array.from(CUBE.positions) },
    indices: Uint32Array.from(CUBE.indices),
  };
  const nodes = Array.from({ length: 9 ** 3 }, (_, i) => ({
    mesh: 0,
    translation: [i % 9, Math.floor(i / 9) % 9, Math.floor(i / 81)].map((place) => 3 * place),
  }));
  const set = await tiled(await modelOf([[cube]], nodes), { tileTriangles: 1400 });
  expectSound(set, 1400);
  expect(areaOf(set.root.surface) / areaOf(set.surface)).toSatisfy((share) => share > 0.6 && share < 1.1);
  expect(set.root.json.geometricError).toBeLessThan(9);
  expect(Math.min(...slacksOf(set))).toBeGreaterThanOrEqual(1);
});

test('thousands of open patches, whose vertices are mostly on edges, get a root that is near them', async () => {
  const patch = gridOf(4, 4, (u, v) => ({ POSITION: [u, 0.1 * Math.sin(5 * u + 3 * v), v] }));
  const nodes = Array.from({ length: 3000 }, (_, i) => ({
    mesh: 0,
    translation: [i % 50, 0, Math.floor(i / 50)],
  }));
  const folder = scratchFolder();
  await tile(await modelOf([[patch]], nodes), folder, { tileTriangles: 20_000 });
  const { root } = JSON.parse(readFileSync(join(folder, 'tileset.json'), 'utf8'));
  expect(root.geometricError).toBeLessThan(0.5);
  expect((await inspect(join(folder, root.content.uri))).area).toSatisfy(
    (area) => area > 2700 && area < 3600,
  );
});

test('points and lines keep their colours and custom attributes', async () => {
  const random = randomStream(3);
  const positions = Array.from({ length: 3 * 3000 }, () => Math.floor(256 * random()));
  const attributes = {
    POSITION: positions,
    COLOR_0: new AccessorData(Uint8Array.from(positions), 'VEC3', true),
    _HEIGHT: new AccessorData(Uint16Array.from(positions.filter((_, at) => at % 3 === 1)), 'SCALAR'),
  };
  const set = await tiled(
    await modelOf([
      [
        { attributes, mode: 0 },
        { attributes, mode: 2, indices: [0, 1, 2, 3, 4] },
      ],
    ]),
    { tileTriangles: 400 },
  );
  expectSound(set, 400);
  const elementsOf = (mode) =>
    sum(
      set.leaves.flatMap(({ primitives }) =>
        primitives.filter((one) => one.mode === mode).map((one) => one.elements),
      ),
    );
  expect([elementsOf(0), elementsOf(1)]).toEqual([3000, 5]);
  for (const {
    attributes: { POSITION, COLOR_0, _HEIGHT },
  } of set.tiles.flatMap(({ primitives }) => primitives)) {
    expect(COLOR_0.map((value) => Math.round(255 * value))).toEqual(POSITION.map((value) => value + 0));
    expect(_HEIGHT).toEqual(POSITION.filter((_, at) => at % 3 === 1));
  }
  const kept = set.root.primitives[0].attributes.POSITION;
  const gapAt = (at) =>
    Math.min(
      ...Array.from({ length: kept.length / 3 }, (_, i) =>
        Math.hypot(...[0, 1, 2].map((k) => kept[3 * i + k] - positions[at + k])),
      ),
    );
  expect(Math.max(...Array.from({ length: 300 }, (_, i) => gapAt(30 * i)))).toBeLessThanOrEqual(
    set.root.json.geometricError,
  );
  expect(await validatorErrors(set.root.path)).toEqual([]);
});

test('triangles that all lie in one place are still divided', async () => {
  const heap = {
    attributes: { POSITION: [0, 0, 0, 1, 0, 0, 0, 1, 0] },
    indices: Array(500).fill([0, 1, 2]).flat(),
  };
  const set = await tiled(await modelOf([[heap]]), { tileTriangles: 100 });
  expectSound(set, 100);
  expect(set.surface).toHaveLength(500);
});

describe('placement', () => {
  const site = gridOf(12, 12, (u, v) => ({
    POSITION: [3000 * u, 3000 * v, 12.3456 * u * v].map(Math.fround),
  }));

  test('far from the origin, millimetres survive; with Z up too', async () => {
    const translation = [2_683_000.1234, 1_248_000.5678, 410.25];
    const set = await tiled(await modelOf([[site]], [{ mesh: 0, translation }]), {
      tileTriangles: 100,
      up: 'z',
    });
    expectSound(set, 100);
    for (const { a } of set.surface) {
      const [x, y, z] = [a.x, -a.z, a.y].map((value, axis) => value - translation[axis]);
      const [u, v] = [x, y].map((value) => Math.round(value / 250) / 12);
      expect(Math.hypot(x - 3000 * u, y - 3000 * v, z - 12.3456 * u * v)).toBeLessThan(0.001);
    }
  });

  test('origin puts the model upright on the ellipsoid, with X to the east', async () => {
    const place = async (origin, point) => {
      const { json } = await tiled(await modelOf([[site]]), { origin });
      return new Vector3(...point).applyMatrix4(new Matrix4().fromArray(json.root.transform)).toArray();
    };
    const near = (point) => point.map((value) => expect.closeTo(value, 2));
    expect(await place([90, 0, 100], [1, 2, 3])).toEqual(near([-1, 6_378_240, 2]));
    expect(await place([0, 90, 0], [1, 2, 3])).toEqual(near([-2, 1, 6_356_755.314]));
  });
});

test('what moves is frozen, and what cannot be kept is named', async () => {
  const { result, root } = await tiled(await richScene().open());
  expect(codesOf(result)).toEqual(['FROZEN_AT_REST', 'NOT_TILED', 'NOT_TILED']);
  expect(areaOf(root.surface)).toBeCloseTo(1, 3);
  expect(root.primitives[0].material.getBaseColorTexture()).not.toBeNull();
  expect(await validatorErrors(root.path)).toEqual([]);
});

test('positions that are not finite are left out with a warning, and an empty scene is refused', async () => {
  const maker = new SceneMaker();
  maker.node({ mesh: maker.mesh([0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, Number.NaN, 1, 0]) });
  const { result } = await tiled(await maker.open());
  expect(result).toMatchObject({
    triangles: 1,
    warnings: expect.arrayContaining([expect.objectContaining({ code: 'NOT_TILED' })]),
  });
  const folder = join(scratchFolder(), 'tiles');
  await expect(tile(await new AssetBuilder().build(), folder)).rejects.toMatchObject({
    code: 'UNSUPPORTED_FEATURE',
  });
});

test('a root that would be large gets a coarser one above it', async () => {
  const random = randomStream(4);
  const noise = () => new AccessorData(Float32Array.from({ length: 4 * 101 ** 2 }, random), 'VEC4');
  const grid = gridOf(100, 100, (u, v) => ({ POSITION: [u, v, u * v] }));
  for (let i = 0; i < 14; i++) grid.attributes[`_NOISE_${i}`] = noise();
  const folder = scratchFolder();
  expect(await tile(await modelOf([[grid]]), folder)).toMatchObject({ tiles: 2, levels: 2 });
  const sizes = readdirSync(folder)
    .filter((name) => name.endsWith('.glb'))
    .map((name) => statSync(join(folder, name)).size);
  expect(sizes.map((size) => size < 2e6).sort()).toEqual([false, true]);
});

test('a large tree is split into external tilesets', async () => {
  const bounds = { min: [1e6 / 3, 0, 0], max: [1e7 / 3, 1e6 / 7, 1e6 / 9] };
  const grow = (depth) => ({
    uri: `tile-${'0'.repeat(24)}.glb`,
    bounds,
    error: depth,
    children: Array.from({ length: depth && 7 }, () => grow(depth - 1)),
  });
  const files = [];
  const put = async (bytes) => `${files.push(String(bytes)) - 1}.json`;
  const text = await describeTileset(
    grow(5),
    { origin: [0, 0, 0], step: 2 ** -13 },
    {},
    put,
    new AbortController().signal,
  );
  const countOf = ({ content: { uri }, children = [] }) =>
    uri.endsWith('.json')
      ? countOf(JSON.parse(files[Number.parseInt(uri, 10)]).root)
      : 1 + sum(children.map(countOf));
  expect(countOf(JSON.parse(text).root)).toBe((7 ** 6 - 1) / 6);
  expect(Math.max(...[text, ...files].map(({ length }) => length))).toBeLessThan(1e6);
});
