// The shapes in which Redis is hosted.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { batch, memoryFileSystem, runWorker } from '../../lib/index.js';
import { freePort, hasRedis, startRedis } from '../support/redis.js';
import { scratchFolder } from '../support/scratch.js';
import { QUAD_OBJ } from './models.js';

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

async function redisWith(options = {}) {
  const server = await startRedis(options);
  const client = new Redis(server.url).on('error', () => {});
  onTestFinished(() => {
    client.disconnect();
    return server.stop();
  });
  return { ...server, client };
}

/** Starts a worker, and gives a function that sends it a file. */
async function workerOn(queue) {
  const fs = memoryFileSystem({ 'a.obj': QUAD_OBJ });
  const stop = new AbortController();
  await new Promise((onReady, reject) => {
    const working = runWorker({ queue, fs, signal: stop.signal, onReady }).catch(reject);
    onTestFinished(() => {
      stop.abort();
      return working;
    });
  });
  return () => batch('a.obj', { queue, fs, out: 'out', force: true });
}

test('rediss: names the server', async () => {
  const names = [];
  const SNICallback = (name, done) => done(new Error(String(names.push(name))));
  const port = await listening(createTlsServer({ SNICallback }));
  await expect(runWorker({ queue: `rediss://localhost:${port}?family=4` })).rejects.toMatchObject({
    code: 'NETWORK_ERROR',
  });
  expect(names).toEqual(['localhost']);
});

describe.skipIf(!hasRedis && !process.env.CI)('with redis-server', () => {
  test('after a failover, a worker moves to the new primary', async () => {
    const [old, next] = [await redisWith(), await redisWith()];
    let primary = old;
    // Like a name in DNS, it leads only new connections elsewhere.
    const address = createServer((socket) => {
      const onward = connect(primary.port, '127.0.0.1');
      for (const [from, to] of [
        [socket, onward],
        [onward, socket],
      ])
        from.on('error', () => to.destroy()).pipe(to);
    });
    const send = await workerOn(`redis://127.0.0.1:${await listening(address)}`);
    expect(await send()).toMatchObject({ done: 1 });
    expect(await old.client.exists('bull:meshlode:meta')).toBe(1);
    primary = next;
    await old.client.replicaof('127.0.0.1', await freePort());
    expect(await send()).toMatchObject({ done: 1 });
    await expect(runWorker({ queue: old.url })).rejects.toThrow('is a replica');
  });

  test.each([1, 2])('the default queue works on a cluster of %i', async (count) => {
    const nodes = [];
    for (let index = 0; index < count; index++) {
      const bus = await freePort();
      const more = ['--cluster-enabled', 'yes', '--cluster-port', String(bus), '--dir', scratchFolder()];
      const node = await redisWith({ password: 'sesame', more });
      await node.client.cluster('ADDSLOTSRANGE', (16384 / count) * index, (16384 / count) * (index + 1) - 1);
      await nodes[0]?.client.cluster('MEET', '127.0.0.1', node.port, bus);
      nodes.push(node);
    }
    for (const { client } of nodes)
      await expect.poll(() => client.cluster('INFO'), { timeout: 20_000 }).toContain('cluster_state:ok');
    await workerOn(nodes[0].url).then(async (send) => expect(await send()).toMatchObject({ done: 1 }));
    const fs = memoryFileSystem({ 'a.obj': QUAD_OBJ });
    expect(await batch('a.obj', { queue: nodes.at(-1).url, fs, out: 'out', force: true })).toMatchObject({
      done: 1,
    });
  });
});
