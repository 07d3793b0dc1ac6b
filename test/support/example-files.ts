// The files that the examples in the docs open.
import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { heightField } from '../../benchmarks/scenes/height-field.js';
import { AssetBuilder, open, save } from '../../lib/index.js';

async function city() {
  const builder = new AssetBuilder();
  const image = await sharp({ create: { width: 8, height: 8, channels: 3, background: 'tan' } })
    .png()
    .toBuffer();
  const material = builder.addMaterial({
    name: 'Ground',
    pbrMetallicRoughness: { baseColorTexture: { index: builder.addTexture({ image }) } },
  });
  for (const block of [0, 1, 2]) {
    const { attributes, indices } = heightField(12, block);
    const mesh = builder.addMesh({ name: `Block ${block}`, primitives: [{ attributes, indices, material }] });
    builder.addNode({ mesh, translation: [2 * block, 0, 0] });
  }
  return builder.build();
}

function robot() {
  const builder = new AssetBuilder();
  const shoulder = builder.addNode({ name: 'Shoulder' });
  const elbow = builder.addNode({ name: 'Elbow' }, shoulder);
  const attributes = {
    POSITION: [0, 0, 0, 1, 0, 0, 0, 1, 0],
    JOINTS_0: [0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0],
    WEIGHTS_0: [1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0],
  };
  const material = builder.addMaterial({ name: 'Steel' });
  builder.addNode({
    mesh: builder.addMesh({ primitives: [{ attributes, material }] }),
    skin: builder.addSkin({ joints: [shoulder, elbow] }),
  });
  builder.addAnimation({
    name: 'Wave',
    channels: [{ node: elbow, path: 'rotation', times: [0, 2], values: [0, 0, 0, 1, 0, 0, 1, 0] }],
  });
  return builder.build();
}

export async function writeExampleFiles(folder) {
  mkdirSync(join(folder, 'uploads'), { recursive: true });
  await save(await city(), join(folder, 'city.glb'));
  await save(await robot(), join(folder, 'robot.glb'));
  const knot = await open(new URL('../../samples/knot.glb', import.meta.url));
  for (const name of ['part.stl', 'part.obj']) await save(knot, join(folder, name));
  await knot.close();
  for (const name of ['city.glb', 'robot.glb', 'part.stl'])
    copyFileSync(join(folder, name), join(folder, 'uploads', name));
}
