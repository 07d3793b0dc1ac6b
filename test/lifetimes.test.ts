// Whatever happens around a decode, the process lives and nothing leaks. Where a fault would kill the
// process, the test runs in one of its own.
import { execFileSync } from 'node:child_process';
import { readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { heightField, loosen } from '../benchmarks/scenes/height-field.js';
import { bombs } from '../benchmarks/scenes/hostile.js';
import * as meshlode from '../lib/index.js';
import { runNode } from './support/cli.js';
import { collect, GltfMaker } from './support/gltf-maker.js';
import { scratchFolder } from './support/scratch.js';

const { open, inspect } = meshlode;
const url = (path) => JSON.stringify(new URL(path, import.meta.url).href);
const IMPORT = `import * as meshlode from ${url('../dist/index.js')};`;
const runModule = (code, cwd, flags = []) =>
  runNode([...flags, '--input-type=module', '-e', `${IMPORT}\n${code}`], { cwd });
const onLinux = process.platform === 'linux';
const openDescriptors = () => readdirSync('/proc/self/fd').length;

const maker = new GltfMaker();
for (const seed of [1, 2, 3, 4]) maker.mesh(loosen(heightField(200, seed)).attributes.POSITION);
const glb = maker.glb();
const folderWithModel = () => scratchFolder({ 'a.glb': glb });
const outcomeOf = (promise) =>
  promise.then(
    () => 'done',
    ({ code }) => code,
  );

describe('during a decode', () => {
  test.runIf(onLinux)('close and abort, at any moment, end it and leave no descriptor open', async () => {
    const path = join(folderWithModel(), 'a.glb');
    await inspect(path);
    const before = openDescriptors();
    const outcomes = new Set();
    for (let round = 0; round < 40; round++) {
      const [asset, controller] = [await open(path), new AbortController()];
      const outcome = outcomeOf(collect(asset.primitives({ weld: true, signal: controller.signal })));
      if (round > 1) await sleep(round / 4);
      if (round % 2) controller.abort();
      await asset.close();
      outcomes.add(await outcome);
    }
    outcomes.delete('done');
    expect(outcomes).toEqual(new Set(['ABORTED', 'CLOSED']));
    expect(openDescriptors()).toBe(before);
  });

  test('a file that shrinks is an error that says so', async () => {
    const path = join(folderWithModel(), 'a.glb');
    const asset = await open(path);
    truncateSync(path, 5000);
    await expect(inspect(asset)).rejects.toMatchObject({ code: 'FILE_CHANGED', file: path });
    await asset.close();
  });

  test('input bytes that are detached or overwritten give a result or a coded error', async () => {
    for (const disturb of [
      (bytes) => structuredClone(bytes.buffer, { transfer: [bytes.buffer] }),
      (bytes) => bytes.fill(0xff),
    ]) {
      for (const delay of [0, 1, 3]) {
        const bytes = new Uint8Array(glb);
        const outcome = outcomeOf(
          open(bytes).then((asset) => collect(asset.primitives({ weld: true, readAheadBytes: 0 }))),
        );
        await sleep(delay);
        disturb(bytes);
        expect(['done', 'FILE_CHANGED', 'UNKNOWN_FORMAT', 'INVALID_JSON', 'TRUNCATED']).toContain(
          await outcome,
        );
      }
    }
  });

  test('input bytes that are detached as soon as they are handed over are said to be', async () => {
    const bytes = new Uint8Array(glb);
    const outcome = outcomeOf(open(bytes));
    structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
    expect(await outcome).toBe('FILE_CHANGED');
  });

  test('a worker thread may be terminated, also the only thread that loaded the addon', async () => {
    const busy = `${IMPORT} import { parentPort } from 'node:worker_threads';
      for (;;) for await (const p of (await meshlode.open('a.glb')).primitives({ weld: true })) parentPort.postMessage(p.mesh);`;
    const result = await runModule(
      `import { once } from 'node:events'; import { Worker } from 'node:worker_threads';
      for (let round = 0; round < 3; round++) {
        await Promise.all([1, 2].map(async () => {
          const worker = new Worker(new URL(${JSON.stringify(`data:text/javascript,${encodeURIComponent(busy)}`)}), { execArgv: [] });
          await once(worker, 'message');
          await worker.terminate();
        }));
      }
      console.log((await meshlode.inspect('a.glb')).triangles);`,
      folderWithModel(),
    );
    expect(result).toEqual({ code: 0, stdout: `${8 * 199 ** 2}\n`, stderr: '' });
  });

  test.each([
    [
      'exit with work pending',
      'for (let i = 0; i < 8; i++) meshlode.load("a.glb", { weld: true }); setTimeout(process.exit, 15, 7);',
      7,
    ],
    [
      'end with an asset open and a stream half read',
      'await (await meshlode.open("a.glb")).primitives().next();',
      0,
    ],
  ])('the process may %s', async (_, code, exit) => {
    expect(await runModule(code, folderWithModel())).toEqual({ code: exit, stdout: '', stderr: '' });
  });
});

// A sanitizer reserves far more memory than any cap.
describe.runIf(onLinux && !process.env.ASAN_OPTIONS)('with 200 MB to spare', () => {
  /** Caps the writable memory of a warmed-up process, then runs the code. */
  function runCapped(code, cwd) {
    const cap = `await meshlode.load('a.glb');
      const { readFileSync } = await import('node:fs');
      const used = 1024 * /VmData:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
      (await import('node:child_process')).execFileSync('prlimit', ['--pid=' + process.pid, '--data=' + (used + 200e6)]);`;
    return JSON.parse(
      execFileSync(process.execPath, ['--input-type=module', '-e', `${IMPORT}\n${cap}\n${code}`], {
        cwd,
        encoding: 'utf8',
      }),
    );
  }

  test('tiny files that claim to be huge are refused for what they claim', () => {
    const files = bombs();
    const codes = runCapped(
      `const codes = {};
      for (const name of ${JSON.stringify(Object.keys(files))}) {
        for (const call of ['inspect', 'load']) codes[call + ' ' + name] = await meshlode[call](name).then(() => 'loaded', (error) => error.code);
      }
      console.log(JSON.stringify(codes));`,
      scratchFolder({ ...files, 'a.glb': glb }),
    );
    expect(Object.keys(codes)).toHaveLength(2 * Object.keys(files).length);
    const refusals = ['LIMIT_EXCEEDED', 'TRUNCATED', 'INVALID_GLTF', 'INVALID_DRACO'];
    expect(Object.entries(codes).filter(([, code]) => !refusals.includes(code))).toEqual([]);
  });

  test('an allocation that fails is an error, and later work goes on', () => {
    const outcomes = runCapped(
      `const asset = await meshlode.open('zeros.gltf', { limits: { maxExpansion: Infinity } });
      const failure = await asset.readAccessor(0).catch((error) => error.code);
      console.log(JSON.stringify([failure, (await meshlode.inspect('a.glb')).triangles]));`,
      scratchFolder({ ...bombs(), 'a.glb': glb }),
    );
    expect(outcomes).toEqual(['OUT_OF_MEMORY', 8 * 199 ** 2]);
  });
});

test('a long loop that outgrows the heap gets an error, and later work goes on', async () => {
  const script = `import { pause } from './dist/tasks.js';
    const { signal } = new AbortController();
    const hoard = async (megabytes) => {
      for (const held = []; held.length < 16 * megabytes; await pause(signal)) held.push(Array.from({ length: 1024 }, (_, at) => ({ at, held })));
      return 'done';
    };
    console.log(await hoard(Infinity).catch(({ code }) => code), await hoard(1));`;
  const { stdout } = await runNode(['--max-old-space-size=256', '--input-type=module', '-e', script]);
  expect(stdout).toBe('OUT_OF_MEMORY done\n');
});

test.runIf(onLinux)(
  'a stream of good and bad files leaves no native memory and no descriptor behind',
  async () => {
    const { code, stdout, stderr } = await runModule(
      `import { readdirSync } from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { addon } from ${url('../dist/native/addon.js')};
    import { soak, writeMixedUploads } from ${url('../benchmarks/scenes/uploads.js')};
    await writeMixedUploads(meshlode, '.');
    const descriptors = () => readdirSync('/proc/self/fd').length;
    await soak(meshlode, readdirSync('.'), 64);
    const before = descriptors();
    const tally = await soak(meshlode, readdirSync('.'), 500);
    const opened = Math.max(descriptors() - before, 0);
    for (let tries = 0; tries < 100 && addon().liveBytes() > 0; tries++) await sleep(10, gc());
    console.log(JSON.stringify({ ...tally, opened, live: addon().liveBytes() }));`,
      scratchFolder(),
      ['--expose-gc'],
    );
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    const { loaded, refused, ...left } = JSON.parse(stdout);
    expect(Math.min(loaded, refused)).toBeGreaterThan(100);
    expect(left).toEqual({ opened: 0, live: 0 });
  },
);
