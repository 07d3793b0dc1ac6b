import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream, readdirSync, readFileSync, truncateSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { configure, load, memoryFileSystem, open, save, saveToBytes, steps } from '../../lib/index.js';
import { bufferOf } from '../support/gltf-maker.js';
import { jsonOf, validatorErrors } from '../support/gltf-readers.js';
import {
  codesOf,
  dataUri,
  figures,
  PNG,
  richScene,
  SceneMaker,
  sheets,
  valuesOf,
} from '../support/scenes.js';
import { scratchFolder } from '../support/scratch.js';
import { noise } from '../support/storage.js';

/** More than the writer holds back, so that data goes ahead of the JSON. */
function largeScene(meshes = 3) {
  const maker = new SceneMaker();
  const count = Math.floor(1_200_000 / meshes / 3) * 3;
  for (let mesh = 0; mesh < meshes; mesh++) {
    const values = new Float32Array(new Uint16Array(noise(6 * count, mesh).buffer, 0, 3 * count));
    const POSITION = maker.accessor(values, 'VEC3');
    maker.node({ mesh: maker.json.meshes.push({ primitives: [{ attributes: { POSITION } }] }) - 1 });
  }
  return maker;
}

describe('targets', () => {
  test.each([
    ['a small model', richScene],
    ['a few large meshes', largeScene],
    ['many meshes', () => largeScene(300)],
  ])('a path, a FileSystem, a stream and bytes get the same GLB of %s', async (_, make) => {
    const asset = await steps.weld(await make().open());
    const path = join(scratchFolder(), 'out.glb');
    const saved = await save(asset, path);
    const expected = readFileSync(path);
    expect(saved).toEqual({ format: 'glb', files: [{ path, size: expected.length }], warnings: [] });
    expect(await figures(path)).toEqual(await figures(asset));

    const stream = new PassThrough();
    const [streamed] = await Promise.all([buffer(stream), save(asset, stream)]);
    const fs = memoryFileSystem();
    await save(asset, 'a/out.glb', { fs });
    const stored = await saveToBytes(await open('a/out.glb', { fs }));
    expect(streamed.equals(expected)).toBe(true);
    expect(expected.equals(await saveToBytes(asset))).toBe(true);
    expect(jsonOf(stored)).toEqual(jsonOf(expected));
  });

  test('glTF gets its buffer and images beside it, or inside it', async () => {
    const folder = scratchFolder();
    const source = await richScene().open();
    await save(source, join(folder, 'a b.gltf'));
    await save(source, join(folder, 'one.gltf'), { embed: true });
    expect(readdirSync(folder).sort()).toEqual(['a b.bin', 'a b.dot.png', 'a b.gltf', 'one.gltf']);
    expect(readFileSync(join(folder, 'one.gltf'))).toEqual(
      bufferOf(await saveToBytes(source, { format: 'gltf' })),
    );
    for (const name of ['a b.gltf', 'one.gltf']) {
      const copy = await open(join(folder, name));
      expect(await validatorErrors(join(folder, name))).toEqual([]);
      expect(await valuesOf(copy)).toEqual(await valuesOf(source));
      expect(bufferOf(await copy.image(0).bytes())).toEqual(PNG);
      await copy.close();
    }
  });

  test.each([1, 2, 3, 9_000_001])(
    'an embedded image of %i bytes is the base64 that Node makes',
    async (length) => {
      const maker = new SceneMaker();
      const uri = dataUri(noise(length));
      maker.textured({ uri });
      const { images } = JSON.parse(
        bufferOf(await saveToBytes(await maker.open(), { format: 'gltf' })).toString(),
      );
      expect(images[0].uri === uri).toBe(true);
    },
  );

  test('a large rewritten buffer can be embedded', async () => {
    const asset = await steps.weld(await largeScene().open());
    expect(await figures(await saveToBytes(asset, { format: 'gltf' }))).toEqual(await figures(asset));
  });

  test('takes a Mesh', async () => {
    const glb = sheets(2, 4).glb();
    expect(await figures(await saveToBytes(await load(glb)))).toMatchObject({ triangles: 36 });
  });

  test('takes formats of your own', async () => {
    const folder = scratchFolder();
    const list = {
      name: 'list',
      extensions: ['.list'],
      async write(asset, output) {
        await output.write(await output.writeRelated('txt', `${asset.gltf.meshes.length}`, '../count'));
        output.warn('ONLY_A_COUNT', 'the geometry is left out');
      },
    };
    const heard = [];
    const options = { formats: [list], onWarning: (warning) => heard.push(warning) };
    const saved = await save(await sheets(2, 2).open(), join(folder, 'a.LIST'), options);
    expect(readFileSync(join(folder, readFileSync(join(folder, 'a.LIST'), 'utf8')), 'utf8')).toBe('2');
    expect([codesOf(saved), heard]).toEqual([['ONLY_A_COUNT'], saved.warnings]);

    const broken = { ...list, write: () => Promise.reject(new Error('no')) };
    const failure = save(await sheets(1, 2).open(), join(folder, 'b.list'), { formats: [broken] });
    await expect(failure).rejects.toMatchObject({ code: 'PLUGIN_FAILED' });
    expect(readdirSync(folder).sort()).toEqual(['a.LIST', 'a.count.txt']);
  });

  test('refuses bad arguments, and writes nothing', async () => {
    const folder = scratchFolder();
    const asset = await richScene().open();
    for (const call of [
      () => save(asset, join(folder, 'a.fbx')),
      () => save(asset, join(folder, 'a.glb'), { format: 'fbx' }),
      () => save(asset, join(folder, 'a.gltf'), { embed: 'yes' }),
      () => save(asset, undefined),
      () => save('a.glb', join(folder, 'b.glb')),
      () => saveToBytes(asset, { format: 'gltf', embed: false }),
    ]) {
      await expect(call()).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    }
    expect(readdirSync(folder)).toEqual([]);
  });

  test('reports progress that rises to its total', async () => {
    const reports = [];
    const maker = largeScene();
    maker.json.images = [{ uri: dataUri(PNG) }];
    await saveToBytes(await steps.weld(await maker.open()), { onProgress: (report) => reports.push(report) });
    const done = reports.map((report) => report.done);
    expect(done.length).toBeGreaterThan(2);
    expect(done).toEqual(done.toSorted((a, b) => a - b));
    expect(reports.at(-1)).toEqual({ stage: 'write', done: reports[0].total, total: reports[0].total });
  });
});

describe('safety', () => {
  test.each(['city.glb', 'city.gltf'])('%s can be written over itself', async (name) => {
    const path = join(scratchFolder(), name);
    await save(await richScene().open(), path);
    const asset = await steps.weld(await open(path));
    await save(asset, path);
    await asset.close();
    expect(await validatorErrors(path)).toEqual([]);
    expect(await figures(path)).toMatchObject({ vertices: 4, area: 1 });
  });

  test.each(['old.glb', 'old.gltf'])('a failure or an abort leaves %s whole', async (name) => {
    const old = { [name]: 'old', 'old.bin': 'old too' };
    const folder = scratchFolder(old);
    const maker = largeScene();
    maker.shownMesh(undefined, Uint16Array.of(0, 1, 9));
    const asset = await steps.weld(await maker.open());
    await expect(save(asset, join(folder, name))).rejects.toMatchObject({ code: 'INDEX_OUT_OF_RANGE' });

    const abort = new AbortController();
    const aborted = save(asset, join(folder, name), {
      signal: abort.signal,
      onProgress: () => abort.abort(),
    });
    await expect(aborted).rejects.toMatchObject({ code: 'ABORTED' });
    const contents = readdirSync(folder).map((file) => [file, readFileSync(join(folder, file), 'utf8')]);
    expect(Object.fromEntries(contents)).toEqual(old);
  });

  test('a kill in the middle leaves the old file whole', async () => {
    const folder = scratchFolder({ 'in.glb': largeScene().glb(), 'out.glb': 'old' });
    const script = `
      import { open, save, steps } from ${JSON.stringify(new URL('../../dist/index.js', import.meta.url))};
      const onProgress = ({ done, total }) => done === total && process.kill(process.pid, 'SIGKILL');
      await save(await steps.weld(await open('in.glb')), 'out.glb', { onProgress });`;
    const child = spawn(process.execPath, ['--input-type=module', '-e', script], { cwd: folder });
    expect((await once(child, 'exit'))[1]).toBe('SIGKILL');
    expect(readFileSync(join(folder, 'out.glb'), 'utf8')).toBe('old');
  });

  test('a GLB past 4 GiB is refused before anything is written', async () => {
    const byteLength = 2 ** 32 + 8;
    const json = {
      asset: { version: '2.0' },
      buffers: [{ uri: 'huge.bin', byteLength }],
      bufferViews: [{ buffer: 0, byteLength }],
    };
    const folder = scratchFolder({ 'huge.gltf': JSON.stringify(json), 'huge.bin': '' });
    truncateSync(join(folder, 'huge.bin'), byteLength);
    const asset = await open(join(folder, 'huge.gltf'));
    const stream = new PassThrough();
    const expected = { code: 'OUTPUT_TOO_LARGE', message: expect.stringContaining('.gltf') };
    await expect(save(asset, stream)).rejects.toMatchObject(expected);
    expect([stream.readableLength, stream.destroyed]).toEqual([0, false]);
    await asset.close();
  });

  test('names from the file cannot steer a path', async () => {
    const folder = scratchFolder({ 'out/keep': '' });
    const names = [
      '../../up',
      '/tmp/root',
      'C:\\drive',
      'a\0b\nc',
      'CON',
      '..',
      'x'.repeat(999),
      'same',
      'SAME',
    ];
    const maker = new SceneMaker();
    for (const name of names) maker.textured({ name, uri: dataUri(PNG) });
    maker.textured({ name: 'page.html', uri: dataUri(Buffer.from('<script>'), 'image/html') });
    const { files, warnings } = await save(await maker.open(), join(folder, 'out', 'm.gltf'));
    expect(codesOf({ warnings })).toEqual(['NONSTANDARD_IMAGE']);
    expect(readdirSync(folder)).toEqual(['out']);
    const written = readdirSync(join(folder, 'out')).filter((name) => name !== 'keep');
    expect(written).toHaveLength(files.length);
    expect(new Set(written.map((name) => name.toLowerCase())).size).toBe(names.length + 3);
    for (const name of written) expect(name).toMatch(/^m(\.[\w-]{1,64})*\.(png|bin|gltf)$/);
  });

  test.each(['weld', 'draco', 'meshopt'])('the bytes after %s do not depend on the threads', async (step) => {
    onTestFinished(() => configure({ threads: availableParallelism() }));
    const asset = await steps[step](await sheets(step === 'weld' ? 600 : 300, 3).open());
    const outputs = [];
    for (const threads of [1, 3]) {
      configure({ threads });
      outputs.push(bufferOf(await saveToBytes(asset)));
    }
    expect(outputs[0].equals(outputs[1])).toBe(true);
  });
});

test('a file stream gets the format of its extension', async () => {
  const folder = scratchFolder();
  const asset = await open(richScene().glb());
  const formatOf = async (name) => (await save(asset, createWriteStream(join(folder, name)))).format;
  expect([await formatOf('a.stl'), await formatOf('a.tmp')]).toEqual(['stl', 'glb']);
});

test('a file stream that cannot open rejects, however long the first write takes', async () => {
  const asset = await open(richScene().glb());
  const stream = createWriteStream(join(scratchFolder(), 'missing', 'a.slow'));
  const closed = new Promise((resolve) => stream.on('close', resolve));
  const write = (_asset, output) => closed.then(() => output.write('late'));
  const formats = [{ name: 'slow', extensions: ['.slow'], write }];
  await expect(save(asset, stream, { formats })).rejects.toMatchObject({ code: 'NOT_FOUND' });
});
