// A redis-server of our own, for the tests and the benchmarks.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';

export const hasRedis = spawnSync('redis-server', ['--version']).status === 0;

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Resolves when the stream has said the words, and goes on draining it. */
export function untilSaid(stream, words) {
  let said = '';
  return new Promise((resolve, reject) => {
    const listen = (chunk) => {
      said += chunk;
      if (!said.includes(words)) return;
      stream.off('data', listen).resume();
      resolve();
    };
    stream.on('data', listen).on('close', () => reject(new Error(`expected "${words}", but got: ${said}`)));
  });
}

/** On loopback, with nothing stored on the disk. */
export async function startRedis({ password, port, more = [] } = {}) {
  port ??= await freePort();
  const flags = [
    '--bind',
    '127.0.0.1',
    '--port',
    String(port),
    '--save',
    '',
    '--requirepass',
    password ?? '',
    ...more,
  ];
  const server = spawn('redis-server', flags, { stdio: ['ignore', 'pipe', 'inherit'] });
  const kill = () => server.kill('SIGKILL');
  const closed = new Promise((resolve) => server.on('close', resolve));
  process.on('exit', kill);
  await Promise.all([once(server, 'spawn'), untilSaid(server.stdout, 'Ready to accept connections')]);
  const stop = () => {
    process.off('exit', kill);
    kill();
    return closed;
  };
  return {
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    port,
    stop,
  };
}
