// Drives the very code that docs/upload-endpoint.md shows.
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { inspect } from '../../lib/index.js';
import { GREEN, png, readPicture } from '../support/pictures.js';
import { scratchFolder } from '../support/scratch.js';
import { QUAD_OBJ, triangleGltf } from './models.js';

const page = readFileSync(new URL('../../docs/upload-endpoint.md', import.meta.url), 'utf8');
const library = new URL('../../dist/bundle/index.js', import.meta.url);
const { resolve } = createRequire(import.meta.url);
const code = /^```js\n(.*?)^```$/ms
  .exec(page)[1]
  .replace("'meshlode'", `'${library}'`)
  .replace(/'(@fastify\/busboy|yazl)'/g, (_, name) => `'${pathToFileURL(resolve(name))}'`);

function formOf(files) {
  const form = new FormData();
  form.set('title', 'not a file');
  for (const [name, content] of Object.entries(files))
    form.append('files', new Blob([content as string]), name);
  return form;
}

async function answerOf(response: Response) {
  expect(response.status, response.ok ? '' : await response.text()).toBe(200);
  const form = await response.formData();
  const [model, picture] = await Promise.all(
    ['model', 'thumbnail'].map(async (name) => Buffer.from(await (form.get(name) as Blob).arrayBuffer())),
  );
  return { model, picture: await readPicture(picture), warnings: JSON.parse(form.get('warnings') as string) };
}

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
    post: (body, headers = {}) => fetch(url, { method: 'POST', body, headers }),
    /** An upload that has begun, and does not say how long it is. */
    begin(text, headers = {}) {
      const upload = request(url, { method: 'POST', headers }).on('error', () => {});
      upload.write(text);
      return upload;
    },
    holds: (count) => vi.waitFor(() => expect(readdirSync(temporary)).toHaveLength(count), 10_000),
  };
}

test('answers a model with a GLB and a thumbnail, and keeps nothing', async () => {
  const { post, holds } = await serve();
  for (const body of [QUAD_OBJ, formOf({ blob: QUAD_OBJ, '': '' })]) {
    const { model, picture, warnings } = await answerOf(await post(body));
    expect(await inspect(model)).toMatchObject({ format: 'glb', triangles: 2, area: expect.closeTo(1, 2) });
    expect([picture.at(0.5, 0.5)[3], warnings]).toEqual([255, []]);
  }
  await holds(0);
});

test('takes the files of a form together, and says which one is missing', async () => {
  const { post, holds } = await serve();
  const files = {
    'größe/a.obj': 'mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1 4/1\n',
    'größe/a.mtl': 'newmtl m\nKd 1 1 1\nmap_Kd maps/grün.png\n',
  };
  const whole = await answerOf(await post(formOf({ ...files, 'größe/maps/grün.png': await png([[GREEN]]) })));
  const [red, green] = whole.picture.at(0.5, 0.5);
  expect([green - red > 100, whole.warnings]).toEqual([true, []]);
  const { warnings } = await answerOf(await post(formOf(files)));
  expect(warnings).toContainEqual(expect.objectContaining({ message: expect.stringContaining('grün.png') }));
  expect(JSON.stringify(warnings)).not.toContain('upload-');
  await holds(0);
});

test('keeps a Draco upload small', async () => {
  const { post } = await serve();
  const upload = readFileSync(new URL('../../samples/knot.glb', import.meta.url));
  const { model } = await answerOf(await post(formOf({ 'knot.glb': upload })));
  expect(model.length).toBeLessThan(1.25 * upload.length);
  expect(await inspect(model)).toMatchObject({ triangles: (await inspect(upload)).triangles });
});

test('refuses a form that is empty, cut off, too large or has a name that leads outside', async () => {
  const { post, holds } = await serve({ maxBytes: 100_000 });
  const multipart = { 'content-type': 'multipart/form-data; boundary=x' };
  const cut = '--x\r\nContent-Disposition: form-data; name="f"; filename="a.obj"\r\n\r\nv 0 0';
  const many = Object.fromEntries(Array.from({ length: 201 }, (_, i) => [`${i}.obj`, 'v']));
  const cases = [
    [400, formOf({})],
    [400, cut, multipart],
    [400, cut, { 'content-type': 'multipart/form-data' }],
    [400, formOf({ 'a.obj': QUAD_OBJ, '../b.mtl': '' })],
    [413, formOf(many)],
    [422, formOf({ 'a.obj': QUAD_OBJ, 'b.obj': QUAD_OBJ })],
  ];
  for (const [status, body, headers] of cases) {
    const response = await post(body, headers);
    const text = await response.text();
    expect(response.status, text).toBe(status);
    expect(text).not.toContain('upload-');
  }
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

test.each([
  ['an upload', '', {}],
  [
    'a form',
    '--x\r\nContent-Disposition: form-data; name="f"; filename="a"\r\n\r\n',
    { 'content-type': 'multipart/form-data; boundary=x' },
  ],
])('refuses %s of unknown length as soon as it is too long', async (_name, start, headers) => {
  const { begin, holds } = await serve({ maxBytes: 100 });
  const [response] = await once(begin(start + ' '.repeat(101), headers), 'response');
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
