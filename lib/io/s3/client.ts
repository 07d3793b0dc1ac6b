// The AWS SDK, which is an optional dependency, and its failures as ours.

import type { GetObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { MeshlodeError, throwIfAborted } from '../../errors.js';
import { missing } from '../../lazy.js';
import { codeOfStatus } from '../faults.js';
import { proxyAgentFor } from '../http/proxy.js';
import { DEFAULT_TIMEOUT_MS } from '../remote-file.js';

export type Sdk = typeof import('@aws-sdk/client-s3');

/** One object, and the means to reach it. */
export interface S3Object {
  sdk: Sdk;
  client: S3Client;
  address: { Bucket: string; Key: string };
  /** Its `s3://` URL. */
  name: string;
}

export async function loadSdk(): Promise<Sdk> {
  return import('@aws-sdk/client-s3').catch(
    missing('S3 needs the AWS SDK: run "npm install @aws-sdk/client-s3"'),
  );
}

let shared: { environment: string; client: Promise<S3Client> } | undefined;

/** One client, and so one pool of connections, for as long as the environment says the same. */
export function defaultClient(sdk: Sdk): Promise<S3Client> {
  const environment = JSON.stringify(
    Object.entries(process.env).filter(([name]) => /^AWS_|_proxy$/i.test(name)),
  );
  if (shared?.environment !== environment) shared = { environment, client: createClient(sdk) };
  return shared.client;
}

async function createClient(sdk: Sdk): Promise<S3Client> {
  const { env } = process;
  const region =
    env.AWS_REGION ||
    env.AWS_DEFAULT_REGION ||
    (await new sdk.S3Client().config.region().catch(() => 'us-east-1'));
  const endpoint = await endpointOf(sdk, region);
  const isAmazon = endpoint === undefined || /^s3[.-].*amazonaws\.com(\.cn)?$/.test(endpoint.hostname);
  const ownServer = Boolean(env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL) || !isAmazon;
  const agent = endpoint && (await proxyAgentFor(endpoint));
  return new sdk.S3Client({
    region,
    followRegionRedirects: true,
    requestHandler: {
      connectionTimeout: DEFAULT_TIMEOUT_MS,
      socketTimeout: DEFAULT_TIMEOUT_MS,
      ...(agent && { httpAgent: agent, httpsAgent: agent }),
    },
    // Compatible servers seldom have a host name for each bucket, or the newer checksums.
    ...(ownServer && { forcePathStyle: true }),
    ...(ownServer &&
      !env.AWS_REQUEST_CHECKSUM_CALCULATION && { requestChecksumCalculation: 'WHEN_REQUIRED' }),
  });
}

/** The SDK has many settings for it and no way to ask, so it addresses a request that is never sent. */
async function endpointOf({ S3Client, ListBucketsCommand }: Sdk, region: string): Promise<URL | undefined> {
  let endpoint: URL | undefined;
  const handle = async ({
    protocol,
    hostname,
    port,
  }: {
    protocol: string;
    hostname: string;
    port?: number;
  }): Promise<never> => {
    endpoint = new URL(`${protocol}//${hostname}:${port ?? ''}`);
    throw new Error('not sent');
  };
  const credentials = { accessKeyId: 'none', secretAccessKey: 'none' };
  const client = new S3Client({ region, credentials, maxAttempts: 1, requestHandler: { handle } });
  await client.send(new ListBucketsCommand({})).catch(() => {});
  return endpoint;
}

/** Compatible servers send the checksum of the whole object with a part of it, which the SDK then takes for damaged. */
export function dropWholeChecksums({ middlewareStack }: GetObjectCommand): void {
  middlewareStack.add(
    (next) => async (call) => {
      const result = await next(call);
      const { headers } = result.response as { headers: Record<string, string> };
      const [, start, last, size] = /(\d+)-(\d+)\/(\d+|\*)/.exec(headers['content-range'] ?? '') ?? [];
      const isWhole = start === undefined || (start === '0' && Number(last) + 1 >= Number(size));
      for (const name of isWhole ? [] : Object.keys(headers))
        if (name.startsWith('x-amz-checksum-')) delete headers[name];
      return result;
    },
    { step: 'deserialize', priority: 'low' },
  );
}

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

/** A server's own message and fields may quote the access key, so only the name of its error is passed on. */
export function s3Failure(file: string, signal?: AbortSignal): (error: unknown) => never {
  return (error) => {
    throwIfAborted(signal);
    const { name, message, code } = Object(error);
    const status = statusOf(error);
    if (status) throw new MeshlodeError(codeOfStatus(status), `S3 answered ${status} ${name}`, { file });
    if (name === 'CredentialsProviderError') {
      throw new MeshlodeError('ACCESS_DENIED', 'no AWS credentials were found', { file });
    }
    const reason = `the request to S3 failed: ${message || code}`;
    throw new MeshlodeError(name === 'TimeoutError' ? 'TIMEOUT' : 'NETWORK_ERROR', reason, { file });
  };
}
