import { describe, expect, test } from 'vitest';
import { steps } from '../../../lib/index.js';
import { jsonOf, validatorErrors } from '../../support/gltf-readers.js';
import { codesOf } from '../../support/scenes.js';
import { angle, ridges, savedImage, worst } from '../textures/images.js';
import { avatarIn, vrm0, vrm1 } from './avatars.js';
import { after, EVERY_STEP } from './steps.js';

describe.each([
  ['0.x', vrm0],
  ['1.0', vrm1],
])('an avatar of VRM %s', (_, make) => {
  const made = make();

  test.each(EVERY_STEP)('survives %s', async (name, step) => {
    const maker = await made;
    const { glb, codes } = await after(step, maker);
    expect(avatarIn(glb)).toEqual(avatarIn(maker.glb()));
    expect(codes.filter((code) => code !== 'IMAGE_KEPT')).toEqual([]);
    if (name === 'optimize') expect(await validatorErrors(glb)).toEqual([]);
  });

  test('loses the mesh and the image that nothing uses', async () => {
    const { meshes, images } = jsonOf((await after(steps.prune, await make())).glb);
    expect([meshes.length, images.map(({ name }) => name)]).toEqual([2, ['skin', 'bump', 'portrait']]);
  });
});

test('the normal map of a VRM 0.x shader is treated as one', async () => {
  const asset = await steps.textures(await (await vrm0()).open(), { format: 'jpeg' });
  expect(worst(await savedImage(asset, 2), ridges, angle)).toBeLessThan(10);
});

test('an index that leads nowhere costs an avatar nothing', async () => {
  const maker = await vrm0();
  const { VRM } = maker.json.extensions;
  VRM.secondaryAnimation.boneGroups[0].bones.push(-1, 99);
  VRM.materialProperties[0].textureProperties._ShadeTexture = 99;
  const asset = await steps.textures(await steps.prune(await maker.open()), { size: 8 });
  expect([codesOf(asset), asset.gltf.extensions.VRM.secondaryAnimation]).toEqual([
    [],
    VRM.secondaryAnimation,
  ]);
});
