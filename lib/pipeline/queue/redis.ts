// BullMQ and its Redis client, which are optional dependencies, and their failures as ours.
import type { Redis } from 'ioredis';
import { checkArgument, locate, MeshlodeError } from '../../errors.js';
import { percentDecode } from '../../io/uri.js';
import { abortable } from '../../tasks.js';

const CONNECT_MS = 5000;
const RECONNECT_MS = 500;

export interface QueueLink {
  bullmq: typeof import('bullmq');
  redis: Redis;
  name: string;
  /** Whatever Redis or its client threw, as a coded error without the password. */
  fault(error: unknown): MeshlodeError;
}

/** Fails at once if Redis cannot be reached. Once it has been, the client reconnects by itself. */
export async function connectQueue(options: {
  queue?: string | URL;
  queueName?: string;
  signal?: AbortSignal;
}): Promise<QueueLink> {
  const { queue, queueName: name = 'meshlode', signal } = options;
  const url = URL.canParse(String(queue)) ? new URL(String(queue)) : undefined;
  // The text is not repeated: in a malformed URL, the password could be anywhere.
  if (
    !url?.hostname ||
    !/^rediss?:$/.test(url.protocol) ||
    !/^\/?\d*$/.test(url.pathname) ||
    /@/.test(url.search + url.hash)
  )
    throw new MeshlodeError('INVALID_ARGUMENT', 'expected the queue to be a URL such as redis://host:6379');
  checkArgument(
    typeof name === 'string' && /^[\w.{}-]+$/.test(name),
    'queueName',
    'letters, digits, - and _',
    name,
  );
  const [bullmq, { Redis }] = await Promise.all([import('bullmq'), import('ioredis')]).catch(
    (cause: unknown) => {
      throw new MeshlodeError(
        'MISSING_DEPENDENCY',
        'a queue needs BullMQ: run "npm install bullmq ioredis"',
        { cause },
      );
    },
  );

  let hasConnected = false;
  let firstError: unknown;
  const redis = new Redis(url.href, {
    lazyConnect: true,
    connectTimeout: CONNECT_MS,
    disconnectTimeout: 0,
    maxRetriesPerRequest: null,
    retryStrategy: () => (hasConnected ? RECONNECT_MS : null),
  });
  redis.on('error', (error: unknown) => {
    firstError ??= error;
  });
  const fault = (error: unknown): MeshlodeError => faultOf(error, url);
  try {
    // A server may accept the connection and then say nothing.
    await abortable(
      abortable(
        redis.connect().then(() => redis.ping()),
        AbortSignal.timeout(CONNECT_MS),
      ),
      signal,
    );
    if (firstError) throw firstError;
  } catch (error) {
    redis.disconnect();
    throw signal?.aborted ? error : fault(firstError ?? error);
  }
  hasConnected = true;
  return { bullmq, redis, name, fault };
}

/** It has no cause, because the client's errors hold their commands, AUTH included. */
function faultOf(error: unknown, url: URL): MeshlodeError {
  let reason = locate(error).reason || String((error as { code?: unknown }).code);
  for (const secret of [percentDecode(url.password), url.searchParams.get('password')])
    if (secret) reason = reason.replaceAll(secret, '…');
  const code = /^(WRONGPASS|NOAUTH|NOPERM)/.test(reason) ? 'ACCESS_DENIED' : 'NETWORK_ERROR';
  return new MeshlodeError(code, `cannot use Redis: ${reason}`, { file: `${url.protocol}//${url.host}` });
}
