// Tiny files that claim to be huge.
import { encodeStream } from '../../test/support/draco-streams.js';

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

/** By file name. */
export const bombs = () => ({
  'zeros.gltf': gltf(zeros(300_000_000)),
  'zeros-many-times.gltf': gltf(zeros(1_000_000, 5000)),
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
