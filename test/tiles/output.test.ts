import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GetObjectCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { writeScan } from '../../benchmarks/scenes/scan.js';
import {
  configure,
  memoryFileSystem,
  nodes,
  Pipeline,
  readManifest,
  saveToBytes,
  tile,
} from '../../lib/index.js';
import { CLI, meshlode } from '../support/cli.js';
import { useS3Server } from '../support/s3.js';
import { scratchFolder } from '../support/scratch.js';
import { gridOf, modelOf } from '../support/surfaces.js';
import { readTileset } from '../support/tilesets.js';

const hills = (height) =>
  modelOf([[gridOf(20, 20, (u, v) => ({ POSITION: [u, v, height * Math.sin(6 * u * v)] }))]]);
const contentsOf = (folder) =>
  Object.fromEntries(
    readdirSync(folder).map((name) => [name, readFileSync(join(folder, name)).toString('base64')]),
  );

test('the bytes are the same for any number of threads', async () => {
  const { threads } = configure();
  onTestFinished(() => configure({ threads }));
  const path = join(scratchFolder(), 'scan.obj');
  await writeScan(path, { atlases: 1, size: 128, charts: 4, quads: 6 });
  const results = [];
  for (const count of [1, 4]) {
    configure({ threads: count });
    const folder = scratchFolder();
    await tile(path, folder, { tileTriangles: 120 });
    results.push(contentsOf(folder));
  }
  expect(results[0]).toEqual(results[1]);
});

test('an earlier tileset stays whole until the new one is, and then goes', async () => {
  const folder = scratchFolder({ 'notes.txt': 'mine' });
  await tile(await hills(0.1), folder, { tileTriangles: 100 });
  const before = contentsOf(folder);

  const stop = new AbortController();
  const onProgress = ({ stage, done }) => {
    if (stage !== 'write' || done < 400 || stop.signal.aborted) return;
    // What a kill would leave.
    expect(contentsOf(folder)).toMatchObject(before);
    expect(readdirSync(folder).length).toBeGreaterThan(Object.keys(before).length);
    stop.abort();
  };
  await expect(
    tile(await hills(0.2), folder, { tileTriangles: 100, signal: stop.signal, onProgress }),
  ).rejects.toMatchObject({ code: 'ABORTED' });
  expect(contentsOf(folder)).toEqual(before);

  const { tiles } = await tile(await hills(0.2), folder, { tileTriangles: 200 });
  expect(readdirSync(folder)).toHaveLength(tiles + 2);
  expect((await readTileset(folder)).surface).toHaveLength(800);
});

test.each([
  ['tile', ['tile', 'hills.glb', 'out/hills.glb']],
  ['batch', ['batch', 'hills.glb', '--out', 'out', '--tile', '--processes', '0']],
])('after %s is killed, the earlier tileset is whole, and the next run clears up', async (_, command) => {
  const cwd = scratchFolder({ 'hills.glb': await saveToBytes(await hills(0.1)) });
  const folder = join(cwd, 'out/hills.glb');
  await meshlode([...command, '--tile-triangles', '300'], { cwd });
  const before = contentsOf(folder);

  const child = spawn(process.execPath, [CLI, ...command, '--tile-triangles', '16'], {
    cwd,
    stdio: 'ignore',
  });
  const watcher = watch(folder, (_event, name) => name.startsWith('tile-') && child.kill('SIGKILL'));
  expect(await once(child, 'exit').finally(() => watcher.close())).toEqual([null, 'SIGKILL']);
  expect(contentsOf(folder)).toMatchObject(before);
  expect(readdirSync(folder).length).toBeGreaterThan(Object.keys(before).length);
  // A kill leaves one of these on a disk that has no files without a name.
  writeFileSync(join(folder, `.meshlode-${crypto.randomUUID()}.tmp`), 'half a tile');

  await meshlode([...command, '--tile-triangles', '500'], { cwd });
  const { tiles, surface } = await readTileset(folder);
  expect(surface).toHaveLength(800);
  expect(readdirSync(folder).filter((name) => !name.endsWith('.json'))).toHaveLength(tiles.length);
});

describe('on S3', () => {
  useS3Server();

  async function contentsAt(Prefix) {
    const client = new S3Client({ forcePathStyle: true });
    const { Contents = [] } = await client.send(new ListObjectsV2Command({ Bucket: 'models', Prefix }));
    const read = async ({ Key }) => {
      const { Body } = await client.send(new GetObjectCommand({ Bucket: 'models', Key }));
      return [Key.slice(Prefix.length), await Body.transformToString('base64')];
    };
    return Object.fromEntries(await Promise.all(Contents.map(read)));
  }

  test('the command and a pipeline write what the disk gets, and a run that fails changes none of it', async () => {
    const [glb, folder] = [await saveToBytes(await hills(0.1)), scratchFolder()];
    await tile(glb, folder, { tileTriangles: 300 });
    const cwd = scratchFolder({ 'hills.glb': glb });
    await meshlode(['tile', 'hills.glb', 's3://models/a site/', '--tile-triangles', '300'], { cwd });
    expect(await contentsAt('a site/')).toEqual(contentsOf(folder));

    const pipeline = new Pipeline();
    const { asset } = pipeline.add('source', nodes.open);
    const { artifact } = pipeline.add('tileset', nodes.tile, { asset, tileTriangles: 300 });
    pipeline.add('manifest', nodes.manifest, { main: artifact });
    await pipeline.run(glb, 's3://models/piped');
    expect(await contentsAt('piped/')).toEqual({
      ...contentsOf(folder),
      'manifest.json': expect.any(String),
    });

    const stop = new AbortController();
    const onProgress = ({ stage }) => stage === 'write' && stop.abort();
    await expect(
      tile(glb, 's3://models/a site', { tileTriangles: 100, signal: stop.signal, onProgress }),
    ).rejects.toMatchObject({ code: 'ABORTED' });
    expect(await contentsAt('a site/')).toMatchObject(contentsOf(folder));
    await expect(tile(glb, 's3://absent/site')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });
});

test('on storage that fills up, no tileset.json appears', async () => {
  const fs = memoryFileSystem();
  let room = 4;
  const create = async (path) => {
    if (room-- <= 0) throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    return fs.create(path);
  };
  const options = { tileTriangles: 100, outputFs: { open: fs.open, create } };
  await expect(tile(await hills(0.1), 'site', options)).rejects.toMatchObject({ code: 'IO_ERROR' });
  expect(fs.files.has('site/tileset.json')).toBe(false);
  room = Infinity;
  const { bytes } = await tile(await hills(0.1), 'site', options);
  expect([...fs.files.keys()].at(-1)).toBe('site/tileset.json');
  expect([...fs.files.values()].reduce((sum, { length }) => sum + length, 0)).toBe(bytes);
});

test('limits and bad options are refused', async () => {
  const [glb, folder] = [await saveToBytes(await hills(0.1)), scratchFolder()];
  await expect(tile(glb, folder, { limits: { maxSceneElements: 100 } })).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
  });
  for (const options of [{ tileTriangles: 1 }, { origin: [0, 91, 0] }, { up: 'x' }, { compress: 'zip' }])
    await expect(tile(glb, folder, options)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  expect(readdirSync(folder)).toEqual([]);
});

test('the command, and a batch, write the same tileset', async () => {
  const cwd = scratchFolder({ 'in/hills.glb': await saveToBytes(await hills(0.1)) });
  const flags = ['--tile-triangles', '300', '--origin', '-74,40.7,10'];
  const { stdout } = await meshlode(['tile', 'in/hills.glb', 'one', '--json', '--up', 'z', ...flags], {
    cwd,
  });
  expect(JSON.parse(stdout)).toMatchObject({ triangles: 800, levels: 2 });
  const batch = () =>
    meshlode(['batch', 'in', '--out', 'all', '--tile', '--json', '--tile-up', 'z', ...flags], { cwd });
  await batch();
  const { 'manifest.json': _, ...files } = contentsOf(join(cwd, 'all/hills.glb'));
  expect(files).toEqual(contentsOf(join(cwd, 'one')));
  const { main } = await readManifest(join(cwd, 'all/hills.glb'));
  expect([main, ...main.related].map(({ path }) => path).sort()).toEqual(Object.keys(files).sort());
  expect(JSON.parse((await batch()).stdout)).toMatchObject({ skipped: 1 });
});

test('in a batch, --up alone asks for no tiles', async () => {
  const { stdout } = await meshlode(['batch', '--up', 'z', '--print-pipeline']);
  expect(Object.keys(JSON.parse(stdout).nodes)).toEqual(['source', 'transform', 'model', 'manifest']);
});
