import { Document, NodeIO } from '@gltf-transform/core';
import { ALL_EXTENSIONS, EXTMeshoptCompression, KHRDracoMeshCompression } from '@gltf-transform/extensions';
import draco3d from 'draco3d';
import { MeshoptDecoder, MeshoptEncoder } from 'meshoptimizer';
import { describe, expect, test } from 'vitest';
import { heightField } from '../../benchmarks/scenes/height-field.js';
import { inspect, open } from '../../lib/index.js';
import { bufferOf, collect, spyFileSystem } from '../support/gltf-maker.js';

await Promise.all([MeshoptEncoder.ready, MeshoptDecoder.ready]);
const io = new NodeIO().registerExtensions(ALL_EXTENSIONS).registerDependencies({
  'draco3d.encoder': await draco3d.createEncoderModule(),
  'draco3d.decoder': await draco3d.createDecoderModule(),
  'meshopt.encoder': MeshoptEncoder,
  'meshopt.decoder': MeshoptDecoder,
});

/** Height fields compressed by glTF-Transform, and what it reads back from them. */
async function compressed(Extension, sides) {
  const document = new Document();
  const buffer = document.createBuffer();
  const accessor = (array, type) => document.createAccessor().setArray(array).setType(type).setBuffer(buffer);
  for (const [seed, side] of sides.entries()) {
    const { attributes, indices } = heightField(side, seed);
    const primitive = document.createPrimitive().setIndices(accessor(indices, 'SCALAR'));
    primitive.setAttribute('POSITION', accessor(attributes.POSITION, 'VEC3'));
    primitive.setAttribute('TEXCOORD_0', accessor(attributes.TEXCOORD_0, 'VEC2'));
    document.createMesh().addPrimitive(primitive);
  }
  document.createExtension(Extension).setRequired(true);
  const { json, resources } = await io.writeJSON(document);
  const meshes = (await io.readJSON({ json: structuredClone(json), resources })).getRoot().listMeshes();
  const files = () => spyFileSystem({ ...resources, 'a.gltf': Buffer.from(JSON.stringify(json)) });
  return { json, resources, files, expected: meshes.map((mesh) => mesh.listPrimitives()[0]) };
}

function expectPrimitive({ attributes, indices }, expected) {
  expect(
    bufferOf(Uint32Array.from(indices.array)).equals(
      bufferOf(Uint32Array.from(expected.getIndices().getArray())),
    ),
  ).toBe(true);
  for (const name of expected.listSemantics()) {
    expect(bufferOf(attributes[name].array).equals(bufferOf(expected.getAttribute(name).getArray()))).toBe(
      true,
    );
  }
}

describe('KHR_draco_mesh_compression', () => {
  test.each([
    [18, 5121, Uint16Array],
    [257, 5123, Uint32Array],
  ])(
    'trusts a stream of side %i over accessors with wrong counts and index type %i',
    async (side, componentType, Widened) => {
      const { json, files, expected } = await compressed(KHRDracoMeshCompression, [side]);
      const { attributes, indices } = json.meshes[0].primitives[0];
      json.accessors[attributes.POSITION].count = 7;
      Object.assign(json.accessors[indices], { componentType, count: 3 });
      const asset = await open('a.gltf', { fs: files() });
      const [primitive] = await collect(asset.primitives());
      expectPrimitive(primitive, expected[0]);
      expect(primitive.indices.array).toBeInstanceOf(Widened);
      expect(new Set(asset.warnings.map(({ code }) => code))).toEqual(
        new Set(['DRACO_COUNT_MISMATCH', 'DRACO_INDICES_WIDENED']),
      );
      expect((await inspect(asset)).triangles).toBe(2 * (side - 1) ** 2);
    },
  );

  test('loads attributes outside the stream, and serves readAccessor', async () => {
    const { json, resources, files, expected } = await compressed(KHRDracoMeshCompression, [4]);
    const { attributes, indices } = json.meshes[0].primitives[0];
    resources['ids.bin'] = bufferOf(Float32Array.from({ length: 16 }, (_, i) => i));
    const buffer = json.buffers.push({ uri: 'ids.bin', byteLength: 64 }) - 1;
    const bufferView = json.bufferViews.push({ buffer, byteLength: 64 }) - 1;
    attributes._ID = json.accessors.push({ bufferView, componentType: 5126, type: 'SCALAR', count: 16 }) - 1;
    const asset = await open('a.gltf', { fs: files() });

    expect((await collect(asset.primitives()))[0].attributes._ID.array[15]).toBe(15);
    const positions = expected[0].getAttribute('POSITION').getArray();
    expect((await asset.readAccessor(attributes.POSITION)).array).toEqual(positions);
    expect((await asset.readAccessor(attributes.POSITION, { start: 2, count: 3 })).array).toEqual(
      positions.slice(6, 15),
    );
    expect((await asset.readAccessor(indices, { as: 'float32' })).array).toEqual(
      Float32Array.from(expected[0].getIndices().getArray()),
    );
    expect(asset.warnings).toEqual([]);
  });

  test('names the primitive whose stream is broken', async () => {
    const { json, resources, files } = await compressed(KHRDracoMeshCompression, [4, 4]);
    const { bufferView } = json.meshes[1].primitives[0].extensions.KHR_draco_mesh_compression;
    Object.values(resources)[0][json.bufferViews[bufferView].byteOffset] = 0;
    await expect(inspect('a.gltf', { fs: files() })).rejects.toMatchObject({
      code: 'INVALID_DRACO',
      pointer: '/meshes/1/primitives/0/extensions/KHR_draco_mesh_compression',
    });
  });
});

describe('EXT_meshopt_compression', () => {
  test.each([[[200]], [[5, 9, 200, 4, 120]]])(
    'decodes meshes of sides %j, each view once, and never opens the fallback',
    async (sides) => {
      const { json, files, expected } = await compressed(EXTMeshoptCompression, sides);
      json.buffers[1].uri = 'fallback.bin';
      const fs = files();
      const primitives = await collect((await open('a.gltf', { fs })).primitives({ readAheadBytes: 0 }));
      expect(primitives).toHaveLength(sides.length);
      for (const [index, primitive] of primitives.entries()) expectPrimitive(primitive, expected[index]);
      expect(fs.opened).not.toContain('fallback.bin');
      expect(fs.reads.filter(({ path }) => path !== 'a.gltf')).toHaveLength(json.bufferViews.length);
    },
  );
});
