// The generated glTF scenes.
import { bytesOf, GltfFile } from './gltf-file.js';
import { heightField, loosen } from './height-field.js';

// Generating terrain takes longer than writing it, so large scenes repeat their tiles.
const DISTINCT_TILES = 32;

/** `meshes` tiles of `side` by `side` vertices, each turned into a primitive by `add`. */
function tiled(
  name,
  { meshes, side, shape = (field) => field, embed, kinds = DISTINCT_TILES },
  add = (file, field) => file.primitive(field),
) {
  const make = async (path) => {
    const file = new GltfFile(path);
    const tiles = [];
    for (let mesh = 0; mesh < meshes; mesh++) {
      const seed = mesh % kinds;
      tiles[seed] ??= await shape(heightField(side, seed));
      file.mesh(await add(file, tiles[seed]));
    }
    file.finish({ embed });
  };
  return { name, make };
}

function addInterleaved(file, field) {
  const vertices = new Float32Array(field.count * 8);
  const offsets = { POSITION: 0, NORMAL: 3, TEXCOORD_0: 6 };
  for (const [name, array] of Object.entries(field.attributes)) {
    const size = array.length / field.count;
    for (let i = 0; i < array.length; i++)
      vertices[Math.floor(i / size) * 8 + offsets[name] + (i % size)] = array[i];
  }
  const bufferView = file.view(vertices, { byteStride: 32 });
  return file.primitive(field, (array, name) =>
    name ? { bufferView, byteOffset: offsets[name] * 4 } : { bufferView: file.view(array) },
  );
}

/** Normalised int16 positions, int8 normals and uint16 UVs, padded to four bytes as the specification asks. */
function quantize({ count, attributes, indices }) {
  const pack = (array, Type, full, padded) => {
    const size = array.length / count;
    const packed = new Type(count * padded);
    for (let i = 0; i < array.length; i++)
      packed[Math.floor(i / size) * padded + (i % size)] = Math.round(array[i] * full);
    return packed;
  };
  const POSITION = pack(attributes.POSITION, Int16Array, 32_767, 4);
  const NORMAL = pack(attributes.NORMAL, Int8Array, 127, 4);
  return {
    count,
    attributes: { POSITION, NORMAL, TEXCOORD_0: pack(attributes.TEXCOORD_0, Uint16Array, 65_535, 2) },
    indices,
  };
}

function addQuantized(file, field) {
  file.require('KHR_mesh_quantization');
  return file.primitive(field, (array, name) =>
    name
      ? { bufferView: file.view(array, { byteStride: array.byteLength / field.count }), normalized: true }
      : { bufferView: file.view(array) },
  );
}

async function addMeshopt(file, field) {
  const { MeshoptEncoder } = await import('meshoptimizer');
  await MeshoptEncoder.ready;
  file.require('KHR_mesh_quantization');
  file.require('EXT_meshopt_compression');
  file.json.buffers[1] ??= { byteLength: 0, extensions: { EXT_meshopt_compression: { fallback: true } } };
  const fallback = file.json.buffers[1];
  return file.primitive(field, (array, name) => {
    const [count, mode] = name ? [field.count, 'ATTRIBUTES'] : [array.length, 'TRIANGLES'];
    const byteStride = array.byteLength / count;
    const stored = file.store(MeshoptEncoder.encodeGltfBuffer(bytesOf(array), count, byteStride, mode, 0));
    const extensions = { EXT_meshopt_compression: { ...stored, count, byteStride, mode } };
    const view = {
      buffer: 1,
      byteOffset: fallback.byteLength,
      byteLength: array.byteLength,
      extensions,
      ...(name && { byteStride }),
    };
    fallback.byteLength += array.byteLength;
    return { bufferView: file.json.bufferViews.push(view) - 1, ...(name && { normalized: true }) };
  });
}

/** Eight targets that each move a tenth of the vertices. */
function addSparseTargets(file, field) {
  const targets = Array.from({ length: 8 }, (_, target) => {
    const indices = Uint32Array.from({ length: Math.floor(field.count / 10) }, (_, i) => i * 10 + target);
    const values = Float32Array.from({ length: indices.length * 3 }, (_, i) => Math.sin(i + target) / 100);
    const sparse = {
      count: indices.length,
      indices: { bufferView: file.view(indices), componentType: 5125 },
      values: { bufferView: file.view(values) },
    };
    return {
      POSITION: file.accessor(values, 3, field.count, {
        sparse,
        min: [-0.01, -0.01, -0.01],
        max: [0.01, 0.01, 0.01],
      }),
    };
  });
  return { ...file.primitive(field), targets };
}

/** Compressed by glTF-Transform with its default settings. */
function withDraco(name, layout) {
  const make = async (path) => {
    await tiled(name, layout).make(path);
    const { KHRDracoMeshCompression } = await import('@gltf-transform/extensions');
    const io = await (await import('../peers/gltf-transform.js')).createIo({ encoders: true });
    const document = await io.read(path);
    document.createExtension(KHRDracoMeshCompression).setRequired(true);
    await io.write(path, document);
  };
  return { name, make };
}

/** 600 MB of JSON proper, in the extras of 20,000 nodes. */
function addLongExtras(file, field) {
  file.json.nodes.push({ extras: { note: 'survey data '.repeat(2500) } });
  return file.primitive(field);
}

const LARGE = { meshes: 32, side: 512 };

export const packed = tiled('packed.glb', LARGE);
export const interleaved = tiled('interleaved.glb', LARGE, addInterleaved);
export const quantized = tiled('quantized.glb', { ...LARGE, shape: quantize }, addQuantized);
export const meshopt = tiled('meshopt.glb', { ...LARGE, shape: quantize }, addMeshopt);
export const sparse = tiled('sparse.glb', { meshes: 8, side: 512 }, addSparseTargets);
export const loose = tiled('loose.glb', { meshes: 32, side: 256, shape: loosen });
export const draco = withDraco('draco.glb', { meshes: 32, side: 257 });
export const dracoSingle = withDraco('draco-single.glb', { meshes: 1, side: 1025 });
export const dracoSmall = withDraco('draco-small.glb', { meshes: 500, side: 33 });
export const smallMeshes = tiled('small-meshes.glb', { meshes: 50_000, side: 5 });
export const fewSmallMeshes = tiled('few-small-meshes.glb', { meshes: 5000, side: 5 });
export const distinctSmallMeshes = tiled('distinct-meshes.glb', { meshes: 50_000, side: 5, kinds: Infinity });
export const moreSmallMeshes = tiled('more-small-meshes.glb', { meshes: 500_000, side: 5 });
export const threeGigabytes = tiled('3gb.glb', { ...LARGE, meshes: 205 });
export const fiveGigabytes = tiled('5gb.gltf', { ...LARGE, meshes: 342 });
export const embedded = tiled('embedded.gltf', { ...LARGE, meshes: 31, embed: true });
export const longJson = tiled('long-json.gltf', { meshes: 20_000, side: 5 }, addLongExtras);

export const someMeshes = tiled('some-meshes.glb', { meshes: 32, side: 257 });
export const oneMesh = tiled('one-mesh.glb', { meshes: 1, side: 1025 });
export const singleMesh = tiled('single-mesh.glb', { meshes: 1, side: 4096 });
