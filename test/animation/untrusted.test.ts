import { expect, test } from 'vitest';
import { freezePose, listAnimations, loadAnimation } from '../../lib/animation/index.js';
import { load } from '../../lib/formats/load.js';
import { oneChannel, Sketch } from './scenes.js';

const MOVE = [0, 0, 0, 1, 1, 1];
const TOO_MUCH = { code: 'LIMIT_EXCEEDED' };
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

test.each([
  [[2, 1], 'keyframe 1 is at the time 1, before the previous one at 2'],
  [[NaN, 1], 'keyframe 0 is at the time NaN, which is not a finite number'],
  [[0, Infinity], 'keyframe 1 is at the time Infinity, which is not a finite number'],
])('the times %j are refused, but only when they are played', async (keys, reason) => {
  const asset = await oneChannel('translation', keys, 'VEC3', MOVE);
  const pointer = '/animations/0/channels/0';
  await expect(loadAnimation(asset, 0)).rejects.toMatchObject({ code: 'INVALID_ANIMATION', reason, pointer });
  expect(Number.isFinite((await listAnimations(asset))[0].end)).toBe(true);
  expect((await load(asset)).faceCount).toBe(0);
});

test('a value that is not finite is refused', async () => {
  const asset = await oneChannel('rotation', [0], 'VEC4', [0, NaN, 0, 1]);
  await expect(freezePose(asset, { animation: 0 })).rejects.toMatchObject({ code: 'INVALID_ANIMATION' });
});

test('a channel whose counts disagree is left out', async () => {
  const asset = await oneChannel('translation', [0, 1], 'VEC3', MOVE, 'CUBICSPLINE');
  expect((await loadAnimation(asset, 0)).targets).toEqual([]);
  expect(asset.warnings).toMatchObject([{ code: 'INVALID_CHANNEL' }]);
});

test.each([
  [1e6, 30],
  [3e38, 30],
  [1, 1e300],
])('%d seconds at %d frames a second are too many', async (end, fps) => {
  const animation = await loadAnimation(await oneChannel('translation', [0, end], 'VEC3', MOVE), 0);
  await expect(animation.bake({ fps })).rejects.toMatchObject(TOO_MUCH);
  await expect(animation.bounds({ fps })).rejects.toMatchObject(TOO_MUCH);
});

test('keyframes that the file only claims are refused', async () => {
  const sketch = new Sketch();
  sketch.json.accessors = ['SCALAR', 'VEC3'].map((type) => ({ type, componentType: 5126, count: 1e8 }));
  const animations = [sketch.animation([[{ node: 0, path: 'scale' }, 0, 1]])];
  await expect(loadAnimation(await sketch.open({ nodes: [{}], animations }), 0)).rejects.toMatchObject(
    TOO_MUCH,
  );
});

test('many nodes cannot multiply many morph targets', async () => {
  const sketch = new Sketch();
  const mesh = sketch.triangle();
  mesh.primitives[0].targets = times(10_000, () => ({}));
  const [input, output] = [
    sketch.accessor('SCALAR', [0]),
    sketch.accessor('SCALAR', new Float32Array(10_000)),
  ];
  const channels = times(5000, (node) => [{ node, path: 'weights' }, input, output]);
  const asset = await sketch.open({
    meshes: [mesh],
    nodes: times(5000, () => ({ mesh: 0 })),
    animations: [sketch.animation(channels)],
  });
  await expect(loadAnimation(asset, 0)).rejects.toMatchObject(TOO_MUCH);
});

test('many nodes cannot multiply many primitives', async () => {
  const sketch = new Sketch();
  const [primitive] = sketch.triangle(new Array(9).fill(1)).primitives;
  const nodes = times(2000, (node) => ({ mesh: 0, weights: [node] }));
  const asset = await sketch.open({ meshes: [{ primitives: times(2000, () => primitive) }], nodes });
  await expect(freezePose(asset)).rejects.toMatchObject(TOO_MUCH);
});

test('a chain of 30,000 animated joints is posed, and can be stopped', async () => {
  const length = 30_000;
  const sketch = new Sketch();
  const [input, output] = [sketch.accessor('SCALAR', [0, 1]), sketch.accessor('VEC3', MOVE)];
  const nodes = times(length, (node) =>
    node + 1 < length ? { children: [node + 1] } : { mesh: 0, skin: 0 },
  );
  const asset = await sketch.open({
    meshes: [sketch.boundTriangle()],
    nodes,
    skins: [{ joints: times(length, (joint) => length - 1 - joint) }],
    animations: [sketch.animation(times(length, (node) => [{ node, path: 'translation' }, input, output]))],
  });
  expect((await load(asset, { time: 0.5 })).bounds.min).toEqual([15_000, 15_000, 15_000]);

  const animation = await loadAnimation(asset, 0);
  const abort = new AbortController();
  setImmediate(() => abort.abort());
  await expect(animation.bake({ signal: abort.signal })).rejects.toMatchObject({ code: 'ABORTED' });
});
