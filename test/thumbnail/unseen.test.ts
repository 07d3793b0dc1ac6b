import { BoxGeometry } from 'three';
import { expect, it } from 'vitest';
import { AssetBuilder } from '../../lib/edit/builder/index.js';
import { assetOf, draw, FRONT, primitiveOf, square, unlit } from '../support/pictures.js';

const box = primitiveOf(new BoxGeometry());
const FAR = [40, 9, 0];
const HIDDEN = { KHR_node_visibility: { visible: false } };

/** A box, and whatever `add` adds. */
async function drawWith(add, options = {}) {
  const builder = new AssetBuilder();
  const mesh = builder.addMesh({ primitives: [box] });
  add(builder, mesh);
  builder.addNode({ mesh });
  return (await draw(await builder.build(), options)).data;
}

const withMaterial = (material) => (builder) =>
  builder.addNode({
    translation: FAR,
    mesh: builder.addMesh({ primitives: [{ ...box, material: builder.addMaterial(material) }] }),
  });

it.each([
  ['a scale of 0', (builder, mesh) => builder.addNode({ mesh, translation: FAR, scale: [0, 0, 0] })],
  [
    'a scale of 0 on two axes',
    (builder, mesh) => builder.addNode({ mesh, translation: FAR, scale: [0, 9, 0] }),
  ],
  [
    'a parent of scale 0',
    (builder, mesh) =>
      builder.addNode({ translation: FAR, scale: [0, 0, 0], children: [builder.addNode({ mesh })] }),
  ],
  ['a hidden node', (builder, mesh) => builder.addNode({ mesh, translation: FAR, extensions: HIDDEN })],
  [
    'a visible node in a hidden one',
    (builder, mesh) => {
      const child = builder.addNode({ mesh, extensions: { KHR_node_visibility: { visible: true } } });
      builder.addNode({
        translation: FAR,
        children: [builder.addNode({ children: [child] })],
        extensions: HIDDEN,
      });
    },
  ],
  [
    'a joint of scale 0',
    (builder) => {
      const joints = [builder.addNode({ translation: FAR, scale: [0, 0, 0] })];
      const skinned = square({ JOINTS_0: Array(16).fill(0), WEIGHTS_0: Array(4).fill([1, 0, 0, 0]).flat() });
      builder.addNode({
        mesh: builder.addMesh({ primitives: [skinned] }),
        skin: builder.addSkin({ joints }),
      });
    },
  ],
  ['a wholly transparent material', withMaterial(unlit([1, 1, 1, 0], { alphaMode: 'BLEND' }))],
  ['a wholly masked material', withMaterial(unlit([1, 1, 1, 0.2], { alphaMode: 'MASK' }))],
])('neither draws nor frames %s', async (_name, add) => {
  expect((await drawWith(add)).equals(await drawWith(() => {}))).toBe(true);
});

it('follows an animation that hides a part', async () => {
  const add = (builder, mesh) => {
    const node = builder.addNode({ mesh, translation: FAR });
    builder.addAnimation({ channels: [{ node, path: 'scale', times: [0, 1], values: [1, 1, 1, 0, 0, 0] }] });
  };
  const alone = await drawWith(() => {});
  expect([
    (await drawWith(add, { time: 0 })).equals(alone),
    (await drawWith(add, { time: 1 })).equals(alone),
  ]).toEqual([false, true]);
});

it('draws a part that is only flattened', async () => {
  const flat = await assetOf([box], { nodes: [{ scale: [1, 1, 0] }] });
  expect((await draw(flat, FRONT)).coverage()).toBeCloseTo(0.92 ** 2, 2);
});
