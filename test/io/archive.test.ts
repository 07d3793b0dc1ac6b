import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { FileContext } from '../../lib/context.js';
import { inspect } from '../../lib/formats/inspect.js';
import { readBytes } from '../../lib/io/byte-source.js';
import { openArchive } from '../../lib/io/zip/archive.js';
import { seeded } from '../support/random.js';
import { scratchFolder } from '../support/scratch.js';
import { contentOf, failureOf, modelFiles, noise, triangleFiles, zipOf } from '../support/storage.js';

async function unzipped(input, options = {}) {
  const context = new FileContext(undefined, options);
  const files = await openArchive(await modelFiles(input, options), { extensions: ['.glb'] }, context);
  onTestFinished(() => files.close());
  return files;
}

/** Changes the last record of the central directory. */
function withRecord(zip, change) {
  change(zip.subarray(zip.lastIndexOf('PK\x01\x02')));
  return zip;
}

test('the model is found among other files, whatever the archive is called', async () => {
  const zip = await zipOf({
    ...triangleFiles('a/'),
    ...triangleFiles('__MACOSX/a/'),
    'a/._b.glb': '',
    'a.txt': '',
  });
  expect(await inspect(zip)).toMatchObject({ format: 'gltf', area: 0.5 });
  expect(await inspect(join(scratchFolder({ 'a.glb': zip }), 'a.glb'))).toMatchObject({ area: 0.5 });
});

test('several models are listed, and one can be chosen', async () => {
  const zip = await zipOf({ ...triangleFiles('a/'), 'B.GLB': '' });
  const error = await failureOf(() => inspect(zip));
  expect(error.code).toBe('AMBIGUOUS_ARCHIVE');
  expect(error.message).toContain('"a/triangle.gltf", "B.GLB"');
  expect(await inspect(zip, { entry: 'a/triangle.gltf' })).toMatchObject({ area: 0.5 });
  expect(await inspect(zip, { format: 'gltf' })).toMatchObject({ area: 0.5 });
  expect((await failureOf(() => inspect(zip, { entry: 'c.glb' }))).code).toBe('NOT_FOUND');
});

test('an archive with no model says what it holds', async () => {
  await expect(inspect(await zipOf({ 'a.fbx': '' }))).rejects.toThrow('it holds "a.fbx"');
  await expect(inspect(await zipOf({}))).rejects.toThrow('it is empty');
});

test('a format that is itself a ZIP gets the archive', async () => {
  const read = async (input) => Promise.reject(new Error(String(Buffer.from(await input.read(0, 2)))));
  const path = join(scratchFolder({ 'a.3mf': await zipOf(triangleFiles()) }), 'a.3mf');
  await expect(inspect(path, { formats: [{ name: '3mf', extensions: ['.3mf'], read }] })).rejects.toThrow(
    ': PK',
  );
});

test('URIs reach the whole archive, in any case, and nothing outside', async () => {
  const withUri = (uri) => zipOf({ ...triangleFiles('a/', uri), 'é/x.bin': triangleFiles()['triangle.bin'] });
  expect(await inspect(await withUri('../É/X.bin'))).toMatchObject({ area: 0.5 });
  const folder = scratchFolder({ ...triangleFiles(), 'a.zip': await withUri('../../triangle.bin') });
  expect((await failureOf(() => inspect(join(folder, 'a.zip')))).code).toBe('FORBIDDEN_URI');
});

test('links are not files, and unmarked UTF-8 names are understood', async () => {
  const link = await zipOf({ 'a.glb': 'target' }, { mode: 0o120777 });
  expect((await failureOf(() => unzipped(link))).code).toBe('UNKNOWN_FORMAT');
  const unmarked = withRecord(await zipOf({ '木.glb': '' }), (record) => record.writeUInt16LE(0, 8));
  expect((await unzipped(unmarked)).name).toBe('木.glb');
});

test('a large entry is inflated to the disk, and only as far as it is read', async () => {
  const content = Buffer.alloc(24e6, noise(1000));
  const zip = await zipOf({ 'a.glb': content }, { compressionLevel: 1 });
  const { main } = await unzipped(withRecord(zip, (record) => record.writeUInt32LE(1, 16)));
  expect(content.subarray(5e6, 6e6).equals(await readBytes(main, 5e6, 1e6))).toBe(true);
  const lease = await main.lease(0, 1);
  lease.end();
  expect(lease.input).toHaveProperty('fd');
  expect((await failureOf(() => readBytes(main, 23e6, 1))).code).toBe('INVALID_ZIP');
});

test.each([
  ['a wrong checksum', (record) => record.writeUInt32LE(1, 16), 'INVALID_ZIP'],
  ['too small a size', (record) => record.writeUInt32LE(10, 24), 'INVALID_ZIP'],
  ['too large a size', (record) => record.writeUInt32LE(2000, 24), 'INVALID_ZIP'],
  ['a huge size', (record) => record.writeUInt32LE(4e9, 24), 'LIMIT_EXCEEDED'],
  ['a wrong offset', (record) => record.writeUInt32LE(1e6, 42), 'INVALID_ZIP'],
  ['encryption', (record) => record.writeUInt16LE(1, 8), 'UNSUPPORTED_FEATURE'],
  ['LZMA', (record) => record.writeUInt16LE(14, 10), 'UNSUPPORTED_FEATURE'],
])('an entry with %s is refused', async (_what, change, code) => {
  const zip = withRecord(await zipOf({ 'a.glb': noise(1000) }), change);
  expect(await failureOf(async () => contentOf((await unzipped(zip)).main))).toMatchObject({
    code,
    file: 'a.glb',
  });
});

test('the cap on expansion counts all entries together', async () => {
  const files = await unzipped(await zipOf({ 'a.glb': noise(600), b: noise(600) }), {
    limits: { maxArchiveBytes: 1000 },
  });
  await contentOf(files.main);
  expect((await failureOf(() => files.resolve('b').size())).code).toBe('LIMIT_EXCEEDED');
});

test('a cut-off or damaged archive gives the right figures or a coded error', async () => {
  const zip = await zipOf(triangleFiles(), { forceZip64Format: true, mtime: new Date(1e12) });
  expect((await failureOf(() => inspect(zip.subarray(0, -30)))).code).toBe('INVALID_ZIP');
  const property = fc.asyncProperty(fc.nat(zip.length - 1), fc.nat(255), async (at, value) => {
    const result = await inspect(Uint8Array.from(zip).with(at, value)).catch((error) => error);
    if (!(result instanceof Error)) expect(result.area).toBe(0.5);
    else expect([result.name, result.code === 'INTERNAL']).toEqual(['MeshlodeError', false]);
  });
  await fc.assert(property, seeded(100));
});
