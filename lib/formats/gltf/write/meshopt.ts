// EXT_meshopt_compression, by meshoptimizer in a worker.

import type { MeshoptBits } from '../../../asset/encoding.js';
import {
  describeAccessor,
  mapAttributes,
  type PackedAttributes,
  type PackedPrimitive,
  type Subject,
  Target,
} from '../../../edit/packed.js';
import type { PlainPacker } from '../../../edit/packer.js';
import type { GltfAccessor } from '../../../gltf/types.js';
import {
  type AccessorData,
  type Attributes,
  COMPONENT_COUNTS,
  Mode,
  vertexCountOf,
} from '../../../native/geometry.js';
import { streamsOf } from '../../../native/marshal-geometry.js';
import { runInWorker } from '../../../workers/pool.js';
import type { EncodedStream, encodePrimitives, RawPrimitive } from '../../../workers/tasks/meshopt-encode.js';

export async function packMeshopt(
  subjects: Subject[],
  bits: MeshoptBits,
  packer: PlainPacker,
): Promise<PackedPrimitive[]> {
  const suits = ({ geometry }: Subject): boolean =>
    streamsOf(geometry).every(({ data }) => !data.type.startsWith('MAT'));
  const primitives = subjects.filter(suits).map(rawPrimitive);
  const { signal } = packer;
  const task = 'meshopt-encode';
  const results = (
    await runInWorker<typeof encodePrimitives>(task, 'encodePrimitives', { primitives, bits }, { signal })
  ).values();

  return subjects.map((subject) => {
    if (!suits(subject)) return packer.primitive(subject);
    const { mode, attributes, targets, indices } = subject.geometry;
    const streams = (results.next().value as EncodedStream[]).values();
    const next = (data: AccessorData): GltfAccessor =>
      describe(data, streams.next().value as EncodedStream, packer);
    const nextAll = (set: Attributes): PackedAttributes => mapAttributes(set, next);
    return {
      mode,
      attributes: nextAll(attributes),
      targets: targets.map(nextAll),
      indices: indices && next(indices),
    };
  });
}

function rawPrimitive({ geometry }: Subject): RawPrimitive {
  return {
    isTriangles: geometry.mode === Mode.TRIANGLES,
    vertexCount: vertexCountOf(geometry),
    indices: geometry.indices?.array,
    streams: streamsOf(geometry).map(({ name, data, target }) => ({
      semantic: name,
      isDelta: target !== undefined,
      array: data.array,
      components: COMPONENT_COUNTS[data.type],
    })),
  };
}

function describe(
  data: AccessorData,
  { bytes, layout, accessor }: EncodedStream,
  packer: PlainPacker,
): GltfAccessor {
  const use =
    layout.mode === 'ATTRIBUTES'
      ? { byteStride: layout.byteStride, target: Target.VERTICES }
      : { target: Target.INDICES };
  const bufferView = packer.addView({ ...use, arrays: [bytes], meshopt: layout });
  return { ...describeAccessor(data), bufferView, count: layout.count, ...accessor };
}
