import { NodeIO } from '@gltf-transform/core';
import sharp from 'sharp';
import { Matrix3, Vector2 } from 'three';
import { describe, expect, test } from 'vitest';
import { inspect, memoryFileSystem, open } from '../../lib/index.js';
import { changed, dataUri, jsonBytes, openJson, RED_PNG, richDocument } from '../gltf/documents.js';
import { meshlode } from '../support/cli.js';
import { corpusFiles, corpusPath, describeCorpus } from '../support/corpus.js';
import { scratchFolder } from '../support/scratch.js';

const PBR = '/materials/0/pbrMetallicRoughness';

describe('materials', () => {
  test('the default material', async () => {
    const asset = await openJson(richDocument());
    expect(asset.material()).toEqual({
      baseColorFactor: [1, 1, 1, 1],
      metallicFactor: 1,
      roughnessFactor: 1,
      emissiveFactor: [0, 0, 0],
      alphaMode: 'OPAQUE',
      alphaCutoff: 0.5,
      doubleSided: false,
      textures: [],
      extensions: {},
    });
    expect(() => asset.material(2)).toThrow(/below 2/);
  });

  test('slots are resolved, and the document is left alone', async () => {
    const asset = await openJson(richDocument());
    const material = asset.material(0);
    expect(material.baseColorTexture).toEqual({
      slot: 'baseColorTexture',
      texture: 0,
      image: 0,
      images: [0],
      texCoord: 0,
      channels: 'rgba',
      colorSpace: 'srgb',
      transform: { offset: [0.5, 0], rotation: 0, scale: [1, 1], matrix: [1, 0, 0, 1, 0.5, 0] },
      sampler: { magFilter: 9728, wrapS: 33071, wrapT: 10497 },
    });
    expect(material.extensions.KHR_materials_clearcoat).toMatchObject({
      clearcoatFactor: 1,
      clearcoatRoughnessFactor: 0,
      clearcoatTexture: { image: 1, channels: 'r', colorSpace: 'linear' },
    });
    expect(material.textures.map(({ slot }) => slot)).toEqual(['baseColorTexture', 'clearcoatTexture']);
    material.baseColorFactor[0] = 0;
    expect(asset.gltf.materials).toEqual(richDocument().materials);
  });

  test('occlusion is read only where the material says so', async () => {
    const packed = changed(richDocument(), { [`${PBR}/metallicRoughnessTexture`]: { index: 1 } });
    const without = (await openJson(packed)).material(0);
    expect([without.metallicRoughnessTexture.channels, without.occlusionTexture]).toEqual(['gb', undefined]);
    const named = await openJson(changed(packed, { '/materials/0/occlusionTexture': { index: 1 } }));
    expect(named.material(0).occlusionTexture).toMatchObject({ channels: 'r', strength: 1, image: 1 });
  });

  test('a normal map has a scale', async () => {
    const asset = await openJson(changed(richDocument(), { '/materials/1/normalTexture': { index: 0 } }));
    expect(asset.material(1).normalTexture).toMatchObject({ scale: 1, colorSpace: 'linear' });
  });

  test('a texture lists the images of its extensions', async () => {
    const texture = { extensions: { KHR_texture_basisu: { source: 0 }, EXT_texture_webp: { source: 1 } } };
    const asset = await openJson(changed(richDocument(), { '/textures/0': texture }));
    expect(asset.material(0).baseColorTexture).toMatchObject({ image: 1, images: [1, 0] });
  });

  test('a UV transform moves points as in three.js', async () => {
    const transform = { offset: [0.1, 0.2], rotation: 0.7, scale: [3, 3], texCoord: 2 };
    const asset = await openJson(
      changed(richDocument(), { [`${PBR}/baseColorTexture/extensions/KHR_texture_transform`]: transform }),
    );
    const slot = asset.material(0).baseColorTexture;
    const [a, b, c, d, e, f] = slot.transform.matrix;
    const expected = new Vector2(0.3, 0.9).applyMatrix3(
      new Matrix3().setUvTransform(0.1, 0.2, 3, 3, 0.7, 0, 0),
    );
    expect(a * 0.3 + c * 0.9 + e).toBeCloseTo(expected.x, 12);
    expect(b * 0.3 + d * 0.9 + f).toBeCloseTo(expected.y, 12);
    expect(slot.texCoord).toBe(2);
  });

  test('inspect lists materials, textures and extensions, with no image present', async () => {
    const document = changed(richDocument(), {
      '/images/1/uri': 'absent.png',
      '/extensionsUsed/6': 'ACME_thing',
    });
    const { materials, textures, images, extensions } = await inspect(jsonBytes(document));
    expect(materials[0]).toMatchObject({
      name: 'paint',
      textures: { baseColorTexture: 0, clearcoatTexture: 1 },
    });
    expect(images[textures[1].images[0]].uri).toBe('absent.png');
    expect(extensions.at(-1)).toEqual({ name: 'ACME_thing', required: false, supported: false });
    const { stdout } = await meshlode(['inspect', 'a.gltf'], {
      cwd: scratchFolder({ 'a.gltf': jsonBytes(document) }),
    });
    for (const line of ['0 paint: opaque, baseColorTexture', '1 absent.png', 'ACME_thing (ignored)'])
      expect(stdout).toContain(line);
  });
});

describe('images', () => {
  const imageOf = async (bytes, options = {}) =>
    (
      await openJson({ asset: { version: '2.0' }, images: [{ uri: dataUri(bytes, 'image/png') }] }, options)
    ).image(0);
  const canvas = () => sharp({ create: { width: 37, height: 21, channels: 3, background: '#ff0000' } });

  test.each([
    ['png', {}],
    ['jpeg', {}],
    ['jpeg', { progressive: true }],
    ['webp', {}],
    ['webp', { lossless: true }],
    ['avif', { effort: 0 }],
    ['gif', {}],
    ['tiff', {}],
  ])('%s %j has its real type, size and pixels', async (format, settings) => {
    const image = await imageOf(await canvas().toFormat(format, settings).toBuffer());
    expect(await image.info()).toEqual({ mimeType: `image/${format}`, width: 37, height: 21 });
    const { width, height, data } = await image.pixels();
    expect([width, height, data.length]).toEqual([37, 21, 37 * 21 * 4]);
    expect([...data.subarray(0, 4)].map((value) => Math.round(value / 255))).toEqual([1, 0, 0, 1]);
  });

  test('the size is found behind long metadata', async () => {
    const jpeg = await canvas().jpeg().toBuffer();
    const comment = Buffer.concat([Buffer.from([0xff, 0xfe, 0xff, 0xff]), Buffer.alloc(65_533, 0xc0)]);
    const webp = await canvas().withMetadata().webp().toBuffer();
    for (const bytes of [Buffer.concat([jpeg.subarray(0, 2), comment, comment, jpeg.subarray(2)]), webp]) {
      expect(await (await imageOf(bytes)).info()).toMatchObject({ width: 37, height: 21 });
    }
  });

  test.each(['b-w', 'grey16', 'rgb16'])('%s becomes 8-bit RGBA', async (space) => {
    const white = sharp({ create: { width: 1, height: 1, channels: 3, background: '#ffffff' } });
    const { data } = await (await imageOf(await white.toColourspace(space).png().toBuffer())).pixels();
    expect([...data]).toEqual([255, 255, 255, 255]);
  });

  test('KTX2 has a size but no pixels', async () => {
    const header = Buffer.alloc(80);
    header.write('\xabKTX 20\xbb\r\n\x1a\n', 'latin1');
    header.writeUInt32LE(512, 20);
    header.writeUInt32LE(256, 24);
    const image = await imageOf(header);
    expect(await image.info()).toEqual({ mimeType: 'image/ktx2', width: 512, height: 256 });
    await expect(image.pixels()).rejects.toMatchObject({ code: 'UNSUPPORTED_FEATURE' });
  });

  test.each([
    ['SVG', Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')],
    ['nothing', Buffer.alloc(0)],
    ['a cut-off header', RED_PNG.subarray(0, 18)],
    ['cut-off pixels', RED_PNG.subarray(0, 44)],
  ])('%s is not decoded', async (_, bytes) => {
    await expect((await imageOf(bytes)).pixels()).rejects.toMatchObject({
      code: 'INVALID_IMAGE',
      pointer: '/images/0',
    });
  });

  test('too many pixels are refused from the header', async () => {
    const claim = Buffer.from(RED_PNG).fill(0x7f, 16, 24);
    await expect((await imageOf(claim)).pixels()).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
    const small = await imageOf(await canvas().png().toBuffer(), { limits: { maxImagePixels: 776 } });
    await expect(small.pixels()).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });

  test('are lazy, and end with the asset', async () => {
    const fs = memoryFileSystem({
      'a.gltf': jsonBytes(changed(richDocument(), { '/images/1/uri': 'absent.png' })),
    });
    const asset = await open('a.gltf', { fs });
    expect(Buffer.from(await asset.image(0).bytes())).toEqual(RED_PNG);
    await expect(asset.image(1).bytes()).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await asset.close();
    await expect(asset.image(0).info()).rejects.toMatchObject({ code: 'CLOSED' });
  });
});

describeCorpus('against glTF-Transform', () => {
  test.each(corpusFiles(/khronos-samples\/2\.0\/.*\/glTF-Binary\/.*\.glb$/))('%s', async (name) => {
    const root = (await new NodeIO().setLogger({ warn() {}, debug() {} }).read(corpusPath(name))).getRoot();
    const asset = await open(corpusPath(name));
    for (const [index, expected] of root.listMaterials().entries()) {
      const material = asset.material(index);
      expect(material).toMatchObject({
        baseColorFactor: expected.getBaseColorFactor(),
        roughnessFactor: expected.getRoughnessFactor(),
        alphaMode: expected.getAlphaMode(),
      });
      expect(material.baseColorTexture?.image ?? -1).toBe(
        root.listTextures().indexOf(expected.getBaseColorTexture()),
      );
    }
    for (const [index, expected] of root.listTextures().entries()) {
      const { width, height, format } = await sharp(expected.getImage()).metadata();
      expect(await asset.image(index).info()).toEqual({ width, height, mimeType: `image/${format}` });
    }
    await asset.close();
  });
});
