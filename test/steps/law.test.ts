// A then B gives the same model as A, save, open, B: no step can tell pending work from work that is done.
import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { Draft } from '../../lib/edit/draft.js';
import { withEncoding } from '../../lib/steps/step.js';
import { STEPS } from '../../lib/steps/table.js';
import { randomScene } from '../support/random-scene.js';
import { reopened } from '../support/scenes.js';

/** For the steps that do nothing by default. */
const OPTIONS = {
  transform: { center: true, scale: 2, up: 'z' },
  textures: { size: 4 },
  prune: { attributes: true },
  optimize: { compress: 'quantize', textureFormat: 'keep' },
};

/** The document is frozen first, so that a step which changes its input throws. */
function apply(step, asset) {
  const freeze = (value) =>
    typeof value === 'object' && value && Object.values(Object.freeze(value)).forEach(freeze);
  freeze(asset.gltf);
  return step(asset, OPTIONS[step.definition.name]);
}

// Compression is the writer's choice, made last.
const stored = (asset) => reopened(withEncoding(asset, { compression: undefined }));

const hashOf = (array) => createHash('sha1').update(array).digest('hex');

/** The saved document, with the values of accessors and images in place of where they are stored. */
async function modelOf(result) {
  const asset = await stored(result);
  const values = await Promise.all(
    asset.gltf.accessors.map(
      async ({ type }, index) =>
        `${type} ${hashOf((await asset.readAccessor(index, { as: 'float32' })).array)}`,
    ),
  );
  const draft = new Draft(asset);
  await draft.visitReferences((collection, index) =>
    collection === 'accessors' ? values[index] : undefined,
  );
  const { accessors, bufferViews, buffers, images = [], ...model } = draft.gltf;
  return {
    ...model,
    images: await Promise.all(images.map(async (_, index) => hashOf(await asset.image(index).bytes()))),
  };
}

test.each(STEPS.map((step, at) => [step.definition.name, step, at]))(
  '%s, then any step',
  async (_name, first, at) => {
    const scenes = await Promise.all(
      [0, 1, 2].map(async (round) => {
        const pending = await apply(first, await randomScene(3 * at + round).open());
        return { pending, done: await stored(pending) };
      }),
    );
    for (const [turn, second] of STEPS.entries()) {
      const { pending, done } = scenes[turn % scenes.length];
      expect(await modelOf(await apply(second, pending)), second.definition.name).toEqual(
        await modelOf(await apply(second, done)),
      );
    }
  },
);
