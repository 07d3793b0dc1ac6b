import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { freezePose, listAnimations, loadAnimation } from '../../lib/animation/index.js';
import { open } from '../../lib/formats/open.js';
import { corpusFiles, corpusPath, describeCorpus } from '../support/corpus.js';
import { loadInThree, verticesInThree } from './reference.js';
import { distance, worldVertices } from './scenes.js';

const MOVING = corpusFiles(/\.gl(tf|b)$/).filter(
  (name) =>
    !/\/1\.0\/|^khronos-validator/.test(name) &&
    /"(animations|skins|targets)"/.test(readFileSync(corpusPath(name), 'latin1')),
);

/** The instances come in different orders, so each takes its nearest counterpart. */
function expectSameVertices(actual, expected, label) {
  expect(actual.length, label).toBe(expected.length);
  let size = 0;
  for (const positions of expected) for (const value of positions) size = Math.max(size, Math.abs(value));
  const left = [...expected];
  for (const positions of actual) {
    const distances = left.map((other) => distance(positions, other));
    const least = Math.min(...distances);
    expect(least, label).toBeLessThanOrEqual(2e-5 * size);
    left.splice(distances.indexOf(least), 1);
  }
}

describeCorpus('posed vertices match three.js', () => {
  test.each(MOVING)('%s', async (name) => {
    const asset = await open(corpusPath(name));
    const reference = await loadInThree(corpusPath(name));
    expectSameVertices(await worldVertices(await freezePose(asset)), verticesInThree(reference), 'at rest');
    for (const { index, start, end } of await listAnimations(asset)) {
      for (const share of index < 2 ? [0, 0.23, 0.71, 1.5] : [0.4]) {
        const time = start + share * (end - start);
        const posed = await freezePose(asset, { animation: index, time });
        expectSameVertices(
          await worldVertices(posed),
          verticesInThree(reference, index, time),
          `${index} at ${time}`,
        );
      }
    }
    await asset.close();
  });
});

describeCorpus("the validator's cases of KHR_animation_pointer", () => {
  test.each([
    ['valid', 2, undefined],
    ['custom_property', 1, undefined],
    ['invalid_channel_target_node', 0, /also names a node/],
    ['invalid_channel_target_path', 0, /needs the path "pointer"/],
    ['invalid_pointer_syntax', 0, /is not a JSON pointer/],
    ['missing_extension_declaration', 0, /has no KHR_animation_pointer/],
    ['missing_pointer', 0, /has no KHR_animation_pointer/],
    ['unexpected_extension', 0, /has no KHR_animation_pointer/],
  ])('%s', async (name, targets, fault) => {
    const asset = await open(
      corpusPath(`khronos-validator/KHR_animation_pointer/data/animation/channel/target/${name}.gltf`),
    );
    const pose = await (await loadAnimation(asset, 0)).sample(0);
    expect(pose.values.size).toBe(targets);
    const messages = asset.warnings
      .filter(({ code }) => code === 'INVALID_POINTER')
      .map(({ message }) => message);
    expect(messages).toEqual(fault ? [expect.stringMatching(fault)] : []);
    await asset.close();
  });
});
