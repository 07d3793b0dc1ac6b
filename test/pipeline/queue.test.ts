import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { inspect as show } from 'node:util';
import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { batch, memoryFileSystem, Pipeline, readManifest, runWorker } from '../../lib/index.js';
import { meshlode, runNode } from '../support/cli.js';
import { freePort, hasRedis, startRedis, untilSaid } from '../support/redis.js';
import { scratchFolder } from '../support/scratch.js';
import { expectWhole, QUAD_OBJ, readReport } from './models.js';
import { nodes, PUPPET_PIPELINE } from './plugin.js';
import { eventually, PLUGIN, start, startsOf, untilStarted } from './processes.js';

const PASSWORD = 'open/sesame';
const pipeline = Pipeline.from(PUPPET_PIPELINE, { nodes });

function workHere(options) {
  const stop = new AbortController();
  const working = runWorker({ nodes, signal: stop.signal, ...options });
  onTestFinished(async () => {
    stop.abort();
    await working;
  });
}

test('a Redis that cannot be reached is a coded error without the password', async () => {
  const options = { out: 'out', fs: memoryFileSystem() };
  const port = await freePort();
  const errors = await Promise.all([
    batch('in', { ...options, queue: `redis://:sesame@127.0.0.1:${port}` }).catch((error) => error),
    runWorker({ queue: `redis://127.0.0.1:${port}?password=sesame` }).catch((error) => error),
    runWorker({ queue: `:sesame@127.0.0.1:${port}` }).catch((error) => error),
  ]);
  expect(errors.map(({ code }) => code)).toEqual(['NETWORK_ERROR', 'NETWORK_ERROR', 'INVALID_ARGUMENT']);
  expect(show(errors, { depth: 9 })).not.toContain('sesame');
});

test('without BullMQ, a queue says what to install', async () => {
  const cwd = scratchFolder({ 'package.json': '{"type":"module"}' });
  cpSync(new URL('../../dist/bundle', import.meta.url), join(cwd, 'bundle'), { recursive: true });
  const queue = `redis://127.0.0.1:${await freePort()}`;
  const script = `import('./bundle/index.js').then((m) => m.runWorker({ queue: '${queue}' })).catch((e) => console.log(e.code, e.message))`;
  expect((await runNode(['-e', script], { cwd })).stdout).toMatch(
    /^MISSING_DEPENDENCY .*npm install bullmq ioredis/,
  );
});

describe.skipIf(!hasRedis && !process.env.CI)('with redis-server', () => {
  let redis: Awaited<ReturnType<typeof startRedis>>;
  beforeAll(async () => {
    redis = await startRedis({ password: PASSWORD });
  });
  afterAll(() => redis?.stop());

  async function startWorker(queueName) {
    const flags = ['--queue', redis.url, '--queue-name', queueName, '--plugin', PLUGIN, '--concurrency', '1'];
    const worker = start(['worker', ...flags, '--stall-timeout', '2']);
    await untilSaid(worker.stderr, 'waiting for files');
    return worker;
  }

  function openQueue(name) {
    const connection = new Redis(redis.url, { maxRetriesPerRequest: null });
    const queue = new Queue(name, { connection });
    onTestFinished(() => queue.close().then(() => connection.disconnect()));
    return { queue, connection };
  }

  test('of two workers one is killed mid-job, and every input ends with exactly one whole output', async () => {
    const names = Array.from({ length: 12 }, (_, index) => `${index}.obj`).sort();
    const models = Object.fromEntries(names.map((name) => [`in/${name}`, QUAD_OBJ]));
    const cwd = scratchFolder({
      ...models,
      'in/3.obj.hold': '',
      'in/bad.glb': 'glTF',
      'p.json': JSON.stringify(PUPPET_PIPELINE),
    });
    const [held, out] = [join(cwd, 'in/3.obj'), join(cwd, 'out')];
    const flags = ['--queue', redis.url, '--queue-name', 'kill', '--plugin', PLUGIN, '--pipeline', 'p.json'];
    const running = meshlode(['batch', 'in', '--out', 'out', ...flags], { cwd });
    const workers = await Promise.all([startWorker('kill'), startWorker('kill')]);
    await untilStarted(held);
    const [victim, survivor] = workers[0].pid === startsOf(held)[0] ? workers : workers.toReversed();
    victim.kill('SIGKILL');
    await victim.ended;
    rmSync(`${held}.hold`);

    expect(await running).toMatchObject({ code: 1, stdout: '12 done, 0 skipped, 1 failed\n' });
    expect(startsOf(held)).toEqual([victim.pid, survivor.pid]);
    expect(
      readReport(out)
        .map(({ input }) => basename(input))
        .sort(),
    ).toEqual([...names, 'bad.glb']);
    expect(readdirSync(out).sort()).toEqual([...names, 'report.jsonl']);
    for (const name of names) expectWhole(join(out, name));
    expect(readFileSync(join(out, '3.obj/note.txt'), 'utf8')).toBe('first half, second half');
  });

  test('SIGTERM drains: the file in work is finished, and the next is left', async () => {
    const folder = scratchFolder({ 'a.obj': QUAD_OBJ, 'a.obj.hold': '', 'b.obj': QUAD_OBJ });
    const options = { queue: redis.url, queueName: 'drain' };
    const running = batch(folder, { ...options, pipeline, out: join(folder, 'out') });
    const worker = await startWorker('drain');
    await untilStarted(join(folder, 'a.obj'));
    worker.kill('SIGTERM');
    await untilSaid(worker.stderr, 'finishing');
    rmSync(join(folder, 'a.obj.hold'));
    expect(await worker.ended).toBe(0);
    expectWhole(join(folder, 'out/a.obj'));
    expect(startsOf(join(folder, 'b.obj'))).toEqual([]);
    workHere(options);
    expect(await running).toMatchObject({ done: 2 });
  });

  test('passing faults are retried; bad files and slow ones are not', async () => {
    const folder = scratchFolder({
      'once.obj': QUAD_OBJ,
      'once.obj.fail': '1',
      'ever.obj': QUAD_OBJ,
      'ever.obj.fail': '9',
      'slow.obj': QUAD_OBJ,
      'slow.obj.hold': '',
      'bad.obj': 'v 0 0 0\nf 1 2 9\n',
    });
    const options = { queue: redis.url, queueName: 'retry' };
    const out = join(folder, 'out');
    workHere(options);
    await batch(folder, { ...options, pipeline, out, timeout: 4000 });
    const lines = readReport(out).map(({ input, status, error, attempts }) => [
      basename(input),
      [error?.code ?? status, attempts],
    ]);
    expect(Object.fromEntries(lines)).toEqual({
      'once.obj': ['done', 2],
      'ever.obj': ['PLUGIN_FAILED', 3],
      'slow.obj': ['TIMEOUT', 1],
      'bad.obj': [expect.stringMatching(/INVALID_OBJ|INDEX_OUT_OF_RANGE/), 1],
    });
    expect(await batch(join(folder, 'once.obj'), { ...options, pipeline, out })).toMatchObject({
      skipped: 1,
    });
  });

  test('jobs hold no secret, are not doubled by a second batch, and are added again if Redis loses them', async () => {
    const fs = memoryFileSystem({ 'in/a.obj': QUAD_OBJ });
    const options = { queue: redis.url, queueName: 'jobs', fs };
    const secrets = { http: { headers: { authorization: 'sesame' } } };
    const request = { ...options, ...secrets, out: 'out', limits: { maxElements: Infinity } };
    const { queue, connection } = openQueue('jobs');
    const stop = new AbortController();
    const first = batch('in', { ...request, signal: stop.signal });
    await eventually(async () => expect(await queue.count()).toBe(1));
    stop.abort();
    await expect(first).rejects.toMatchObject({ code: 'ABORTED' });

    const second = batch('in', request);
    await eventually(async () =>
      expect(show(await connection.xrange(queue.toKey('events'), '-', '+'), { depth: 9 })).toContain(
        'duplicated',
      ),
    );
    const jobs = await queue.getJobs();
    expect(jobs).toMatchObject([{ data: { version: 1, input: 'in/a.obj' } }]);
    expect(JSON.stringify(jobs)).not.toContain('sesame');
    await queue.drain();
    workHere(options);
    expect(await second).toMatchObject({ done: 1 });
  });

  test('a worker runs a stored job of version 1, and refuses a later one by name', async () => {
    const job = JSON.parse(readFileSync(new URL('../released/version-1/job.json', import.meta.url), 'utf8'));
    const fs = memoryFileSystem({ 'uploads/quad.obj': QUAD_OBJ });
    const results = [];
    await openQueue('stored').queue.addBulk(
      [job, { ...job, version: 2 }].map((data) => ({ name: 'file', data })),
    );
    workHere({
      queue: redis.url,
      queueName: 'stored',
      fs,
      concurrency: 1,
      onResult: (result) => results.push(result),
    });
    await eventually(() => expect(results).toHaveLength(2));
    const error = { code: 'UNSUPPORTED_VERSION', message: expect.stringContaining('a job of version 2') };
    expect(results).toMatchObject([{ status: 'done' }, { error }]);
    expect((await readManifest('site/quad.obj', { fs })).main.path).toBe('model.stl');
  });

  test('a batch and its worker outlast a restart of Redis', async () => {
    const first = await startRedis();
    onTestFinished(first.stop);
    const folder = scratchFolder({ 'a.obj': QUAD_OBJ, 'a.obj.hold': '', 'b.obj': QUAD_OBJ });
    const warnings = [];
    const stop = new AbortController();
    const options = { queue: first.url, nodes, concurrency: 1, signal: stop.signal };
    const working = runWorker({ ...options, onWarning: ({ code }) => warnings.push(code) });
    const running = batch(folder, { ...options, pipeline, out: join(folder, 'out') });
    await untilStarted(join(folder, 'a.obj'));
    await first.stop();
    await eventually(() => expect(warnings).toContain('QUEUE_TROUBLE'));
    onTestFinished((await startRedis({ port: first.port })).stop);
    rmSync(join(folder, 'a.obj.hold'));
    expect(await running).toMatchObject({ failed: 0 });
    for (const name of ['a.obj', 'b.obj']) expectWhole(join(folder, 'out', name));
    stop.abort();
    await working;
  });

  test('a wrong password is refused, and not repeated', async () => {
    const error = await runWorker({ queue: redis.url.replace('open', 'shut') }).catch((error) => error);
    expect(error.code).toBe('ACCESS_DENIED');
    expect(show(error, { depth: 9 })).not.toContain('sesame');
  });
});
