// What every FileSystem promises.
import { describe, expect, onTestFinished, test } from 'vitest';
import { FileContext } from '../../lib/context.js';
import { inspect } from '../../lib/formats/inspect.js';
import { bytesSource } from '../../lib/io/byte-source.js';
import { diskFileSystem } from '../../lib/io/disk/index.js';
import { httpFileSystem } from '../../lib/io/http/index.js';
import { memoryFileSystem } from '../../lib/io/memory.js';
import { readDirectory } from '../../lib/io/zip/directory.js';
import { ZipFileSystem } from '../../lib/io/zip/index.js';
import { s3FileSystem } from '../../lib/s3.js';
import { serve, staticFiles } from '../support/http.js';
import { useS3Server } from '../support/s3.js';
import { scratchFolder } from '../support/scratch.js';
import { failureOf, noise, triangleFiles, zipOf } from '../support/storage.js';

useS3Server();

const data = noise(200_000);
const ODD_NAME = 'a/é 100%41+#.bin';
const files = {
  'a/data': data,
  'a/b/empty': '',
  [ODD_NAME]: 'odd',
  'ab/other': 'x',
  ...triangleFiles('model/'),
};

async function put(fs, path, content) {
  const file = await fs.create(path);
  await file.write(Buffer.from(content));
  await file.commit();
}

let uploads = 0;
async function uploaded(fs, start) {
  const folder = `${start}${uploads++}/`;
  await Promise.all(Object.entries(files).map(([name, content]) => put(fs, folder + name, content)));
  return [fs, folder];
}

const zipped = (options) => async () => {
  const fs = new ZipFileSystem(undefined, new FileContext(undefined));
  await fs.add(await readDirectory(bytesSource(await zipOf(files, options))), '.');
  return [fs, ''];
};

/** Each gives a FileSystem that holds the files, and what their paths start with. */
const adapters = [
  ['disk', async () => [diskFileSystem(), `${scratchFolder(files)}/`], { lists: true, writes: true }],
  ['memory', async () => [memoryFileSystem(files), ''], { lists: true, writes: true }],
  ['HTTP', async () => [httpFileSystem((await serve(staticFiles(files))).url), ''], {}],
  ['S3 by URL', () => uploaded(s3FileSystem(), 's3://models/'), { lists: true, writes: true }],
  ['S3 by key', () => uploaded(s3FileSystem({ bucket: 'models' }), ''), { lists: true }],
  ['deflated ZIP', zipped({}), { lists: true }],
  ['stored ZIP64', zipped({ compress: false, forceZip64Format: true }), { lists: true }],
];

async function opened(fs, path) {
  const file = await fs.open(path);
  onTestFinished(() => file.close?.());
  return file;
}

async function textAt(fs, path) {
  const file = await opened(fs, path);
  return String(Buffer.from(await file.read(0, file.size)));
}

async function listed(fs, folder) {
  const sizes = {};
  for await (const { path, size } of fs.list(folder)) sizes[path] = size;
  return sizes;
}

describe.each(adapters)('%s', (_name, make, { lists, writes }) => {
  test('reads ranges, several at once, and no further than the end', async () => {
    const [fs, start] = await make();
    const file = await opened(fs, `${start}a/data`);
    expect(file.size).toBe(data.length);
    const ranges = [0, 1, 65_530, 199_999, 200_000, 300_000].flatMap((at) =>
      [0, 10, 70_000].map((n) => [at, n]),
    );
    const check = async ([at, n]) =>
      expect(data.subarray(at, at + n).equals(await file.read(at, n))).toBe(true);
    await Promise.all(ranges.map(check));
    expect((await failureOf(() => file.read(-1, 1))).code).toBe('INVALID_ARGUMENT');
    expect((await failureOf(() => file.read(100_000, 1, AbortSignal.abort()))).code).toBe('ABORTED');
  });

  test('opens empty files and odd names, and says what is missing', async () => {
    const [fs, start] = await make();
    expect(await textAt(fs, `${start}a/b/empty`)).toBe('');
    expect(await textAt(fs, start + ODD_NAME)).toBe('odd');
    const error = await failureOf(() => fs.open(`${start}a/none`));
    expect(error).toMatchObject({ code: 'NOT_FOUND', file: expect.stringMatching(/a\/none$/) });
    expect((await failureOf(() => fs.open(`${start}a/data`, AbortSignal.abort()))).code).toBe('ABORTED');
  });

  test('serves a model with its buffer', async () => {
    const [fs, start] = await make();
    expect(await inspect(`${start}model/triangle.gltf`, { fs })).toMatchObject({ triangles: 1, area: 0.5 });
  });

  if (lists) {
    test('lists a folder at any depth', async () => {
      const [fs, start] = await make();
      const expected = { [`${start}a/data`]: data.length, [`${start}a/b/empty`]: 0, [start + ODD_NAME]: 3 };
      expect(await listed(fs, `${start}a`)).toEqual(expected);
      expect(await listed(fs, `${start}a/`)).toEqual(expected);
      expect(await listed(fs, `${start}none`)).toEqual({});
    });
  }

  if (writes) {
    test('shows a new file only on commit, and copies what it is given', async () => {
      const [fs, start] = await make();
      const path = `${start}ab/other`;
      const dropped = await fs.create(path);
      await dropped.write(Buffer.from('dropped'));
      await dropped.discard();
      const file = await fs.create(path);
      const reused = Buffer.from('ab');
      await file.write(reused);
      await file.write(reused.fill('c'));
      expect(await textAt(fs, path)).toBe('x');
      await file.commit();
      expect(await textAt(fs, path)).toBe('abcc');
      expect(await listed(fs, `${start}ab`)).toEqual({ [path]: 4 });
    });
  }
});
