import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectWhole, QUAD_OBJ, readReport } from '../pipeline/models.js';
import { PUPPET_PIPELINE } from '../pipeline/plugin.js';
import { PLUGIN, start, untilStarted } from '../pipeline/processes.js';
import { meshlode } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

test('flags build the same graph as a file; a bad input is named, with exit 1', async () => {
  const cwd = scratchFolder({ 'in/a.obj': QUAD_OBJ, 'in/bad.glb': 'glTF' });
  const flags = ['--weld', '--thumbnail-size', '8', '--inspect'];
  const [first, printed] = await Promise.all([
    meshlode(['batch', 'in', '--out', 'out', ...flags], { cwd }),
    meshlode(['batch', '--print-pipeline', ...flags]),
  ]);
  expect(first).toMatchObject({ code: 1, stdout: '1 done, 0 skipped, 1 failed\n' });
  expect(first.stderr).toMatch(/^meshlode: .*bad\.glb: .*\[\w+\]\n$/);
  expect(Object.keys(expectWhole(join(cwd, 'out/a.obj')).artifacts)).toEqual(['thumbnail', 'metadata']);

  writeFileSync(join(cwd, 'pipeline.json'), printed.stdout);
  const second = await meshlode(
    ['batch', 'in/a.obj', '--out', 'out', '--pipeline', 'pipeline.json', '--json'],
    { cwd },
  );
  expect([second.code, JSON.parse(second.stdout)]).toEqual([
    0,
    { done: 0, skipped: 1, failed: 0, failures: [] },
  ]);
});

test('a killed run resumes with nothing lost and nothing left over', async () => {
  const models = { 'in/a.obj': QUAD_OBJ, 'in/b.obj': QUAD_OBJ, 'in/c.obj': QUAD_OBJ };
  const cwd = scratchFolder({ ...models, 'in/b.obj.hold': '', 'p.json': JSON.stringify(PUPPET_PIPELINE) });
  const args = [
    'batch',
    'in',
    '--out',
    'out',
    '--pipeline',
    'p.json',
    '--plugin',
    PLUGIN,
    '--concurrency',
    '1',
  ];
  const killed = start(args, { cwd });
  await untilStarted(join(cwd, 'in/b.obj'));
  killed.kill('SIGKILL');
  await killed.ended;
  expect(readdirSync(join(cwd, 'out/b.obj')).filter((name) => !name.startsWith('.'))).toEqual([]);

  rmSync(join(cwd, 'in/b.obj.hold'));
  expect(await meshlode(args, { cwd })).toMatchObject({ code: 0 });
  expect(readReport(join(cwd, 'out')).map(({ status }) => status)).toEqual(['skipped', 'done', 'done']);
  for (const name of ['a.obj', 'b.obj', 'c.obj']) expectWhole(join(cwd, 'out', name));
});

test('lists the nodes, those of plugins too', async () => {
  const { code, stdout } = await meshlode(['batch', '--list-nodes', '--plugin', PLUGIN]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^weld: merge equal vertices\n {2}in {2}asset: asset +the model \(required\)$/m);
  expect(stdout).toContain('puppet: write a note');
});

test('refuses bad usage before any work', async () => {
  const cwd = scratchFolder({ 'a.obj': QUAD_OBJ, 'p.json': JSON.stringify(PUPPET_PIPELINE) });
  const cases = [
    [[], '--out is needed'],
    [['--out', 'out', '--format', 'fbx'], 'expected format'],
    [['--out', 'out', '--pipeline', 'p.json', '--weld'], 'cannot be used with'],
    [['--out', 'out', '--pipeline', 'p.json'], 'p.json: "puppet" is no type of node'],
  ];
  const runs = await Promise.all(cases.map(([flags]) => meshlode(['batch', 'a.obj', ...flags], { cwd })));
  expect(runs).toMatchObject(cases.map(([, words]) => ({ code: 2, stderr: expect.stringContaining(words) })));
  expect(readdirSync(cwd)).toEqual(['a.obj', 'p.json']);
});
