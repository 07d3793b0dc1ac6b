import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { inspect, MeshlodeError, open, saveToBytes } from '../../lib/index.js';
import { fuzz } from '../../native/fuzz/glb.js';
import glbSeeds from '../../native/fuzz/seeds/glb.js';
import {
  bufferOf,
  collect,
  GltfMaker,
  glbChunk,
  glbOf,
  padded,
  spyFileSystem,
  TRIANGLE,
  triangleMaker,
} from '../support/gltf-maker.js';
import { seeded } from '../support/random.js';
import { scratchFolder } from '../support/scratch.js';

const maker = triangleMaker();
const json = maker.jsonChunk();
const bin = glbChunk('BIN\0', maker.bin);
const other = glbChunk('XTRA', Buffer.alloc(8));
const textOf = (document) => Buffer.from(JSON.stringify(document));
const oddText = Buffer.concat([padded(textOf(maker.document()), 0x20), Buffer.from(' ')]);

function glb3(...chunks) {
  const parts = chunks.map(([type, bytes, encoding = 0]) =>
    Buffer.concat([Buffer.from(type), bufferOf(Uint32Array.of(encoding, bytes.length, 0)), bytes]),
  );
  const body = Buffer.concat(parts.map((part, i) => (i + 1 < parts.length ? padded(part, 0, 8) : part)));
  return Buffer.concat([Buffer.from('glTF'), bufferOf(Uint32Array.of(3, 16 + body.length, 0)), body]);
}

describe('GLB', () => {
  test.each([
    ['unknown chunks', glbOf(json, other, bin, other)],
    ['no BIN chunk', glbOf(glbChunk('JSON', padded(maker.gltf(), 0x20)))],
    ['an unpadded last chunk', glbOf(json, glbChunk('BIN\0', maker.bin.subarray(0, 42)))],
    ['padding that is counted but not written', glbOf(json, bin).subarray(0, -2)],
    ['unpadded JSON', glbOf(glbChunk('JSON', oddText), bin)],
    ['padding that is written but not counted', glbOf(padded(glbChunk('JSON', oddText)), bin)],
    [
      'junk after its end',
      Buffer.concat([glbOf(glbChunk('JSON', padded(maker.gltf(), 0x20))), Buffer.alloc(20, 0xff)]),
    ],
    ['version 3', glb3(['JSON', oddText], ['BIN\0', maker.bin])],
    [
      'version 3 and a chunk by number',
      glb3(
        ['XTRA', Buffer.alloc(3)],
        ['BIN\0', Buffer.alloc(5)],
        ['JSON', textOf({ ...maker.json, buffers: [{ byteLength: 44, chunk: 3 }] })],
        ['BIN\0', maker.bin],
      ),
    ],
  ])('with %s loads', async (_, bytes) => {
    expect(await inspect(bytes)).toMatchObject({ format: 'glb', triangles: 1, area: 0.5 });
  });

  test('that is cut off anywhere says so', async () => {
    const whole = maker.glb();
    for (let length = 4; length < whole.length - 3; length += 3) {
      await expect(inspect(whole.subarray(0, length))).rejects.toMatchObject({ code: 'TRUNCATED' });
    }
  });

  test.each([
    ['UNSUPPORTED_VERSION', maker.glb().fill(4, 4, 5)],
    ['UNSUPPORTED_FEATURE', glb3(['JSON', oddText, 1])],
    ['INVALID_GLB', glbOf(bin)],
    ['INVALID_GLTF', glbOf(json)],
    ['LIMIT_EXCEEDED', glbOf(json, ...new Array(2000).fill(other), bin)],
  ])('fails with %s', async (code, bytes) => {
    await expect(inspect(bytes)).rejects.toMatchObject({ code });
  });

  test('with any damage to its headers gives a result or a coded error', async () => {
    const wholes = [glbOf(json, other, bin), glb3(['JSON', oddText], ['BIN\0', maker.bin])];
    const damages = fc.array(fc.tuple(fc.integer({ min: -72, max: 31 }), fc.nat(255)), {
      minLength: 1,
      maxLength: 3,
    });
    const property = fc.asyncProperty(fc.constantFrom(...wholes), damages, async (whole, changes) => {
      const bytes = Buffer.from(whole);
      for (const [at, value] of changes) bytes[at < 0 ? bytes.length + at : at] = value;
      await inspect(bytes).catch((error) => {
        expect(error).toBeInstanceOf(MeshlodeError);
        expect(['INTERNAL', 'INVALID_ARGUMENT']).not.toContain(error.code);
      });
    });
    await fc.assert(property, seeded(1500));
  });

  test.each(glbSeeds())('as seed %# of the fuzz target is a triangle', async (bytes) => {
    await fuzz(bytes);
    expect(await inspect(bytes)).toMatchObject({ triangles: 1, area: 0.5 });
  });

  test('is told from glTF by content, not by name', async () => {
    const folder = scratchFolder({ 'a.gltf': maker.glb(), 'b.glb': maker.gltf(), upload: maker.glb() });
    const formats = await Promise.all(
      ['a.gltf', 'b.glb', 'upload'].map(async (name) => (await inspect(join(folder, name))).format),
    );
    expect(formats).toEqual(['glb', 'gltf', 'glb']);
  });

  test('is opened without a byte of its buffer', async () => {
    const fs = spyFileSystem({ 'a.glb': maker.glb() });
    await open('a.glb', { fs });
    expect(Math.max(...fs.reads.map(({ offset, length }) => offset + length))).toBe(12 + json.length + 8);
  });
});

describe('separate files', () => {
  test('are opened only when needed, and a missing one is named', async () => {
    const withImages = triangleMaker();
    withImages.json.images = [{ uri: 'absent.png' }, { uri: '../outside.png' }];
    const fs = spyFileSystem({
      'a.gltf': withImages.gltf('a.bin'),
      'a.bin': withImages.bin,
      'b.gltf': maker.gltf('b.bin'),
    });
    const asset = await open('a.gltf', { fs });
    expect(fs.opened).toEqual(['a.gltf']);
    expect((await inspect(asset)).triangles).toBe(1);
    // It looks for the image's header too, and does without.
    expect(fs.opened).toEqual(['a.gltf', 'a.bin', 'absent.png', 'textures/absent.png']);
    await expect(inspect('b.gltf', { fs })).rejects.toMatchObject({
      code: 'NOT_FOUND',
      pointer: '/buffers/0/uri',
      message: expect.stringContaining('b.bin'),
    });
  });

  test.each([
    ['Git LFS pointer', 'version https://git-lfs.github.com/\n', 'TRUNCATED'],
    ['HTML page', `<!DOCTYPE html><title>Sign in</title>${'\0'.repeat(100)}`, 'UNKNOWN_FORMAT'],
  ])('are named when they are a %s', async (what, content, code) => {
    const withImage = triangleMaker();
    withImage.json.images = [{ uri: 'a.png' }];
    const files = {
      'a.gltf': withImage.gltf('a.bin'),
      'a.bin': withImage.bin,
      'a.png': Buffer.from(content),
    };
    const message = expect.stringContaining(what);
    await expect(
      inspect('a.gltf', { fs: spyFileSystem({ ...files, 'a.bin': Buffer.from(content) }) }),
    ).rejects.toMatchObject({ code, message });

    const asset = await open('a.gltf', { fs: spyFileSystem(files) });
    await expect(asset.image(0).info()).rejects.toMatchObject({ code: 'INVALID_IMAGE', message });
    const warnings = [];
    await saveToBytes(asset, { onWarning: (warning) => warnings.push(warning) });
    expect(warnings).toMatchObject([{ code: 'MISSING_IMAGE', message }]);
  });

  test('may hold an accessor larger than a typed array, which is streamed', async () => {
    const count = 2 ** 28 + 2;
    const byteLength = count * 16;
    const accessors = [{ bufferView: 0, componentType: 5126, type: 'VEC4', count }];
    const document = {
      asset: { version: '2.0' },
      accessors,
      bufferViews: [{ buffer: 0, byteLength }],
      buffers: [{ uri: 'a.bin', byteLength }],
    };
    const folder = scratchFolder({ 'a.gltf': textOf(document) });
    const file = openSync(join(folder, 'a.bin'), 'w');
    writeSync(file, Float32Array.of(1, 2, 3, 4), 0, 16, byteLength - 16);
    closeSync(file);

    const asset = await open(join(folder, 'a.gltf'));
    await expect(asset.readAccessor(0)).rejects.toThrow(/typed array/);
    const chunks = await collect(asset.streamAccessor(0, { start: count - 3, chunkBytes: 32 }));
    expect(chunks.map(({ array }) => [...array])).toEqual([new Array(8).fill(0), [1, 2, 3, 4]]);
    await asset.close();
  });

  test('are read past 2^32 bytes', async () => {
    const far = new GltfMaker();
    far.mesh(TRIANGLE);
    const byteOffset = 2 ** 32 + 16;
    far.json.bufferViews[0].byteOffset = byteOffset;
    const folder = scratchFolder({
      'a.gltf': textOf({ ...far.json, buffers: [{ uri: 'a.bin', byteLength: byteOffset + 36 }] }),
    });
    const file = openSync(join(folder, 'a.bin'), 'w');
    writeSync(file, far.bin, 0, 36, byteOffset);
    closeSync(file);
    expect((await inspect(join(folder, 'a.gltf'))).area).toBe(0.5);
  });
});

describe('a file that is no model', () => {
  test.each([
    ['Git LFS pointer', 'version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n'],
    ['HTML page', '\n<!DOCTYPE html>\n<html><head><title>404 Not Found</title>'],
    ['HTTP error', '404: Not Found'],
    ['nothing but zeros', Buffer.alloc(5084)],
    ['VRML', '#VRML V2.0 utf8\nShape {}\n'],
    ['OFF', 'OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n'],
    ['DXF', '  0\r\nSECTION\r\n  2\r\nHEADER\r\n'],
    ['gzip', gzipSync(gzipSync(maker.glb()))],
    ['STEP', '\ufeff\r\nISO-10303-21;\nHEADER;\n'],
    ['FBX', 'Kaydara FBX Binary  \0\x1a\0'],
  ])('is named as a %s, whatever its extension', async (what, content) => {
    for (const name of ['a.glb', 'a.gltf', 'a.obj', 'a.stl', 'a.ply', 'a']) {
      const fs = spyFileSystem({ [name]: Buffer.from(content) });
      await expect(open(name, { fs })).rejects.toMatchObject({
        code: 'UNKNOWN_FORMAT',
        message: expect.stringContaining(what),
      });
    }
  });
});
