import { expect, test } from 'vitest';
import { inspect } from '../lib/index.js';
import { corpusPath, describeCorpus, expectedFigures } from './support/corpus.js';
import { expectFigures } from './support/figures.js';

describeCorpus('the public corpus', () => {
  test('has rows to judge', () => {
    expect(Object.keys(expectedFigures).length).toBeGreaterThan(100);
  });

  test.each(Object.keys(expectedFigures))('%s', async (name) => {
    expectFigures(await inspect(corpusPath(name)), expectedFigures[name]);
  });
});
