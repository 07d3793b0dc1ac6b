import { Vector3 } from 'three';
import { describe, expect, test } from 'vitest';
import { AccessorData, saveToBytes, steps } from '../../lib/index.js';
import { validatorErrors } from '../support/gltf-readers.js';
import { codesOf, primitivesOf, SceneMaker } from '../support/scenes.js';
import { hills, mean, shape, shareOf, simplified } from '../support/simplified.js';
import {
  areaOf,
  distanceBetween,
  gridOf,
  nearestOn,
  onBall,
  openEdges,
  pointsOn,
  valueAt,
} from '../support/surfaces.js';

/** How far an attribute is off, at points all over the source. */
function errorsOf(source, light, name, size) {
  const [before, after] = [source, light].map((one) => nearestOn(shape(one)));
  return pointsOn(shape(source)).map((point) => {
    const wanted = valueAt(before(point), source.attributes[name], size);
    return Math.hypot(
      ...valueAt(after(point), light.attributes[name], size).map((value, k) => value - wanted[k]),
    );
  });
}

/** Each triangle with vertices of its own, and what `valuesOf` adds to them. */
function loose({ attributes, indices }, valuesOf) {
  const result = {};
  shape({ attributes, indices }).forEach((triangle, face) => {
    triangle.corners.forEach((vertex, corner) => {
      const own = Object.entries(attributes).map(([name, values]) => {
        const size = (3 * values.length) / attributes.POSITION.length;
        return [name, values.slice(size * vertex, size * vertex + size)];
      });
      for (const [name, values] of [...own, ...Object.entries(valuesOf(triangle, face, corner))]) {
        result[name] ??= [];
        result[name].push(...values);
      }
    });
  });
  return { attributes: result, indices: indices.map((_, i) => i) };
}

describe('primitives that meet still meet', () => {
  const half = (first, place = (point) => point) =>
    gridOf(32, 16, (u, v) => ({ POSITION: place(onBall(u, first + v / 2)) }));

  test('in one mesh', async () => {
    const { primitives } = await simplified([[half(0), half(0.5)]], { error: 0.05 });
    const surface = primitives.flatMap((one) => shape(one));
    expect(surface.length).toBeLessThanOrEqual(512);
    expect(openEdges(surface)).toBe(0);
  });

  test('where nodes bring two meshes together', async () => {
    const meshes = [[half(0)], [half(0.5, ([x, y, z]) => [x / 2 - 3, y / 2, z / 2])]];
    const nodes = [{ mesh: 0 }, { mesh: 1, scale: [2, 2, 2], translation: [6, 0, 0] }];
    const { primitives } = await simplified(meshes, { error: 0.05 }, nodes);
    const placed = shape(primitives[1], (values) => values.map((value, i) => 2 * value + (i % 3 ? 0 : 6)));
    expect(openEdges([...shape(primitives[0]), ...placed], 3)).toBe(0);
  });

  test('between instances, while free edges thin out', async () => {
    const tile = gridOf(32, 32, (u, v) => ({
      POSITION: [u, v, 0.1 * Math.sin(6 * v) + 0.1 * u * (1 - u) * v],
    }));
    const { light } = await simplified([[tile]], { ratio: 0.1 }, [
      { mesh: 0 },
      { mesh: 0, translation: [1, 0, 0] },
    ]);
    const on = (axis, value) =>
      light.attributes.POSITION.filter((one, i) => i % 3 === axis && one === value).length;
    expect([on(0, 0), on(0, 1)]).toEqual([33, 33]);
    expect(on(1, 0)).toBeLessThan(10);
  });
});

describe('it weighs', () => {
  const inDisc = (u, v) => Math.hypot(u - 0.5, v - 0.5) < 0.3;

  test.each(['COLOR_0', 'COLOR_1', '_HEAT'])('a painted edge in %s', async (name) => {
    const source = gridOf(32, 32, (u, v) => ({
      POSITION: [u, v, 0],
      [name]: inDisc(u, v) ? [1, 0, 0] : [0, 0, 1],
    }));
    const attributes = {
      ...source.attributes,
      [name]: new AccessorData(Float32Array.from(source.attributes[name]), 'VEC3'),
    };
    const { light } = await simplified([[{ ...source, attributes }]]);
    expect(shareOf(light, source)).toBeLessThanOrEqual(0.25);
    expect(mean(errorsOf(source, light, name, 3))).toBeLessThan(0.005);
  });

  test('UVs that a flat surface bends, beside a stray one', async () => {
    const source = gridOf(32, 32, (u, v) => ({
      POSITION: [u, v, 0],
      TEXCOORD_0: [u + 0.05 * Math.sin(12 * u), v],
    }));
    source.attributes.TEXCOORD_0[0] = 200;
    const { light } = await simplified([[source]]);
    expect(shareOf(light, source)).toBeLessThanOrEqual(0.25);
    expect(errorsOf(source, light, 'TEXCOORD_0', 2).filter((error) => error > 0.02).length).toBeLessThan(10);
  });

  test.each([1, 40])('the last of %i morph targets', async (count) => {
    const source = gridOf(32, 32, (u, v) => ({ POSITION: [u, v, 0] }));
    const bump = (u, v) => 0.2 * Math.exp(-((u - 0.3) ** 2 + (v - 0.6) ** 2) / 0.01);
    const targets = Array.from({ length: count }, (_, i) => {
      const move = (u, v) =>
        i === count - 1 ? [0, 0, bump(u, v)] : [u * u, v * v, u * v].map((x) => x / (20 + i));
      return gridOf(32, 32, (u, v) => ({ POSITION: move(u, v) })).attributes;
    });
    const { light } = await simplified([[{ ...source, targets }]]);
    const raised = (one, { POSITION }) =>
      shape(one, (values) => values.map((value, i) => value + POSITION[i]));
    expect(shareOf(light, source)).toBeLessThanOrEqual(0.25);
    expect(
      distanceBetween(raised(source, targets.at(-1)), raised(light, light.targets.at(-1))).greatest,
    ).toBeLessThan(0.01);
  });

  test('the bend of a skinned tube', async () => {
    const source = gridOf(16, 40, (u, v) => {
      const [x, , z] = onBall(u, 0.5);
      const weight = Math.min(Math.max((v - 0.35) / 0.3, 0), 1);
      return {
        POSITION: [x / 10, v - 0.5, z / 10],
        JOINTS_0: [3, 70, 0, 0],
        WEIGHTS_0: [1 - weight, weight, 0, 0],
      };
    });
    const { light } = await simplified([[source]]);
    const bent = (one) =>
      shape(one, (values) =>
        values.map((value, i) => {
          const vertex = Math.floor(i / 3);
          const turned = [-values[3 * vertex + 1], values[3 * vertex], value][i % 3];
          return value + one.attributes.WEIGHTS_0[4 * vertex + 1] * (turned - value);
        }),
      );
    expect(shareOf(light, source)).toBeLessThanOrEqual(0.25);
    expect(distanceBetween(bent(source), bent(light)).greatest).toBeLessThan(0.015);
  });

  test.each([
    ['_FEATURE_ID_0', Float32Array, false],
    ['_CLASS', Uint8Array, false],
    ['_FEATURE_ID_0', Uint16Array, true],
  ])('and keeps the regions of %s in a %o (split: %s)', async (name, Type, isSplit) => {
    const idAt = (u, v) => [inDisc(u, v) ? 7 : 200];
    const grid = gridOf(32, 32, (u, v) => ({ POSITION: [u, v, 0], ...(isSplit || { [name]: idAt(u, v) }) }));
    const source = isSplit ? loose(grid, ({ a }) => ({ [name]: idAt(a.x, a.y) })) : grid;
    const attributes = {
      ...source.attributes,
      [name]: new AccessorData(Type.from(source.attributes[name]), 'SCALAR'),
    };
    const { light } = await simplified([[{ ...source, attributes }]]);
    const region = (one) =>
      areaOf(shape(one).filter(({ corners }) => corners.every((i) => one.attributes[name][i] === 7)));
    expect(shareOf(light, source)).toBeLessThanOrEqual(0.25);
    expect(region(light)).toBeCloseTo(region(source), 5);
  });
});

test('a flat-shaded mesh with UVs reaches the ratio, and is still flat-shaded', async () => {
  const grid = gridOf(24, 24, (u, v) => ({ POSITION: hills(u, v), TEXCOORD_0: [u, v] }));
  const source = loose(grid, (triangle) => ({ NORMAL: triangle.getNormal(new Vector3()).toArray() }));
  const { asset, light } = await simplified([[source]]);
  expect(shareOf(light, source)).toBeLessThanOrEqual(0.25);
  expect(distanceBetween(shape(source), shape(light)).greatest).toBeLessThan(0.01);
  expect(Math.max(...errorsOf(source, light, 'TEXCOORD_0', 2))).toBeLessThan(0.01);
  for (const triangle of shape(light)) {
    const normal = new Vector3().fromArray(light.attributes.NORMAL, 3 * triangle.corners[1]);
    expect(triangle.getNormal(new Vector3()).dot(normal)).toBeCloseTo(1, 4);
  }
  expect(codesOf(asset)).toEqual([]);
  expect(await validatorErrors(await saveToBytes(asset))).toEqual([]);
});

describe('far from the ratio', () => {
  const grid = gridOf(16, 16, (u, v) => ({ POSITION: hills(u, v) }));
  const strip = gridOf(64, 2, (u, v) => ({ POSITION: [u, v, 0] }));
  const islands = loose(grid, (_, face, corner) => ({ TEXCOORD_0: [face + (corner & 1) / 2, corner >> 1] }));
  const ids = { ...grid.attributes, _FEATURE_ID_0: Array.from({ length: 17 * 17 }, (_, i) => i) };

  test.each([
    ['simplify.error', [[grid]], { error: 1e-6 }],
    ['lockBorder', [[strip]], { lockBorder: true }],
    ['primitives meet', [[strip], [strip]], {}],
    ['islands', [[islands]], {}],
    ['feature IDs', [[{ ...grid, attributes: ids }]], {}],
  ])('it warns once, and names %s', async (words, meshes, options) => {
    const { asset } = await simplified(meshes, options);
    await primitivesOf(asset);
    expect(asset.warnings).toMatchObject([
      { code: 'RATIO_NOT_REACHED', message: expect.stringContaining(words) },
    ]);
  });

  test('it leaves a primitive with a NaN as it is, and says so', async () => {
    const maker = new SceneMaker();
    maker.node({
      mesh: maker.mesh(grid.attributes.POSITION.with(40, Number.NaN), Uint16Array.from(grid.indices)),
    });
    const asset = await steps.simplify(await maker.open());
    expect((await primitivesOf(asset))[0].indices.count).toBe(grid.indices.length);
    expect(asset.warnings.at(-1).message).toContain('not finite');
  });

  test('is not where only a small part cannot shrink', async () => {
    const quad = gridOf(1, 1, (u, v) => ({ POSITION: [u + 5, v, 0] }));
    const { asset, primitives } = await simplified([[grid], [quad]]);
    expect(primitives[1].indices).toHaveLength(6);
    expect(codesOf(asset)).toEqual([]);
  });
});

test('small primitives that travel together each get their own result', async () => {
  const sources = Array.from({ length: 300 }, (_, i) =>
    gridOf(4 + (i % 5), 4, (u, v) => ({ POSITION: [u + 2 * i, v, 0] })),
  );
  const { primitives } = await simplified(sources.map((one) => [one]));
  primitives.forEach((light, i) => {
    expect(shareOf(light, sources[i])).toBeLessThanOrEqual(0.25);
    expect(areaOf(shape(light))).toBeCloseTo(1, 4);
    expect(Math.min(...light.attributes.POSITION.filter((_, at) => at % 3 === 0))).toBe(2 * i);
  });
});
