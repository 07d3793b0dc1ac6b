import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inspect, open, saveToBytes, steps } from '../../lib/index.js';
import { corpusPath, describeCorpus, expectedFigures } from '../support/corpus.js';
import { expectFigures } from '../support/figures.js';
import { figuresOf, validatorErrors } from '../support/gltf-readers.js';

const names = Object.keys(expectedFigures);
// Its EXT_mesh_features names a table that it lacks, so glTF-Transform reads neither it nor a faithful copy.
const UNREADABLE = 'draco/BoxMetaDraco/glTF/BoxMetaDraco.gltf';

async function expectSound(glb, name, figures) {
  const errors = await validatorErrors(glb);
  const excused =
    errors.length > 0 && /\.gl(tf|b)$/.test(name) ? await validatorErrors(corpusPath(name)) : [];
  expect(errors.filter((code) => !excused.includes(code))).toEqual([]);
  expectFigures(await (name === UNREADABLE ? inspect(glb) : figuresOf(glb)), figures);
}

describeCorpus('the corpus, saved as GLB', () => {
  test.each(names)('%s', async (name) => {
    const asset = await open(corpusPath(name));
    await expectSound(await saveToBytes(asset), name, expectedFigures[name]);
    await asset.close();
  });

  const CHAINS = [
    ['weld', 'clean', 'normals'],
    ['portable', 'deduplicate', 'prune'],
    ['simplify', 'meshopt'],
  ];
  const small = names
    .filter((name) => statSync(corpusPath(name)).size < 30_000)
    .filter((_, at) => at % 4 === 0);
  test.each(small.map((name, at) => [name, CHAINS[at % CHAINS.length]]))(
    '%s after %j',
    async (name, chain) => {
      let asset = await open(corpusPath(name));
      for (const step of chain) asset = await steps[step](asset);
      await expectSound(await saveToBytes(asset), name, await inspect(asset));
      await asset.close();
    },
  );
});
