import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { SphereGeometry } from 'three';
import { expect, it } from 'vitest';
import { AssetBuilder, inspect, save, steps } from '../../lib/index.js';
import { meshlode } from '../support/cli.js';
import { triangleMaker } from '../support/gltf-maker.js';
import { primitiveOf } from '../support/pictures.js';
import { scratchFolder } from '../support/scratch.js';

const ball = primitiveOf(new SphereGeometry(2, 31, 15));
const GEOMETRY_BYTES = 32 * 16 * 32 + 2 * ball.indices.length;
const jpeg = await sharp({ create: { width: 96, height: 32, channels: 3, background: 'red' } })
  .jpeg()
  .toBuffer();

async function saved(name, { step = async (asset) => asset, embed = false } = {}) {
  const builder = new AssetBuilder();
  const baseColorTexture = { index: builder.addTexture({ image: jpeg }) };
  const material = builder.addMaterial({ pbrMetallicRoughness: { baseColorTexture } });
  const mesh = builder.addMesh({ primitives: [{ ...ball, material }] });
  const [node] = [0, 1, 2].map(() => builder.addNode({ mesh }));
  builder.addAnimation({ channels: [{ node, path: 'scale', times: [0, 1], values: [1, 1, 1, 2, 2, 2] }] });
  const path = join(scratchFolder({}), name);
  await save(await step(await builder.build()), path, { embed });
  return path;
}

it('divides a GLB among its contents', async () => {
  const path = await saved('a.glb');
  const { bytes, gpuBytes, drawCalls, images } = await inspect(path);
  const json = readFileSync(path).readUInt32LE(12);
  expect(bytes).toMatchObject({
    geometry: GEOMETRY_BYTES,
    animation: 32,
    images: jpeg.length,
    json,
    other: 0,
  });
  // The rest is the headers of the file and of its chunks, and padding.
  expect(statSync(path).size - bytes.total).toBeOneOf([28, 29, 30, 31]);
  expect([drawCalls, gpuBytes]).toEqual([
    3,
    { geometry: GEOMETRY_BYTES, textures: 16_384, total: GEOMETRY_BYTES + 16_384 },
  ]);
  expect(images).toMatchObject([{ format: 'jpeg', width: 96, height: 32, bytes: jpeg.length }]);
  expect((await inspect(path, { quick: true })).images).toMatchObject([{ format: null, bytes: jpeg.length }]);
});

it.each(['draco', 'meshopt'])('counts %s data as it is stored', async (name) => {
  const path = await saved('a.glb', { step: steps[name] });
  const { bytes, gpuBytes } = await inspect(path);
  expect(Math.abs(statSync(path).size - bytes.total)).toBeLessThan(50);
  expect(bytes.geometry).toBeLessThan(gpuBytes.geometry / 1.5);
  expect(bytes.other).toBe(0);
});

it.each([false, true])('weighs a .gltf alike (embedded: %s)', async (embed) => {
  const { bytes } = await inspect(await saved('a.gltf', { embed }));
  expect(bytes).toMatchObject({ geometry: GEOMETRY_BYTES, animation: 32, images: jpeg.length });
  expect(bytes.json).toBeGreaterThan(800);
  expect(bytes.json).toBeLessThan(4000);
});

it('counts one draw call for all the GPU instances of a node', async () => {
  const maker = triangleMaker();
  const { POSITION } = maker.json.meshes[0].primitives[0].attributes;
  maker.json.nodes = [
    { mesh: 0, extensions: { EXT_mesh_gpu_instancing: { attributes: { TRANSLATION: POSITION } } } },
  ];
  maker.json.extensionsUsed = ['EXT_mesh_gpu_instancing'];
  expect(await inspect(maker.glb())).toMatchObject({ triangles: 3, drawCalls: 1 });
});

it('does without images that are absent, broken or forbidden', async () => {
  const maker = triangleMaker();
  maker.json.images = ['absent.png', 'text.png', '../outside.jpg', 'a.jpg', 'a.jpg'].map((uri) => ({ uri }));
  const cwd = scratchFolder({
    'm/a.glb': maker.glb(),
    'm/text.png': 'hello',
    'm/a.jpg': jpeg,
    'outside.jpg': jpeg,
  });
  const { images, bytes } = await inspect(join(cwd, 'm/a.glb'));
  expect(images.map(({ format, bytes }) => [format, bytes])).toEqual([
    [null, null],
    [null, 5],
    [null, null],
    ['jpeg', jpeg.length],
    ['jpeg', jpeg.length],
  ]);
  expect(bytes.images).toBe(jpeg.length + 5);
  const { stdout } = await meshlode(['inspect', 'm/a.glb'], { cwd });
  for (const line of [
    /^draw calls +1$/m,
    /^bytes .*geometry \d+ bytes/m,
    /3 a.jpg: jpeg, 96 × 32, \d+ bytes$/m,
    /0 absent.png: not read$/m,
  ])
    expect(stdout).toMatch(line);
});
