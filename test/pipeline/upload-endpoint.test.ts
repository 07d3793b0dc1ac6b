// Drives the very code that docs/upload-endpoint.md shows.
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { inspect } from '../../lib/index.js';
import { scratchFolder } from '../support/scratch.js';
import { QUAD_OBJ, triangleGltf } from './models.js';

const page = readFileSync(new URL('../../docs/upload-endpoint.md', import.meta.url), 'utf8');
const library = new URL('../../dist/bundle/index.js', import.meta.url);
const code = /^```js\n(.*?)^```$/ms.exec(page)[1].replace("'meshlode'", `'${library}'`);

async function serve(options = {}) {
  const script = join(scratchFolder({ 'server.mjs': code }), 'server.mjs');
  const { createUploadServer } = await import(pathToFileURL(script).href);
  const temporary = scratchFolder();
  for (const name of ['TMPDIR', 'TEMP']) vi.stubEnv(name, temporary);
  const server = createUploadServer(options).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
    server.close().closeAllConnections();
  });
  const url = `http://127.0.0.1:${server.address().port}`;
  return {
    url,
    post: (body) => fetch(url, { method: 'POST', body }),
    /** An upload that has begun, and does not say how long it is. */
    begin(text) {
      const upload = request(url, { method: 'POST' }).on('error', () => {});
      upload.write(text);
      return upload;
    },
    holds: (count) => vi.waitFor(() => expect(readdirSync(temporary)).toHaveLength(count), 10_000),
  };
}

test('answers a model with a GLB, and keeps nothing', async () => {
  const { post, holds } = await serve();
  const response = await post(QUAD_OBJ);
  expect([response.status, response.headers.get('content-type')]).toEqual([200, 'model/gltf-binary']);
  expect(await inspect(await response.arrayBuffer())).toMatchObject({ format: 'glb', triangles: 2, area: 1 });
  await holds(0);
});

test('gives each kind of bad upload its status, and no path of the server', async () => {
  const { url, post, holds } = await serve({ maxBytes: 2000 });
  const cases = [
    ['<html><body>Not found</body></html>', 415, 'UNKNOWN_FORMAT'],
    [triangleGltf('a.bin').slice(0, -9), 422, expect.stringMatching(/TRUNCATED|INVALID_JSON/)],
    [triangleGltf('absent.bin'), 422, 'NOT_FOUND'],
    [triangleGltf('../other.bin'), 422, 'FORBIDDEN_URI'],
    [' '.repeat(2001), 413, 'LIMIT_EXCEEDED'],
  ];
  for (const [body, status, code] of cases) {
    const response = await post(body);
    const { error } = await response.json();
    expect([response.status, error.code]).toEqual([status, code]);
    expect(error.message).not.toContain('upload-');
  }
  expect((await fetch(url)).status).toBe(405);
  await holds(0);
});

test('refuses an upload of unknown length as soon as it is too long', async () => {
  const { begin, holds } = await serve({ maxBytes: 100 });
  const [response] = await once(begin(' '.repeat(101)), 'response');
  expect(response.statusCode).toBe(413);
  await holds(0);
});

test('is busy while full, and free again once the client has left', async () => {
  const { post, begin, holds } = await serve({ maxUploads: 1 });
  const upload = begin('v 0 0 0\n');
  await holds(1);
  expect((await post(QUAD_OBJ)).status).toBe(503);
  upload.destroy();
  await holds(0);
  await vi.waitFor(async () => expect((await post(QUAD_OBJ)).status).toBe(200), 10_000);
});

test('ends an upload that takes too long', async () => {
  const { begin, holds } = await serve({ timeout: 50 });
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  const [response] = await once(begin('v 0 0 0\n'), 'response');
  expect(response.statusCode).toBe(503);
  expect(logged).toHaveBeenCalledWith(expect.objectContaining({ code: 'TIMEOUT' }));
  await holds(0);
});
