import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { MeshoptSimplifier } from 'meshoptimizer';
import { Vector3 } from 'three';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { heightField } from '../../benchmarks/scenes/height-field.js';
import { steps } from '../../lib/index.js';
import { addon } from '../../lib/native/addon.js';
import { bufferOf, collect } from '../support/gltf-maker.js';
import { randomStream } from '../support/random.js';
import { primitivesOf, SceneMaker } from '../support/scenes.js';
import { ownTemporaryFolder } from '../support/scratch.js';
import { arraysOf, hills, mean, shape, shareOf, simplified } from '../support/simplified.js';
import { areaOf, gridOf, nearestOn, onBall, openEdges, pointsOn, surfaceOf } from '../support/surfaces.js';

describe('a large mesh, done in pieces,', () => {
  const threads = addon().threadCount();
  afterEach(() => addon().setThreadCount(threads));

  test('is closed, as good as if done whole, and the same on any number of threads', async () => {
    const random = randomStream(1);
    // Rough on one side and smooth on the other, so that equal shares for all pieces would be far off.
    const source = gridOf(400, 260, (u, v) => {
      const point = onBall(u, v);
      const radius = 1 + 0.03 * Math.max(point[0], 0) * Math.sin(40 * point[1]) * Math.sin(40 * point[2]);
      return { POSITION: point.map((value) => value * radius + (u % 1 && v % 1 && random() / 1e4)) };
    });
    const { light } = await simplified([[source]], { ratio: 0.1 });
    expect(shareOf(light, source)).toBeCloseTo(0.1, 3);
    expect(openEdges(shape(light))).toBe(0);

    await MeshoptSimplifier.ready;
    const positions = Float32Array.from(source.attributes.POSITION);
    const [whole] = MeshoptSimplifier.simplify(
      Uint32Array.from(source.indices),
      positions,
      3,
      light.indices.length,
      1,
    );
    const points = pointsOn(shape(source), 5000);
    const errorOf = (surface) =>
      Math.sqrt(mean(points.map(nearestOn(surface)).map(({ distance }) => distance ** 2)));
    expect(errorOf(shape(light))).toBeLessThan(1.1 * errorOf(surfaceOf(positions, whole)));

    addon().setThreadCount(threads === 1 ? 3 : 1);
    const { light: again } = await simplified([[source]], { ratio: 0.1 });
    expect(
      Buffer.compare(
        Buffer.from(again.attributes.POSITION.buffer),
        Buffer.from(light.attributes.POSITION.buffer),
      ),
    ).toBe(0);
  });

  test('is as good as if done whole where too much is left for one last piece', async () => {
    const side = 640;
    const heightAt = (x, y) => 20 * Math.sin(x / 99) + (x / side) ** 2 * Math.sin(x / 5) * Math.sin(y / 6);
    const { attributes, indices } = heightField(side);
    const POSITION = attributes.POSITION.map((_, at) => {
      const [x, y] = [Math.floor(at / 3) % side, Math.floor(at / 3 / side)];
      return at % 3 === 0 ? x : at % 3 === 1 ? y : heightAt(x, y);
    });
    const maker = new SceneMaker();
    maker.node({ mesh: maker.mesh(POSITION, indices) });
    const [light] = await primitivesOf(await steps.simplify(await maker.open(), { ratio: 0.7 }));
    expect(light.indices.count / indices.length).toBeCloseTo(0.7, 2);

    /** The area seen from above, and the error in height at the triangles' centres, weighted by area. */
    const measure = (points, corners) => {
      let [area, squares] = [0, 0];
      for (let at = 0; at < corners.length; at += 3) {
        const [a, b, c] = [3 * corners[at], 3 * corners[at + 1], 3 * corners[at + 2]];
        const centre = (axis) => (points[a + axis] + points[b + axis] + points[c + axis]) / 3;
        const along = (to, axis) => points[to + axis] - points[a + axis];
        const own = Math.abs(along(b, 0) * along(c, 1) - along(b, 1) * along(c, 0)) / 2;
        area += own;
        squares += own * (centre(2) - heightAt(centre(0), centre(1))) ** 2;
      }
      return { area, error: Math.sqrt(squares / area) };
    };
    await MeshoptSimplifier.ready;
    const [whole] = MeshoptSimplifier.simplify(indices, POSITION, 3, light.indices.count, 1);
    const { area, error } = measure(light.attributes.POSITION.array, light.indices.array);
    expect(area).toBe((side - 1) ** 2);
    expect(error).toBeLessThan(1.1 * measure(POSITION, whole).error);
  });
});

const SIDE = 320;
const sheet = gridOf(SIDE, SIDE, (u, v) => ({ POSITION: hills(u, v) }));
const [positions, corners] = [Float32Array.from(sheet.attributes.POSITION), Uint32Array.from(sheet.indices)];

const lighten = async (asset, options = {}) =>
  collect((await steps.simplify(asset, { ratio: 0.1, ...options })).primitives());

function sheetWith(propertiesOf = (_maker) => ({}), points = positions) {
  const maker = new SceneMaker();
  maker.node({ mesh: maker.mesh(points, corners, propertiesOf(maker)) });
  return maker;
}

function expectSame(first, second) {
  const listed = ({ attributes, targets, indices }) =>
    [attributes, ...targets, { indices }].flatMap((set) => Object.entries(arraysOf(set)));
  const [ours, theirs] = [first, second].map(listed);
  expect(ours.map(([name, array], at) => [name, bufferOf(array).equals(bufferOf(theirs[at][1]))])).toEqual(
    theirs.map(([name]) => [name, true]),
  );
}

describe('a large mesh', () => {
  test('keeps the values of its vertices, whether it comes from its file or from another step', async () => {
    const count = positions.length / 3;
    const maker = sheetWith((own) => ({
      attributes: {
        COLOR_0: own.accessor(
          Uint8Array.from({ length: 4 * count }, (_, at) => 255 * positions[3 * (at >> 2)]),
          'VEC4',
          { normalized: true },
        ),
      },
      targets: [
        {
          POSITION: own.floats(
            positions.map((value) => value / 8),
            'VEC3',
          ),
        },
      ],
    }));
    const [fromFile] = await lighten(await maker.open());
    expect(fromFile.indices.count / corners.length).toBeCloseTo(0.1, 3);
    const { POSITION, COLOR_0 } = fromFile.attributes;
    expect(COLOR_0.normalized).toBe(true);
    expect(COLOR_0.array.every((red, at) => red === Math.floor(255 * POSITION.array[3 * (at >> 2)]))).toBe(
      true,
    );
    expect(fromFile.targets[0].POSITION.array.every((value, at) => value === POSITION.array[at] / 8)).toBe(
      true,
    );
    // Nothing is left of the cuts.
    expect(new Set(Array.from({ length: POSITION.count }, (_, at) => POSITION.get(at).join())).size).toBe(
      POSITION.count,
    );
    expectSame((await lighten(await steps.weld(await maker.open())))[0], fromFile);
  });

  test('may be a strip', async () => {
    const rows = Array.from({ length: SIDE }, (_, row) => {
      const strip = Array.from(
        { length: 2 * SIDE + 2 },
        (_, at) => (row + 1 - (at % 2)) * (SIDE + 1) + (at >> 1),
      );
      return [strip[0], ...strip, strip.at(-1)];
    });
    const maker = new SceneMaker();
    maker.node({ mesh: maker.mesh(positions, Uint32Array.from(rows.flat()), { mode: 5 }) });
    const [{ mode, attributes, indices }] = await lighten(await maker.open());
    expect([mode, (indices.count / corners.length).toFixed(2)]).toEqual([4, '0.10']);
    expect(areaOf(surfaceOf(attributes.POSITION.array, indices.array))).toBeCloseTo(areaOf(shape(sheet)), 3);
  });

  test('stays flat-shaded, with normals of 8 bits and a part that is level', async () => {
    const terraced = positions.map((value, at) => (at % 3 === 2 && positions[at - 2] > 0.5 ? 0 : value));
    const faces = surfaceOf(terraced, corners);
    const normals = faces.flatMap((face) => Array(3).fill(face.getNormal(new Vector3()).toArray()).flat());
    const maker = new SceneMaker();
    const NORMAL = maker.accessor(
      Int8Array.from(normals, (value) => Math.round(127 * value)),
      'VEC3',
      { normalized: true },
    );
    const points = faces.flatMap(({ a, b, c }) => [...a, ...b, ...c]);
    maker.node({ mesh: maker.mesh(points, undefined, { attributes: { NORMAL } }) });
    const [{ attributes, indices }] = await lighten(await maker.open());
    expect(indices.count / corners.length).toBeCloseTo(0.1, 2);
    const agreements = surfaceOf(attributes.POSITION.array, indices.array).flatMap((face) =>
      face.corners.map((vertex) =>
        face.getNormal(new Vector3()).dot(new Vector3(...attributes.NORMAL.get(vertex))),
      ),
    );
    expect(agreements.reduce((a, b) => Math.min(a, b))).toBeGreaterThan(0.999);
  });

  test('with a NaN is left as it is, and says so', async () => {
    const asset = await steps.simplify(await sheetWith(undefined, positions.with(40, Number.NaN)).open());
    expect((await primitivesOf(asset))[0].indices.count).toBe(corners.length);
    expect(asset.warnings.at(-1).message).toContain('not finite');
  });

  test('may exceed maxDecodedBytes, while its result may not', async () => {
    const opened = () => sheetWith().open({ limits: { maxDecodedBytes: 3_000_000 } });
    await expect(primitivesOf(await opened())).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
    expect(await lighten(await opened())).toHaveLength(1);
    await expect(lighten(await opened(), { ratio: 0.9 })).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });

  test('is refused if its cells would each need a copy of many wide vertices', async () => {
    const random = randomStream(2);
    const maker = new SceneMaker();
    const wide = maker.floats(new Float32Array(160_000), 'MAT4');
    const attributes = Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`_WIDE_${at}`, wide]));
    const tangle = Uint16Array.from(corners, () => 10_000 * random());
    maker.node({ mesh: maker.mesh(Float32Array.from({ length: 30_000 }, random), tangle, { attributes }) });
    await expect(lighten(await maker.open({ limits: { maxExpansion: 10 } }))).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringContaining('maxExpansion'),
    });
  });

  test('names the edges that keep it from the ratio', async () => {
    const asset = await steps.simplify(await sheetWith().open(), {
      ratio: 0.001,
      error: 1,
      lockBorder: true,
    });
    await primitivesOf(asset);
    expect(asset.warnings.at(-1).message).toContain('lockBorder');
  });
});

describe.runIf(process.platform === 'linux')('a mesh too large for memory', () => {
  afterEach(() => vi.unstubAllEnvs());

  /** The sheet among 300 MB of vertices that nothing draws, with one in `spread` its own. */
  function padded(spread = 1) {
    const maker = sheetWith();
    const [POSITION] = maker.json.accessors;
    const numbers = Uint32Array.from({ length: POSITION.count }, (_, vertex) => spread * vertex);
    const sparse = {
      count: POSITION.count,
      indices: { bufferView: maker.view(numbers), componentType: 5125 },
      values: { bufferView: POSITION.bufferView },
    };
    Object.assign(POSITION, { bufferView: undefined, count: 25_000_000, sparse });
    maker.json.meshes[0].primitives[0].indices = maker.accessor(corners.map((vertex) => numbers[vertex]));
    return maker;
  }

  test.each([
    ['together', 1],
    ['scattered', 240],
  ])('comes out the same, with its vertices %s', async (_, spread) => {
    const [light] = await lighten(await padded(spread).open());
    expectSame(light, (await lighten(await sheetWith().open()))[0]);
  });

  test('still meets its neighbour', async () => {
    const maker = padded();
    const rim = gridOf(SIDE, 1, (u, v) => ({ POSITION: v === 0 ? [u, -1, 0] : hills(u, 0) }));
    maker.node({ mesh: maker.mesh(rim.attributes.POSITION, Uint16Array.from(rim.indices)) });
    const alongRim = ({ attributes }) =>
      attributes.POSITION.array.filter((y, at) => at % 3 === 1 && y === 0).length;
    expect((await lighten(await maker.open(), { ratio: 0.01 })).map(alongRim)).toEqual([SIDE + 1, SIDE + 1]);
  });

  // Wide vertices, so that the cells outgrow what a temporary file keeps in memory.
  function wide() {
    const maker = padded();
    const zeros = maker.raw({ componentType: 5126, type: 'MAT4', count: 25_000_000 });
    maker.json.meshes[0].primitives[0].attributes._ZEROS = zeros;
    return maker.open();
  }

  test('lies in nameless files, of which an abort leaves nothing', async () => {
    const { folder, openFiles } = ownTemporaryFolder();
    const controller = new AbortController();
    const asset = await steps.simplify(await wide(), { ratio: 0.1 });
    const reading = asset.primitives({ signal: controller.signal })[Symbol.asyncIterator]().next();
    await vi.waitFor(() => expect(openFiles()).not.toEqual([]), { timeout: 20_000, interval: 1 });
    controller.abort();
    await expect(reading).rejects.toMatchObject({ code: 'ABORTED' });
    await vi.waitFor(() => expect([readdirSync(folder), openFiles()]).toEqual([[], []]), 20_000);
  });

  test('gives a coded error where it can have no temporary file', async () => {
    vi.stubEnv('TMPDIR', join(ownTemporaryFolder().folder, 'missing'));
    await expect(lighten(await wide())).rejects.toMatchObject({
      code: 'IO_ERROR',
      message: expect.stringContaining('temporary file'),
    });
  });
});
