import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';

const folder = process.env.MESHLODE_CORPUS;

/** Runs with the public test files, and is skipped, visibly, without them. */
export const describeCorpus = describe.skipIf(!folder);

export const corpusPath = (name) => join(folder ?? '', name);

/** Names relative to the corpus; none without it. */
export function corpusFiles(pattern: RegExp): string[] {
  if (!folder) return [];
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return names
    .map((name) => name.replaceAll('\\', '/'))
    .filter((name) => pattern.test(name))
    .sort();
}

/** The agreed triangles, bounds and area, by name. */
export const expectedFigures = folder ? JSON.parse(readFileSync(corpusPath('expected.json'), 'utf8')) : {};
