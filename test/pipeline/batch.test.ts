import {
  chmodSync,
  existsSync,
  readdirSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { basename, join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  batch,
  configure,
  inspect,
  Mesh,
  memoryFileSystem,
  Pipeline,
  readManifest,
  saveToBytes,
} from '../../lib/index.js';
import { pipelineOf } from '../../lib/pipeline/graph/recipe.js';
import { s3FileSystem } from '../../lib/s3.js';
import { useS3Server } from '../support/s3.js';
import { scratchFolder } from '../support/scratch.js';
import {
  expectWhole,
  QUAD_OBJ,
  readReport,
  TRIANGLE_OBJ,
  TRIANGLE_STL,
  triangleBin,
  triangleGltf,
} from './models.js';
import { PUPPET_PIPELINE, nodes as puppets } from './plugin.js';

async function resultsOf(inputs, options) {
  const results = [];
  await batch(inputs, { ...options, onResult: (result) => results.push(result) });
  return results.sort((a, b) => (a.input < b.input ? -1 : 1));
}

/** By file name: the code of its error, else its status. */
const outcomes = async (inputs, options) =>
  Object.fromEntries(
    (await resultsOf(inputs, options)).map(({ input, status, error }) => [
      basename(input),
      error?.code ?? status,
    ]),
  );

/** A pipeline that calls `run` for each file. */
const calling = (run, more = {}) =>
  Pipeline.from(PUPPET_PIPELINE, {
    nodes: [
      {
        ...puppets[0],
        ...more,
        run: async (_inputs, context) => {
          await run(context);
          return { artifact: { extension: '.txt', mediaType: 'text/plain', write: async () => {} } };
        },
      },
    ],
  });

test('converts the models of a folder, names the bad ones, and goes on', async () => {
  const folder = scratchFolder({
    'a.obj': QUAD_OBJ,
    'a.stl': TRIANGLE_STL,
    'a.mtl': '',
    'a.png': '',
    '._a.obj': '',
    'bad.glb': 'glTF',
    'deep/B.GLTF': triangleGltf('b.bin'),
    'deep/b.bin': triangleBin(),
  });
  const out = join(folder, 'out');
  const progress = [];
  const summary = await batch([folder, join(folder, 'absent.glb'), join(folder, 'a.obj')], {
    out,
    onProgress: (step) => progress.push(step),
  });
  expect(summary).toMatchObject({ done: 3, skipped: 0, failed: 2 });
  expect(summary.failures.map(({ input }) => basename(input))).toEqual(['absent.glb', 'bad.glb']);
  expect(summary.failures[1].nodes).toMatchObject([{ id: 'source', error: summary.failures[1].error }]);
  expect(progress).toEqual([0, 1, 2, 3, 4, 5].map((done) => ({ done, total: 5 })));
  expect(readdirSync(out).sort()).toEqual(['a.obj', 'a.stl', 'deep', 'report.jsonl']);
  for (const [name, triangles] of [
    ['a.obj', 2],
    ['a.stl', 1],
    ['deep/B.GLTF', 1],
  ]) {
    expectWhole(join(out, name));
    expect(await inspect(join(out, name, 'model.glb'))).toMatchObject({ format: 'glb', triangles });
  }
  expect(
    readReport(out)
      .map(({ version, status }) => `${version} ${status}`)
      .sort()
      .join(),
  ).toBe('1 done,1 done,1 done,1 failed,1 failed');
  // The results lie inside the input folder, and are no inputs.
  expect(await batch(folder, { out })).toMatchObject({ done: 0, skipped: 3, failed: 1 });
  await expect(batch(folder, { out: folder })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test.skipIf(!process.getuid?.())('a folder that cannot be read is named, and the others go on', async () => {
  const folder = scratchFolder({ 'closed/a.obj': QUAD_OBJ, 'open/b.obj': QUAD_OBJ });
  chmodSync(join(folder, 'closed'), 0);
  const results = await outcomes(folder, { out: scratchFolder() }).finally(() =>
    chmodSync(join(folder, 'closed'), 0o700),
  );
  expect(results).toEqual({ closed: 'ACCESS_DENIED', 'b.obj': 'done' });
});

test('the results of a file may go beside it', async () => {
  const out = scratchFolder({ 'a.obj': QUAD_OBJ });
  const [{ output }] = await resultsOf(join(out, 'a.obj'), { out });
  expect(expectWhole(output).input).toBe(join(out, 'a.obj'));
});

test('a large model lands whole with its related files, or not at all', async () => {
  const positions = Float32Array.from({ length: 1_200_000 }, (_, index) => index % 1000);
  const folder = scratchFolder({
    'a.glb': await saveToBytes(
      await Mesh.from({ positions, indices: Uint32Array.from({ length: 399_999 }, (_, index) => index) }),
    ),
  });
  const out = join(folder, 'out');
  writeFileSync(join(folder, 'a.glb.fail'), '1');
  const pipeline = Pipeline.from(PUPPET_PIPELINE, { nodes: puppets });
  expect(await outcomes(folder, { out, pipeline })).toEqual({ 'a.glb': 'PLUGIN_FAILED' });
  expect(readdirSync(out)).toEqual(['report.jsonl']);
  await batch(folder, { out, pipeline: pipelineOf({ format: 'gltf' }) });
  expect(expectWhole(join(out, 'a.glb')).main.related).toMatchObject([{ path: 'model.bin' }]);
  expect(await inspect(join(out, 'a.glb/model.gltf'))).toMatchObject({ triangles: 133_333 });
});

test('globs match alike on the disk and in other storage', async () => {
  const files = {
    'a.obj': QUAD_OBJ,
    'b.stl': TRIANGLE_STL,
    'x/c.obj': QUAD_OBJ,
    'x/c.mtl': '',
    '[d].obj': QUAD_OBJ,
  };
  const patterns = {
    '*.obj': ['[d].obj', 'a.obj'],
    '**/?.obj': ['a.obj', 'x/c.obj'],
    'x/*': ['c.obj'],
    '[ab].{obj,stl}': ['a.obj', 'b.stl'],
    '[d].obj': ['[d].obj'],
    '*.ply': ['NOT_FOUND'],
  };
  const folder = scratchFolder(files);
  for (const [pattern, names] of Object.entries(patterns)) {
    for (const [start, options] of [
      [`${folder}/`, { out: scratchFolder() }],
      ['', { out: 'out', fs: memoryFileSystem(files) }],
    ]) {
      const results = await resultsOf(start + pattern, options);
      expect(
        results.map(({ output, error }) => error?.code ?? relative(options.out, output)),
        pattern,
      ).toEqual(names);
    }
  }
});

test('equal names get folders of their own, within a batch and across batches', async () => {
  const folder = scratchFolder({
    'x/a.obj': QUAD_OBJ,
    'y/a.obj': TRIANGLE_OBJ,
    'z/A.OBJ': TRIANGLE_OBJ,
    'w/a.obj': QUAD_OBJ,
  });
  const [x, y, z, w, out] = ['x', 'y', 'z', 'w', 'out'].map((name) => join(folder, name));
  const results = [...(await resultsOf([x, y, z], { out })), ...(await resultsOf(w, { out }))];
  expect(new Set(results.map(({ output }) => output.toLowerCase())).size).toBe(4);
  for (const { input, output } of results) expect(expectWhole(output).input).toBe(input);
  expect(await batch([x, y, z, w], { out })).toMatchObject({ skipped: 4 });
  expect(await batch(y, { out })).toMatchObject({ skipped: 1 });
});

test('no key of a store can steer a path', async () => {
  const keys = [
    'in/../../up.obj',
    'in/a\\..\\b.obj',
    'in//c.obj',
    'in/\x1b[2J.obj',
    'in/nul.obj',
    `in/${'é'.repeat(300)}.obj`,
    'in/m.obj',
    'in/m.obj/model.glb/n.obj',
    'in/report.jsonl/r.obj',
  ];
  const store = memoryFileSystem(Object.fromEntries(keys.map((key) => [key, QUAD_OBJ])));
  const fs = {
    ...store,
    async *list() {
      for (const path of keys) yield { path, size: 1 };
    },
  };
  const results = await resultsOf('in', { out: 'out', fs });
  expect(results.map(({ status }) => status)).toEqual(keys.map(() => 'done'));
  const written = [...store.files.keys()].slice(keys.length);
  expect(written).toHaveLength(2 * keys.length + 1);
  for (const path of written) {
    expect(path).toMatch(/^out(\/(?!\.\.?\/|nul\.)[^/\\\p{Cc}]+)+$/u);
    expect(path.split('/').filter((part) => Buffer.byteLength(part) > 255)).toEqual([]);
    expect(written.filter((other) => other.startsWith(`${path}/`))).toEqual([]);
  }
});

describe('a second run', () => {
  async function finished() {
    const folder = scratchFolder({
      'in/a.obj': `mtllib late.mtl\nusemtl red\n${QUAD_OBJ}`,
      'in/b.gltf': triangleGltf('b.bin'),
      'in/one.dat': triangleBin(),
      'in/two.dat': triangleBin(2),
    });
    const at = (name) => join(folder, name);
    symlinkSync(at('in/one.dat'), at('in/b.bin'));
    const again = (options = {}) => outcomes(at('in'), { out: at('out'), ...options });
    expect(await again()).toEqual({ 'a.obj': 'done', 'b.gltf': 'done' });
    return { at, again };
  }

  test.each([
    ['the input changed', 'a.obj', (at) => writeFileSync(at('in/a.obj'), TRIANGLE_OBJ)],
    [
      'a buffer changed',
      'b.gltf',
      async (at) => writeFileSync(at('in/one.dat'), await sleep(20, triangleBin(3))),
    ],
    [
      'a link leads elsewhere',
      'b.gltf',
      (at) => rmSync(at('in/b.bin')) ?? symlinkSync(at('in/two.dat'), at('in/b.bin')),
    ],
    ['a missing file arrived', 'a.obj', (at) => writeFileSync(at('in/late.mtl'), 'newmtl red\nKd 1 0 0\n')],
    ['a result is gone', 'a.obj', (at) => rmSync(at('out/a.obj/model.glb'))],
    ['a result is cut off', 'a.obj', (at) => truncateSync(at('out/a.obj/model.glb'), 10)],
    ['the manifest is gone', 'a.obj', (at) => rmSync(at('out/a.obj/manifest.json'))],
    [
      'the manifest is damaged',
      'a.obj',
      (at) => writeFileSync(at('out/a.obj/manifest.json'), '{"version":1}'),
    ],
  ])('redoes one file when %s', async (_what, name, change) => {
    const { at, again } = await finished();
    await change(at);
    expect(await again()).toEqual({ 'a.obj': 'skipped', 'b.gltf': 'skipped', [name]: 'done' });
    expectWhole(at(`out/${name}`));
    expect(await again()).toEqual({ 'a.obj': 'skipped', 'b.gltf': 'skipped' });
  });

  test('redoes all for another pipeline, or by force, and drops what is no longer made', async () => {
    const { at, again } = await finished();
    const revised = (revision) => ({ pipeline: calling(() => {}, { revision }) });
    for (const options of [
      { force: true },
      revised(1),
      revised(2),
      { pipeline: pipelineOf({ format: 'stl' }) },
    ]) {
      expect(await again(options)).toEqual({ 'a.obj': 'done', 'b.gltf': 'done' });
      expectWhole(at('out/b.gltf'));
    }
  });

  test('keeps the old results if it fails, and removes drafts', async () => {
    const { at, again } = await finished();
    const before = expectWhole(at('out/b.gltf'));
    writeFileSync(at(`out/a.obj/.meshlode-${crypto.randomUUID()}.tmp`), 'half');
    writeFileSync(at('in/one.dat'), 'short');
    expect(await again()).toEqual({ 'a.obj': 'skipped', 'b.gltf': 'TRUNCATED' });
    expectWhole(at('out/a.obj'));
    expect(expectWhole(at('out/b.gltf'))).toEqual(before);
  });

  test('deletes nothing outside the folder, whatever an old manifest says', async () => {
    const { at, again } = await finished();
    const manifest = await readManifest(at('out/a.obj'));
    manifest.main.path = '../../in/two.dat';
    writeFileSync(at('out/a.obj/manifest.json'), JSON.stringify(manifest));
    expect(await again()).toMatchObject({ 'a.obj': 'done' });
    expect(existsSync(at('in/two.dat'))).toBe(true);
  });

  test('compares content where the storage has no versions', async () => {
    const fs = memoryFileSystem({ 'in/a.obj': QUAD_OBJ, 'in/b.obj': QUAD_OBJ });
    await batch('in', { out: 'out', fs });
    fs.files.set('in/a.obj', Buffer.from(QUAD_OBJ.replace('1', '2')));
    expect(await outcomes('in', { out: 'out', fs })).toEqual({ 'a.obj': 'done', 'b.obj': 'skipped' });
  });
});

const quads = (count) =>
  memoryFileSystem(
    Object.fromEntries(Array.from({ length: count }, (_, index) => [`in/${index}.obj`, QUAD_OBJ])),
  );

test('no more files are in work than the concurrency and the memory budget allow', async () => {
  const mostAtOnce = async (concurrency, awaited) => {
    let [now, most] = [0, 0];
    const pipeline = calling(async () => {
      most = Math.max(most, ++now);
      while (most < awaited) await sleep(5);
      await sleep(30);
      now--;
    });
    expect(await batch('in', { out: 'out', fs: quads(6), pipeline, concurrency })).toMatchObject({ done: 6 });
    return most;
  };
  expect(await mostAtOnce(2, 2)).toBe(2);
  const settings = configure();
  onTestFinished(() => void configure(settings));
  configure({ memoryBudget: QUAD_OBJ.length });
  expect(await mostAtOnce(6, 1)).toBe(1);
});

test('the time limit ends a file whose node or storage hangs', async () => {
  const store = quads(3);
  const never = new Promise(() => {});
  const fs = { ...store, open: (path) => (path === 'in/1.obj' ? never : store.open(path)) };
  const pipeline = calling(({ input }) => input === 'in/0.obj' && never);
  expect(await outcomes('in', { out: 'out', fs, pipeline, timeout: 1000 })).toEqual({
    '0.obj': 'TIMEOUT',
    '1.obj': 'TIMEOUT',
    '2.obj': 'done',
  });
});

test('an abort, or a callback that throws, stops the batch, and the next one resumes', async () => {
  const options = { out: 'out', fs: quads(4), concurrency: 1 };
  const stop = new AbortController();
  await expect(
    batch('in', { ...options, signal: stop.signal, onResult: () => stop.abort() }),
  ).rejects.toMatchObject({ code: 'ABORTED' });
  const onResult = ({ status }) => expect(status).toBe('skipped');
  await expect(batch('in', { ...options, onResult })).rejects.toThrow("expected 'done'");
  expect(await batch('in', options)).toMatchObject({ skipped: 2, done: 2 });
});

test.each([
  { out: undefined },
  { concurrency: 0 },
  { timeout: -1 },
  { pipeline: {} },
  { report: true },
  { limits: { most: 1 } },
  { onResult: 1 },
])('refuses %j', async (bad) => {
  await expect(batch('in', { out: 'out', fs: quads(1), ...bad })).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
  });
});

describe('on S3', () => {
  useS3Server();

  test('reads a prefix, writes beside it, and resumes', async () => {
    const put = async (key, content) => {
      const file = await s3FileSystem().create(`s3://models/${key}`);
      await file.write(Buffer.from(content));
      await file.commit();
    };
    await Promise.all([
      put('a.obj', QUAD_OBJ),
      put('x/b.gltf', triangleGltf('b.bin')),
      put('x/b.bin', triangleBin()),
    ]);
    const options = { out: 's3://models/out' };
    expect(await outcomes(['s3://models', 's3://models/none'], options)).toEqual({
      'a.obj': 'done',
      'b.gltf': 'done',
      none: 'NOT_FOUND',
    });
    await put('x/b.bin', triangleBin(2));
    expect(await outcomes('s3://models/**/*.{obj,gltf,glb}', options)).toEqual({
      'a.obj': 'skipped',
      'b.gltf': 'done',
    });
    expect(await inspect('s3://models/out/x/b.gltf/model.glb')).toMatchObject({ area: 2 });
  });
});
