import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { inspect, memoryFileSystem, nodes, Pipeline, readManifest, steps } from '../../lib/index.js';
import { scratchFolder } from '../support/scratch.js';
import { expectWhole, QUAD_OBJ, sha256, triangleBin, triangleGltf } from './models.js';

const QUAD = Buffer.from(QUAD_OBJ);
const port = (type, more = {}) => ({ type, description: '', ...more });
const nodeType = (name, inputs, outputs, run) => ({ name, description: '', inputs, outputs, run });
const artifactNode = (artifact) =>
  nodeType('own', {}, { artifact: port('artifact') }, () => ({
    artifact: { extension: '.txt', mediaType: 'text/plain', write: async () => {}, ...artifact },
  }));

const graph = (more) => ({
  version: 1,
  nodes: {
    source: { type: 'open' },
    model: { type: 'save', inputs: { asset: 'source' } },
    manifest: { type: 'manifest', inputs: { main: 'model' } },
    ...more,
  },
});
const withOwn = (own) =>
  Pipeline.from(
    graph({
      own: { type: 'own' },
      manifest: { type: 'manifest', inputs: { main: 'model', artifacts: 'own' } },
    }),
    { nodes: [own] },
  );

test('several renditions share one parse, and the manifest describes each', async () => {
  const read = vi.fn(nodes.open.run);
  const pipeline = new Pipeline();
  const { asset } = pipeline.add('source', { ...nodes.open, run: read });
  const welded = pipeline.add('welded', nodes.weld, { asset });
  const facts = pipeline.add('facts', nodes.inspect, { asset });
  const artifacts = [
    pipeline.add('loose', nodes.save, { asset, format: 'gltf' }).artifact,
    pipeline.add('preview', nodes.thumbnail, { asset, width: 16 }).artifact,
    pipeline.add('checks', nodes.validate).artifact,
    facts.artifact,
  ];
  const main = pipeline.add('model', nodes.save, welded).artifact;
  pipeline.add('manifest', nodes.manifest, { main, artifacts, metadata: facts.report });
  const out = scratchFolder();

  const manifest = await pipeline.run(QUAD, out);
  expect(read).toHaveBeenCalledTimes(1);
  expect(expectWhole(out)).toEqual(manifest);
  expect(await readManifest(out)).toEqual(manifest);
  expect(manifest).toMatchObject({
    input: null,
    main: { path: 'model.glb', mediaType: 'model/gltf-binary' },
    artifacts: {
      loose: { path: 'loose.gltf', related: [{ path: 'loose.bin' }] },
      preview: { path: 'preview.png', mediaType: 'image/png', metadata: { width: 16, height: 16 } },
      checks: { metadata: { valid: true } },
    },
    metadata: { triangles: 2 },
  });
  expect(await inspect(join(out, 'loose.gltf'))).toMatchObject({ triangles: 2, area: 1 });
  const [{ value }] = read.mock.settledResults;
  await expect(value.asset.readAccessor(0)).rejects.toMatchObject({ code: 'CLOSED' });
});

test('a node runs only on demand, gets defaults and lists, and reports its own time', async () => {
  let clock = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => clock);
  onTestFinished(() => vi.restoreAllMocks());
  const wait = nodeType(
    'wait',
    { ms: port('number', { default: 7 }), after: port('number', { array: true }) },
    { sum: port('number') },
    ({ ms, after }) => {
      clock += ms;
      return { sum: after.reduce((a, b) => a + b, ms) };
    },
  );
  const json = graph({
    a: { type: 'wait' },
    b: { type: 'wait', inputs: { after: 'a' }, options: { ms: 100 } },
    c: { type: 'wait', inputs: { after: ['a.sum', 'b'] }, options: { ms: 1 } },
    unused: { type: 'wait' },
    manifest: { type: 'manifest', inputs: { main: 'model', metadata: 'c' } },
  });
  const times = {};
  const onNode = ({ id, ms }) => Object.assign(times, { [id]: ms });
  const { metadata } = await Pipeline.from(json, { nodes: [wait] }).run(QUAD, 'out', {
    fs: memoryFileSystem(),
    onNode,
  });
  expect(metadata).toBe(115);
  expect(times).toEqual({ source: 0, model: 0, a: 7, b: 100, c: 1, manifest: 0 });
});

test('each step is a node with the options of the step', () => {
  for (const [name, { definition }] of Object.entries(steps))
    expect(Object.keys(nodes[name].inputs)).toEqual(['asset', ...Object.keys(definition.options)]);
});

test('what is built in code reads back from its JSON', () => {
  const pipeline = new Pipeline();
  const welded = pipeline.add('welded', nodes.weld, {
    ...pipeline.add('source', nodes.open),
    tolerance: 0.5,
  });
  pipeline.add('manifest', nodes.manifest, { main: pipeline.add('model', nodes.save, welded).artifact });
  expect(pipeline.toJSON().nodes.welded).toEqual({
    type: 'weld',
    inputs: { asset: 'source.asset' },
    options: { tolerance: 0.5 },
  });
  expect(Pipeline.from(JSON.parse(JSON.stringify(pipeline))).toJSON()).toEqual(pipeline.toJSON());
  expect(() => pipeline.add('source', nodes.open)).toThrow('no other has');
  expect(() => new Pipeline().add('model', nodes.save, welded)).toThrow('same pipeline');
});

const weld = (asset, options = {}) => ({ type: 'weld', inputs: { asset }, options });

test.each([
  [{ a: weld('b'), b: weld('a') }, 'cycle: a needs b needs a'],
  [{ a: weld('a') }, 'cycle: a needs a'],
  [{ a: weld('model') }, 'expected asset, but model.artifact is artifact (at /nodes/a/inputs/asset)'],
  [{ a: weld(['source']) }, 'not an array'],
  [{ a: weld('nowhere') }, 'no node "nowhere"'],
  [{ a: weld('source.constructor') }, 'no output "constructor"'],
  [{ a: weld('source', { tolerance: 'much' }) }, 'expected number, not "much"'],
  [{ a: weld('source', { tolerance: -1 }) }, 'a number from 0'],
  [{ a: weld('source', { tolerence: 1 }) }, '"tolerence" is no input of weld'],
  [{ a: weld('source', { asset: 1 }) }, 'both connected and set'],
  [{ a: { type: 'weld', options: { asset: {} } } }, 'must be connected'],
  [{ a: { type: 'weld' } }, 'needs the input asset'],
  [{ a: { type: 'toString' } }, '"toString" is no type of node'],
  [{ a: { type: 'thumbnail', inputs: { asset: 'source' }, options: { width: 0 } } }, 'expected width'],
  [{ a: null }, 'expected an object'],
  [{ '../a': { type: 'open' } }, 'the id of a node'],
  [{ manifest: { type: 'open' } }, 'one node of type manifest, not 0'],
  [{ manifest: { type: 'manifest', inputs: { main: 'model', artifacts: ['model'] } } }, 'written twice'],
])('refuses %j', (more, words) => {
  expect(() => Pipeline.from(graph(more))).toThrow(
    expect.objectContaining({ code: 'INVALID_PIPELINE', message: expect.stringContaining(words) }),
  );
});

test('an unknown format is refused before any work', async () => {
  const out = join(scratchFolder(), 'out');
  const pipeline = Pipeline.from(
    graph({ model: { type: 'save', inputs: { asset: 'source' }, options: { format: 'fbx' } } }),
  );
  await expect(pipeline.run(QUAD, out)).rejects.toMatchObject({ code: 'INVALID_PIPELINE' });
  expect(existsSync(out)).toBe(false);
});

describe('a faulty node is named, and nothing is written', () => {
  const fail = () => {
    throw new Error('out of luck');
  };
  test.each([
    ['throws', nodeType('own', {}, { artifact: port('artifact') }, fail), 'PLUGIN_FAILED', 'out of luck'],
    [
      'returns nothing',
      nodeType('own', {}, { artifact: port('artifact') }, () => {}),
      'PLUGIN_FAILED',
      'not undefined',
    ],
    [
      'fails to write',
      artifactNode({ write: (output) => output.write('half').then(fail) }),
      'PLUGIN_FAILED',
      'out of luck',
    ],
    [
      'writes a number',
      artifactNode({ write: async (output) => void output.write(1) }),
      'INVALID_ARGUMENT',
      'bytes or text',
    ],
    ['steers the name', artifactNode({ name: '../a' }), 'PLUGIN_FAILED', 'name of an artifact'],
    ['steers the extension', artifactNode({ extension: '/../a' }), 'PLUGIN_FAILED', 'an extension'],
    ['takes a name', artifactNode({ name: 'MODEL' }), 'INVALID_PIPELINE', 'two files'],
    [
      'poses as the manifest',
      artifactNode({ name: 'manifest', extension: '.json' }),
      'INVALID_PIPELINE',
      'two files',
    ],
  ])('that %s', async (_what, own, code, words) => {
    const out = join(scratchFolder(), 'out');
    const error = { code, message: expect.stringContaining(words) };
    const blamed = [];
    const onNode = (report) => report.error && blamed.push(report);
    await expect(withOwn(own).run(QUAD, out, { onNode })).rejects.toMatchObject(error);
    expect(blamed).toMatchObject([{ id: 'own', error }]);
    expect(existsSync(out)).toBe(false);
  });
});

test('the manifest lands last, and only after every file is whole', async () => {
  const fs = memoryFileSystem();
  const write = async (output) => {
    await output.write('a');
    expect([...fs.files.keys()]).toEqual([]);
    await output.write(Buffer.from('b'));
  };
  const { artifacts } = await withOwn(artifactNode({ write })).run(QUAD, 'out', { fs });
  expect([...fs.files.keys()]).toEqual(['out/model.glb', 'out/own.txt', 'out/manifest.json']);
  expect(artifacts.own).toMatchObject({ size: 2, sha256: sha256('ab') });
});

test('a strict validation fails an invalid file', async () => {
  const folder = scratchFolder({ 'a.gltf': triangleGltf('a.bin'), 'a.bin': triangleBin(2) });
  const json = (strict) => graph({ model: { type: 'validate', options: { strict } } });
  await Pipeline.from(json(false)).run(join(folder, 'a.gltf'), join(folder, 'out'));
  expect(JSON.parse(readFileSync(join(folder, 'out/model.json'), 'utf8')).valid).toBe(false);
  await expect(
    Pipeline.from(json(true)).run(join(folder, 'a.gltf'), join(folder, 'out')),
  ).rejects.toMatchObject({ code: 'INVALID_GLTF' });
});
