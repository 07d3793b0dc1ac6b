import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { jsonPieces } from '../../lib/gltf/stringify.js';
import { open, save, saveToBytes, steps } from '../../lib/index.js';
import { extentsOf } from '../../lib/native/pack.js';
import { bufferOf, spyFileSystem } from '../support/gltf-maker.js';
import { jsonOf, readDocument, validatorErrors } from '../support/gltf-readers.js';
import { seeded } from '../support/random.js';
import {
  codesOf,
  figures,
  PNG,
  primitivesOf,
  QUAD,
  reopened,
  richScene,
  SceneMaker,
  sheets,
  valuesOf,
} from '../support/scenes.js';
import { scratchFolder } from '../support/scratch.js';
import { noise } from '../support/storage.js';

function viewBytes({ gltf }, glb, index) {
  const start = 28 + bufferOf(glb).readUInt32LE(12) + (gltf.bufferViews[index].byteOffset ?? 0);
  return bufferOf(glb).subarray(start, start + gltf.bufferViews[index].byteLength);
}

describe('without steps', () => {
  test('a GLB keeps its document and its data', async () => {
    const maker = richScene();
    const glb = await saveToBytes(await maker.open());
    expect(JSON.stringify(jsonOf(glb).nodes)).toBe(JSON.stringify(maker.json.nodes));
    expect(jsonOf(glb)).toEqual(jsonOf(maker.glb()));
    expect(bufferOf(glb).subarray(-maker.bin.length)).toEqual(maker.bin);
  });

  test('neighbouring and overlapping views are read once, in one range', async () => {
    const maker = sheets(40, 3);
    maker.json.bufferViews.push(...maker.json.bufferViews.map((view) => ({ ...view })));
    const fs = spyFileSystem({ 'a.gltf': maker.gltf('a.bin'), 'a.bin': maker.bin });
    const glb = await saveToBytes(await open('a.gltf', { fs }));
    expect(fs.reads.filter(({ path }) => path === 'a.bin')).toEqual([
      { path: 'a.bin', offset: 0, length: maker.bin.length },
    ]);
    expect(jsonOf(glb).buffers).toEqual([{ byteLength: maker.bin.length }]);
  });

  test('views in any order are found', async () => {
    const maker = new SceneMaker();
    for (let value = 0; value < 20_000; value++) maker.view(Uint32Array.of(value));
    maker.json.bufferViews.reverse();
    const { bufferViews } = jsonOf(await saveToBytes(await maker.open()));
    expect(bufferViews.every(({ byteOffset }, at) => byteOffset === 4 * (19_999 - at))).toBe(true);
  });

  test.each(['draco', 'meshopt'])('%s data is copied, not decoded', async (step) => {
    const first = await saveToBytes(await steps[step](await sheets(2, 9).open()));
    // No decoder would take this.
    const start = 28 + bufferOf(first).readUInt32LE(12);
    bufferOf(first).fill(0xff, start, start + 16);
    expect(bufferOf(await saveToBytes(await open(first)))).toEqual(bufferOf(first));
  });

  test('a small file that names the same bytes over and over is refused', async () => {
    const many = Array.from({ length: 3000 }, (_, at) => at);
    const json = {
      asset: { version: '2.0' },
      buffers: many.map((at) => ({ uri: `${'./'.repeat(at % 9)}a.bin`, byteLength: 1e6 })),
      bufferViews: many.map((buffer) => ({ buffer, byteLength: 1e6 })),
    };
    const fs = spyFileSystem({ 'a.gltf': Buffer.from(JSON.stringify(json)), 'a.bin': Buffer.alloc(1e6) });
    await expect(saveToBytes(await open('a.gltf', { fs }))).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });

  test('a document without data has no buffer', async () => {
    const asset = await open(Buffer.from('{"asset":{"version":"2.0"},"nodes":[{}],"meshes":[]}'));
    for (const format of ['glb', 'gltf'])
      expect(await validatorErrors(await saveToBytes(asset, { format }))).toEqual([]);
  });

  test('write hooks change the output, and not the asset', async () => {
    const stamp = {
      name: 'ACME_stamp',
      write: ({ gltf }) => void Object.assign(gltf.asset, { extensions: { ACME_stamp: {} } }),
    };
    const asset = await sheets(1, 2).open({ extensions: [stamp] });
    expect(jsonOf(await saveToBytes(asset)).extensionsUsed).toEqual(['ACME_stamp']);
    expect(asset.gltf.asset.extensions).toBeUndefined();
  });
});

describe('images', () => {
  test('a file that is named twice is stored once, with its real type', async () => {
    const maker = new SceneMaker();
    for (const _ of [0, 1]) maker.textured({ uri: 'dot.jpg', mimeType: 'image/jpeg' });
    const folder = scratchFolder({ 'a.glb': maker.glb(), 'dot.jpg': PNG });
    const asset = await open(join(folder, 'a.glb'));
    const { images } = jsonOf(await saveToBytes(asset));
    expect(images).toEqual([images[0], { bufferView: images[0].bufferView, mimeType: 'image/png' }]);
    await asset.close();
  });

  test('a missing or forbidden one warns, and gets a neutral stand-in', async () => {
    const maker = new SceneMaker();
    maker.textured({ uri: 'maps/gone%20away.png' });
    maker.textured(
      { uri: '../outside.png' },
      { pbrMetallicRoughness: undefined, normalTexture: { index: 1 } },
    );
    const folder = scratchFolder({ 'in/a.glb': maker.glb(), 'outside.png': PNG });
    const path = join(folder, 'out.glb');
    const asset = await open(join(folder, 'in/a.glb'));
    expect(codesOf(await save(asset, path))).toEqual(['MISSING_IMAGE', 'MISSING_IMAGE']);
    expect(await validatorErrors(path)).toEqual([]);
    const copy = await open(path);
    expect(copy.gltf.images[0].name).toBe('gone away.png');
    expect([...(await copy.image(0).pixels()).data]).toEqual([255, 255, 255, 255]);
    expect([...(await copy.image(1).pixels()).data]).toEqual([128, 128, 255, 255]);
    await Promise.all([asset.close(), copy.close()]);
  });
});

describe('unknown extensions', () => {
  test.each([[[]], [['weld']], [['weld', 'deduplicate', 'prune', 'draco']]])(
    'keep what they name after %j',
    async (chain) => {
      const maker = sheets(2, 3);
      maker.hiddenMesh();
      const secret = noise(40);
      const table = {
        values: maker.view(secret),
        accessor: maker.floats([7, 8]),
        mesh: maker.hiddenMesh(QUAD.map((x) => 3 * x)),
      };
      Object.assign(maker.json, { extensionsUsed: ['ACME_table'], extensions: { ACME_table: table } });
      let asset = await maker.open();
      for (const step of chain) asset = await steps[step](asset);
      const glb = await saveToBytes(asset);
      const copy = await open(glb);
      expect(copy.gltf.extensions).toEqual({ ACME_table: table });
      expect(copy.gltf.extensionsUsed).toContain('ACME_table');
      expect(viewBytes(copy, glb, table.values)).toEqual(secret);
      expect([...(await copy.readAccessor(table.accessor)).array]).toEqual([7, 8]);
      expect(copy.gltf.accessors[copy.gltf.meshes[table.mesh].primitives[0].attributes.POSITION].max).toEqual(
        [3, 3, 0],
      );
      expect(codesOf(asset).includes('UNKNOWN_REFERENCES')).toBe(chain.includes('prune'));
      expect(await validatorErrors(glb)).toEqual([]);
    },
  );

  test.each(['glb', 'gltf'])('keep whole buffers that they point into, in %s', async (format) => {
    const maker = new SceneMaker();
    maker.view(Buffer.from('head'));
    maker.json.bufferViews.pop();
    maker.shownMesh();
    const json = JSON.parse(maker.gltf().toString());
    json.buffers.push({ uri: 'data:application/octet-stream;base64,AQID', byteLength: 3 });
    json.extensions = {
      ACME_raw: { parts: [{ buffer: 0 }, { buffer: 1 }] },
    };
    json.extensionsUsed = ['ACME_raw'];
    const bytes = bufferOf(
      await saveToBytes(await steps.weld(await open(Buffer.from(JSON.stringify(json)))), { format }),
    );
    const { buffers } = format === 'glb' ? jsonOf(bytes) : JSON.parse(bytes.toString());
    const first =
      format === 'glb'
        ? bytes.subarray(-buffers[0].byteLength)
        : Buffer.from(buffers[0].uri.split(',')[1], 'base64');
    expect([first.toString('latin1', 0, 4), buffers[1]]).toEqual(['head', json.buffers[1]]);
  });

  test('warn when the vertices under them change', async () => {
    const maker = new SceneMaker();
    maker.shownMesh(QUAD, undefined, { extensions: { ACME_edges: {} } });
    maker.json.extensionsUsed = ['ACME_edges'];
    const heard = [];
    await saveToBytes(await steps.weld(await maker.open()), { onWarning: ({ code }) => heard.push(code) });
    expect(heard).toEqual(['STALE_EXTENSION']);
  });
});

describe('rewritten primitives', () => {
  test('keep everything around them, and their sparse targets and names', async () => {
    const source = await richScene().open();
    const glb = await saveToBytes(await steps.weld(source));
    expect(await validatorErrors(glb)).toEqual([]);
    const { meshes, accessors, skins, animations } = jsonOf(glb);
    const [{ attributes, targets, extensions }] = meshes[0].primitives;
    expect(accessors[targets[0].POSITION]).toMatchObject({ count: 4, sparse: { count: 1 }, max: [0, 0, 1] });
    expect(accessors[attributes.WEIGHTS_0]).toMatchObject({ name: 'weights', extras: { a: 1 } });
    expect(extensions).toEqual(source.gltf.meshes[0].primitives[0].extensions);
    const values = await valuesOf(await open(glb));
    expect(values[skins[0].inverseBindMatrices][13]).toBe(-1);
    expect(values[animations[0].samplers[0].output]).toEqual([0, 1, 0, 0, 3, 0]);
    expect(values).toHaveLength(source.gltf.accessors.length + 1);
  });

  test.each([undefined, 'meshopt'])('align narrow attributes (compression: %s)', async (step) => {
    const maker = new SceneMaker();
    const corners = (components, scale) => Array.from({ length: 3 * components }, (_, at) => at * scale);
    const attributes = {
      COLOR_0: maker.accessor(Uint8Array.from(corners(3, 20)), 'VEC3', { normalized: true }),
      _ID: maker.accessor(Uint8Array.from(corners(1, 1))),
      _SHORTS: maker.accessor(Int16Array.from(corners(3, -100)), 'VEC3'),
    };
    maker.shownMesh(QUAD.slice(0, 9), undefined, { attributes });
    const asset = await steps.weld(await maker.open());
    const glb = await saveToBytes(step ? await steps[step](asset) : asset);
    expect(await validatorErrors(glb)).toEqual([]);
    const [primitive] = (await readDocument(glb)).getRoot().listMeshes()[0].listPrimitives();
    expect(Object.keys(attributes).map((name) => [...primitive.getAttribute(name).getArray()])).toEqual([
      corners(3, 20),
      corners(1, 1),
      corners(3, -100).map((value) => value + 0),
    ]);
  });

  test.each([
    [256, Uint8Array, 5123],
    [65_536, Uint16Array, 5125],
  ])('widen indices that would restart a strip: %i vertices', async (count, Indices, componentType) => {
    const maker = new SceneMaker();
    const POSITION = maker.accessor(new Int16Array(3 * count), 'VEC3');
    const indices = maker.accessor(Indices.of(0, 1, count - 1));
    maker.json.meshes.push({ primitives: [{ attributes: { POSITION }, indices }] });
    const copy = await reopened(await steps.dequantize(await maker.open()));
    const [primitive] = await primitivesOf(copy);
    expect([primitive.indices.componentType, ...primitive.indices.array]).toEqual([
      componentType,
      0,
      1,
      count - 1,
    ]);
  });

  test('leave what they shared with others intact, and take the rest out of a shared view', async () => {
    const maker = new SceneMaker();
    const floats = [...QUAD, ...QUAD.map((value) => value + 5), ...Array(3000).fill(1)];
    const bufferView = maker.view(Float32Array.from(floats), { byteStride: 12 });
    const part = (byteOffset, count, low, high) =>
      maker.raw({ bufferView, byteOffset, count, componentType: 5126, type: 'VEC3', min: low, max: high });
    const [own, shared] = [part(0, 6, [0, 0, 0], [1, 1, 0]), part(72, 6, [5, 5, 5], [6, 6, 5])];
    const primitives = [own, shared, part(144, 999, [1, 1, 1], [1, 1, 1])].map((POSITION) => ({
      attributes: { POSITION },
    }));
    maker.json.meshes.push({ primitives: [...primitives, { attributes: { POSITION: shared }, mode: 0 }] });
    maker.node({ mesh: 0 });
    const glb = await saveToBytes(await steps.normals(await maker.open()));
    const copy = await open(glb);
    expect(await validatorErrors(glb)).toEqual([]);
    expect([...(await primitivesOf(copy))[3].attributes.POSITION.array]).toEqual(floats.slice(18, 36));
    expect(copy.gltf.bufferViews[0].byteLength).toBe(72);
  });

  test('are stored once if they are equal, and without the vertices of others', async () => {
    const maker = sheets(1, 20);
    const [primitive] = maker.json.meshes[0].primitives;
    maker.json.meshes[0].primitives.push(
      { ...primitive },
      { ...primitive, indices: maker.accessor(Uint16Array.of(0, 1, 20)) },
    );
    const { meshes, accessors } = jsonOf(await saveToBytes(await steps.weld(await maker.open())));
    expect(meshes[0].primitives[1]).toEqual(meshes[0].primitives[0]);
    expect(meshes[0].primitives.map(({ attributes }) => accessors[attributes.POSITION].count)).toEqual([
      400, 400, 3,
    ]);
  });

  test.each([undefined, { ACME_tag: { mesh: 1 } }])(
    'are left out when empty, with their mesh (%j)',
    async (extensions) => {
      const maker = new SceneMaker();
      maker.shownMesh(Array(9).fill(0));
      maker.shownMesh();
      Object.assign(maker.json, { extensions, extensionsUsed: extensions && ['ACME_tag'] });
      const heard = [];
      const glb = await saveToBytes(await steps.clean(await maker.open()), {
        onWarning: ({ code }) => heard.push(code),
      });
      expect([heard, await validatorErrors(glb)]).toEqual([['EMPTY_PRIMITIVE'], []]);
      expect(jsonOf(glb).nodes).toEqual([{}, { mesh: extensions ? 1 : 0 }]);
      expect(await figures(glb)).toMatchObject({ triangles: 2 });
    },
  );

  test('have the bounds of their finite values', async () => {
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.float(), fc.float(), fc.float()), { maxLength: 30 }),
        async (points) => {
          const [{ min, max }] = await extentsOf([Float32Array.from(points.flat())]);
          for (const axis of [0, 1, 2]) {
            const finite = points.map((point) => point[axis]).filter(Number.isFinite);
            const expected = finite.length > 0 ? [Math.min(...finite), Math.max(...finite)] : [0, 0];
            expect([min[axis] + 0, max[axis] + 0]).toEqual(expected.map((value) => value + 0));
          }
        },
      ),
      seeded(100),
    );
  });
});

test('JSON in pieces is what JSON.stringify gives, and no piece is long', () => {
  fc.assert(
    fc.property(fc.jsonValue(), fc.jsonValue(), (a, b) => {
      const many = Array.from({ length: 6000 }, (_, at) => (at % 100 === 0 ? a : at));
      const value = { a, gone: undefined, many, nested: [[b, many, b]], keyed: { ...many } };
      const pieces = [...jsonPieces(value)];
      expect(pieces.join('') === JSON.stringify(value)).toBe(true);
      expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(JSON.stringify(many).length);
    }),
    seeded(5),
  );
});
