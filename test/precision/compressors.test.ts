// What each way of compressing promises, as draco3d and meshoptimizer decode it.
import { vec3 } from 'gl-matrix';
import { describe, expect, test } from 'vitest';
import { batch, memoryFileSystem, steps } from '../../lib/index.js';
import { pipelineOf } from '../../lib/pipeline/graph/recipe.js';
import { compressWithin } from '../../lib/steps/geometry/compress.js';
import { furthestFrom } from '../support/drawn-points.js';
import { readDocument } from '../support/gltf-readers.js';
import { dataUri, PNG } from '../support/scenes.js';
import { after, ballPart, RoundingScene, tail, turn } from './scenes.js';

const primitivesIn = async (glb) =>
  (await readDocument(glb))
    .getRoot()
    .listMeshes()
    .flatMap((mesh) => mesh.listPrimitives());

function elementsOf(primitive, semantic) {
  const accessor = primitive.getAttribute(semantic);
  return Array.from({ length: accessor.getCount() }, (_, at) => accessor.getElement(at, []));
}

/** Edges that one triangle has and no other, once the positions within the tolerance of each other are merged. */
async function openEdges(glb, tolerance) {
  const [known, edges] = [[], new Set()];
  const numberOf = (point) => {
    const found = known.findIndex((other) => vec3.distance(point, other) <= tolerance);
    return found < 0 ? known.push(point) - 1 : found;
  };
  for (const node of (await readDocument(glb)).getRoot().listNodes()) {
    for (const primitive of node.getMesh()?.listPrimitives() ?? []) {
      const numbers = elementsOf(primitive, 'POSITION').map((point) =>
        numberOf(vec3.transformMat4([], point, node.getWorldMatrix())),
      );
      const corners = [...primitive.getIndices().getArray()].map((index) => numbers[index]);
      for (const [at, from] of corners.entries()) {
        const to = corners[at % 3 === 2 ? at - 2 : at + 1];
        if (!edges.delete(`${to} ${from}`)) edges.add(`${from} ${to}`);
      }
    }
  }
  return edges.size;
}

/** A ball in three parts of very different sizes. Each is a function that puts them into the scene. */
const PARTS = [ballPart(0, 1), ballPart(1, 4), ballPart(4, 12)];
const inNodes =
  (...places) =>
  (maker) => {
    for (const [part, shape] of PARTS.entries()) {
      const { translation = [0, 0, 0], rotation = [0, 0, 0, 1] } = places[part] ?? {};
      const back = [-rotation[0], -rotation[1], -rotation[2], rotation[3]];
      const positions = [];
      for (let at = 0; at < shape.positions.length; at += 3)
        positions.push(
          ...vec3.transformQuat([], vec3.sub([], shape.positions.slice(at, at + 3), translation), back),
        );
      maker.node({ mesh: maker.shape({ ...shape, positions }), ...places[part] });
    }
  };
function inOneMesh(maker) {
  for (const shape of PARTS) maker.shape(shape);
  maker.json.meshes = [{ primitives: maker.json.meshes.map(({ primitives }) => primitives[0]) }];
  maker.node({ mesh: 0 });
}

const within = (compress) => async (asset) =>
  (await compressWithin(asset, { compress, error: 5e-5 }, new AbortController().signal)).asset;

const COMPRESSORS = {
  'the meshopt of optimize': within('meshopt'),
  'the Draco of optimize': within('draco'),
  draco: steps.draco,
  meshopt: steps.meshopt,
  quantize: steps.quantize,
  'weld and draco': async (asset) => steps.draco(await steps.weld(asset)),
};

describe.each(Object.entries(COMPRESSORS))('after %s', (_, compress) => {
  const compressed = (maker) => after(maker.open(), compress);

  test.each([
    ['primitives of one mesh', inOneMesh, 0],
    ['meshes', inNodes(), 0],
    [
      'meshes that are moved and turned into place',
      inNodes({}, { translation: [0.3, -0.7, 0.1] }, { rotation: turn(90, 0, 0) }),
      2e-6,
    ],
  ])('%s still meet', async (_, arrange, tolerance) => {
    const maker = new RoundingScene();
    arrange(maker);
    expect(await openEdges(await compressed(maker), tolerance)).toBe(0);
  });

  test.each([
    [90, []],
    [30, ['SEAM_NOT_HELD']],
  ])('meshes that meet at %i degrees warn of %j', async (degrees, expected) => {
    const maker = new RoundingScene();
    inNodes({}, {}, { rotation: turn(degrees, 0, 0) })(maker);
    const codes = [];
    await after(maker.open({ onWarning: ({ code }) => codes.push(code) }), compress);
    expect(codes).toEqual(expected);
  });

  test.each([
    ['many repeats', (uv) => 37 * uv, 1],
    ['one stray', (uv, at) => (at === 100 ? 20_000 : uv), 1],
    ['one stray below zero', (uv, at) => (at === 100 ? -20_000 : uv), 1],
    ['a texture transform', (uv) => uv, 60],
  ])('a UV moves by at most 1/2048 of a repeat, with %s', async (_, change, scale) => {
    const maker = new RoundingScene();
    const shape = ballPart();
    shape.uvs = shape.uvs.map(change).map(Math.fround);
    maker.node({ mesh: maker.shape(shape, { material: 0 }) });
    Object.assign(maker.json, {
      extensionsUsed: ['KHR_texture_transform'],
      materials: [
        { emissiveTexture: { index: 0, extensions: { KHR_texture_transform: { scale: [1, scale] } } } },
      ],
      textures: [{ source: 0 }],
      images: [{ uri: dataUri(PNG) }],
    });
    const [[source], [result]] = await Promise.all([maker.glb(), await compressed(maker)].map(primitivesIn));
    const [from, to] = [source, result].map((one) =>
      elementsOf(one, 'TEXCOORD_0').flatMap(([u, v]) => [u, scale * v, 0]),
    );
    expect(furthestFrom(to, from, 0.01)).toBeLessThanOrEqual(1 / 2048);
  });

  test('weights add up to one, and IDs stay exact', async () => {
    const maker = tail();
    const ids = ballPart()
      .uvs.filter((_, at) => at % 2)
      .map((v) => Math.round(v * 12) * 100_003);
    maker.json.meshes[0].primitives[0].attributes._FEATURE_ID_0 = maker.floats(ids);
    const [primitive] = await primitivesIn(await compressed(maker));
    for (const weights of elementsOf(primitive, 'WEIGHTS_0'))
      expect(weights.reduce((a, b) => a + b)).toBeCloseTo(1, 6);
    expect(new Set(elementsOf(primitive, '_FEATURE_ID_0').flat())).toEqual(new Set(ids));
  });
});

describe.each(['draco', 'meshopt'])('%s', (method) => {
  test('obeys the bits that are set', async () => {
    const maker = new RoundingScene();
    inNodes()(maker);
    const glb = await after(maker.open(), (asset) =>
      steps[method](asset, { positionBits: 4, texcoordBits: 2 }),
    );
    const primitives = await primitivesIn(glb);
    const levels = (some, semantic) =>
      new Set(some.flatMap((one) => elementsOf(one, semantic).map(([x]) => x))).size;
    // meshopt's steps are powers of two, so it has up to twice as many.
    const most = (bits) => (method === 'draco' ? 2 ** bits : 2 ** (bits + 1) + 1);
    expect(levels(primitives, 'POSITION')).toBeLessThanOrEqual(most(4));
    expect(levels(primitives.slice(2), 'TEXCOORD_0')).toBeLessThanOrEqual(most(2));
  });

  test('obeys bits that are set to the default, also in a pipeline', async () => {
    const maker = new RoundingScene();
    const shape = ballPart();
    const transform = { KHR_texture_transform: { scale: [60, 60] } };
    maker.node({ mesh: maker.shape(shape, { material: 0 }) });
    maker.json.meshes[0].primitives.push(...maker.json.meshes[maker.shape(ballPart(0, 6, 0.001))].primitives);
    maker.json.meshes.pop();
    Object.assign(maker.json, {
      extensionsUsed: Object.keys(transform),
      materials: [{ emissiveTexture: { index: 0, extensions: transform } }],
      textures: [{ source: 0 }],
      images: [{ uri: dataUri(PNG) }],
    });
    const sizesWith = async (options) => {
      const fs = memoryFileSystem({ 'in.glb': maker.glb() });
      await batch('in.glb', {
        out: 'out',
        fs,
        pipeline: pipelineOf({ steps: [{ step: steps[method], options }] }),
      });
      const [, piped] = [...fs.files].find(([path]) => path.startsWith('out') && path.endsWith('.glb'));
      return [piped.length, (await after(maker.open(), (asset) => steps[method](asset, options))).length];
    };
    const [unset, ...others] = await Promise.all(
      [{}, { positionBits: 14 }, { texcoordBits: 12 }].map(sizesWith),
    );
    expect(unset[0]).toBe(unset[1]);
    for (const size of others.flat()) expect(size).toBeLessThan(unset[0]);
  });

  test('keeps positions that are coarse already, far from the origin', async () => {
    const maker = new RoundingScene();
    const shape = ballPart(0, 12, 50, [6_378_137, 0, 0]);
    maker.node({ mesh: maker.shape(shape) });
    const [result] = await primitivesIn(await after(maker.open(), steps[method]));
    const moved = furthestFrom(elementsOf(result, 'POSITION').flat(), shape.positions.map(Math.fround), 1);
    expect(moved).toBeLessThan(100 * 5.3e-5);
  });

  test('gives a small mesh that meets nothing a grid of its own', async () => {
    const maker = new RoundingScene();
    const bolt = ballPart(0, 6, 0.005);
    for (const shape of [ballPart(0, 6, 500), bolt]) maker.node({ mesh: maker.shape(shape) });
    const [, result] = await primitivesIn(await after(maker.open(), steps[method]));
    expect(furthestFrom(elementsOf(result, 'POSITION').flat(), bolt.positions, 1)).toBeLessThan(1e-6);
  });
});
