import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { readBytes, withInput } from '../../lib/io/byte-source.js';
import { diskFileSystem } from '../../lib/io/disk/index.js';
import { memoryFileSystem } from '../../lib/io/memory.js';
import { addon } from '../../lib/native/addon.js';
import { readInput, sliceInput } from '../../lib/native/input.js';
import { runNode } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { contentOf, failureOf, modelFiles, noise, textOf } from '../support/storage.js';

const codeOf = async (action) => (await failureOf(action)).code;
const never = () => new Promise(() => {});
const onUnix = test.skipIf(process.platform === 'win32');
const onLinux = test.skipIf(!existsSync('/proc/self/fd'));
const descriptors = () => readdirSync('/proc/self/fd').length;

const names = [
  'main',
  'a b.bin',
  '木.bin',
  '100%.bin',
  'x%20y.bin',
  'sub/c.bin',
  'a..b.bin',
  '..c',
  'n#1',
  'e\u0301',
];
const tree = {
  ...Object.fromEntries(names.map((name) => [`model/${name}`, name])),
  secret: 's',
  'model2/x': 'x',
};

describe.each([
  ['on the disk', () => [`${scratchFolder(tree)}/`, undefined]],
  ['in a FileSystem', () => ['', memoryFileSystem(tree)]],
])('URIs %s', (_where, make) => {
  test('find their file, however it is spelt', async () => {
    const [start, fs] = make();
    const files = await modelFiles(`${start}model/main`, { fs });
    const spellings = {
      'a%20b.bin': 'a b.bin',
      '%E6%9C%A8.bin': '木.bin',
      '100%25.bin': '100%.bin',
      'sub\\c.bin': 'sub/c.bin',
      './sub/../sub//c.bin': 'sub/c.bin',
      'a..b.bin?v=2': 'a..b.bin',
      '\u00e9': 'e\u0301',
      ...Object.fromEntries(names.map((name) => [name, name])),
    };
    for (const [uri, name] of Object.entries(spellings)) expect(await textOf(files.resolve(uri))).toBe(name);
    expect(await codeOf(() => files.resolveName('a%20b.bin').size())).toBe('NOT_FOUND');
  });

  test('cannot leave the folder', async () => {
    const [start, fs] = make();
    const files = await modelFiles(`${start}model/main`, { fs });
    const escapes = [
      '../secret',
      '..',
      '..\\secret',
      '%2e%2e/secret',
      '..%2Fsecret',
      '..%5Csecret',
      '../model2/x',
    ];
    const absolute = [
      `/${start}secret`,
      '%2Fsecret',
      'C:\\x',
      'C%3Ax',
      '\\\\host\\x',
      'file:///x',
      's3://b/x',
    ];
    for (const uri of [...escapes, ...absolute, 'sub/../../secret', 'http://127.0.0.1/x']) {
      expect(await codeOf(() => files.resolve(uri)), uri).toBe('FORBIDDEN_URI');
    }
    for (const uri of ['', 'a\0', 'a%00', 'a'.repeat(1e5)]) {
      expect(await codeOf(() => files.resolve(uri))).toBe('INVALID_URI');
    }
  });

  test('reach as far as root, and no further', async () => {
    const [start, fs] = make();
    const files = await modelFiles(`${start}model/main`, { fs, root: `${start}model2/` });
    expect(await textOf(files.resolve('../model2/x'))).toBe('x');
    expect(await textOf(files.resolve('main'))).toBe('main');
    expect(await codeOf(() => files.resolve('../secret'))).toBe('FORBIDDEN_URI');
  });

  test('of bytes start at root', async () => {
    const [start, fs] = make();
    const files = await modelFiles(new ArrayBuffer(1), { fs, root: `${start}model` });
    expect(await textOf(files.resolve('sub/c.bin'))).toBe('sub/c.bin');
    expect(await codeOf(() => files.resolve('../secret'))).toBe('FORBIDDEN_URI');
  });
});

describe('bytes', () => {
  test('have no folder, unless a FileSystem lends its own', async () => {
    expect(await codeOf(async () => (await modelFiles(noise(1))).resolve('package.json'))).toBe(
      'FORBIDDEN_URI',
    );
    const files = await modelFiles(noise(1), { fs: memoryFileSystem(new Map([['/a', Buffer.from('a')]])) });
    expect(await textOf(files.resolve('a'))).toBe('a');
  });

  test('may be detached by the caller', async () => {
    const bytes = new Uint8Array(100);
    const { main } = await modelFiles(bytes);
    structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
    expect(await codeOf(() => contentOf(main))).toBe('FILE_CHANGED');
  });
});

describe('the disk', () => {
  test.each([undefined, 42, '', 'a\0b', 'ftp://user:secret@127.0.0.1/a', 'file://host/a%2Fb'])(
    'is not asked for %j',
    async (input) => {
      const error = await failureOf(() => modelFiles(input));
      expect(error.code).toBe('INVALID_ARGUMENT');
      expect(error.message).not.toContain('secret');
    },
  );

  onUnix.each([undefined, diskFileSystem(), { ...diskFileSystem() }])(
    'follows no link out (%#)',
    async (fs) => {
      const folder = scratchFolder(tree);
      symlinkSync('../secret', join(folder, 'model/out'));
      symlinkSync('..', join(folder, 'model/up'));
      symlinkSync('sub/c.bin', join(folder, 'model/in'));
      symlinkSync('model', join(folder, 'alias'));
      const files = await modelFiles(pathToFileURL(join(folder, 'alias/main')), { fs });
      expect(await textOf(files.resolve('in'))).toBe('sub/c.bin');
      for (const uri of ['out', 'up/secret'])
        expect(await codeOf(() => files.resolve(uri).size())).toBe('FORBIDDEN_URI');
      expect(
        await textOf((await modelFiles(join(folder, 'model/main'), { fs, root: folder })).resolve('out')),
      ).toBe('s');
    },
  );

  onUnix('refuses pipes and folders without waiting', async () => {
    const folder = scratchFolder();
    execFileSync('mkfifo', [join(folder, 'pipe')]);
    await expect(modelFiles(join(folder, 'pipe'))).rejects.toThrow('this is a pipe');
    await expect(modelFiles(folder)).rejects.toThrow('this is a folder');
  });

  onLinux('leaves to another thread the opening of all but a regular file on a disk', () => {
    const folder = scratchFolder();
    execFileSync('mkfifo', [join(folder, 'pipe')]);
    const before = descriptors();
    const others = [folder, join(folder, 'pipe'), join(folder, 'missing'), '/proc/self/status', '/dev/null'];
    expect(others.filter((path) => addon().opensAtOnce(path))).toEqual([]);
    expect(descriptors()).toBe(before);
  });

  onLinux('keeps few files open, and notices one that changed while closed', async () => {
    const many = Array.from({ length: 300 }, (_, i) => String(i));
    const folder = scratchFolder({ main: 'main', ...Object.fromEntries(many.map((name) => [name, name])) });
    await textOf((await modelFiles(noise(1))).main);
    const before = descriptors();
    const files = await modelFiles(join(folder, 'main'));
    expect(await Promise.all(many.map((name) => textOf(files.resolve(name))))).toEqual(many);
    expect(descriptors() - before).toBeLessThan(40);
    rmSync(join(folder, 'main'));
    writeFileSync(join(folder, '1'), 'changed');
    expect(await textOf(files.main)).toBe('main');
    expect(await textOf(files.resolve('0'))).toBe('0');
    expect(await codeOf(() => textOf(files.resolve('1')))).toBe('FILE_CHANGED');
    await files.close();
    expect(descriptors()).toBe(before);
  });

  onLinux('closes the files of a forgotten model', async () => {
    const script = `
      import { readdirSync } from 'node:fs';
      import { openModelFiles } from ${JSON.stringify(new URL('../../dist/io/model-files.js', import.meta.url))};
      const count = () => readdirSync('/proc/self/fd').length;
      const before = count();
      for (let i = 0; i < 50; i++) await openModelFiles(process.execPath, {}, {});
      for (let i = 0; i < 200 && count() > before + 5; i++) await new Promise((go) => setTimeout(go, 10, gc()));
      console.log(count() <= before + 5);`;
    expect((await runNode(['--expose-gc', '--input-type=module', '-e', script])).stdout).toBe('true\n');
  });

  test('close waits for a lease, and refuses later use', async () => {
    const files = await modelFiles(join(scratchFolder({ main: 'main' }), 'main'));
    const lease = await files.main.lease(1, 2);
    let closed = false;
    const closing = files.close().then(() => (closed = true));
    expect(String(Buffer.from(await readInput(lease.input)))).toBe('ai');
    expect(closed).toBe(false);
    lease.end();
    await closing;
    expect(await codeOf(() => files.main.size())).toBe('CLOSED');
    expect(await codeOf(() => files.resolve('main').lease(0, 1))).toBe('CLOSED');
  });
});

describe("a user's FileSystem", () => {
  const data = noise(9e6);
  const withFile = (file, options = {}) => modelFiles('a', { fs: { open: async () => file }, ...options });

  test('is not asked for a file until that is read', async () => {
    const asked = [];
    const fs = { open: async (path) => ({ size: asked.push(path), read: never }) };
    const source = (await modelFiles('a/b', { fs })).resolve('c');
    expect(asked).toEqual(['a/b']);
    await Promise.all([source.size(), source.size()]);
    expect(asked).toEqual(['a/b', 'a/c']);
  });

  test('may return short reads', async () => {
    const read = async (offset, length) => data.subarray(offset, offset + Math.min(length, 777_777));
    expect(data.equals(await contentOf((await withFile({ size: data.length, read })).main))).toBe(true);
  });

  test('is spooled, once, when a very large file is leased whole', async () => {
    const size = 2 ** 27 + 1;
    let reads = 0;
    const read = async (offset, length) => {
      reads++;
      return data.subarray(offset >> 22).subarray(0, length);
    };
    const { main } = await withFile({ size, read });
    const last = await withInput(main, 0, size, undefined, (input) => {
      expect(input).toHaveProperty('fd');
      return readInput(sliceInput(input, size - 1, 1));
    });
    expect([...last, ...(await readBytes(main, 2 ** 22, 1))]).toEqual([data[32], data[1]]);
    expect(reads).toBe(33);
  });

  const failWith = (error) => () => Promise.reject(error);
  test.each([
    ['no file', undefined, 'IO_ERROR'],
    ...[-1, 1.5, Number.NaN, Infinity, '4', 4n].map((size) => [
      `the size ${size}`,
      { size, read: never },
      'IO_ERROR',
    ]),
    ['an endless file', { size: 2 ** 50, read: never }, 'LIMIT_EXCEEDED'],
    ['an empty read', { size: 4, read: async () => noise(0) }, 'TRUNCATED'],
    ['a long read', { size: 4, read: async () => noise(5) }, 'IO_ERROR'],
    ['text', { size: 4, read: async () => 'text' }, 'IO_ERROR'],
    ['an error', { size: 4, read: failWith(new Error('no')) }, 'IO_ERROR'],
    ['null for an error', { size: 4, read: failWith(null) }, 'IO_ERROR'],
    ['an error of the system', { size: 4, read: failWith({ code: 'EACCES' }) }, 'ACCESS_DENIED'],
  ])('may give %s', async (_what, file, code) => {
    const error = await failureOf(async () => contentOf((await withFile(file)).main));
    expect(error).toMatchObject({ name: 'MeshlodeError', code, file: 'a' });
  });

  test('may hang in open, and what arrives late is closed', async () => {
    const stop = new AbortController();
    let arrive: (file: object) => void;
    const open = () =>
      new Promise((resolve) => {
        arrive = resolve;
        stop.abort();
      });
    expect(await codeOf(() => modelFiles('a', { fs: { open }, signal: stop.signal }))).toBe('ABORTED');
    await new Promise((close) => arrive({ size: 1, read: never, close }));
  });

  test('may hang in read and close', async () => {
    const files = await withFile({ size: 4, read: never, close: never });
    expect(await codeOf(() => contentOf(files.main, AbortSignal.timeout(1)))).toBe('TIMEOUT');
    const reading = codeOf(() => files.main.lease(0, 4));
    await files.close();
    expect(await reading).toBe('CLOSED');
  });
});
