import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Document, NodeIO } from '@gltf-transform/core';
import { EXTMeshoptCompression, KHRDracoMeshCompression } from '@gltf-transform/extensions';
import draco3d from 'draco3d';
import { MeshoptEncoder } from 'meshoptimizer';
import { SphereGeometry } from 'three';
import { describe, expect, it } from 'vitest';
import { ZipFile } from 'yazl';
import { open } from '../../lib/formats/open.js';
import { memoryFileSystem } from '../../lib/io/memory.js';
import { validate } from '../../lib/validate/index.js';
import { meshlode } from '../support/cli.js';
import { corpusPath, describeCorpus } from '../support/corpus.js';
import { scratchFolder } from '../support/scratch.js';

const CORNERS = new Uint8Array(Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0).buffer);
const POSITIONS = {
  bufferView: 0,
  componentType: 5126,
  count: 3,
  type: 'VEC3',
  min: [0, 0, 0],
  max: [1, 1, 0],
};

function triangle(changes = {}) {
  return JSON.stringify({
    asset: { version: '2.0' },
    scenes: [{ nodes: [0] }],
    nodes: [{ mesh: 0 }],
    meshes: [{ primitives: [{ attributes: { POSITION: 0 } }] }],
    accessors: [POSITIONS],
    bufferViews: [{ buffer: 0, byteLength: 36, target: 34962 }],
    buffers: [{ byteLength: 36, uri: 'a.bin' }],
    ...changes,
  });
}

const validateFiles = (files, options = {}) =>
  validate('model/a.gltf', { fs: memoryFileSystem({ 'model/a.bin': CORNERS, ...files }), ...options });
const validateTriangle = (changes = {}, options = {}) =>
  validateFiles({ 'model/a.gltf': triangle(changes) }, options);
const codesOf = ({ issues }, severity = 'error') =>
  issues.filter((issue) => issue.severity === severity).map(({ source, code }) => `${source} ${code}`);

async function compressedBall(Extension) {
  const { attributes, index } = new SphereGeometry(1, 8, 8);
  const document = new Document();
  const buffer = document.createBuffer();
  const accessor = (array, type) => document.createAccessor('', buffer).setArray(array).setType(type);
  const primitive = document.createPrimitive().setIndices(accessor(index.array, 'SCALAR'));
  primitive.setAttribute('POSITION', accessor(attributes.position.array, 'VEC3'));
  document
    .createScene()
    .addChild(document.createNode().setMesh(document.createMesh().addPrimitive(primitive)));
  document.createExtension(Extension).setRequired(true);
  await MeshoptEncoder.ready;
  const encoders = {
    'draco3d.encoder': await draco3d.createEncoderModule({}),
    'meshopt.encoder': MeshoptEncoder,
  };
  const io = new NodeIO().registerExtensions([Extension]).registerDependencies(encoders);
  const { json, resources } = await io.writeJSON(document, { basename: 'a' });
  return { json, bin: resources['a.bin'] };
}

describe('glTF', () => {
  it('passes a sound file', async () => {
    const validator = expect.stringMatching(/^2\./);
    expect(await validateTriangle()).toEqual({
      version: 1,
      valid: true,
      format: 'gltf',
      validator,
      issues: [],
      truncated: false,
    });
  });

  it('reports what only the validator sees in the data', async () => {
    const report = await validateTriangle({ accessors: [{ ...POSITIONS, max: [2, 1, 0] }] });
    expect(report.valid).toBe(false);
    expect(report.issues).toMatchObject([
      { source: 'gltf-validator', code: 'ACCESSOR_MAX_MISMATCH', pointer: '/accessors/0/max/0' },
    ]);
  });

  it('has the validator report on a file that cannot be opened', async () => {
    const dangling = await validateTriangle({ meshes: [{ primitives: [{ attributes: { POSITION: 7 } }] }] });
    expect(codesOf(dangling)).toEqual(['gltf-validator UNRESOLVED_REFERENCE', 'meshlode INVALID_GLTF']);
    const cut = await validateFiles({ 'model/a.gltf': triangle().slice(0, 80) });
    expect(codesOf(cut)).toEqual(['gltf-validator INVALID_JSON', expect.stringMatching(/^meshlode/)]);
  });

  it.each([
    ['Draco', KHRDracoMeshCompression, 'INVALID_DRACO'],
    ['meshopt', EXTMeshoptCompression, 'INVALID_MESHOPT'],
  ])('catches broken %s data, which the validator cannot see', async (_name, Extension, code) => {
    const { json, bin } = await compressedBall(Extension);
    const check = () => validateFiles({ 'model/a.gltf': JSON.stringify(json), 'model/a.bin': bin });
    expect(codesOf(await check())).toEqual([]);
    bin.fill(0xff, 0, 40);
    expect(codesOf(await check())).toEqual([`meshlode ${code}`]);
  });

  it('decodes accessors and compressed views that no mesh uses', async () => {
    const { json, bin } = await compressedBall(EXTMeshoptCompression);
    const unused = { ...json, meshes: undefined, nodes: undefined, scenes: undefined };
    for (const rest of [unused, { ...unused, accessors: undefined }]) {
      const check = (bytes) => validateFiles({ 'model/a.gltf': JSON.stringify(rest), 'model/a.bin': bytes });
      expect(codesOf(await check(bin))).toEqual([]);
      expect(codesOf(await check(bin.map(() => 0xff)))).toEqual(['meshlode INVALID_MESHOPT']);
    }
  });

  it('finds an error behind a flood of notes', async () => {
    const nodes = [{ mesh: 0 }, ...Array(10_001).fill({ unexpected: 1 })];
    const report = await validateTriangle({ nodes, accessors: [{ ...POSITIONS, max: [2, 1, 0] }] });
    expect(report).toMatchObject({
      valid: false,
      truncated: true,
      issues: { 0: { code: 'ACCESSOR_MAX_MISMATCH' }, length: 100 },
    });
  });

  it('keeps the validator inside the folder of the model', async () => {
    const files = {
      'model/a.gltf': triangle({ buffers: [{ byteLength: 36, uri: '../b.bin' }] }),
      'b.bin': CORNERS,
    };
    const report = await validateFiles(files);
    expect(codesOf(report)).toEqual(['meshlode FORBIDDEN_URI', 'gltf-validator IO_ERROR']);
    expect(report.issues[1].message).toContain('../b.bin');
    expect((await validateFiles(files, { root: '.' })).valid).toBe(true);
  });

  it('blames a missing buffer on the model', async () => {
    const report = await validateTriangle({ buffers: [{ byteLength: 36, uri: 'absent.bin' }] });
    expect(codesOf(report)).toEqual(['meshlode NOT_FOUND', 'gltf-validator IO_ERROR']);
  });

  it('looks inside a ZIP', async () => {
    const zip = new ZipFile();
    zip.addBuffer(Buffer.from(triangle({ accessors: [{ ...POSITIONS, max: [2, 1, 0] }] })), 'a.gltf');
    zip.addBuffer(Buffer.from(CORNERS), 'a.bin');
    zip.end();
    const report = await validate(Buffer.concat(await zip.outputStream.toArray()));
    expect(codesOf(report)).toEqual(['gltf-validator ACCESSOR_MAX_MISMATCH']);
  });
});

describe('without the validator', () => {
  it('only decodes a model past its size, other files counted', async () => {
    for (const maxValidatorBytes of [0, triangle().length + 35]) {
      const report = await validateTriangle({}, { maxValidatorBytes });
      expect(report).toMatchObject({ valid: true, validator: null, issues: [{ code: 'VALIDATOR_SKIPPED' }] });
    }
    expect((await validateTriangle({}, { maxValidatorBytes: triangle().length + 36 })).issues).toEqual([]);
  });

  it('does not hand it a file that claims a huge size', async () => {
    const report = await validateTriangle({
      accessors: [POSITIONS, { componentType: 5126, count: 2 ** 31, type: 'MAT4' }],
    });
    expect([report.validator, codesOf(report)]).toEqual([null, ['meshlode LIMIT_EXCEEDED']]);
  });

  it('decodes other formats', async () => {
    const obj = (face) => validate(Buffer.from(`v 0 0 0\nv 1 0 0\nv 0 1 0\nf ${face}\n`));
    expect(await obj('1 2 3')).toMatchObject({
      valid: true,
      format: 'obj',
      validator: null,
      issues: [{ code: 'VALIDATOR_SKIPPED' }],
    });
    expect(await obj('1 2 9')).toMatchObject({ valid: false, issues: [{ source: 'meshlode', line: 4 }] });
    expect(codesOf(await validate(Buffer.from('<!doctype html><html>')))).toEqual([
      'meshlode UNKNOWN_FORMAT',
    ]);
  });
});

describe('when the check cannot be made', () => {
  it('rejects for a missing input, a bad option or an abort', async () => {
    await expect(validateFiles({})).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(validateTriangle({}, { maxValidatorBytes: -1 })).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
    });
    await expect(validateTriangle({}, { signal: AbortSignal.abort() })).rejects.toMatchObject({
      code: 'ABORTED',
    });
  });

  it('does not blame the model for storage that fails under the validator', async () => {
    const files = memoryFileSystem({
      'model/a.gltf': triangle({ images: [{ uri: 'a.png' }] }),
      'model/a.bin': CORNERS,
    });
    const fs = {
      open: (path) => (path.endsWith('.png') ? Promise.reject(new Error('disk on fire')) : files.open(path)),
    };
    await expect(validate('model/a.gltf', { fs })).rejects.toMatchObject({ code: 'IO_ERROR' });
  });
});

it('meshlode validate exits with 1 if the file is invalid', async () => {
  const bad = triangle({ accessors: [{ ...POSITIONS, max: [2, 1, 0] }], '\u001b[2J': 1 });
  const cwd = scratchFolder({ 'good.gltf': triangle(), 'bad.gltf': bad, 'a.bin': CORNERS });
  const [good, failed] = await Promise.all([
    meshlode(['validate', 'good.gltf', '--json'], { cwd }),
    meshlode(['validate', join(cwd, 'bad.gltf')]),
  ]);
  expect([good.code, JSON.parse(good.stdout).valid]).toEqual([0, true]);
  expect(failed).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^error: .*ACCESSOR_MAX_MISMATCH.*\ninvalid: 1 error, 1 warning/s),
  });
  expect(failed.stdout).not.toContain('\u001b');
});

describeCorpus('public files', () => {
  it('validates a GLB, and only decodes glTF 1.0', async () => {
    const duck = (version) =>
      validate(readFileSync(corpusPath(`khronos-samples/${version}/Duck/glTF-Binary/Duck.glb`)));
    expect(await duck('2.0')).toMatchObject({ valid: true, format: 'glb', validator: expect.any(String) });
    expect(await duck('1.0')).toMatchObject({ valid: true, format: 'glb', validator: null });
  });
});

it('refuses an open Asset, which the validator could not see', async () => {
  const asset = await open(Buffer.from('{"asset":{"version":"2.0"}}'));
  await expect(validate(asset)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});
