import { execFileSync } from 'node:child_process';
import { beforeAll, expect, test } from 'vitest';
import { MeshlodeError } from '../../lib/errors.js';
import { addon, PACKAGE_ROOT } from '../../lib/native/addon.js';
import { runInWorker } from '../../lib/workers/pool.js';

const TASKS = '../../../test/support/worker-tasks';
const run = (name, input?, options?) => runInWorker(TASKS, name, input, options);

beforeAll(() => {
  const threads = addon().threadCount();
  addon().setThreadCount(1);
  return () => addon().setThreadCount(threads);
});

test('copies just the viewed bytes, and leaves the arrays usable', async () => {
  const view = new Float32Array(1000).map((_, index) => index).subarray(7, 9);
  const reply = await run('echo', { list: [view, null, 'text'], bytes: Buffer.from('ab') });
  expect(reply).toEqual({ list: [Float32Array.of(7, 8), null, 'text'], bytes: Uint8Array.of(97, 98) });
  expect(reply.list[0].buffer.byteLength).toBe(8);
  expect(view.length).toBe(2);
});

test('answers questions on the main thread', async () => {
  expect(await run('relay', 20, { answer: async (number) => number + 1 })).toBe(21);
  const answer = () => Promise.reject(new MeshlodeError('NOT_FOUND', 'gone'));
  await expect(run('relay', 0, { answer })).rejects.toMatchObject({ code: 'NOT_FOUND' });
});

test('queues calls, and keeps the worker after a coded error', async () => {
  const [first, refusal, last] = await Promise.all([
    run('identify'),
    run('refuse').catch((error) => error),
    run('identify'),
  ]);
  expect(refusal).toBeInstanceOf(MeshlodeError);
  expect(refusal).toMatchObject({ code: 'INVALID_DRACO', reason: 'refused', offset: 5 });
  expect(last).toBe(first);
});

test.each([
  ['stumble', {}, 'INTERNAL'],
  ['throwLater', { failureCode: 'INVALID_DRACO' }, 'INVALID_DRACO'],
  ['exit', {}, 'INTERNAL'],
  ['spin', { timeLimitMs: 20 }, 'TIMEOUT'],
])('replaces the worker after %s', async (name, options, code) => {
  const before = await run('identify');
  await expect(run(name, undefined, options)).rejects.toMatchObject({ code });
  expect(await run('identify')).not.toBe(before);
});

test('does not blame the input for a module that is missing', async () => {
  const call = runInWorker('absent', 'task', 0, { failureCode: 'INVALID_DRACO' });
  await expect(call).rejects.toMatchObject({ code: 'MISSING_DEPENDENCY' });
});

test('replaces a worker whose memory has grown', async () => {
  expect(await run('bloat')).not.toBe(await run('identify'));
});

test('an abort ends running and waiting calls, and no other', async () => {
  await run('identify');
  const controller = new AbortController();
  const calls = [1, 2].map(() => run('spin', 0, { signal: controller.signal }).catch((error) => error.code));
  const bystander = run('echo', 'fine');
  setTimeout(() => controller.abort(), 20);
  expect(await Promise.all([...calls, bystander])).toEqual(['ABORTED', 'ABORTED', 'fine']);
});

test('a worker keeps the process alive only while it works', () => {
  const script = `import { runInWorker } from '${new URL('dist/workers/pool.js', PACKAGE_ROOT)}';
    for (const word of ['one', 'two']) console.log(await runInWorker('${TASKS}', 'echo', word));`;
  const options = { encoding: 'utf8', timeout: 9000 };
  expect(execFileSync(process.execPath, ['--input-type=module', '-e', script], options)).toBe('one\ntwo\n');
});
