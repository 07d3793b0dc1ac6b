// KHR_draco_mesh_compression, which is for triangles alone.

import type { DracoCompression } from '../../../asset/encoding.js';
import { pointerTo } from '../../../asset/parts.js';
import { describeAccessor, type PackedPrimitive, type Subject } from '../../../edit/packed.js';
import type { PlainPacker } from '../../../edit/packer.js';
import { type EncodedDraco, encodeDraco } from '../../../native/draco-encode.js';
import { Component, FULL_SCALE, Mode, mapAttributes } from '../../../native/geometry.js';
import { triangleCountOf } from '../../../native/marshal-geometry.js';
import { dracoGrids } from '../../../precision/draco-grids.js';
import type { StreamMeter } from '../../../precision/streams.js';

export async function packDraco(
  subjects: Subject[],
  { level, bits }: DracoCompression,
  meter: StreamMeter,
  packer: PlainPacker,
): Promise<PackedPrimitive[]> {
  const chosen = subjects.filter(isCompressible);
  const measured = await meter.measure(chosen, packer.signal);
  const streams = await encodeDraco(
    chosen.map(({ geometry, keepsOrder }, item) => ({
      geometry,
      grids: dracoGrids(measured[item], bits),
      keepOrder: keepsOrder,
    })),
    {
      level,
      limits: packer.limits,
      signal: packer.signal,
      place: (item = 0) => ({ pointer: pointerTo(chosen[item].ref) }),
    },
  );
  let next = 0;
  return subjects.map((subject) =>
    subject === chosen[next] ? describe(subject, streams[next++], packer) : packer.primitive(subject),
  );
}

function isCompressible({ geometry }: Subject): boolean {
  const hasMatrix = Object.values(geometry.attributes).some(({ type }) => type.startsWith('MAT'));
  return geometry.attributes.POSITION?.type === 'VEC3' && !hasMatrix && triangleCountOf(geometry) > 0;
}

function describe(subject: Subject, stream: EncodedDraco, packer: PlainPacker): PackedPrimitive {
  const { vertexCount: count, indexCount } = stream;
  const attributes = mapAttributes(subject.geometry.attributes, (data) =>
    Object.assign(describeAccessor(data), { count }),
  );
  Object.assign(attributes.POSITION, stream.bounds);
  const componentType = count <= FULL_SCALE[Component.UINT16] ? Component.UINT16 : Component.UINT32;
  return {
    mode: Mode.TRIANGLES,
    attributes,
    indices: { componentType, count: indexCount, type: 'SCALAR' },
    targets: packer.targets(subject),
    draco: { bufferView: packer.addView({ arrays: [stream.bytes] }), attributes: stream.attributes },
  };
}
