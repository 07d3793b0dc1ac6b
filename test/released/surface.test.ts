// A program written against a release keeps working. Never take anything out of surface.json.
import { execSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { steps } from '../../lib/index.js';
import { planOf } from '../../lib/pipeline/graph/plan.js';
import { pipelineOf } from '../../lib/pipeline/graph/recipe.js';
import { scratchFolder } from '../support/scratch.js';
import { surfaceOf } from './surface.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const released = JSON.parse(readFileSync(new URL('surface.json', import.meta.url), 'utf8'));

test('every export, step, option, port, flag, error code and C function is still there', async () => {
  const current = new Set(await surfaceOf(root));
  expect(released.lines.filter((line) => !current.has(line))).toEqual([]);
});

test('every type is still there, with its members', () => {
  const uses = Object.entries(released.types).map(([name, members], at) => {
    const keys = members
      .split(' ')
      .filter(Boolean)
      .map((member) => `'${member}'`);
    return `export type T${at} = Pick<meshlode.${name}${['Link', 'ResolvedExtension'].includes(name) ? '<never>' : ''}, ${keys.join(' | ') || 'never'}>;`;
  });
  const cwd = scratchFolder({
    'program.mts': ["import type * as meshlode from 'meshlode';", ...uses].join('\n'),
  });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules/meshlode'), 'junction');
  const tsc = `"${join(root, 'node_modules/.bin/tsc')}" --noEmit --strict --skipLibCheck --module nodenext program.mts`;
  expect(execSync(`${tsc} || echo failed`, { cwd, encoding: 'utf8' })).toBe('');
});

// Or an upgrade would redo every batch.
test.each(Object.entries(released.digests))(
  'a pipeline with %s keeps its digest, whatever options nodes gain',
  (name, digest) => {
    const pipeline = pipelineOf({
      steps: [{ step: steps[name], options: {} }],
      thumbnail: {},
      inspect: true,
      validate: true,
    });
    expect(planOf(pipeline.ordered(), {}).digest.slice(0, 16)).toBe(digest);
  },
);
