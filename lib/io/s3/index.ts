import { Readable } from 'node:stream';
import type { S3Client } from '@aws-sdk/client-s3';
import { checkArgument, throwIfAborted } from '../../errors.js';
import { DEFAULT_LIMITS, type Limits } from '../../limits.js';
import type { FileEntry, FileSystem, ReadableFile, WritableFile } from '../file-system.js';
import { DEFAULT_RETRIES, DEFAULT_TIMEOUT_MS, openRemote, type Reply } from '../remote-file.js';
import { withoutSecrets } from '../uri.js';
import { defaultClient, dropWholeChecksums, loadSdk, type S3Object, s3Failure, statusOf } from './client.js';
import { S3Upload } from './upload.js';

/** Which S3 to use. */
export interface S3Options {
  /** The bucket of paths that are plain keys. Paths of the form `s3://bucket/key` need none. */
  bucket?: string;
  /** Default: a client set up from the SDK's usual environment variables and files. */
  client?: S3Client;
}

/** A FileSystem that also writes and lists. */
export type S3FileSystem = Required<Omit<FileSystem, 'realPath'>>;

/**
 * Amazon S3, or a server compatible with it: ranged reads, paged listing and multipart writes.
 * It needs the package `@aws-sdk/client-s3`.
 *
 * @example
 * const fs = s3FileSystem({ bucket: 'models', client: new S3Client({ region: 'eu-west-1' }) });
 * const asset = await open('uploads/city.glb', { fs });
 */
export function s3FileSystem(options: S3Options = {}): S3FileSystem {
  checkArgument(typeof options === 'object' && options !== null, 'options', 'an object', options);
  const { bucket, client } = options;
  checkArgument(bucket === undefined || typeof bucket === 'string', 'bucket', 'a string', bucket);
  checkArgument(client === undefined || typeof client?.send === 'function', 'client', 'an S3Client', client);
  return s3Files({ bucket, client }, DEFAULT_LIMITS);
}

/** @internal */
export function s3Files(options: S3Options, limits: Limits): S3FileSystem {
  async function fileAt(path: string, signal: AbortSignal | undefined): Promise<S3Object> {
    throwIfAborted(signal);
    const object = await objectAt(path, options);
    // With no key, a request would be about the bucket itself.
    checkArgument(object.address.Key !== '', 'the path', 'that of an object in a bucket', path);
    return object;
  }
  return {
    async open(path: string, signal?: AbortSignal): Promise<ReadableFile> {
      const object = await fileAt(path, signal);
      const get = (range: string | undefined, stop?: AbortSignal): Promise<Reply> =>
        getObject(object, range, stop);
      // The SDK repeats requests that fail; these retries are for bodies that break off.
      return openRemote(
        { name: object.name, get, retries: DEFAULT_RETRIES, timeout: DEFAULT_TIMEOUT_MS, limits },
        signal,
      );
    },
    async create(path: string, signal?: AbortSignal): Promise<WritableFile> {
      return new S3Upload(await fileAt(path, signal), signal);
    },
    async *list(folder: string, signal?: AbortSignal): AsyncGenerator<FileEntry> {
      const object = await objectAt(folder, options);
      yield* listBelow(object, S3_URL.test(folder) ? `s3://${object.address.Bucket}/` : '', signal);
    },
  };
}

const S3_URL = /^s3:\/\/([^/]*)\/?(.*)$/is;

async function objectAt(path: string, { bucket, client }: S3Options): Promise<S3Object> {
  const [, Bucket = bucket ?? '', Key = path.replace(/^\.(\/|$)|^\//, '')] = S3_URL.exec(path) ?? [];
  const expected = 's3://bucket/key, or a key with the bucket option';
  checkArgument(Bucket !== '' && !Bucket.includes('@'), 'the path', expected, withoutSecrets(path));
  const sdk = await loadSdk();
  return {
    sdk,
    client: client ?? (await defaultClient(sdk)),
    address: { Bucket, Key },
    name: `s3://${Bucket}/${Key}`,
  };
}

async function getObject(object: S3Object, Range: string | undefined, signal?: AbortSignal): Promise<Reply> {
  const { sdk, client, address, name } = object;
  try {
    const command = new sdk.GetObjectCommand({ ...address, Range });
    dropWholeChecksums(command);
    const reply = await client.send(command, { abortSignal: signal });
    return {
      status: reply.ContentRange ? 206 : 200,
      contentRange: reply.ContentRange,
      contentEncoding: reply.ContentEncoding,
      etag: reply.ETag,
      lastModified: reply.LastModified?.toUTCString(),
      body:
        reply.Body instanceof Readable ? reply.Body : Readable.from(reply.Body as AsyncIterable<Uint8Array>),
    };
  } catch (error) {
    return statusOf(error) === 416
      ? { status: 416, body: Readable.from([]) }
      : s3Failure(name, signal)(error);
  }
}

async function* listBelow(folder: S3Object, start: string, signal?: AbortSignal): AsyncGenerator<FileEntry> {
  const { sdk, client, address, name } = folder;
  const Prefix = address.Key === '' || address.Key.endsWith('/') ? address.Key : `${address.Key}/`;
  // More servers page correctly by marker than by the token of ListObjectsV2.
  let Marker: string | undefined;
  do {
    const command = new sdk.ListObjectsCommand({ Bucket: address.Bucket, Prefix, Marker });
    const page = await client.send(command, { abortSignal: signal }).catch(s3Failure(name, signal));
    for (const { Key, Size = 0 } of page.Contents ?? []) {
      // Consoles make empty objects to stand for folders.
      if (Key && !Key.endsWith('/')) yield { path: start + Key, size: Size };
    }
    Marker = page.IsTruncated ? (page.NextMarker ?? page.Contents?.at(-1)?.Key) : undefined;
  } while (Marker);
}
