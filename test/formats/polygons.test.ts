import fc from 'fast-check';
import { expect, test } from 'vitest';
import { polygonObj } from '../support/mesh-files.js';
import { randomStream, seeded } from '../support/random.js';
import { parseBytes, readAs } from '../support/read-model.js';

const areaOf = (points) =>
  points.reduce((sum, [x, y], at) => {
    const [nextX, nextY] = points[(at + 1) % points.length];
    return sum + (x * nextY - y * nextX) / 2;
  }, 0);

const PLANES = [
  { place: (x, y) => [x, y, 3], flatten: ([x, y]) => [x, y] },
  { place: (x, y) => [y, -7, x], flatten: ([y, , x]) => [x, y] },
  { place: (x, y) => [2 * x + y, y, x], flatten: ([, y, x]) => [x, y] },
];

/** Triangles that all face the polygon's way and add up to its area cover it exactly. */
async function expectCovered(points, { place, flatten } = PLANES[0]) {
  const { positions, indices, warnings } = await parseBytes('obj', polygonObj(points, place));
  const corner = (at) => flatten(positions.subarray(3 * indices[at], 3 * indices[at] + 3));
  const areas = Array.from({ length: indices.length / 3 }, (_, at) =>
    areaOf([0, 1, 2].map((i) => corner(3 * at + i))),
  );
  const whole = areaOf(points);
  expect(warnings).toEqual([]);
  expect(areas.length).toBe(points.length - 2);
  expect(areas.filter((area) => area * whole < 0)).toEqual([]);
  expect(areas.reduce((sum, area) => sum + area)).toBe(whole);
  return areas;
}

const rotated = (points, by) => points.map((_, at) => points[(at + by) % points.length]);
const pairs = (text) => text.split(' ').map((pair) => pair.split(',').map(Number));

test.each([
  ['a dart', '0,0 4,2 0,4 1,2'],
  ['an L', '0,0 2,0 2,1 1,1 1,2 0,2'],
  ['a square with corners along its edges', '0,0 1,0 2,0 2,1 2,2 1,2 0,2 0,1'],
  ['a repeated corner', '0,0 2,0 2,0 2,1 1,1 1,2 0,2 0,0'],
  ['a spike', '0,0 4,0 4,2 9,2 4,2 4,4 2,1 0,4'],
  ['a hole with a bridge', '0,0 6,0 6,6 0,6 0,0 2,2 2,4 4,4 4,2 2,2'],
  ['two holes', '0,0 9,0 9,5 7,3 7,2 6,2 6,3 7,3 9,5 0,5 0,0 2,2 2,3 3,3 3,2 2,2'],
  ['two squares that touch', '0,0 2,0 2,2 4,2 4,4 2,4 2,2 0,2'],
])('%s is covered from any start, either way round, in any plane', async (_, text) => {
  for (const points of [pairs(text), pairs(text).reverse()]) {
    for (const by of points.keys()) await expectCovered(rotated(points, by), PLANES[by % 3]);
  }
});

/** The outline of a random tree of grid cells: many corners in line, and deep bays. */
function maze(size, random) {
  const cells = new Set(['0,0']);
  const grown = [[0, 0]];
  for (let tries = 0; tries < 4 * size; tries++) {
    const [x, y] = grown[Math.floor(random() ** 0.3 * grown.length)];
    const [dx, dy] = pairs('1,0 0,1 -1,0 0,-1')[Math.floor(random() * 4)];
    if (cells.has(`${x + 2 * dx},${y + 2 * dy}`)) continue;
    cells.add(`${x + dx},${y + dy}`).add(`${x + 2 * dx},${y + 2 * dy}`);
    grown.push([x + 2 * dx, y + 2 * dy]);
  }
  const next = new Map();
  for (const [x, y] of pairs([...cells].join(' '))) {
    if (!cells.has(`${x},${y - 1}`)) next.set(`${x},${y}`, `${x + 1},${y}`);
    if (!cells.has(`${x + 1},${y}`)) next.set(`${x + 1},${y}`, `${x + 1},${y + 1}`);
    if (!cells.has(`${x},${y + 1}`)) next.set(`${x + 1},${y + 1}`, `${x},${y + 1}`);
    if (!cells.has(`${x - 1},${y}`)) next.set(`${x},${y + 1}`, `${x},${y}`);
  }
  let [at] = next.keys();
  return pairs(Array.from(next, () => (at = next.get(at))).join(' '));
}

test('mazes are covered, with no triangle that has no area', async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(), fc.integer({ min: 1, max: 60 }), async (seed, size) => {
      expect(await expectCovered(maze(size, randomStream(seed)), PLANES[seed % 3])).not.toContain(0);
    }),
    seeded(60),
  );
});

test('so are mazes of thousands of corners, either way round', async () => {
  for (let seed = 0; seed < 6; seed++) {
    const points = maze(1500, randomStream(seed));
    expect(points.length).toBeGreaterThan(2000);
    expect(await expectCovered(seed % 2 ? points.reverse() : points, PLANES[seed % 3])).not.toContain(0);
  }
});

const around = (count, radiusAt, turns = 1) =>
  Array.from({ length: count }, (_, at) => {
    const radius = radiusAt(at);
    return [Math.cos, Math.sin].map((wave) => Math.round(radius * wave((2 * Math.PI * turns * at) / count)));
  });

// The search for ears is rationed, so one that took quadratic time would end in a warning.
test.each([
  ['a star', (random) => around(20_000, () => 1e5 + 1e6 * random())],
  [
    'a comb',
    () => [[20_000, -1], [0, -1], ...Array.from({ length: 20_000 }, (_, x) => [x, x % 2 ? 5000 : 0])],
  ],
  [
    'a spiral',
    () => [
      ...around(10_000, (at) => 1e5 + 100 * at, 40),
      ...around(10_000, (at) => 9e4 + 100 * at, 40).reverse(),
    ],
  ],
])('%s of 20,000 corners is covered', async (_, make) => {
  const points = make(randomStream(1));
  await expectCovered(points);
  // With a repeated corner it touches itself, which is beyond the sweep.
  await expectCovered([...points, points[0]]);
});

test('a star of 100,000 long spikes is covered', async () => {
  const random = randomStream(3);
  await expectCovered(around(100_000, (at) => (at % 2 ? 8e6 : 2e5 + 7e6 * random())));
});

test('a polygon that crosses itself keeps its count of triangles, with a warning', async () => {
  const random = randomStream(2);
  const { indices, warnings } = await parseBytes(
    'obj',
    polygonObj(Array.from({ length: 3000 }, () => [random(), random()])),
  );
  expect([indices.length / 3, warnings[0].code]).toEqual([2998, 'COMPLEX_POLYGON']);
});

test('UVs and normals follow their corners', async () => {
  const text =
    'v 0 0 0\nv 4 2 0\nv 0 4 0\nv 1 2 0\nvt 1 2\nvt 0 4\nvt 4 2\nvt 0 0\nvn 0 0 1\nf 1/4/1 2/3/1 3/2/1 4/1/1';
  const [{ corners }] = (await readAs('obj')(text)).primitives;
  expect(corners('TEXCOORD_0')).toEqual(corners().map(([x, y]) => [x, 1 - y]));
  expect(corners().filter(([x]) => x === 1).length).toBe(2);
});
