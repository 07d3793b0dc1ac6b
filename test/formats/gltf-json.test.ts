import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { joinPieces } from '../../lib/formats/gltf/read/json.js';
import { DEFAULT_LIMITS, inspect, open } from '../../lib/index.js';
import { scanJson } from '../../lib/native/json.js';
import { bufferOf, GltfMaker, triangleMaker } from '../support/gltf-maker.js';
import { randomStream, seeded } from '../support/random.js';

async function parse(text, pieceBytes = 1) {
  return joinPieces((await scanJson(Buffer.from(text), DEFAULT_LIMITS, { cost: 0 }, pieceBytes)).blocks);
}

describe('JSON in pieces', () => {
  test('equals JSON.parse, wherever it is cut', async () => {
    const values = fc.array(fc.jsonValue({ depthSize: 'medium' }), { minLength: 2 });
    const property = fc.asyncProperty(
      values,
      fc.nat(3),
      fc.integer({ min: 1, max: 80 }),
      async (value, indent, pieceBytes) => {
        const text = JSON.stringify(value, null, indent);
        expect(JSON.stringify(await parse(text, pieceBytes))).toBe(JSON.stringify(JSON.parse(text)));
      },
    );
    await fc.assert(property, seeded(300));
  });

  test('accepts a damaged text exactly when JSON.parse does', async () => {
    const text = '{"a":[1,-2.5e+3,true,null,{"b\\n\\u00e9":"x"}],"c":{},"d":[[],0.1]}';
    const property = fc.asyncProperty(
      fc.nat(text.length),
      fc.nat(2),
      fc.constantFrom('', ...'{}[],:"\\0-.eEu tn\n'),
      async (at, cut, inserted) => {
        const damaged = text.slice(0, at) + inserted + text.slice(at + cut);
        const expected = await Promise.resolve(damaged)
          .then(JSON.parse)
          .catch(() => 'refused');
        expect(
          await parse(damaged).catch(({ code }) =>
            ['INVALID_JSON', 'TRUNCATED'].includes(code) ? 'refused' : code,
          ),
        ).toEqual(expected);
      },
    );
    await fc.assert(property, seeded(1000));
  });

  test.each([
    '{"__proto__":{"a":1,"b":2,"c":3,"d":4,"e":5,"f":6,"g":7,"h":8,"i":9,"__proto__":[1,2,3]},"z":{"__proto__":1}}',
    '{"a":[1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20],"a":{"b":1}}',
    '{"a":{"b":[1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20]},"a":7}',
  ])('keeps odd keys as JSON.parse does: %s', async (text) => {
    expect(JSON.stringify(await parse(text))).toBe(JSON.stringify(JSON.parse(text)));
    expect({}.b).toBeUndefined();
  });

  test('gives the byte of a syntax error, counted from the start of the file', async () => {
    const glb = triangleMaker().glb();
    const offset = glb.indexOf(':');
    glb[offset] = 0x3b;
    await expect(open(glb)).rejects.toMatchObject({
      code: 'INVALID_JSON',
      offset,
      message: expect.stringContaining("expected ':', found ';'"),
    });
  });

  test('applies the limits on depth and size', async () => {
    await expect(open(Buffer.from(`{"extras":${'['.repeat(1_000_000)}`))).rejects.toThrow(/maxJsonDepth/);
    await expect(open(triangleMaker().glb(), { limits: { maxJsonBytes: 50 } })).rejects.toThrow(
      /maxJsonBytes/,
    );
  });

  test.each([
    ['a UTF-8 mark', (text) => Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['UTF-16 without a mark', (text) => Buffer.from(text, 'utf16le')],
    ['CRLF and trailing NULs', (text) => Buffer.from(`\r\n${text.replaceAll(',"', ',\r\n\t"')}\0\0`)],
  ])('reads %s', async (_, encode) => {
    const maker = triangleMaker();
    maker.json.asset.generator = 'Zoë 雪 🦊';
    expect(await inspect(encode(maker.gltf().toString()))).toMatchObject({
      generator: 'Zoë 雪 🦊',
      area: 0.5,
    });
  });
});

describe('data URIs', () => {
  const random = randomStream(7);
  const bytes = Uint8Array.from({ length: 400_001 }, () => random() * 256);
  const base64 = bufferOf(bytes).toString('base64');

  /** The URI goes in as it is, so that it can hold JSON escapes. */
  function embed(uri) {
    const maker = new GltfMaker();
    maker.accessor(bytes);
    const json = {
      ...maker.document(),
      buffers: [{ byteLength: bytes.length, uri: '$' }],
      extras: { uri: 'data:;base64,AAAA' },
    };
    return Buffer.from(JSON.stringify(json).replace('$', () => uri));
  }

  test.each([
    ['plain', `data:application/gltf-buffer;base64,${base64}`],
    ['of any media type', `DATA:text/plain;charset=utf-8;BASE64,${base64}`],
    ['with escaped slashes', `data:application/octet-stream;base64,${base64}`.replaceAll('/', '\\/')],
    ['with Unicode escapes', `data:;base64,${base64.replaceAll('+', '\\u002B').replaceAll('=', '\\u003d')}`],
    ['percent-encoded', `data:;base64,${encodeURIComponent(base64)}`],
    ['in lines', `data:;base64,${base64.replace(/.{76}/g, '$&\\r\\n')}`],
    ['URL-safe and unpadded', `data:;base64,${bufferOf(bytes).toString('base64url')}`],
    ['with an escaped header', `\\u0064ata:;base64,${base64}`],
    ['without base64', `data:,${bufferOf(bytes).toString('hex').replace(/../g, '%$&')}`],
  ])('decode in any range, %s', async (_, uri) => {
    const asset = await open(embed(uri));
    expect(asset.gltf.buffers[0].uri).toMatch(/^data:[^,]*,$/i);
    expect(asset.gltf.extras).toEqual({ uri: 'data:;base64,AAAA' });
    for (const [start, count] of [
      [0, bytes.length],
      [1, 1],
      [49_151, 2],
      [49_152, 49_152],
      [100_000, 200_000],
      [400_000, 1],
    ]) {
      const { array } = await asset.readAccessor(0, { start, count });
      expect(bufferOf(array).equals(bytes.subarray(start, start + count))).toBe(true);
    }
  });

  test('do not count as JSON', async () => {
    const asset = await open(embed(`data:;base64,${base64}`), { limits: { maxJsonBytes: 1000 } });
    expect((await asset.readAccessor(0)).count).toBe(bytes.length);
  });

  test.each([
    ['INVALID_URI', `data:;base64,*${base64.slice(1)}`],
    ['INVALID_URI', `data:;base64,AA==${base64}`],
    ['INVALID_URI', 'data:no-comma'],
    ['TRUNCATED', `data:;base64,${base64.slice(0, 1000)}`],
  ])('fail with %s only when they are read (%#)', async (code, uri) => {
    const asset = await open(embed(uri));
    await expect(asset.readAccessor(0)).rejects.toMatchObject({ code, pointer: '/buffers/0/uri' });
  });
});
