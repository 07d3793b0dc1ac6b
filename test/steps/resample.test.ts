import { describe, expect, test } from 'vitest';
import { open, steps } from '../../lib/index.js';
import {
  after,
  ballPart,
  errorsBetween,
  everyPlace,
  RoundingScene,
  tail,
  turn,
} from '../precision/scenes.js';
import { DrawnModel } from '../support/drawn-points.js';
import { jsonOf, validatorErrors } from '../support/gltf-readers.js';

const resampled = (maker, options = {}) => after(maker.open(), (asset) => steps.resample(asset, options));

/** For each clip, each channel's path and number of keyframes. */
function keysOf(glb) {
  const { animations, accessors } = jsonOf(glb);
  return animations.map(({ channels, samplers }) =>
    channels.map(({ target, sampler }) => `${target.path} ${accessors[samplers[sampler].input].count}`),
  );
}

function oneBall(properties = {}) {
  const maker = new RoundingScene();
  maker.node({ mesh: maker.shape(), ...properties });
  return maker;
}

const wave = (time) => [Math.sin(3 * time), Math.cos(2 * time), 0.1];

describe.each([
  ['a long chain of joints', tail],
  ['a mesh that moves, grows and morphs', everyPlace],
])('%s', (_, make) => {
  test.each([1e-3, 1e-4])('stays within an error of %d, and uses it', async (error) => {
    const maker = make();
    const glb = await resampled(maker, { error });
    expect(await validatorErrors(glb)).toEqual([]);
    expect(glb.length).toBeLessThan(maker.glb().length);
    const { rest, motion } = await errorsBetween(maker.glb(), glb, 200);
    expect(rest).toBe(0);
    expect(motion).toBeLessThanOrEqual(error);
    expect(motion).toBeGreaterThan(error / 20);
  });

  test('loses nothing a second time', async () => {
    const once = await resampled(make());
    const twice = await after(open(once), steps.resample);
    expect((await errorsBetween(once, twice)).motion).toBeLessThan(2e-5);
    expect(twice.length).toBeLessThanOrEqual(once.length);
  });
});

test('a steady motion needs two keyframes, and a steady spin one for less than each half turn', async () => {
  const maker = oneBall();
  maker.clip(
    [0, 'translation', (time) => [0.7 * time, 0, 0]],
    [0, 'rotation', (time) => turn(0, 360 * time, 0)],
  );
  const glb = await resampled(maker);
  expect(keysOf(glb)).toEqual([['translation 2', 'rotation 6']]);
  expect((await errorsBetween(maker.glb(), glb)).motion).toBeLessThan(1e-3);
});

test('keyframes half a turn apart keep their direction', async () => {
  const maker = oneBall();
  maker.clip([0, 'rotation', (time) => turn(10, 179.999 * time, 0), { keys: 3 }]);
  expect((await errorsBetween(maker.glb(), await resampled(maker))).motion).toBeLessThan(1e-3);
});

test('a channel that holds the rest pose goes, unless another clip moves its target', async () => {
  const maker = oneBall({ translation: [1, 2, 3] });
  const still = [
    [0, 'translation', () => [1, 2, 3]],
    [0, 'scale', (time) => [1, 1 + 1e-7 * time, 1]],
    [0, 'rotation', (time) => turn(0, 0, 20 * time)],
  ];
  maker.clip(...still);
  expect(keysOf(await resampled(maker))).toEqual([['rotation 2']]);
  maker.clip([0, 'translation', () => [0, 0, 0]]);
  expect(keysOf(await resampled(maker))).toEqual([['translation 1', 'rotation 2'], ['translation 2']]);
});

test('clips keep their durations, even those in which nothing moves', async () => {
  const maker = oneBall();
  maker.clip([0, 'scale', () => [1, 1, 1], { duration: 5 }], [0, 'translation', wave, { duration: 1 }]);
  maker.clip([0, 'rotation', () => [0, 0, 0, 1], { duration: 3 }]);
  const { clips } = await DrawnModel.of(await resampled(maker));
  expect(clips.map(({ duration }) => duration)).toEqual([5, 3]);
});

test('step tracks still jump, and cubic tracks and other pointers stay as they are', async () => {
  const maker = oneBall();
  const { channels } = maker.clip(
    [0, 'translation', (time) => [Math.floor(2 * time) / 3, 0, 0], { interpolation: 'STEP' }],
    // Equal values, which the tangents lead away from.
    [0, 'scale', () => [1, 0, 0, 1, 1, 1, 1, 0, 0], { interpolation: 'CUBICSPLINE', keys: 3 }],
    [0, 'translation', (time) => [time / 2, 0, 0]],
  );
  channels[2].target = {
    path: 'pointer',
    extensions: { KHR_animation_pointer: { pointer: '/materials/0/emissiveFactor' } },
  };
  Object.assign(maker.json, { materials: [{}], extensionsUsed: ['KHR_animation_pointer'] });
  const glb = await resampled(maker);
  expect(keysOf(glb)).toEqual([['translation 5', 'scale 3', 'pointer 61']]);
  expect(jsonOf(glb).animations[0].samplers.map(({ interpolation }) => interpolation)).toEqual([
    'STEP',
    'CUBICSPLINE',
    undefined,
  ]);
  expect(await validatorErrors(glb)).toEqual([]);
  expect((await errorsBetween(maker.glb(), glb)).motion).toBeLessThan(1e-3);
});

test('equal times are stored once', async () => {
  const maker = oneBall();
  const jitter = (time) => wave(40 * time);
  maker.clip([0, 'translation', jitter], [0, 'scale', jitter]);
  maker.clip([0, 'translation', jitter]);
  const inputs = jsonOf(await resampled(maker)).animations.flatMap(({ samplers }) =>
    samplers.map(({ input }) => input),
  );
  expect(new Set(inputs).size).toBe(1);
});

test('a small part of a large scene keeps its motion', async () => {
  const [small, large] = [oneBall(), oneBall()];
  large.node({ mesh: large.shape(ballPart(0, 12, 5e4)) });
  for (const maker of [small, large])
    maker.clip(
      [0, 'translation', wave],
      [0, 'rotation', (time) => turn(...wave(time).map((value) => 30 * value))],
    );
  const [source, result] = await Promise.all([small.glb(), await resampled(large)].map(DrawnModel.of));
  for (const time of [0.3, 0.9, 1.4]) {
    const moved = result.points(0, time);
    expect(Math.max(...source.points(0, time).map((value, at) => Math.abs(value - moved[at])))).toBeLessThan(
      0.03,
    );
  }
});

test('a camera keeps its aim, though it draws nothing', async () => {
  const maker = oneBall();
  maker.json.cameras = [{ type: 'perspective', perspective: { yfov: 1, znear: 0.1 } }];
  maker.clip([maker.node({ camera: 0 }), 'rotation', (time) => turn(0, 0.3 * Math.sin(5 * time), 0)]);
  expect(Number(keysOf(await resampled(maker))[0][0].split(' ')[1])).toBeGreaterThan(6);
});

test('a clip that cannot be played stays as it is', async () => {
  const maker = oneBall();
  maker.clip([0, 'translation', wave, { keys: 3 }]).samplers[0].input = maker.floats([0, 2, 1], 'SCALAR', {
    min: [0],
    max: [2],
  });
  maker.clip([0, 'translation', (time) => [time, NaN, 0], { keys: 4 }]);
  expect(keysOf(await resampled(maker))).toEqual([['translation 3'], ['translation 4']]);
});
