// Tiny files that claim to be huge.
import { MeshoptEncoder } from 'meshoptimizer/encoder';
import { encodeStream } from '../../test/support/draco-streams.js';
import { heightField } from './height-field.js';

await MeshoptEncoder.ready;

const gltf = (properties) => Buffer.from(JSON.stringify({ asset: { version: '2.0' }, ...properties }));

const zeros = (count, primitives = 1) => ({
  accessors: [{ componentType: 5126, type: 'VEC3', count }],
  meshes: [{ primitives: new Array(primitives).fill({ attributes: { POSITION: 0 } }) }],
});

/** A triangle whose face count, the varint at `offset` of the stream, says 268 million. */
function dracoClaim(method, offset) {
  const stream = encodeStream(
    { position: Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0), indices: Uint32Array.of(0, 1, 2) },
    { method },
  );
  return Buffer.concat([
    stream.subarray(0, offset),
    Uint8Array.of(0xff, 0xff, 0xff, 0x7f),
    stream.subarray(offset + 1),
  ]);
}

const ply = (format) =>
  Buffer.from(
    `ply\nformat ${format} 1.0\nelement vertex 300000000\nproperty float x\nproperty float y\nproperty float z\nend_header\n0 0 0\n`,
  );

/** A document whose first buffer, with a view on all of it, is `bytes`. */
const withData = (bytes, { bufferViews, buffers = [], ...properties }) =>
  gltf({
    buffers: [
      { byteLength: bytes.length, uri: `data:;base64,${Buffer.from(bytes).toString('base64')}` },
      ...buffers,
    ],
    bufferViews: bufferViews ?? [{ buffer: 0, byteLength: bytes.length }],
    ...properties,
  });

/** Zeros with a few thousand sparse values, which seem to vouch for them each time that they are read. */
function sparseClaim(count, primitives) {
  const { accessors, meshes } = zeros(count, primitives);
  accessors[0].sparse = {
    count: 3000,
    indices: { bufferView: 0, componentType: 5125 },
    values: { bufferView: 0 },
  };
  return withData(new Uint8Array(36_000), { accessors, meshes });
}

const INSTANCED_BY_POSITIONS = {
  mesh: 0,
  extensions: { EXT_mesh_gpu_instancing: { attributes: { TRANSLATION: 0 } } },
};

/** One stream, which its accessor plays down, for many primitives, or for the instances of many nodes. */
function sharedDraco(primitives, nodes) {
  const { attributes, indices } = heightField(200);
  const position = attributes.POSITION.map((value, at) => (at % 3 === 1 ? 0 : value));
  const { accessors, meshes } = zeros(3, primitives);
  meshes[0].primitives[0].extensions = {
    KHR_draco_mesh_compression: { bufferView: 0, attributes: { POSITION: 0 } },
  };
  return withData(encodeStream({ position, indices: Uint32Array.from(indices) }), {
    accessors,
    meshes,
    nodes,
  });
}

/** Views of 24 MB on the same few compressed bytes, of which each accessor takes `count` elements. */
function meshoptClaim(views, count, primitives) {
  const layout = { count: 2_000_000, byteStride: 12, mode: 'ATTRIBUTES' };
  const byteLength = layout.count * layout.byteStride;
  const stream = MeshoptEncoder.encodeGltfBuffer(
    new Uint8Array(byteLength),
    layout.count,
    12,
    layout.mode,
    1,
  );
  const extensions = { KHR_meshopt_compression: { buffer: 0, byteLength: stream.length, ...layout } };
  return withData(stream, {
    buffers: [{ byteLength }],
    bufferViews: new Array(views).fill({ buffer: 1, byteLength, extensions }),
    accessors: Array.from({ length: views }, (_, bufferView) => ({
      ...zeros(count).accessors[0],
      bufferView,
    })),
    meshes: [
      {
        primitives: Array.from({ length: primitives }, (_, at) => ({ attributes: { POSITION: at % views } })),
      },
    ],
  });
}

/** By file name. */
export const bombs = () => ({
  'zeros.gltf': gltf(zeros(300_000_000)),
  'zeros-many-times.gltf': gltf(zeros(1_000_000, 5000)),
  'zeros-in-parts.gltf': gltf(zeros(4_000_000, 1000)),
  'sparse.gltf': sparseClaim(4_000_000_000, 1),
  'sparse-many-times.gltf': sparseClaim(1_500_000, 2000),
  'draco-many-times.gltf': sharedDraco(800),
  'draco-instances.gltf': sharedDraco(1, new Array(1000).fill(INSTANCED_BY_POSITIONS)),
  'meshopt-many-times.gltf': meshoptClaim(1, 2_000_000, 2000),
  'meshopt-many-views.gltf': meshoptClaim(300, 3, 300),
  'zero-instances.gltf': gltf({
    ...zeros(3),
    accessors: [...zeros(3).accessors, ...zeros(9_000_000).accessors],
    extensionsUsed: ['EXT_mesh_gpu_instancing'],
    nodes: [{ mesh: 0, extensions: { EXT_mesh_gpu_instancing: { attributes: { TRANSLATION: 1 } } } }],
  }),
  'cycle.gltf': gltf({
    nodes: [{ children: [1] }, { children: [2] }, { children: [1] }],
    scenes: [{ nodes: [0] }],
  }),
  'doubling.gltf': gltf({
    ...zeros(3),
    nodes: Array.from({ length: 120 }, (_, i) =>
      i < 118 ? { children: [2 + i - (i % 2), 3 + i - (i % 2)] } : { mesh: 0 },
    ),
    scenes: [{ nodes: [0] }],
  }),
  'nesting.gltf': Buffer.from(`{"extras":${'['.repeat(100_000)}`),
  'sequential.drc': dracoClaim(0, 11),
  'edgebreaker.drc': dracoClaim(1, 13),
  'ascii.ply': ply('ascii'),
  'binary.ply': ply('binary_little_endian'),
  'count.stl': Buffer.alloc(134).fill(0x7f, 80, 84),
});
