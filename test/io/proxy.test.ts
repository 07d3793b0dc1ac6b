import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { proxyAgentFor } from '../../lib/io/http/proxy.js';
import { runNode } from '../support/cli.js';
import { sendRange, serve, staticFiles } from '../support/http.js';
import { scratchFolder } from '../support/scratch.js';
import { contentOf, failureOf, modelFiles, noise, textOf, triangleFiles } from '../support/storage.js';

beforeEach(() => {
  for (const name of ['no_proxy', 'NO_PROXY']) vi.stubEnv(name, '');
});
afterEach(() => vi.unstubAllEnvs());

test.each([
  ['HTTP_PROXY', 'NO_PROXY'],
  ['http_proxy', 'no_proxy'],
])('%s gets the requests, over one connection, but for %s', async (proxyName, exemptName) => {
  const data = noise(1e5);
  const origin = await serve(staticFiles({ a: 'direct' }));
  const proxy = await serve((request, response) => sendRange(request, response, data));
  vi.stubEnv(proxyName, proxy.url.replace('http://', 'user:p%40ss@'));
  expect(data.equals(await contentOf((await modelFiles(`${origin.url}/a`)).main))).toBe(true);
  const seen = [`${origin.url}/a`, `Basic ${btoa('user:p@ss')}`];
  expect(proxy.requests.map(({ url, headers }) => [url, headers['proxy-authorization']])).toEqual([
    seen,
    seen,
  ]);
  expect(proxy.sockets).toHaveLength(1);
  vi.stubEnv(exemptName, 'localhost, 127.0.0.1');
  expect(await textOf((await modelFiles(`${origin.url}/a`)).main)).toBe('direct');
});

// These only choose an agent, and send nothing.
test.each([
  ['*', 'http://a.test', true],
  ['a.test', 'http://cdn.A.test', true],
  ['.a.test', 'http://a.test', true],
  ['*.a.test', 'http://cdn.a.test', true],
  ['a.test', 'http://data.test', false],
  ['a.test:80', 'http://a.test', true],
  ['a.test:81', 'http://a.test', false],
  ['127.0.0.0/8', 'http://127.1.2.3', true],
  ['0.0.1,127.0.0.0/99,', 'http://127.0.0.1', false],
  ['::1', 'http://[::1]:81', true],
  ['[::1]:81', 'http://[::1]:81', true],
])('NO_PROXY=%s exempts %s: %s', async (rules, url, isExempt) => {
  vi.stubEnv('HTTP_PROXY', 'http://127.0.0.1:1');
  vi.stubEnv('NO_PROXY', rules);
  expect((await proxyAgentFor(new URL(url))) === undefined).toBe(isExempt);
});

test('a proxy of another kind is named, and its password is not', async () => {
  vi.stubEnv('HTTP_PROXY', 'socks5://u:hunter2@127.0.0.1:1');
  const { url } = await serve(staticFiles({}));
  expect((await failureOf(() => modelFiles(url))).reason).toBe(
    'expected HTTP_PROXY to be an HTTP or HTTPS URL',
  );
});

test('a proxy that never opens the tunnel is a time-out, and is hung up on', async () => {
  const proxy = await serve(() => {});
  const hungUp = new Promise((resolve) =>
    proxy.server.on('connect', (_request, socket) => socket.resume().on('end', resolve)),
  );
  vi.stubEnv('HTTPS_PROXY', proxy.url);
  const http = { timeout: 300, retries: 0 };
  expect((await failureOf(() => modelFiles(proxy.url.replace('http', 'https'), { http }))).code).toBe(
    'TIMEOUT',
  );
  await hungUp;
});

const lacksOpenssl = spawnSync('openssl', ['version']).status !== 0;

test.skipIf(lacksOpenssl)('HTTPS goes through one tunnel', async () => {
  const cwd = scratchFolder();
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=t';
  execFileSync('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], {
    cwd,
    stdio: 'ignore',
  });
  const [key, cert] = ['key', 'cert'].map((name) => readFileSync(join(cwd, name)));
  const origin = createServer({ key, cert }, staticFiles(triangleFiles()));
  await once(origin.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void origin.close());
  const { port } = origin.address();
  const proxy = await serve(() => {});
  const tunnels = [];
  proxy.server.on('connect', ({ url }, socket) => {
    tunnels.push(url);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    const onward = connect(port, '127.0.0.1');
    for (const [from, to] of [
      [socket, onward],
      [onward, socket],
    ])
      from.on('error', () => to.destroy()).pipe(to);
  });
  vi.stubEnv('https_proxy', proxy.url);
  vi.stubEnv('NODE_EXTRA_CA_CERTS', join(cwd, 'cert'));
  const script = `import('meshlode').then((m) => m.inspect('https://127.0.0.1:${port}/triangle.gltf')).then(({ area }) => console.log(area))`;
  expect(await runNode(['-e', script])).toMatchObject({ stdout: '0.5\n', stderr: '' });
  expect(tunnels).toEqual([`127.0.0.1:${port}`]);
});
