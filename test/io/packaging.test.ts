import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { constants, deflateRawSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { batch, inspect, open, save, saveToBytes, validate } from '../../lib/index.js';
import { pipelineOf } from '../../lib/pipeline/graph/recipe.js';
import { seeded } from '../support/random.js';
import { scratchFolder } from '../support/scratch.js';
import { failureOf, noise, triangleFiles, zipOf } from '../support/storage.js';

const OBJ = 'v 0 0 0\nv 2 0 0\nv 0 2 0\nf 1 2 3\n';
const { 'triangle.gltf': GLTF, 'triangle.bin': BIN } = triangleFiles();
const GLB = await saveToBytes(await open(await zipOf(triangleFiles())));
const PIXEL = await sharp(Buffer.alloc(3), { raw: { width: 1, height: 1, channels: 3 } })
  .png()
  .toBuffer();
const codeOf = async (input, options?) => (await failureOf(() => inspect(input, options))).code;

describe('gzip', () => {
  test('opens by content, beside its files, in several members, and around or inside a ZIP', async () => {
    const folder = scratchFolder({
      'a.gltf.gz': gzipSync(GLTF),
      'triangle.bin': BIN,
      'b.glb': gzipSync(GLB),
    });
    for (const name of ['a.gltf.gz', 'b.glb']) {
      expect(await inspect(join(folder, name))).toMatchObject({ area: 0.5, warnings: [] });
      expect(await validate(join(folder, name))).toMatchObject({
        valid: true,
        validator: expect.any(String),
      });
    }
    const members = Buffer.concat([gzipSync(OBJ.slice(0, 9)), gzipSync(OBJ.slice(9)), Buffer.alloc(9)]);
    for (const input of [
      members,
      gzipSync(await zipOf({ 'a.obj': OBJ })),
      await zipOf({ 'a.OBJ.gz': members }),
    ])
      expect(await inspect(input)).toMatchObject({ format: 'obj', area: 2 });
  });

  test('that is cut off, damaged or too large is refused', async () => {
    const packed = gzipSync(OBJ);
    expect(await codeOf(packed.subarray(0, -12))).toBe('TRUNCATED');
    expect(await codeOf(packed.with(-6, packed.at(-6) ^ 1))).toBe('INVALID_ZIP');
    expect(await codeOf(packed, { limits: { maxArchiveBytes: 10 } })).toBe('LIMIT_EXCEEDED');
  });

  test('is left to a format that is made of it', async () => {
    const read = async (input) => Promise.reject(new Error(`got ${input.size}`));
    const path = join(scratchFolder({ 'a.spz': gzipSync(OBJ) }), 'a.spz');
    const formats = [{ name: 'spz', extensions: ['.spz'], read }];
    await expect(inspect(path, { formats })).rejects.toThrow(`got ${gzipSync(OBJ).length}`);
  });
});

describe('a ZIP inside a ZIP', () => {
  test('counts as unpacked where it lies', async () => {
    const inner = await zipOf({ 'a.gltf': triangleFiles('', '../data/triangle.bin')['triangle.gltf'] });
    const zip = await zipOf({
      'source/x.zip': inner,
      'data/triangle.bin': BIN,
      'notes.zip': await zipOf({ a: '' }),
    });
    expect(await inspect(zip)).toMatchObject({ area: 0.5, warnings: [] });
  });

  test('is chosen by name where several have models, and comes after a model outside', async () => {
    const inner = { 'a.zip': await zipOf({ 'm.obj': OBJ }), 'b.zip': await zipOf({ 'm.glb': GLB }) };
    const zip = await zipOf(inner);
    await expect(inspect(zip)).rejects.toThrow('"a.zip/m.obj", "b.zip/m.glb"');
    expect((await inspect(zip, { entry: 'a.zip' })).area).toBe(2);
    expect((await inspect(zip, { entry: 'b.zip/m.glb' })).area).toBe(0.5);
    expect((await inspect(await zipOf({ 'a.zip': inner['a.zip'], 'm.glb': GLB }))).area).toBe(0.5);
  });

  test('goes one level deep, and both levels share the limits', async () => {
    const inner = await zipOf({ 'a.obj': `${OBJ}#${noise(300).toString('hex')}` });
    const zip = await zipOf({ 'a.zip': inner });
    expect(await codeOf(await zipOf({ 'b.zip': zip }))).toBe('UNKNOWN_FORMAT');
    expect((await inspect(inner, { limits: { maxArchiveBytes: 800 } })).area).toBe(2);
    expect(await codeOf(zip, { limits: { maxArchiveBytes: 800 } })).toBe('LIMIT_EXCEEDED');
  });
});

test('a .gltf and a .glb are one model only if they have one name', async () => {
  for (const [gltf, glb] of [
    ['a.gltf', 'a.GLB'],
    ['m/glTF/a.gltf', 'm/glTF-Binary/a.glb'],
    ['gltf/a.gltf', 'a.glb'],
  ]) {
    const result = await inspect(await zipOf({ [gltf]: GLTF, [glb]: GLB }));
    expect(result).toMatchObject({ format: 'glb', area: 0.5, warnings: [{ code: 'GUESSED_FILE' }] });
  }
  for (const [gltf, glb] of [
    ['a.gltf', 'b.glb'],
    ['low/a.gltf', 'high/a.glb'],
  ])
    expect(await codeOf(await zipOf({ [gltf]: GLTF, [glb]: GLB }))).toBe('AMBIGUOUS_ARCHIVE');
});

test('a spanning marker and padding are passed over', async () => {
  const zip = await zipOf({ 'a.obj': OBJ }, { comment: 'made here' });
  const marked = (marker) => Buffer.concat([Buffer.from(marker), zip]);
  const counted = marked('PK\x07\x08');
  counted.writeUInt32LE(4, counted.indexOf('PK\x01\x02') + 42);
  counted.writeUInt32LE(counted.indexOf('PK\x01\x02'), counted.indexOf('PK\x05\x06') + 16);
  const zip64 = await zipOf({ 'a.obj': OBJ }, { forceZip64Format: true });
  const padded = [zip, counted, zip64].flatMap((one) =>
    [Buffer.alloc(1e5), Buffer.from('\r\n')].map((end) => Buffer.concat([one, end])),
  );
  for (const input of [counted, marked('PK\x07\x08'), marked('PK00'), ...padded])
    expect((await inspect(input)).area).toBe(2);
});

describe('Deflate64', () => {
  /** The content of an entry that has this stream. yazl gives it the size and the checksum of `content`. */
  async function inflated(stream, content) {
    const end = (zip) => zip.lastIndexOf('PK\x01\x02');
    const zip = await zipOf({ 'a.raw': stream }, { compress: false });
    const model = await zipOf({ 'a.raw': content }, { compress: false });
    zip.writeUInt16LE(9, end(zip) + 10);
    for (const field of [16, 24]) zip.writeUInt32LE(model.readUInt32LE(end(model) + field), end(zip) + field);
    const results = [];
    const read = async (input) => results.push(await input.read()) && open(GLB);
    await (await open(zip, { formats: [{ name: 'raw', extensions: ['.raw'], read }] })).close();
    return Buffer.from(results[0]);
  }

  // Without matches of 258 bytes, zlib's streams are those of Deflate64.
  const text = (lines) =>
    Buffer.from(Array.from({ length: lines }, (_, i) => `v ${i} ${(i * i) % 9973}\n`).join(''));

  test.each([{ level: 1 }, { level: 0 }, { strategy: constants.Z_FIXED, level: 1 }])(
    'reads what zlib makes with %j, in many pieces',
    async (options) => {
      const content = Buffer.concat([text(400_000), noise(70_000)]);
      expect((await inflated(deflateRawSync(content, options), content)).equals(content)).toBe(true);
    },
  );

  test('has longer matches, from further back', async () => {
    const start = noise(65_535);
    const lowFirst = (value, bits) => [...value.toString(2).padStart(bits, '0')].reverse().join('');
    // In fixed codes: length 3 + 60,000 at distance 49,153 + 16,382, then 3 + 65,535 at 32,769 + 5, and the end.
    const bits = `110 11000101${lowFirst(60_000, 16)} 11111${lowFirst(16_382, 14)} 11000101${lowFirst(65_535, 16)} 11110${lowFirst(5, 14)} 0000000`;
    const coded = bits
      .replaceAll(' ', '')
      .match(/.{1,8}/g)
      .map((byte) => Number.parseInt([...byte].reverse().join(''), 2));
    const content = Buffer.concat([start, start.subarray(0, 60_003), Buffer.alloc(65_538)]);
    for (let at = 125_538; at < content.length; at++) content[at] = content[at - 32_774];
    const stream = Buffer.concat([Buffer.of(0, 0xff, 0xff, 0, 0), start, Buffer.from(coded)]);
    expect((await inflated(stream, content)).equals(content)).toBe(true);
  });

  test('that is damaged gives the right bytes or INVALID_ZIP', async () => {
    const content = text(300);
    const stream = deflateRawSync(content);
    await expect(inflated(stream.subarray(0, -9), content)).rejects.toMatchObject({ code: 'INVALID_ZIP' });
    const property = fc.asyncProperty(fc.nat(stream.length - 1), fc.nat(255), async (at, value) => {
      const result = await inflated(stream.with(at, value), content).catch((error) => error);
      expect(result.code ?? result.equals(content)).toBeOneOf(['INVALID_ZIP', true]);
    });
    await fc.assert(property, seeded(60));
  });
});

test.each([
  ['is a 3MF file', { '[Content_Types].xml': '', '3D/3dmodel.model': '' }],
  ['is a USDZ file', { 'scene.usdc': '', '0/a.png': '' }],
  ['"parts/a.STEP", a STEP file', { 'parts/a.STEP': '' }],
])('an archive that %s says so', async (what, files) => {
  await expect(inspect(await zipOf(files))).rejects.toThrow(`${what}, which meshlode does not read`);
});

test('an empty file is not valid, whatever it is called or packed in', async () => {
  const files = Object.fromEntries(
    ['obj', 'stl', 'ply', 'gltf', 'glb', 'drc', 'x'].map((end) => [`a.${end}`, '']),
  );
  Object.assign(files, { 'a.zip': await zipOf({ 'a.obj': '' }), 'a.stl.gz': gzipSync('') });
  const folder = scratchFolder(files);
  for (const name of Object.keys(files)) {
    const issues = [{ severity: 'error', message: expect.stringContaining('the file is empty') }];
    expect(await validate(join(folder, name)), name).toMatchObject({ valid: false, issues });
  }
});

test('a batch takes these inputs, writes .vrm, and redoes a model whose texture has come', async () => {
  const gltf = { ...JSON.parse(String(GLTF)), images: [{ uri: 'x.png' }] };
  const folder = scratchFolder({
    'in/a.obj.gz': gzipSync(OBJ),
    'in/b.zip': await zipOf({ 'x.zip': await zipOf({ 'a.obj': OBJ }) }),
    'in/c.gltf': JSON.stringify(gltf),
    'in/Triangle.BIN': BIN,
    'in/textures/notes.txt.gz': gzipSync(''),
  });
  await save(await open(GLB), join(folder, 'in/d.vrm'));
  const run = () =>
    batch([join(folder, 'in')], { out: join(folder, 'out'), pipeline: pipelineOf({ format: 'vrm' }) });
  const first = await run();
  expect(await inspect(join(folder, 'out/d.vrm/model.vrm'))).toMatchObject({ format: 'glb', area: 0.5 });
  expect(first).toMatchObject({ done: 4 });
  writeFileSync(join(folder, 'in/textures/x.png'), PIXEL);
  expect(await run()).toMatchObject({ done: 1, skipped: 3 });
});
