import * as mikktspace from 'three/addons/libs/mikktspace.module.js';
import { expect, test } from 'vitest';
import { open, steps } from '../../lib/index.js';
import { after, ballPart, RoundingScene } from '../precision/scenes.js';
import { validatorErrors } from '../support/gltf-readers.js';
import { codesOf, dataUri, PNG, primitivesOf, QUAD } from '../support/scenes.js';

const byCorner = ({ attributes, indices }, name) =>
  [...indices.array].flatMap((index) => attributes[name].get(index));

function normalMapped(maker, texCoord) {
  const materials = [{ normalTexture: { index: 0, texCoord } }];
  return Object.assign(maker.json, { materials, textures: [{ source: 0 }], images: [{ uri: dataUri(PNG) }] });
}

test('gives what MikkTSpace gives, also where UVs are mirrored, and keeps the other data', async () => {
  const maker = new RoundingScene();
  const shape = ballPart(1, 11);
  shape.uvs = shape.uvs.map((uv, at) => (at % 2 === 0 ? Math.abs(uv - 8 / 17) + 0.01 * uv : uv));
  const targets = [{ NORMAL: maker.floats(shape.normals, 'VEC3') }];
  maker.node({ mesh: maker.shape(shape, { targets }) });
  const glb = await after(maker.open(), steps.tangents);
  expect(await validatorErrors(glb)).toEqual([]);
  const [[before], [result]] = await Promise.all(
    [maker.glb(), glb].map(async (bytes) => primitivesOf(await open(bytes))),
  );
  const inputs = ['POSITION', 'NORMAL', 'TEXCOORD_0'].map((name) => byCorner(before, name));
  expect(['POSITION', 'NORMAL', 'TEXCOORD_0'].map((name) => byCorner(result, name))).toEqual(inputs);
  expect(result.targets[0].NORMAL.array).toEqual(result.attributes.NORMAL.array);
  expect(result.attributes.TANGENT.count).toBeLessThan(1.2 * before.attributes.POSITION.count);

  await mikktspace.ready;
  const expected = mikktspace.generateTangents(...inputs.map((values) => Float32Array.from(values)));
  const differences = byCorner(result, 'TANGENT').map((value, at) =>
    Math.abs(value - (at % 4 === 3 ? -1 : 1) * expected[at]),
  );
  expect(Math.max(...differences)).toBeLessThan(1e-3);
});

test("follows the normal map's UVs, and replaces tangents only when asked", async () => {
  const maker = new RoundingScene();
  const corners = [0, 1, 2, 3, 4, 5];
  const attributes = {
    NORMAL: maker.floats(
      corners.flatMap(() => [0, 0, 1]),
      'VEC3',
    ),
    TANGENT: maker.floats(
      corners.flatMap(() => [0, -1, 0, -1]),
      'VEC4',
    ),
    TEXCOORD_0: maker.floats(
      corners.flatMap((at) => [QUAD[3 * at + 1], QUAD[3 * at]]),
      'VEC2',
    ),
    // An upright image: u goes right, and v down.
    TEXCOORD_1: maker.floats(
      corners.flatMap((at) => [QUAD[3 * at], 1 - QUAD[3 * at + 1]]),
      'VEC2',
    ),
  };
  maker.shownMesh(QUAD, undefined, { attributes, material: 0 });
  normalMapped(maker, 1);
  const first = async (options) =>
    (await primitivesOf(await steps.tangents(await maker.open(), options)))[0].attributes.TANGENT.get(0).map(
      (value) => value + 0,
    );
  expect(await first({})).toEqual([0, -1, 0, -1]);
  expect(await first({ replace: true })).toEqual([1, 0, 0, 1]);
});

test('warns of a normal map that lacks normals, which an earlier step can add', async () => {
  const maker = new RoundingScene();
  maker.shownMesh(QUAD, undefined, { attributes: { TEXCOORD_0: maker.uvs() }, material: 0 });
  normalMapped(maker, 0);
  expect(codesOf(await steps.tangents(await maker.open()))).toEqual(['NO_TANGENTS']);
  const [{ attributes }] = await primitivesOf(await steps.tangents(await steps.normals(await maker.open())));
  expect(attributes.TANGENT.type).toBe('VEC4');
});
