// Batches and workers that spread their files over processes.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { batch, diskFileSystem, Pipeline, readManifest, runWorker } from '../../lib/index.js';
import { hasRedis, startRedis } from '../support/redis.js';
import { scratchFolder } from '../support/scratch.js';
import { expectWhole, QUAD_OBJ, readReport } from './models.js';
import { nodes, PUPPET_PIPELINE } from './plugin.js';
import { eventually, PLUGIN, start, startsOf, untilStarted } from './processes.js';

const pipeline = Pipeline.from(PUPPET_PIPELINE, { nodes });

function uploads(count, more = {}) {
  const models = Array.from({ length: count }, (_, index) => [`in/${index}.obj`, QUAD_OBJ]);
  const folder = scratchFolder({ ...Object.fromEntries(models), ...more });
  const input = (index) => join(folder, `in/${index}.obj`);
  const pids = () => new Set(models.flatMap((_, index) => startsOf(input(index))));
  return { folder, from: join(folder, 'in'), out: join(folder, 'out'), input, pids };
}

function isAlive(pid) {
  try {
    process.kill(pid, 0);
    // One whose parent has gone may wait a while to be reaped.
    return !existsSync('/proc/self') || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test('processes give what this one does, warnings, limits and failures included, and then skip it', async () => {
  const { folder, from, out } = uploads(120, {
    'in/bad.glb': 'glTF',
    'in/large.obj': `${'v 0 0 0\n'.repeat(200)}f 1 2 3\n`,
    'in/warns.obj': `mtllib none.mtl\n${QUAD_OBJ}`,
  });
  const run = async (to, processes) => {
    const warnings = [];
    const onWarning = ({ code }) => warnings.push(code);
    const limits = { maxElements: 100, maxDecodedBytes: Infinity };
    const { failures, ...counts } = await batch(from, { out: to, processes, limits, onWarning });
    return { ...counts, warnings, errors: failures.map(({ error }) => error.code).sort() };
  };
  const here = await run(join(folder, 'here'), 0);
  expect(here).toMatchObject({
    done: 121,
    warnings: ['MISSING_MTL'],
    errors: ['LIMIT_EXCEEDED', 'TRUNCATED'],
  });
  expect(await run(out, 2)).toEqual(here);
  for (const name of ['7.obj', 'warns.obj'])
    expect(await readManifest(join(out, name))).toEqual(await readManifest(join(folder, 'here', name)));
  await expectWhole(join(out, '7.obj'));
  expect(readReport(out)).toHaveLength(123);
  expect(await run(out, 2)).toMatchObject({ done: 0, skipped: 121, warnings: [] });
});

test('plugins run in processes that end with the batch', async () => {
  const { from, out, pids } = uploads(4);
  expect(await batch(from, { out, pipeline, plugins: [PLUGIN] })).toMatchObject({ done: 4 });
  expect(pids()).not.toContain(process.pid);
  expect(pids().size).toBeLessThanOrEqual(availableParallelism());
  expect([...pids()].filter(isAlive)).toEqual([]);
});

test.each([
  ['three files', 3, { plugins: [PLUGIN] }],
  ['nodes that no plugin exports', 4, { processes: 2 }],
  ['an fs', 4, { plugins: [PLUGIN], fs: { ...diskFileSystem() } }],
  ['a format that no plugin exports', 4, { plugins: [PLUGIN], formats: [{ name: 'x', extensions: [] }] }],
])('a batch with %s stays in this process', async (_what, count, options) => {
  const { from, out, pids } = uploads(count);
  expect(await batch(`${from}/`, { out, pipeline, ...options })).toMatchObject({ done: count });
  expect([...pids()]).toEqual([process.pid]);
});

test('so does one whose processes cannot start', async () => {
  const { folder, from, out } = uploads(4, {
    'shy.mjs': `if (process.pid !== ${process.pid}) throw new Error(); export const nodes = [];`,
  });
  expect(await batch(from, { out, plugins: [join(folder, 'shy.mjs')] })).toMatchObject({ done: 4 });
});

test('a file that kills its process fails alone', async () => {
  const { from, out } = uploads(6, { 'in/1.obj.crash': '' });
  const { done, failures } = await batch(from, { out, pipeline, plugins: [PLUGIN], processes: 1 });
  const error = { code: 'PLUGIN_FAILED', message: expect.stringMatching(/1\.obj: .* ended with/) };
  expect({ done, failures }).toMatchObject({ done: 5, failures: [{ error }] });
  expect(readdirSync(out).sort()).toEqual(['0.obj', '2.obj', '3.obj', '4.obj', '5.obj', 'report.jsonl']);
});

test('a file that blocks its process fails alone at the time limit, also on a worker', async () => {
  const { from, out, input } = uploads(3, { 'in/0.obj.block': '' });
  const options = { out, pipeline, plugins: [PLUGIN], timeout: 2000, force: true };
  const outcome = { done: 2, failures: [{ input: input(0), error: { code: 'TIMEOUT' } }] };
  expect(await batch(from, options)).toMatchObject(outcome);
  expect(startsOf(input(0)).map(isAlive)).toEqual([false]);
  if (!hasRedis) return;

  const { url: queue, stop: stopRedis } = await startRedis();
  const stop = new AbortController();
  const working = runWorker({ queue, plugins: [PLUGIN], signal: stop.signal });
  onTestFinished(() => Promise.all([stop.abort(), working]).finally(stopRedis));
  expect(await batch(from, { ...options, queue })).toMatchObject(outcome);
  expect(startsOf(input(0)).map(isAlive)).toEqual([false, false]);
});

test.skipIf(process.platform === 'win32').each(['SIGINT', 'SIGKILL'])(
  'no process outlives a command that gets %s',
  async (signal) => {
    const { folder, from, out, input, pids } = uploads(4, { 'in/0.obj.hold': '', 'in/1.obj.block': '' });
    writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(PUPPET_PIPELINE));
    const flags = [
      '--plugin',
      PLUGIN,
      '--pipeline',
      join(folder, 'pipeline.json'),
      '--processes',
      '2',
      '--concurrency',
      '2',
    ];
    const command = start(['batch', from, '--out', out, ...flags]);
    await Promise.all([untilStarted(input(0)), untilStarted(input(1))]);
    expect(pids().size).toBe(2);
    command.kill(signal);
    await eventually(() => expect([...pids()].filter(isAlive)).toEqual([]));
    expect(await command.ended).not.toBe(0);
  },
);
