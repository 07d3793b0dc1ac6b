import { describe, expect, test } from 'vitest';
import { declareExtensions } from '../../lib/gltf/declare.js';
import { copyJson } from '../../lib/gltf/json.js';
import { visitReferences } from '../../lib/gltf/references.js';
import { open, saveToBytes, supportedExtensions } from '../../lib/index.js';
import { changed, openJson, richDocument } from './documents.js';

const tags = {
  name: 'ACME_tags',
  properties: {
    root: { tags: { type: 'array', items: { type: 'object', properties: { text: { type: 'string' } } } } },
    node: {
      tag: { type: 'reference', to: 'extensions/ACME_tags/tags', required: true },
      outline: { type: 'reference', to: 'accessors' },
    },
    material: {
      tagTexture: { type: 'texture', channels: 'b', colorSpace: 'linear' },
      size: { type: 'number', default: 3 },
    },
  },
  read: ({ gltf }) => gltf.extensions.ACME_tags.tags.map(({ text }) => text),
  write({ gltf }, texts) {
    gltf.extensions.ACME_tags.count = texts.length;
  },
};

const tagged = (text = 'door') =>
  changed(richDocument(), {
    '/extensionsUsed/6': 'ACME_tags',
    '/extensionsRequired': ['ACME_tags'],
    '/extensions/ACME_tags': { tags: [{ text }] },
    '/nodes/0/extensions': { ACME_tags: { tag: 0, outline: 2 } },
    '/materials/1/extensions': { ACME_tags: { tagTexture: { index: 1 } } },
  });

describe('a registered extension', () => {
  const extensions = [tags];

  test('counts for that call alone, and has a state for each asset', async () => {
    const [door, roof] = await Promise.all(
      ['door', 'roof'].map((text) => openJson(tagged(text), { extensions })),
    );
    expect([door.extensionState(tags), roof.extensionState(tags)]).toEqual([['door'], ['roof']]);
    expect((await openJson(richDocument(), { extensions })).extensionState(tags)).toBeUndefined();
    await expect(openJson(tagged())).rejects.toMatchObject({ code: 'UNSUPPORTED_EXTENSION' });
    expect(supportedExtensions(extensions)).toContain('ACME_tags');
    expect(supportedExtensions()).not.toContain('ACME_tags');
  });

  test('is checked by its description, strictly or leniently', async () => {
    const pointer = '/nodes/0/extensions/ACME_tags/tag';
    const document = changed(tagged(), { [pointer]: 1 });
    await expect(openJson(document, { extensions })).rejects.toMatchObject({ code: 'INVALID_GLTF', pointer });
    const { gltf, warnings } = await openJson(document, { extensions: [{ ...tags, lenient: true }] });
    expect(warnings).toMatchObject([{ code: 'INVALID_VALUE', pointer }]);
    expect(gltf.nodes[0].extensions).toEqual({});
  });

  test('adds defaults and texture slots to materials', async () => {
    const material = (await openJson(tagged(), { extensions })).material(1);
    expect(material.extensions.ACME_tags).toMatchObject({ size: 3, tagTexture: { image: 1, channels: 'b' } });
  });

  test('gets its state back when writing', async () => {
    const asset = await openJson(tagged(), { extensions });
    const saved = await open(await saveToBytes(asset), { extensions });
    expect(saved.gltf.extensionsRequired).toEqual(['ACME_tags']);
    expect(saved.gltf.extensions.ACME_tags.count).toBe(1);
    expect(asset.gltf.extensions.ACME_tags.count).toBeUndefined();
  });

  test('can refuse a file, fail or hang', async () => {
    const openWith = (read, signal = undefined) =>
      openJson(tagged(), { extensions: [{ name: 'ACME_tags', read }], signal });
    await expect(openWith(({ fail }) => fail('no', '/nodes'))).rejects.toMatchObject({
      code: 'INVALID_GLTF',
      pointer: '/nodes',
    });
    await expect(openWith(() => null.x)).rejects.toMatchObject({
      code: 'PLUGIN_FAILED',
      message: expect.stringContaining('ACME_tags'),
    });
    await expect(openWith(() => new Promise(() => {}), AbortSignal.timeout(20))).rejects.toMatchObject({
      code: 'TIMEOUT',
    });
  });

  test.each([
    ['ACME_tags'],
    [[{}]],
    [[{ name: 'A', read: 1 }]],
    [[{ name: 'A', properties: { nodes: {} } }]],
    [[{ name: 'A', properties: { node: { x: { type: 'float' } } } }]],
    [[{ name: 'A', properties: { node: { x: { type: 'reference' } } } }]],
  ])('is not %j', async (extensions) => {
    await expect(openJson(richDocument(), { extensions })).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
    });
  });
});

test('reversing every array and renumbering gives an equivalent document', async () => {
  const extensions = [tags];
  const document = tagged();
  await visitReferences(
    document,
    extensions,
    (collection, index) => document[collection] && document[collection].length - 1 - index,
  );
  for (const list of Object.values(document)) if (Array.isArray(list)) list.reverse();

  const asset = await openJson(document, { extensions });
  expect(asset.warnings).toEqual([]);
  expect(asset.gltf.nodes[3]).toMatchObject({ mesh: 1, extensions: { ACME_tags: { tag: 0, outline: 6 } } });
  expect(asset.gltf.animations[0].channels[1].target.extensions.KHR_animation_pointer.pointer).toBe(
    '/materials/0/emissiveFactor',
  );
  expect(asset.material(1).extensions.KHR_materials_clearcoat.clearcoatTexture).toMatchObject({
    texture: 0,
    image: 0,
  });
  expect([...(await asset.readAccessor(0)).array]).toEqual([0, 0, 0, 0, 0, 2, 0, 0, 0]);
});

test('the bytes of a buffer view are at hand', async () => {
  const asset = await openJson(richDocument());
  expect([...(await asset.readBufferView(2))]).toEqual([0, 0, 1, 0, 2, 0]);
  await expect(asset.readBufferView(11)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test('copyJson keeps a __proto__ key as data', async () => {
  const original = JSON.parse('{"extras":{"__proto__":{"a":[1,{"b":2}]}}}');
  const copy = await copyJson(original);
  expect(JSON.stringify(copy)).toBe(JSON.stringify(original));
  expect(Object.values(copy.extras)[0]).not.toBe(Object.values(original.extras)[0]);
});

describe('the declared extensions', () => {
  const base = richDocument().extensionsUsed;
  const draco = { KHR_draco_mesh_compression: { bufferView: 0, attributes: { POSITION: 0 } } };
  const meshopt = { EXT_meshopt_compression: { buffer: 0 } };

  test.each([
    [
      'stale ones go',
      {
        '/extensionsUsed': ['KHR_mesh_quantization', 'KHR_materials_ior'],
        '/extensionsRequired': ['KHR_materials_ior'],
      },
      [],
      undefined,
    ],
    ['an unknown one with no object stays', { '/extensionsUsed': ['ACME_flag'] }, ['ACME_flag'], undefined],
    [
      'nested ones count',
      {
        '/nodes/0/extensions': { A: { t: { extensions: { B: {} } } } },
        '/extras': { extensions: { C: {} } },
      },
      ['A', 'B'],
      undefined,
    ],
    [
      'required stays required',
      { '/extensionsRequired': ['KHR_texture_transform'] },
      [],
      ['KHR_texture_transform'],
    ],
    [
      'quantised positions',
      { '/accessors/0/componentType': 5122 },
      ['KHR_mesh_quantization'],
      ['KHR_mesh_quantization'],
    ],
    [
      'normalised UVs are core',
      { '/accessors/1/componentType': 5123, '/accessors/1/normalized': true },
      [],
      undefined,
    ],
    [
      'WebP with a fallback',
      { '/textures/0/extensions': { EXT_texture_webp: { source: 1 } } },
      ['EXT_texture_webp'],
      undefined,
    ],
    [
      'WebP alone',
      { '/textures/0': { extensions: { EXT_texture_webp: { source: 1 } } } },
      ['EXT_texture_webp'],
      ['EXT_texture_webp'],
    ],
    ['Draco with a fallback', { '/meshes/1/primitives/0/extensions': draco }, Object.keys(draco), undefined],
    [
      'Draco alone',
      { '/meshes/1/primitives/0/extensions': draco, '/accessors/0/bufferView': undefined },
      Object.keys(draco),
      Object.keys(draco),
    ],
    [
      'meshopt alone',
      { '/buffers/1': { byteLength: 36 }, '/bufferViews/0': { buffer: 1, extensions: meshopt } },
      Object.keys(meshopt),
      Object.keys(meshopt),
    ],
  ])('%s', async (_, changes, added, required) => {
    const document = changed(richDocument(), changes);
    await declareExtensions(document, undefined);
    expect(document.extensionsUsed).toEqual([...base, ...added].sort());
    expect(document.extensionsRequired).toEqual(required);
  });
});
