// The bound of `optimize`, as three.js draws the result.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { open, steps } from '../../lib/index.js';
import { corpusPath, describeCorpus } from '../support/corpus.js';
import { DrawnModel, furthestFrom } from '../support/drawn-points.js';
import { after, ballPart, errorsBetween, everyPlace, RoundingScene, tail, turn } from './scenes.js';

const optimized = (glb, options) =>
  after(open(glb), (asset) => steps.optimize(asset, { textureFormat: 'keep', ...options }));

/** A part that is all but hidden at rest, and fills the scene later. */
function growing() {
  const maker = new RoundingScene();
  maker.node({ mesh: maker.shape() });
  const seed = maker.node({ mesh: maker.shape(ballPart(0, 9, 0.9)), scale: [1e-3, 1e-3, 1e-3] });
  maker.clip([seed, 'scale', (time) => [time, time, time]]);
  return maker;
}

/** On the surface of the globe, where the last digits of a rotation are metres. */
function farOff() {
  const maker = new RoundingScene();
  const globe = maker.node({ rotation: turn(11.1, 22.2, 33.3) });
  const site = maker.child(globe, { translation: [4_201_000.123456789, 168_000.987654321, 4_780_000.5] });
  const mover = maker.child(site, { mesh: maker.shape(), rotation: turn(1, 2, 3) });
  maker.child(site, { mesh: maker.shape(ballPart(0, 7)), translation: [1.1, 0, 0] });
  maker.clip([mover, 'rotation', (time) => turn(40 * time, 30 * Math.sin(3 * time), 0)]);
  return maker;
}

describe.each(['meshopt', 'draco', 'quantize'])('with %s', (compress) => {
  test.each([
    ['nodes, instances and morph targets', everyPlace, 5e-5],
    ['a skin', tail, 5e-5],
    ['a skin, with a smaller error', tail, 5e-6],
    ['a part that grows', growing, 5e-5],
    ['a scene far from the origin', farOff, 5e-5],
  ])('%s: every point stays within the bound', async (_, make, error) => {
    const source = make().glb();
    const { rest, motion } = await errorsBetween(source, await optimized(source, { compress, error }));
    expect(rest).toBeLessThanOrEqual(error);
    expect(motion).toBeLessThanOrEqual(20 * error);
  });

  test('a bolt of 1 cm on a site of 1 km is still a bolt', async () => {
    const maker = new RoundingScene();
    const bolt = ballPart(0, 12, 0.005, [300, 2, 100]);
    for (const shape of [ballPart(0, 12, 500), bolt]) maker.node({ mesh: maker.shape(shape) });
    const drawn = (await DrawnModel.of(await optimized(maker.glb(), { compress }))).points();
    const used = [...bolt.indices].flatMap((index) =>
      bolt.positions.slice(3 * index, 3 * index + 3).map(Math.fround),
    );
    expect(furthestFrom(used, drawn, 1)).toBeLessThan(1e-4);
  });
});

describeCorpus('real models', () => {
  test.each([
    ['BrainStem', 'meshopt'],
    ['CesiumMan', 'draco'],
    ['2CylinderEngine', 'meshopt'],
  ])('%s stays within the bound with %s', async (name, compress) => {
    const source = readFileSync(corpusPath(`khronos-samples/2.0/${name}/glTF-Binary/${name}.glb`));
    const { rest, motion } = await errorsBetween(source, await optimized(source, { compress }), 6);
    expect(rest).toBeLessThanOrEqual(5e-5);
    expect(motion).toBeLessThanOrEqual(1e-3);
  });
});

test('more than four weights to a vertex stay within the bound in a viewer that takes only four', async () => {
  const maker = tail();
  const { attributes } = maker.json.meshes[0].primitives[0];
  const each = (values) => Array(maker.json.accessors[attributes.POSITION].count).fill(values).flat();
  Object.assign(attributes, {
    JOINTS_0: maker.accessor(Uint8Array.from(each([0, 1, 2, 3])), 'VEC4'),
    WEIGHTS_0: maker.floats(each([76 / 255, 59 / 255, 41 / 255, 33 / 255]), 'VEC4'),
    JOINTS_1: maker.accessor(Uint8Array.from(each([4, 5, 0, 0])), 'VEC4'),
    WEIGHTS_1: maker.floats(each([30 / 255, 16 / 255, 0, 0]), 'VEC4'),
  });
  const { rest } = await errorsBetween(maker.glb(), await optimized(maker.glb(), {}), 0);
  expect(rest).toBeLessThanOrEqual(5e-5);
});
