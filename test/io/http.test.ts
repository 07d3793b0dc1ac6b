import { inspect as show } from 'node:util';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { inspect } from '../../lib/formats/inspect.js';
import { readBytes } from '../../lib/io/byte-source.js';
import { sendRange, serve, staticFiles } from '../support/http.js';
import { contentOf, failureOf, modelFiles, noise, textOf, triangleFiles, zipOf } from '../support/storage.js';

const data = noise(300_000);
const redirect = (response, location) => response.writeHead(302, { location }).end('moved');
const fetched = async (url, options = {}) => contentOf((await modelFiles(url, options)).main);

describe('ranges', () => {
  test('fetch little more than is read, over one connection', async () => {
    const large = Buffer.alloc(20e6, noise(1001));
    const server = await serve(staticFiles({ a: large }));
    const { main } = await modelFiles(`${server.url}/a`);
    for (const offset of [0, 20, 7e6, 19e6]) {
      expect(large.subarray(offset, offset + 50_000).equals(await readBytes(main, offset, 50_000))).toBe(
        true,
      );
    }
    expect(server.bytesSent()).toBeLessThan(large.length / 100);
    expect([server.requests.length, server.sockets.length]).toEqual([3, 1]);
  });

  test('reach into a stored ZIP entry', async () => {
    const zip = await zipOf({ ...triangleFiles(), padding: noise(2e6) }, { compress: false });
    const server = await serve(staticFiles({ 'a.zip': zip }));
    expect(await inspect(`${server.url}/a.zip?download=1`)).toMatchObject({ area: 0.5 });
    expect(server.bytesSent()).toBeLessThan(200_000);
  });

  const encoded = (encoding, encode) => (request, response) =>
    sendRange(request, response, encode(data), { 'content-encoding': encoding });
  const shortened = (request, response) => {
    request.headers.range = request.headers.range.replace(
      /=(\d+)-\d+/,
      (_, at) => `=${at}-${Number(at) + 39_999}`,
    );
    sendRange(request, response, data);
  };
  test.each([
    ['ignores them', (_request, response) => response.end(data)],
    [
      'stops heeding them',
      (request, response, n) => (n > 1 ? response.end(data) : sendRange(request, response, data)),
    ],
    [
      'hides the size',
      (request, response) =>
        sendRange(request, response, data, request.headers.range && { 'content-range': 'bytes 0-65535/*' }),
    ],
    ['shortens them', shortened],
    ['uses gzip', encoded('gzip', gzipSync)],
    ['uses deflate', encoded('deflate', deflateSync)],
    ['uses raw deflate', encoded('deflate', deflateRawSync)],
    ['calls its encoding none', encoded('none', (bytes) => bytes)],
    ['answers 203', (_request, response) => response.writeHead(203).end(data)],
    ['uses Brotli', encoded('br', (bytes) => brotliCompressSync(bytes, { params: { 1: 1 } }))],
  ])('a server that %s gives the same bytes', async (_what, handle) => {
    expect(data.equals(await fetched(`${(await serve(handle)).url}/a`))).toBe(true);
  });

  test.each([
    ['tag', (n) => [data, { etag: `"${n}"` }]],
    ['date', (n) => [data, { 'last-modified': new Date(n * 1000).toUTCString() }]],
    ['size', (n) => [data.subarray(n)]],
  ])('a file whose %s changes is an error', async (_what, version) => {
    const { url } = await serve((request, response, n) => sendRange(request, response, ...version(n)));
    expect((await failureOf(() => fetched(`${url}/a`))).code).toBe('FILE_CHANGED');
  });

  test.each([
    ['another range', 206, { 'content-range': 'bytes 1-4/9' }, 'abcd', 'NETWORK_ERROR'],
    ['too much', 206, { 'content-range': 'bytes 0-1/2' }, 'abcd', 'NETWORK_ERROR'],
    ['too little', 206, { 'content-range': 'bytes 0-8/9' }, 'abcd', 'NETWORK_ERROR'],
    ['broken gzip', 200, { 'content-encoding': 'gzip' }, 'abcd', 'NETWORK_ERROR'],
    ['an unknown encoding', 200, { 'content-encoding': 'compress' }, 'abcd', 'UNSUPPORTED_FEATURE'],
    ['a bomb', 200, { 'content-encoding': 'gzip' }, gzipSync(Buffer.alloc(2e6)), 'LIMIT_EXCEEDED'],
    ['endless redirects', 302, { location: '/again' }, '', 'NETWORK_ERROR'],
    ['a redirect to a file', 302, { location: 'file:///a' }, '', 'FORBIDDEN_URI'],
  ])('a server that sends %s is refused', async (_what, status, headers, body, code) => {
    const { url } = await serve((_request, response) => response.writeHead(status, headers).end(body));
    const options = { http: { retries: 0 }, limits: { maxArchiveBytes: 1e6 } };
    expect(await failureOf(() => fetched(`${url}/a`, options))).toMatchObject({ code, file: `${url}/a` });
  });
});

test('a URL that works once is fetched in one request', async () => {
  const once = () =>
    serve((request, response, n) =>
      n > 1 ? response.writeHead(410).end() : sendRange(request, response, data),
    );
  expect(data.equals(await fetched((await once()).url, { http: { singleRequest: true } }))).toBe(true);
  expect((await failureOf(async () => fetched((await once()).url))).code).toBe('NOT_FOUND');
});

describe('faults', () => {
  const halfway = (response, then) => response.writeHead(200, { 'content-length': 9 }).write('abc', then);
  test.each([
    ['a 503', (response) => response.writeHead(503).end(), 'NETWORK_ERROR'],
    ['a reset', (response) => response.destroy(), 'NETWORK_ERROR'],
    ['a cut-off body', (response) => halfway(response, () => response.destroy()), 'NETWORK_ERROR'],
    ['silence', () => {}, 'TIMEOUT'],
    ['a stalled body', (response) => halfway(response), 'TIMEOUT'],
  ])('%s is tried again, so many times', async (_what, fail, code) => {
    const server = await serve((request, response, n) =>
      n < 3 ? fail(response) : sendRange(request, response, 'ok'),
    );
    const timeout = code === 'TIMEOUT' ? 200 : undefined;
    expect((await failureOf(() => fetched(server.url, { http: { timeout, retries: 0 } }))).code).toBe(code);
    expect(String(await fetched(server.url, { http: { timeout } }))).toBe('ok');
  });

  test.each([
    [404, 'NOT_FOUND', 1],
    [403, 'ACCESS_DENIED', 1],
    [400, 'NETWORK_ERROR', 1],
    [500, 'NETWORK_ERROR', 2],
  ])('%i gives %s, and no secret', async (status, code, tries) => {
    const server = await serve((_request, response) => response.writeHead(status).end());
    const url = `${server.url.replace('//', '//user:hunter2@')}/a.glb?signature=hunter2`;
    const error = await failureOf(() => inspect(url, { http: { retries: 1, headers: { key: 'hunter2' } } }));
    expect(error).toMatchObject({ code, file: `${server.url}/a.glb` });
    expect(show(error)).not.toContain('hunter2');
    expect(server.requests).toHaveLength(tries);
    expect(server.requests[0].headers.authorization).toBe(`Basic ${btoa('user:hunter2')}`);
  });

  test('an abort breaks the connection off', async () => {
    const stop = new AbortController();
    const server = await serve((_request, response) => halfway(response, () => stop.abort()));
    expect((await failureOf(() => fetched(server.url, { signal: stop.signal }))).code).toBe('ABORTED');
    await expect.poll(() => server.sockets[0].destroyed).toBe(true);
  });

  test.each([{ timeout: 0 }, { retries: -1 }, { headers: { a: 'hunter2\r\nb: c' } }, { allow: ['hunter'] }])(
    'the options %j are refused',
    async (http) => {
      const { url } = await serve((_request, response) => response.end());
      const error = await failureOf(() => fetched(url, { http }));
      expect(error.code).toBe('INVALID_ARGUMENT');
      expect(error.message).not.toContain('hunter2');
    },
  );
});

describe('redirects', () => {
  test('to another origin carry no headers, and move the folder', async () => {
    const cdn = await serve(staticFiles(triangleFiles('v2/')));
    const home = await serve((_request, response) => redirect(response, `${cdn.url}/v2/triangle.gltf`));
    const http = { headers: { 'X-Key': 'k' } };
    expect(await inspect(`${home.url.replace('//', '//u:p@')}/latest`, { http })).toMatchObject({
      area: 0.5,
    });
    expect(home.requests.map(({ headers }) => headers['x-key'])).toEqual(['k']);
    expect(cdn.requests.map(({ headers }) => headers['x-key'] ?? headers.authorization)).toEqual([
      undefined,
      undefined,
    ]);
  });

  test('may have raw UTF-8', async () => {
    const send = staticFiles({ '模型 é': 'found' });
    const { url } = await serve((request, response) =>
      request.url === '/a'
        ? redirect(response, Buffer.from('/模型 é').toString('latin1'))
        : send(request, response),
    );
    expect(String(await fetched(`${url}/a`))).toBe('found');
  });

  test('are followed again when their signature has expired', async () => {
    const { url, requests } = await serve((request, response, n) => {
      if (request.url === '/a') redirect(response, `/signed?for=${n + 1}`);
      else if (request.url === `/signed?for=${n}`) sendRange(request, response, data);
      else response.writeHead(403).end();
    });
    expect(data.equals(await fetched(`${url}/a`))).toBe(true);
    expect(requests).toHaveLength(5);
  });
});

describe('URIs', () => {
  const tree = { 'm/main': 'main', 'm/a b': 'space', 'm/100%': 'percent', 'm/n#1': 'hash', 'shared/x': 'x' };

  test('stay under the origin and folder of the model', async () => {
    const [home, other] = [await serve(staticFiles(tree)), await serve(staticFiles(tree))];
    const files = await modelFiles(`${home.url}/m/main`);
    const good = { 'a b': 'space', '.\\a%20b': 'space', '100%': 'percent', [`${home.url}/m/main`]: 'main' };
    for (const [uri, text] of Object.entries(good)) expect(await textOf(files.resolve(uri))).toBe(text);
    expect(await textOf(files.resolveName('n#1'))).toBe('hash');
    const escapes = [
      '../shared/x',
      '/shared/x',
      '%2e%2e/shared/x',
      '..%2Fshared/x',
      '..%5Cshared',
      '..;/shared/x',
    ];
    for (const uri of [...escapes, '../m2/x', `${other.url}/m/main`, other.url.slice(5), 'file:///m/main']) {
      expect((await failureOf(() => files.resolve(uri))).code, uri).toBe('FORBIDDEN_URI');
    }
  });

  test('go where the caller allows, without the headers', async () => {
    const [home, other] = [await serve(staticFiles(tree)), await serve(staticFiles(tree))];
    const http = { headers: { key: 'k' }, allow: [`${other.url}/shared`] };
    const files = await modelFiles(`${home.url}/m/main?signature=s`, { root: home.url, http });
    for (const uri of ['../shared/x', `${other.url}/shared/x`])
      expect(await textOf(files.resolve(uri))).toBe('x');
    expect((await failureOf(() => files.resolve(`${other.url}/m/main`))).code).toBe('FORBIDDEN_URI');
    expect(other.requests.map(({ url, headers }) => [url, headers.key])).toEqual([['/shared/x', undefined]]);
  });

  test.each([400, 403, 409])("get the model's query if they meet %i without it", async (status) => {
    const send = staticFiles(triangleFiles());
    const { url } = await serve((request, response) =>
      request.url.endsWith('?signature=s') ? send(request, response) : response.writeHead(status).end(),
    );
    expect(await inspect(`${url}/triangle.gltf?signature=s`)).toMatchObject({ area: 0.5 });
    const files = await modelFiles(`${url}/triangle.gltf?signature=s`);
    expect(await files.find('absent.png')).toMatch(/^the server answered 40/);
  });
});
