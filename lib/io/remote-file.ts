// A file behind range requests, over HTTP or S3. Its reads all come from one version, or fail.

import { pipeline, type Readable, type Transform } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { createBrotliDecompress, createInflateRaw, createUnzip } from 'node:zlib';
import { MeshlodeError, quote, throwIfAborted } from '../errors.js';
import { checkExpansion, checkLimit, KiB, type Limits } from '../limits.js';
import { Gate, pause, shouldPause } from '../tasks.js';
import { fileChanged, storageError } from './faults.js';
import type { ReadableFile } from './file-system.js';
import { checkReadRange, SourceFile } from './source-file.js';
import { Spool } from './spool.js';

/** A response with the status 200, 206 or 416. */
export interface Reply {
  status: number;
  contentRange?: string;
  contentEncoding?: string;
  etag?: string;
  lastModified?: string;
  body: Readable;
}

export interface Remote {
  /** For messages, so without secrets. */
  name: string;
  /** Sends one GET, with `range` as its Range header. */
  get(range: string | undefined, signal?: AbortSignal): Promise<Reply>;
  retries: number;
  /** Milliseconds that a body may stay silent. */
  timeout: number;
  limits: Limits;
}

/** A failure that another try may not meet. */
export class PassingFault extends MeshlodeError {
  retryAfterMs = 0;
}

export const DEFAULT_RETRIES = 3;
export const DEFAULT_TIMEOUT_MS = 30_000;

/** The first request tells the size, and brings enough for the headers that readers ask for next. */
const HEAD_BYTES = 64 * KiB;
const REQUESTS_AT_ONCE = 8;
const FIRST_BACK_OFF_MS = 100;
const LONGEST_BACK_OFF_MS = 10_000;

export function openRemote(remote: Remote, signal?: AbortSignal): Promise<ReadableFile> {
  return retrying(remote, signal, async () => {
    const reply = await remote.get(`bytes=0-${HEAD_BYTES - 1}`, signal);
    const range = rangeOf(reply);
    if (range === undefined) return download(remote, await wholeReply(remote, reply, signal));
    return new RangedFile(remote, range.size, reply, await bodyOf(remote, reply, 0, HEAD_BYTES));
  });
}

/** In one request, unless that fails. */
export function downloadRemote(remote: Remote, signal?: AbortSignal): Promise<ReadableFile> {
  return retrying(remote, signal, async () => download(remote, await requestWhole(remote, signal)));
}

class RangedFile implements ReadableFile {
  readonly version: string | undefined;
  readonly #first: Pick<Reply, 'etag' | 'lastModified'>;
  readonly #requests = new Gate(REQUESTS_AT_ONCE);
  readonly #downloads = new Gate(1);
  /** Some caches answer one range and ignore the next. */
  #copy: SourceFile | undefined;

  constructor(
    private readonly remote: Remote,
    readonly size: number,
    first: Reply,
    private readonly head: Uint8Array,
  ) {
    this.#first = { etag: first.etag, lastModified: first.lastModified };
    this.version = versionOf(first);
  }

  async read(offset: number, wanted: number, signal?: AbortSignal): Promise<Uint8Array> {
    checkReadRange(offset, wanted);
    throwIfAborted(signal);
    const length = Math.min(wanted, this.size - offset);
    if (length <= 0) return new Uint8Array(0);
    if (offset + length <= this.head.length) return Buffer.from(this.head.subarray(offset, offset + length));
    return this.#requests.run(() => retrying(this.remote, signal, () => this.#fetch(offset, length, signal)));
  }

  async close(): Promise<void> {
    await this.#downloads.run(async () => this.#copy?.close());
  }

  async #fetch(offset: number, length: number, signal?: AbortSignal): Promise<Uint8Array> {
    if (this.#copy) return this.#copy.read(offset, length, signal);
    const reply = await this.remote.get(`bytes=${offset}-${offset + length - 1}`, signal);
    const range = rangeOf(reply);
    this.#checkUnchanged(reply, range?.size);
    if (range) return bodyOf(this.remote, reply, offset, length);
    const copy = await this.#downloads.run(() => this.#download(reply, signal));
    return copy.read(offset, length, signal);
  }

  async #download(reply: Reply, signal?: AbortSignal): Promise<SourceFile> {
    if (this.#copy) reply.body.destroy();
    else {
      const whole = await wholeReply(this.remote, reply, signal);
      this.#checkUnchanged(whole);
      this.#copy = await download(this.remote, whole);
    }
    if (this.#copy.size !== this.size) throw fileChanged(undefined);
    return this.#copy;
  }

  #checkUnchanged(reply: Reply, size: number = this.size): void {
    const { etag, lastModified } = this.#first;
    const changed =
      etag && reply.etag
        ? versionOf(reply) !== this.version
        : lastModified && reply.lastModified && lastModified !== reply.lastModified;
    if (!changed && size === this.size && reply.status !== 416) return;
    reply.body.destroy();
    throw fileChanged(undefined);
  }
}

/** Caches weaken a tag without any change of content. */
function versionOf({ etag, lastModified }: Reply): string | undefined {
  return etag?.replace(/^W\//, '') ?? lastModified;
}

function encodingOf({ contentEncoding = '' }: Reply): string {
  return contentEncoding.toLowerCase().replace(/identity|none|aws-chunked|utf-?8|binary|[\s,]/g, '');
}

/** Undefined unless the body is a plain part of a file of known size. */
function rangeOf(reply: Reply): { start: number; length: number; size: number } | undefined {
  const match = /^bytes[ =](\d{1,15})-(\d{1,15})\/(\d{1,15})$/i.exec(reply.contentRange ?? '');
  if (reply.status === 416 || !match || encodingOf(reply)) return undefined;
  const [start, last, size] = match.slice(1).map(Number);
  // Some servers repeat the end that was asked for, even if the file is shorter.
  const length = Math.min(last + 1, size) - start;
  return length > 0 ? { start, length, size } : undefined;
}

async function wholeReply(remote: Remote, reply: Reply, signal?: AbortSignal): Promise<Reply> {
  if (reply.status === 200 && !reply.contentRange) return reply;
  reply.body.destroy();
  return requestWhole(remote, signal);
}

async function requestWhole(remote: Remote, signal?: AbortSignal): Promise<Reply> {
  const whole = await remote.get(undefined, signal);
  if (whole.status === 200) return whole;
  whole.body.destroy();
  throw new MeshlodeError(
    'NETWORK_ERROR',
    `the server answered ${whole.status} when asked for the whole file`,
  );
}

async function bodyOf(remote: Remote, reply: Reply, start: number, most: number): Promise<Uint8Array> {
  const range = rangeOf(reply);
  if (range?.start !== start || range.length > most) {
    reply.body.destroy();
    throw new MeshlodeError('NETWORK_ERROR', 'the server sent another range than was asked for');
  }
  const bytes = Buffer.allocUnsafeSlow(range.length);
  let length = 0;
  for await (const chunk of chunksOf(reply.body, remote.timeout)) {
    if (length + chunk.length > bytes.length) {
      throw new MeshlodeError('NETWORK_ERROR', 'the server sent more bytes than it announced');
    }
    bytes.set(chunk, length);
    length += chunk.length;
  }
  if (length < bytes.length) throw cutOff();
  return bytes;
}

/** For a server that does not give plain ranges. */
async function download(remote: Remote, reply: Reply): Promise<SourceFile> {
  const spool = new Spool(remote.name);
  let received = 0;
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of chunksOf(reply.body, remote.timeout)) {
      received += chunk.length;
      yield chunk;
    }
  }
  try {
    for await (const chunk of await decoded(counted(), encodingOf(reply))) {
      checkLimit(remote.limits, 'maxArchiveBytes', spool.length + chunk.length, 'downloaded bytes');
      checkExpansion(remote.limits, spool.length + chunk.length, received);
      await spool.append(chunk);
    }
    return new SourceFile(spool, spool.length, versionOf(reply), () => spool.close());
  } catch (error) {
    reply.body.destroy();
    await spool.close();
    if (error instanceof MeshlodeError) throw error;
    const reason = `the ${encodingOf(reply)} content of the response is damaged`;
    throw new MeshlodeError('NETWORK_ERROR', reason, { cause: error });
  }
}

async function decoded(body: AsyncGenerator<Buffer>, encoding: string): Promise<AsyncIterable<Buffer>> {
  if (encoding === '') return body;
  const { value: first = Buffer.alloc(0) } = await body.next();
  async function* chunks(): AsyncGenerator<Buffer> {
    yield first;
    yield* body;
  }
  const options = { chunkSize: 256 * KiB };
  // Some servers leave out the zlib header. No raw stream starts with the low bits of that, or of gzip's.
  const isRaw = encoding === 'deflate' && (first[0] & 0x0f) !== 8 && first[0] !== 0x1f;
  let decoder: Transform;
  if (isRaw) decoder = createInflateRaw(options);
  else if (['gzip', 'x-gzip', 'deflate'].includes(encoding)) decoder = createUnzip(options);
  else if (encoding === 'br') decoder = createBrotliDecompress(options);
  else
    throw new MeshlodeError(
      'UNSUPPORTED_FEATURE',
      `the content encoding ${quote(encoding)} is not supported`,
    );
  // Failures reach whoever reads the decoder.
  return pipeline(chunks(), decoder, () => {});
}

/** Only time spent waiting for the server counts towards the time-out. */
async function* chunksOf(body: Readable, timeout: number): AsyncGenerator<Buffer> {
  let waiting = true;
  const timer = setTimeout(() => waiting && body.destroy(timedOut(timeout)), timeout);
  try {
    for await (const chunk of body) {
      waiting = false;
      if (shouldPause()) await pause();
      yield chunk;
      waiting = true;
      timer.refresh();
    }
  } catch (error) {
    throw error instanceof MeshlodeError ? error : cutOff();
  } finally {
    clearTimeout(timer);
  }
}

export function timedOut(timeout: number): PassingFault {
  return new PassingFault('TIMEOUT', `the server was silent for ${timeout} ms`);
}

function cutOff(): PassingFault {
  return new PassingFault('NETWORK_ERROR', 'the connection broke off in the middle of a response');
}

async function retrying<T>(
  remote: Remote,
  signal: AbortSignal | undefined,
  attempt: () => Promise<T>,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      throwIfAborted(signal);
      return await attempt();
    } catch (error) {
      throwIfAborted(signal);
      if (!(error instanceof PassingFault) || failures >= remote.retries)
        throw storageError(error, remote.name);
      // The jitter keeps many clients from returning at the same moment.
      const backOff = Math.max(
        FIRST_BACK_OFF_MS * 2 ** failures * (1 + Math.random() / 2),
        error.retryAfterMs,
      );
      await sleep(Math.min(backOff, LONGEST_BACK_OFF_MS), undefined, { signal }).catch(() => {});
    }
  }
}
