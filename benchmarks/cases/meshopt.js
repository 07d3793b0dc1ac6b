// Meshopt against meshoptimizer from npm, at equal precision: the defaults of the step `meshopt`.
import { join } from 'node:path';
import { createIo, digestWritten, primitivesOf } from '../peers/gltf-transform.js';
import { applying, importMeshlode } from '../peers/meshlode.js';
import * as scenes from '../scenes/gltf.js';
import { bytesOf, GltfFile } from '../scenes/gltf-file.js';
import { heightField } from '../scenes/height-field.js';

const EXTENSION = 'EXT_meshopt_compression';
const DECODES = 50;

async function importMeshoptimizer() {
  const { MeshoptEncoder: encoder, MeshoptDecoder: decoder } = await import('meshoptimizer');
  await Promise.all([encoder.ready, decoder.ready]);
  return { encoder, decoder };
}

/** A height field as meshoptimizer orders and compresses it, by semantic. */
function compress(encoder, { attributes: { POSITION, NORMAL, TEXCOORD_0 }, indices: given }, version) {
  const indices = Uint32Array.from(given);
  const [numbers, count] = encoder.reorderMesh(indices, true, true);
  const inOrder = (values, size, result, convert) => {
    const stride = result.length / count;
    for (let vertex = 0; vertex < count; vertex++) {
      for (let k = 0; k < size; k++)
        result[numbers[vertex] * stride + k] = convert(values[vertex * size + k]);
    }
    return result;
  };
  const onGrid = (values, size, exponent) => {
    const scale = 2 ** -exponent;
    const convert = (value) => (Math.round(value * scale) & 0xffffff) | (exponent << 24);
    return inOrder(values, size, new Int32Array(count * size), convert);
  };
  const view = (array, byteStride, mode, filter) => {
    const layout = { count: array.byteLength / byteStride, byteStride, mode, filter };
    return {
      layout,
      bytes: encoder.encodeGltfBuffer(bytesOf(array), layout.count, byteStride, mode, version),
    };
  };
  const normals = inOrder(NORMAL, 3, new Float32Array(4 * count), (value) => value);
  return {
    POSITION: view(onGrid(POSITION, 3, -13), 12, 'ATTRIBUTES', 'EXPONENTIAL'),
    NORMAL: view(encoder.encodeFilterOct(normals, count, 8, 10), 8, 'ATTRIBUTES', 'OCTAHEDRAL'),
    TEXCOORD_0: view(onGrid(TEXCOORD_0, 2, -12), 8, 'ATTRIBUTES', 'EXPONENTIAL'),
    indices: view(indices, 4, 'TRIANGLES'),
  };
}

const writers = {
  meshlode: applying('meshopt'),

  async meshoptimizer(path, scratch) {
    const [io, { encoder }] = [await createIo(), await importMeshoptimizer()];
    return async () => {
      const file = new GltfFile(join(scratch, 'out.glb'));
      file.require('KHR_mesh_quantization');
      file.require(EXTENSION);
      const fallback = { byteLength: 0, extensions: { [EXTENSION]: { fallback: true } } };
      file.json.buffers.push(fallback);
      for (const field of primitivesOf(await io.read(path))) {
        const views = compress(encoder, field, 0);
        const attributes = { ...field.attributes, NORMAL: new Int16Array() };
        const place = (_, name) => {
          const { bytes, layout } = views[name ?? 'indices'];
          const byteLength = layout.count * layout.byteStride;
          const extensions = { [EXTENSION]: { ...file.store(bytes), ...layout } };
          const view = { buffer: 1, byteOffset: fallback.byteLength, byteLength, extensions };
          fallback.byteLength += byteLength;
          const bufferView =
            file.json.bufferViews.push({ ...view, byteStride: name && layout.byteStride }) - 1;
          return { bufferView, normalized: name === 'NORMAL' || undefined };
        };
        const { count } = views.POSITION.layout;
        file.mesh(file.primitive({ count, attributes, indices: Uint32Array.from(field.indices) }, place));
      }
      file.finish();
      return file.path;
    };
  },
};

const writing = (name, title, scene) => ({
  name,
  title,
  scene,
  contenders: writers,
  digest: digestWritten,
  targets: { ratio: 4, size: 1.01, delay: 50 },
});

/** Both decode the same four views again and again, on one thread, into memory that they have used before. */
function decoding(name, title, version) {
  const contender = (prepare) => async () => {
    const { encoder, decoder } = await importMeshoptimizer();
    const views = Object.values(compress(encoder, heightField(512), version));
    const decode = await prepare(decoder, views);
    const decodeAll = async (rounds) => {
      const outputs = [];
      for (let round = 1; round <= rounds; round++) {
        for (const [at, view] of views.entries()) outputs[at] = await decode(view, outputs[at]);
      }
      return outputs;
    };
    await decodeAll(5);
    return () => decodeAll(DECODES);
  };
  const meshlode = contender(async () => {
    await importMeshlode({ threads: 1 });
    const { decodeMeshopt } = await import('../../dist/native/meshopt.js');
    const { release } = await import('../../dist/native/memory.js');
    return ({ bytes, layout }, last) => {
      if (last) release(last);
      return decodeMeshopt(bytes, layout, { cost: layout.count * layout.byteStride });
    };
  });
  const meshoptimizer = contender((decoder, views) => {
    const targets = new Map(
      views.map((view) => [view, new Uint8Array(view.layout.count * view.layout.byteStride)]),
    );
    return (view) => {
      const { count, byteStride, mode, filter } = view.layout;
      decoder.decodeGltfBuffer(targets.get(view), count, byteStride, view.bytes, mode, filter);
      return targets.get(view);
    };
  });
  const sumOf = (bytes) => bytes.reduce((sum, byte, at) => sum + byte * (1 + (at % 7)), 0);
  const digest = (outputs) => Object.fromEntries(outputs.map((bytes, at) => [`view ${at}`, sumOf(bytes)]));
  return { name, title, contenders: { meshlode, meshoptimizer }, digest, targets: { ratio: 2 } };
}

export default [
  writing('write-meshopt', 'convert --meshopt, 32 meshes of 4.2 M triangles', scenes.someMeshes),
  writing('write-meshopt-one-mesh', 'the same, one mesh of 2 M triangles', scenes.oneMesh),
  decoding('meshopt-warm', 'decode EXT_meshopt_compression into warm memory, 680 MB on one thread', 0),
  decoding('meshopt-warm-khr', 'the same with KHR_meshopt_compression', 1),
];
