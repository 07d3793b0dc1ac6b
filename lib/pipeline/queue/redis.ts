// BullMQ and its Redis client, which are optional dependencies, and their failures as ours.

import { isIP } from 'node:net';
import type { Cluster, Redis } from 'ioredis';
import { checkArgument, locate, MeshlodeError } from '../../errors.js';
import { percentDecode } from '../../io/uri.js';
import { missing } from '../../lazy.js';
import { abortable } from '../../tasks.js';

const CONNECT_MS = 5000;
const RECONNECT_MS = 500;
/** What a primary that has become a replica answers to a write, and to a read that was waiting. */
const DEMOTED = /READONLY|^UNBLOCKED force/;
const RECONNECT_AND_RESEND = 2;

export interface QueueLink {
  bullmq: typeof import('bullmq');
  redis: Redis | Cluster;
  /** On a cluster it is a hash tag, which keeps all keys of the queue on one node. */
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
  const [bullmq, { Cluster, Redis }] = await Promise.all([import('bullmq'), import('ioredis')]).catch(
    missing('a queue needs BullMQ: run "npm install bullmq ioredis"'),
  );

  let hasConnected = false;
  let firstError: unknown;
  const retryStrategy = (): number | null => (hasConnected ? RECONNECT_MS : null);
  const settings = {
    connectTimeout: CONNECT_MS,
    disconnectTimeout: 0,
    maxRetriesPerRequest: null,
    // Node sends no server name by itself, and hosted services choose the database by it.
    ...(url.protocol === 'rediss:' && {
      tls: isIP(url.hostname.replace(/[[\]]/g, '')) ? {} : { servername: url.hostname },
    }),
  };
  const server = new Redis(url.href, {
    ...settings,
    lazyConnect: true,
    retryStrategy,
    // After a failover the address leads to a new primary, but an open connection still to the old one.
    reconnectOnError: ({ message }) => DEMOTED.test(message) && RECONNECT_AND_RESEND,
  });
  let redis: Redis | Cluster = server;
  const connect = async (): Promise<void> => {
    redis.on('error', (error: unknown) => {
      firstError ??= error;
    });
    // A server may accept the connection and then say nothing.
    await soon(redis.connect().then(() => redis.ping()));
    if (firstError) throw firstError;
  };
  const soon = <T>(answer: Promise<T>): Promise<T> =>
    abortable(abortable(answer, AbortSignal.timeout(CONNECT_MS)), signal);
  const fault = (error: unknown): MeshlodeError => faultOf(error, url);
  try {
    await connect();
    const { hasSlots, hasOtherNodes } = await soon(layoutOf(server, name));
    if (hasOtherNodes) {
      server.disconnect();
      const { host, port, username, password } = server.options;
      redis = new Cluster([{ host, port }], {
        lazyConnect: true,
        clusterRetryStrategy: retryStrategy,
        // Certificates are made out to names, not to addresses.
        dnsLookup: (address, done) => done(null, address),
        redisOptions: { ...settings, username, password },
      });
      await connect();
    }
    hasConnected = true;
    return { bullmq, redis, name: hasSlots && !/\{.+\}/.test(name) ? `{${name}}` : name, fault };
  } catch (error) {
    redis.disconnect();
    throw signal?.aborted ? error : fault(firstError ?? error);
  }
}

/** Some hosted services have slots behind one address, and call themselves no cluster. */
async function layoutOf(server: Redis, name: string): Promise<{ hasSlots: boolean; hasOtherNodes: boolean }> {
  const orReason = (answer: Promise<unknown>): Promise<string> => answer.then(String, String);
  const [keys, cluster, replication] = await Promise.all([
    orReason(server.exists(...['meta', 'wait', 'events'].map((key) => `bull:${name}:${key}`))),
    orReason(server.cluster('INFO')),
    orReason(server.info('replication')),
  ]);
  const nodes = Number(/^cluster_known_nodes:(\d+)/m.exec(cluster)?.[1] ?? 0);
  if (nodes === 0 && /^role:slave/m.test(replication)) throw new Error('READONLY The server is a replica.');
  return { hasSlots: nodes > 0 || keys.includes('CROSSSLOT'), hasOtherNodes: nodes > 1 };
}

/** It has no cause, because the client's errors hold their commands, AUTH included. */
function faultOf(error: unknown, url: URL): MeshlodeError {
  let reason = locate(error).reason || String((error as { code?: unknown }).code);
  for (const secret of [percentDecode(url.password), url.searchParams.get('password')])
    if (secret) reason = reason.replaceAll(secret, '…');
  const code = /^(WRONGPASS|NOAUTH|NOPERM)/.test(reason) ? 'ACCESS_DENIED' : 'NETWORK_ERROR';
  return new MeshlodeError(code, `cannot use Redis: ${reason}`, { file: `${url.protocol}//${url.host}` });
}
