import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statfsSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { diskFileSystem } from '../../lib/io/disk/index.js';
import { memoryFileSystem } from '../../lib/io/memory.js';
import { writeOutput } from '../../lib/io/output/index.js';
import { scratchFolder } from '../support/scratch.js';
import { modelFiles, noise } from '../support/storage.js';

const contentsOf = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));

/** Whether the folder is on Linux's ext4, XFS, Btrfs or tmpfs. */
const hasNamelessFiles = (folder) =>
  [0xef53, 0x58465342, 0x9123683e, 0x1021994].includes(statfsSync(folder).type);

const sourceOf = async (path) => (await modelFiles(path)).main;

const targets = {
  async disk(write) {
    const path = join(scratchFolder(), 'new/folders/out.glb');
    await writeOutput(path, {}, write);
    expect(readdirSync(join(path, '..'))).toEqual(['out.glb']);
    return readFileSync(path);
  },
  async 'a FileSystem'(write) {
    const fs = memoryFileSystem();
    await writeOutput('a/out.glb', { fs }, write);
    return fs.files.get('a/out.glb');
  },
  bytes: async (write) => (await writeOutput(undefined, {}, write)).bytes,
  async 'a Node stream'(write) {
    const stream = new PassThrough();
    return (await Promise.all([buffer(stream), writeOutput(stream, {}, write)]))[0];
  },
  async 'a web stream'(write) {
    const { readable, writable } = new TransformStream();
    return (await Promise.all([buffer(readable), writeOutput(writable, {}, write)]))[0];
  },
};

describe.each(Object.entries(targets))('writing to %s', (name, written) => {
  // Streams and bytes take the path of a FileSystem, so only that needs more than a batch and a spool's memory.
  const data = noise(['disk', 'a FileSystem'].includes(name) ? 8.5e6 : 300_000);

  test('keeps text, arrays and ranges in order, after a deferred head', async () => {
    const source = await sourceOf(join(scratchFolder({ in: data }), 'in'));
    const ranges = Array.from({ length: 1500 }, (_, i) => ({ source, offset: i * 7, length: i % 5 }));
    const result = await written(async ({ main }) => {
      main.deferHead(4);
      const reused = new Uint16Array([0x6261]);
      await main.write(['é', reused]);
      reused.fill(0);
      await main.write([...ranges, { source, offset: 1, length: data.length - 1 }]);
      await main.writeHead(Buffer.from('HEAD'));
      await main.write('end');
    });
    const middle = ranges.map(({ offset, length }) => data.subarray(offset, offset + length));
    const expected = Buffer.concat([Buffer.from('HEADéab'), ...middle, data.subarray(1), Buffer.from('end')]);
    expect(expected.equals(result)).toBe(true);
  });

  test.each(['', 'a longer head'])('takes a head of another length than expected: "%s"', async (head) => {
    const result = await written(async ({ main }) => {
      main.deferHead(4);
      await main.write('body');
      await main.writeHead(Buffer.from(head));
    });
    expect(Buffer.from(result).toString()).toBe(`${head}body`);
  });
});

describe('sidecars', () => {
  test('get safe, unique names that start with the name of the main file', async () => {
    const folder = scratchFolder();
    const labels = [
      '../../etc/passwd',
      'C:\\a\\Oak bark.jpg',
      'oak_BARK',
      '..',
      'a\nmtllib b',
      '木'.repeat(999),
    ];
    const { files } = await writeOutput(join(folder, 'my city.png'), {}, async (output) => {
      expect((await output.sidecar('/../bin')).uri).toBe('my%20city.bin');
      for (const label of labels) await output.sidecar('png', label);
    });
    const names = ['bin', 'passwd.png', 'Oak_bark.png', 'oak_BARK.2.png', '2.png', 'a_mtllib_b.png'];
    const expected = ['png', ...names, `${'木'.repeat(21)}.png`].map((name) => `my city.${name}`);
    expect(files.map(({ path }) => path)).toEqual(expected.map((name) => join(folder, name)));
    expect(readdirSync(folder).sort()).toEqual(expected.sort());
  });

  test('land before the main file', async () => {
    const fs = memoryFileSystem();
    await writeOutput('a.gltf', { fs }, async (output) => void (await output.sidecar('bin')));
    expect([...fs.files.keys()]).toEqual(['a.bin', 'a.gltf']);
  });

  test('are refused for a stream, which stays usable', async () => {
    const stream = new PassThrough();
    const writing = writeOutput(stream, {}, async (output) => void (await output.sidecar('bin')));
    await expect(writing).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining('.bin file'),
    });
    expect(stream.writable).toBe(true);
  });
});

describe('old files', () => {
  const old = { 'a.gltf': 'old json', 'a.bin': 'old data' };
  const writeBoth = async (output) => {
    await output.main.write('new json');
    await (await output.sidecar('bin')).write('new data');
  };
  const script = (folder, ending) => `
    import { writeOutput } from ${JSON.stringify(new URL('../../dist/io/output/index.js', import.meta.url))};
    await writeOutput(${JSON.stringify(join(folder, 'a.gltf'))}, {}, async (output) => {
      const sidecar = await output.sidecar('bin');
      await sidecar.write(new Uint8Array(1e6));
      ${ending}
    }).catch((error) => console.log(error.code));`;

  test('are replaced, and keep their permissions', async () => {
    const folder = scratchFolder(old);
    chmodSync(join(folder, 'a.bin'), 0o600);
    const { mode } = statSync(join(folder, 'a.bin'));
    await writeOutput(join(folder, 'a.gltf'), {}, writeBoth);
    expect(contentsOf(folder)).toEqual({ 'a.gltf': 'new json', 'a.bin': 'new data' });
    expect(statSync(join(folder, 'a.bin')).mode).toBe(mode);
  });

  test('stay whole after an abort', async () => {
    const folder = scratchFolder(old);
    const stop = new AbortController();
    const writing = writeOutput(join(folder, 'a.gltf'), stop, (output) =>
      writeBoth(output).then(() => stop.abort()),
    );
    await expect(writing).rejects.toMatchObject({ code: 'ABORTED' });
    expect(contentsOf(folder)).toEqual(old);
  });

  test('are put back if the main file cannot land', async () => {
    const folder = scratchFolder({ 'a.bin': 'old data' });
    const writing = writeOutput(join(folder, 'a.gltf'), {}, async (output) => {
      await writeBoth(output);
      await output.sidecar('png');
      mkdirSync(join(folder, 'a.gltf'));
    });
    await expect(writing).rejects.toMatchObject({ code: 'IO_ERROR' });
    expect(readdirSync(folder).sort()).toEqual(['a.bin', 'a.gltf']);
    expect(readFileSync(join(folder, 'a.bin'), 'utf8')).toBe('old data');
  });

  test.skipIf(process.platform === 'win32')('stay whole when the disk takes no more', () => {
    const folder = scratchFolder(old);
    const command = 'ulimit -f 100; exec "$0" --input-type=module -e "$1"';
    const { stdout } = spawnSync('sh', ['-c', command, process.execPath, script(folder, '')]);
    expect(String(stdout)).toBe('IO_ERROR\n');
    expect(contentsOf(folder)).toEqual(old);
  });

  test('stay whole, with nothing beside them, when the process exits', () => {
    const folder = scratchFolder(old);
    const { status } = spawnSync(process.execPath, [
      '--input-type=module',
      '-e',
      script(folder, 'await sidecar.end(); process.exit(7);'),
    ]);
    expect(status).toBe(7);
    expect(contentsOf(folder)).toEqual(old);
  });

  test('stay whole when the process is killed', async () => {
    const folder = scratchFolder(old);
    const ending = 'console.log("ready"); await new Promise((resolve) => setTimeout(resolve, 60_000));';
    const child = spawn(process.execPath, ['--input-type=module', '-e', script(folder, ending)]);
    await once(child.stdout, 'data');
    child.kill('SIGKILL');
    await once(child, 'exit');
    expect(contentsOf(folder)).toMatchObject(old);
    if (hasNamelessFiles(folder)) expect(readdirSync(folder)).toHaveLength(2);
  });

  test('may be the input', async () => {
    const folder = scratchFolder({ a: 'abcdef' });
    const source = await sourceOf(join(folder, 'a'));
    const halves = [3, 0].map((offset) => ({ source, offset, length: 3 }));
    await writeOutput(join(folder, 'a'), {}, ({ main }) => main.write(halves));
    expect(contentsOf(folder)).toEqual({ a: 'defabc' });
  });
});

describe('failures', () => {
  const writeMuch = ({ main }) => main.write(new Uint8Array(1e6));

  test('a folder is no target', async () => {
    await expect(writeOutput(scratchFolder(), {}, writeMuch)).rejects.toThrow('this is a folder');
  });

  test('an input that shrinks is named, and cannot be ignored', async () => {
    const folder = scratchFolder({ in: 'abcdef' });
    const source = await sourceOf(join(folder, 'in'));
    truncateSync(join(folder, 'in'), 2);
    const writing = writeOutput(join(folder, 'out'), {}, ({ main }) =>
      main.write({ source, offset: 0, length: 6 }).catch(() => {}),
    );
    await expect(writing).rejects.toMatchObject({ code: 'FILE_CHANGED', file: join(folder, 'in') });
    expect(readdirSync(folder)).toEqual(['in']);
  });

  test.each([
    ['fails', (_chunk, _encoding, done) => done(new Error('no room')), 'no room'],
    [
      'closes',
      function (this: Writable) {
        this.destroy();
      },
      'closed before the end',
    ],
  ])('a stream that %s', async (_what, write, message) => {
    const error = await writeOutput(new Writable({ write }), {}, writeMuch).catch((thrown) => thrown);
    expect(error.code).toBe('IO_ERROR');
    expect(error.message).toContain(message);
  });

  test.each(['create', 'write', 'commit'])('a FileSystem that hangs in %s can be aborted', async (step) => {
    const stop = new AbortController();
    const act = (name, result?) => async () => (name === step ? new Promise(() => stop.abort()) : result);
    const file = { write: act('write'), commit: act('commit'), discard: act('discard') };
    const fs = { open: act('open'), create: act('create', file) };
    await expect(writeOutput('a', { fs, signal: stop.signal }, writeMuch)).rejects.toMatchObject({
      code: 'ABORTED',
    });
  });
});

test('a file that appears while a draft is written is replaced', async () => {
  const folder = scratchFolder();
  const path = join(folder, 'a.txt');
  const draft = await diskFileSystem().create(path);
  await draft.write(Buffer.from('ours'));
  writeFileSync(path, 'theirs');
  await draft.commit();
  expect([readdirSync(folder), readFileSync(path, 'utf8')]).toEqual([['a.txt'], 'ours']);
});
