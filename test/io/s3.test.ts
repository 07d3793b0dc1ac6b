import { inspect as show } from 'node:util';
import { gzipSync } from 'node:zlib';
import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { inspect } from '../../lib/formats/inspect.js';
import { writeOutput } from '../../lib/io/output/index.js';
import { s3FileSystem } from '../../lib/s3.js';
import { useS3Server } from '../support/s3.js';
import { contentOf, failureOf, modelFiles, noise, triangleFiles } from '../support/storage.js';

useS3Server();

const put = (url, content, options = {}) => writeOutput(url, options, ({ main }) => main.write(content));

/** A FileSystem whose commands are recorded, and may be changed or failed by `meddle`. */
function watched(meddle = (_name, _input) => {}, settings = {}) {
  const client = new S3Client({
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
    ...settings,
  });
  const commands = [];
  const record =
    (next, { commandName }) =>
    (call) => {
      commands.push(commandName.replace('Command', ''));
      meddle(commands.at(-1), call.input);
      return next(call);
    };
  client.middlewareStack.add(record);
  return { fs: s3FileSystem({ bucket: 'models', client }), client, commands };
}

test('s3: URLs are written and read with the settings of the environment, and confined', async () => {
  for (const [url, content] of Object.entries(triangleFiles('s3://models/a b/'))) await put(url, content);
  expect(await inspect(new URL('s3://models/a b/triangle.gltf'))).toMatchObject({ area: 0.5 });
  const files = await modelFiles('s3://models/a b/triangle.gltf');
  for (const uri of ['../x', '../../other/x', 's3://models/a b/triangle.bin']) {
    expect((await failureOf(() => files.resolve(uri))).code).toBe('FORBIDDEN_URI');
  }
});

const large = noise(9e6);

test('a large file goes up in parts', async () => {
  const { fs, commands } = watched();
  await put('large', large, { fs });
  expect(commands).toEqual(['CreateMultipartUpload', 'UploadPart', 'UploadPart', 'CompleteMultipartUpload']);
  expect(large.equals(await contentOf((await modelFiles('large', { fs })).main))).toBe(true);
});

test('a failed part aborts the upload, and leaves the old object', async () => {
  const { fs, commands } = watched((_name, { PartNumber }) => {
    if (PartNumber) throw new Error('no route');
  });
  await put('kept', 'old', { fs });
  expect((await failureOf(() => put('kept', large, { fs }))).code).toBe('NETWORK_ERROR');
  expect(commands.at(-1)).toBe('AbortMultipartUpload');
  expect((await fs.open('kept')).size).toBe(3);
});

test('a listing is followed over its pages', async () => {
  const { fs, commands } = watched((_name, input) => Object.assign(input, { MaxKeys: 2 }));
  const keys = [...'abcde'].map((name) => `paged/${name}`);
  await Promise.all(keys.map((key) => put(key, key, { fs })));
  const found = [];
  for await (const { path } of fs.list('paged')) found.push(path);
  expect(found).toEqual(keys);
  expect(commands.filter((name) => name === 'ListObjects')).toHaveLength(3);
});

test('an object that is replaced between reads is an error', async () => {
  await put('s3://models/changing', noise(1e5, 1));
  const { main } = await modelFiles('s3://models/changing');
  await put('s3://models/changing', noise(1e5, 2));
  expect((await failureOf(() => contentOf(main))).code).toBe('FILE_CHANGED');
});

test('an object stored with gzip is decoded', async () => {
  const [Body, ContentEncoding] = [gzipSync('plain'), 'gzip'];
  await watched().client.send(
    new PutObjectCommand({ Bucket: 'models', Key: 'packed', Body, ContentEncoding }),
  );
  expect(String(await contentOf((await modelFiles('s3://models/packed')).main))).toBe('plain');
});

test('failures are named, and credentials are not', async () => {
  const { fs } = watched(undefined, { credentials: { accessKeyId: 'hunter2', secretAccessKey: 'hunter2' } });
  const errors = await Promise.all(
    [
      () => fs.open('a'),
      () => inspect('s3://none/a'),
      () => inspect('s3://id:hunter2@models/a'),
      () => inspect('s3://models'),
    ].map(failureOf),
  );
  expect(errors.map(({ code }) => code)).toEqual([
    'ACCESS_DENIED',
    'NOT_FOUND',
    'INVALID_ARGUMENT',
    'INVALID_ARGUMENT',
  ]);
  expect(errors[1].message).toContain('NoSuchBucket');
  expect(show(errors)).not.toContain('hunter2');
});
