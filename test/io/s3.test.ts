import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect as show } from 'node:util';
import { gzipSync } from 'node:zlib';
import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { inspect } from '../../lib/formats/inspect.js';
import { writeOutput } from '../../lib/io/output/index.js';
import { s3FileSystem } from '../../lib/s3.js';
import { sendRange, serve } from '../support/http.js';
import { useS3Server } from '../support/s3.js';
import { scratchFolder } from '../support/scratch.js';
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

describe('a compatible server', () => {
  const content = noise(2e5);
  const checksumOf = (bytes) => ({
    'x-amz-checksum-sha256': createHash('sha256').update(bytes).digest('base64'),
  });

  /** It sends the checksum of `content` with any part, and with `wrong` too. */
  async function useServer(environmentFor = (url) => ({ AWS_ENDPOINT_URL: url })) {
    const server = await serve((request, response) =>
      request.method === 'GET'
        ? sendRange(request, response, request.url.includes('wrong') ? 'wrong' : content, checksumOf(content))
        : request.resume().on('end', () => response.end()),
    );
    for (const [name, value] of Object.entries(environmentFor(server.url))) {
      const before = process.env[name];
      vi.stubEnv(name, value);
      onTestFinished(() => void vi.stubEnv(name, before));
    }
    return server.requests;
  }

  test('is read by range, and the checksum of a whole object still counts', async () => {
    await useServer();
    for (const options of [{}, { fs: watched().fs }])
      expect(content.equals(await contentOf((await modelFiles('s3://models/a', options)).main))).toBe(true);
    expect((await failureOf(() => modelFiles('s3://models/wrong'))).code).toBe('NETWORK_ERROR');
  });

  test.each(['endpoint_url = URL', 'services = own\n[services own]\ns3 =\n  endpoint_url = URL'])(
    'is known by the profile %j',
    async (lines) => {
      const requests = await useServer((url) => {
        const folder = scratchFolder({ config: `[profile p]\n${lines.replace('URL', url)}\n` });
        writeFileSync(join(folder, 'keys'), '[p]\naws_access_key_id = a\naws_secret_access_key = b\n');
        return {
          AWS_ENDPOINT_URL: undefined,
          AWS_ACCESS_KEY_ID: undefined,
          AWS_SECRET_ACCESS_KEY: undefined,
          AWS_PROFILE: 'p',
          AWS_CONFIG_FILE: join(folder, 'config'),
          AWS_SHARED_CREDENTIALS_FILE: join(folder, 'keys'),
          // Should the profile be passed over, the request ends at our server all the same.
          HTTPS_PROXY: url,
          no_proxy: '',
          NO_PROXY: '',
        };
      });
      await put('s3://models/a', 'a');
      expect(
        requests.map(({ url, headers }) => [url.split('?')[0], headers['x-amz-checksum-crc32']]),
      ).toEqual([['/models/a', undefined]]);
    },
  );

  test('gets checksums if the environment asks for them', async () => {
    const requests = await useServer((url) => ({
      AWS_ENDPOINT_URL: url,
      AWS_REQUEST_CHECKSUM_CALCULATION: 'WHEN_SUPPORTED',
    }));
    await put('s3://models/a', 'a');
    expect(requests[0].headers['x-amz-checksum-crc32']).toBe('6Le+Qw==');
  });

  test('is reached through a proxy', async () => {
    const requests = await useServer((url) => ({ HTTP_PROXY: url, no_proxy: '', NO_PROXY: '' }));
    await put('s3://models/a', 'a');
    expect(requests[0].url).toContain(`${process.env.AWS_ENDPOINT_URL}/models/a`);
  });
});
