// The files in version-1/ stand for those that users keep. Never change them: add a folder for a new version.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { batch, memoryFileSystem, Pipeline, readManifest } from '../../lib/index.js';
import { resultOf } from '../../lib/pipeline/batch/report.js';
import { QUAD_OBJ } from '../pipeline/models.js';

const stored = (name) => readFileSync(new URL(`version-1/${name}`, import.meta.url), 'utf8');
const linesOf = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => resultOf(JSON.parse(line)));
const pipeline = await Pipeline.read(new URL('version-1/pipeline.json', import.meta.url));
const manifest = JSON.parse(stored('manifest.json'));
const uploads = { 'uploads/quad.obj': `mtllib absent.mtl\n${QUAD_OBJ}`, 'uploads/bad.glb': 'glTF' };

/** The same keys and types, whatever the figures and words. */
function shapeOf(value) {
  if (Array.isArray(value)) return value.map(shapeOf);
  if (value === null) return null;
  if (typeof value !== 'object') return expect.any(value.constructor);
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, shapeOf(part)]));
}

test('a stored pipeline runs, and its manifest and report still have all that version 1 had', async () => {
  const fs = memoryFileSystem(uploads);
  await batch('uploads', { out: 'site', fs, pipeline, concurrency: 1 });
  expect(await readManifest('site/quad.obj', { fs })).toMatchObject({ ...shapeOf(manifest), version: 1 });
  const report = linesOf(Buffer.from(fs.files.get('site/report.jsonl')).toString());
  expect(report).toMatchObject(shapeOf(linesOf(stored('report.jsonl'))));
});

test('a stored manifest is read, and still counts as finished', async () => {
  const results = [manifest.main, ...Object.values(manifest.artifacts)].map(({ path, size }) => [
    `site/quad.obj/${path}`,
    new Uint8Array(size),
  ]);
  const fs = memoryFileSystem({
    ...uploads,
    ...Object.fromEntries(results),
    'site/quad.obj/manifest.json': stored('manifest.json'),
  });
  expect(await readManifest('site/quad.obj', { fs })).toEqual(manifest);
  expect(await batch('uploads/quad.obj', { out: 'site', fs, pipeline })).toMatchObject({ skipped: 1 });
});

test('a later version is refused by name, and its manifest is not overwritten', async () => {
  const later = (what) =>
    expect.objectContaining({
      code: 'UNSUPPORTED_VERSION',
      message: expect.stringContaining(`${what} of version 2`),
    });
  expect(() => Pipeline.from({ version: 2, graph: [] })).toThrow(later('a pipeline'));
  expect(() => Pipeline.from({ nodes: {} })).toThrow('"version": 1');
  expect(() => resultOf({ version: 2 })).toThrow(later('a report'));
  const fs = memoryFileSystem({ ...uploads, 'site/quad.obj/manifest.json': '{"version":2}' });
  const { failures } = await batch('uploads/quad.obj', { out: 'site', fs, force: true });
  expect(failures).toMatchObject([{ error: later('a manifest') }]);
  expect(fs.files.get('site/quad.obj/manifest.json')).toHaveLength(13);
});
