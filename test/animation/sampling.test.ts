import fc from 'fast-check';
import { Quaternion } from 'three';
import { describe, expect, test } from 'vitest';
import { listAnimations, loadAnimation, restPose } from '../../lib/animation/index.js';
import { seeded } from '../support/random.js';
import { expectClose, oneChannel, Sketch, turn } from './scenes.js';

async function sampler(...channel) {
  const animation = await loadAnimation(await oneChannel(...channel), 0);
  return async (time) => (await animation.sample(time)).values.get(`/nodes/0/${channel[0]}`);
}

describe('interpolation', () => {
  const MOVES = [0, 0, 0, 2, 4, 6, 0, 8, 0];

  test('is linear between keyframes, and holds outside them', async () => {
    const at = await sampler('translation', [1, 2, 4], 'VEC3', MOVES);
    expect(await at(1.5)).toEqual([1, 2, 3]);
    expect(await at(3)).toEqual([1, 6, 3]);
    expect(await at(-Infinity)).toEqual([0, 0, 0]);
    expect(await at(9)).toEqual([0, 8, 0]);
  });

  test('steps at the keyframe, not before', async () => {
    const at = await sampler('scale', [1, 2, 4], 'VEC3', MOVES, 'STEP');
    expect(await at(1.999)).toEqual([0, 0, 0]);
    expect(await at(2)).toEqual([2, 4, 6]);
  });

  test('cuts at equal times', async () => {
    const at = await sampler('translation', [0, 1, 1], 'VEC3', MOVES);
    expect(await at(0.5)).toEqual([1, 2, 3]);
    expect(await at(1)).toEqual([0, 8, 0]);
  });

  test('follows a cubic, whose tangents are in units a second', async () => {
    // x = t³ from 1 to 3, with the slopes 3 and 27. The outer tangents are never used.
    const values = [NaN, 1, 3, 27, 27, NaN].flatMap((x) => [x, 0, 0]);
    const at = await sampler('translation', [1, 3], 'VEC3', values, 'CUBICSPLINE');
    for (const time of [1, 1.25, 2, 2.9, 3]) expectClose(await at(time), [time ** 3, 0, 0]);
    expect(await at(4)).toEqual([27, 0, 0]);
  });

  test('gives cubic rotations unit length', async () => {
    const flat = [0, 0, 0, 0];
    const values = [flat, turn(0), flat, flat, turn(90), flat].flat();
    expectClose(await (await sampler('rotation', [0, 1], 'VEC4', values, 'CUBICSPLINE'))(0.5), turn(45));
  });

  test('turns along the shorter arc, as three.js does', async () => {
    const part = fc.integer({ min: -9, max: 9 });
    const rotation = fc.tuple(part, part, part, part).map((q) => new Quaternion(...q).normalize());
    const property = fc.asyncProperty(
      rotation,
      rotation,
      fc.integer({ min: 1, max: 9 }),
      async (from, to, tenths) => {
        fc.pre(Math.abs(from.dot(to)) > 1e-3);
        const at = await sampler('rotation', [0, 10], 'VEC4', [...from, ...to]);
        expectClose(await at(tenths), [...from.clone().slerp(to, tenths / 10)], 1e-5);
      },
    );
    await fc.assert(property, seeded());
  });

  test.each([
    [Int8Array, 127],
    [Int16Array, 32_767],
  ])('reads rotations quantised as %o', async (Values, full) => {
    const values = Values.from([...turn(0), ...turn(-90)], (part) => Math.round(part * full));
    expectClose(
      await (await sampler('rotation', [0, 1], 'VEC4', values, 'LINEAR', { normalized: true }))(0.5),
      turn(-45),
    );
  });
});

describe('a pose', () => {
  async function arm() {
    const sketch = new Sketch();
    const offsets = new Array(9).fill(1);
    const weights = sketch.accessor('SCALAR', Uint8Array.of(0, 255, 255, 0), { normalized: true });
    const wave = [
      [{ node: 0, path: 'rotation' }, [0, 2], sketch.accessor('VEC4', [...turn(0), ...turn(90)])],
      [{ node: 2, path: 'weights' }, [1, 3], weights],
    ];
    return sketch.open({
      meshes: [{ ...sketch.triangle(offsets, offsets), weights: [0, 1] }],
      nodes: [{ children: [1] }, { translation: [1, 0, 0] }, { mesh: 0 }, {}],
      animations: [{ channels: [], samplers: [] }, sketch.animation(wave, 'Wave')],
    });
  }

  test('has matrices, weights and the changed nodes, and leaves the asset alone', async () => {
    const asset = await arm();
    const before = structuredClone(asset.gltf);
    const wave = await loadAnimation(asset, 'Wave');
    const pose = await wave.sample(2);
    expectClose(pose.worldMatrix(1).slice(12), [0, 1, 0, 1]);
    expectClose(pose.localMatrix(1).slice(12), [1, 0, 0, 1]);
    expect(pose.weights(2)).toEqual([0.5, 0.5]);
    expect(pose.changedNodes).toEqual([0, 1, 2]);
    expect((await wave.sample(0)).changedNodes).toEqual([]);
    expect((await restPose(asset)).weights(2)).toEqual([0, 1]);
    expect(asset.gltf).toEqual(before);
  });

  test('comes from an animation that is listed', async () => {
    const targets = [
      { pointer: '/nodes/0/rotation', type: 'float4', node: 0, interpolation: 'LINEAR' },
      { pointer: '/nodes/2/weights', type: 'float[]', node: 2, interpolation: 'LINEAR' },
    ];
    const asset = await arm();
    const list = await listAnimations(asset);
    expect(list).toEqual([
      { index: 0, name: undefined, start: 0, end: 0, targets: [] },
      { index: 1, name: 'Wave', start: 0, end: 3, targets },
    ]);
    for (const info of list) expect({ ...(await loadAnimation(asset, `${info.index}`)) }).toEqual(info);
  });

  test('checks its arguments', async () => {
    const asset = await arm();
    await expect(loadAnimation(asset, 'Run')).rejects.toThrow(`animations (0, 1 "Wave"), not "Run"`);
    const wave = await loadAnimation(asset, 1);
    const pose = await wave.sample(0);
    const wrong = { code: 'INVALID_ARGUMENT' };
    for (const call of [
      () => loadAnimation(asset, 2),
      () => loadAnimation('a.glb', 0),
      () => wave.sample(NaN),
      () => wave.bake({ fps: 0 }),
      () => pose.skin(0),
    ]) {
      await expect(call()).rejects.toMatchObject(wrong);
    }
    expect(() => pose.worldMatrix(4)).toThrow(expect.objectContaining(wrong));
    await asset.close();
    await expect(wave.sample(0)).rejects.toMatchObject({ code: 'CLOSED' });
  });

  test('keeps the rest of a matrix whose node is animated', async () => {
    const sketch = new Sketch();
    const channel = [{ node: 0, path: 'rotation' }, [0], sketch.accessor('VEC4', turn(90))];
    const nodes = [{ matrix: [-2, 0, 0, 0, 0, 3, 0, 0, 0, 0, 4, 0, 5, 6, 7, 1] }];
    const animation = await loadAnimation(
      await sketch.open({ nodes, animations: [sketch.animation([channel])] }),
      0,
    );
    expectClose(
      (await animation.sample(0)).localMatrix(0),
      [0, -2, 0, 0, -3, 0, 0, 0, 0, 0, 4, 0, 5, 6, 7, 1],
    );
  });

  test('places cameras and lights, with their animated values', async () => {
    const sketch = new Sketch();
    const channels = [
      ['/cameras/0/perspective/yfov', [0], sketch.accessor('SCALAR', [Math.PI / 2])],
      ['/extensions/KHR_lights_punctual/lights/0/spot/outerConeAngle', [0], sketch.accessor('SCALAR', [0.5])],
    ];
    const asset = await sketch.open({
      animations: [sketch.animation(channels)],
      cameras: [
        { type: 'perspective', perspective: { yfov: 1, znear: 0.5 } },
        { type: 'perspective', perspective: { yfov: Math.PI / 2, aspectRatio: 4, znear: 1, zfar: 3 } },
        { type: 'orthographic', orthographic: { xmag: 2, ymag: 4, znear: 1, zfar: 5 } },
      ],
      extensions: { KHR_lights_punctual: { lights: [{ type: 'spot', spot: {} }] } },
      nodes: [
        { camera: 0, translation: [1, 0, 0], rotation: turn(90), scale: [3, 3, 3] },
        { camera: 1 },
        {
          camera: 2,
          translation: [0, 2, 0],
          rotation: [1, 0, 0, 0],
          extensions: { KHR_lights_punctual: { light: 0 } },
        },
      ],
    });
    const pose = await (await loadAnimation(asset, 0)).sample(0);
    const [infinite, finite, orthographic] = await pose.cameras({ aspectRatio: 2 });
    expectClose(infinite.viewMatrix, [0, -1, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 1]);
    expectClose(infinite.projectionMatrix, [0.5, 0, 0, 0, 0, 1, 0, 0, 0, 0, -1, -1, 0, 0, -1, 0]);
    expectClose(finite.projectionMatrix, [0.25, 0, 0, 0, 0, 1, 0, 0, 0, 0, -2, -1, 0, 0, -3, 0]);
    expectClose(orthographic.projectionMatrix, [0.5, 0, 0, 0, 0, 0.25, 0, 0, 0, 0, -0.5, 0, 0, 0, -1.5, 1]);
    expect(await pose.lights()).toMatchObject([
      {
        node: 2,
        position: [0, 2, 0],
        direction: [0, 0, 1],
        color: [1, 1, 1],
        intensity: 1,
        range: Infinity,
        spot: { innerConeAngle: 0, outerConeAngle: 0.5 },
      },
    ]);
  });
});

describe('baking', () => {
  const bake = async (times, fps, interpolation?) => {
    const values = times.flatMap((_, key) => [key, 0, 0]);
    return (
      await loadAnimation(await oneChannel('translation', times, 'VEC3', values, interpolation), 0)
    ).bake({ fps });
  };

  test('runs from the start to the very end', async () => {
    const { times, tracks } = await bake([1, 2.25], 2);
    expect([...times]).toEqual([1, 1.5, 2, 2.25]);
    expect(tracks).toMatchObject([{ pointer: '/nodes/0/translation', size: 3 }]);
    expectClose(tracks[0].values, [0, 0, 0, 0.4, 0, 0, 0.8, 0, 0, 1, 0, 0]);
    expect([...(await bake([5], 30)).times]).toEqual([5]);
  });

  test('at the rate of the keyframes gives them back, though their times are rounded', async () => {
    const times = Array.from({ length: 12 }, (_, key) => key / 10);
    const { tracks } = await bake(times, 10, 'STEP');
    expect([...tracks[0].values]).toEqual(times.flatMap((_, key) => [key, 0, 0]));
  });
});
