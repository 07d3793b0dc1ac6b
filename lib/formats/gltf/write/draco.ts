// KHR_draco_mesh_compression, which is for triangles alone.

import { describeAccessor, mapAttributes, type PackedPrimitive, type Subject } from '../../../edit/packed.js';
import type { PlainPacker } from '../../../edit/packer.js';
import { DEFAULT_LIMITS } from '../../../limits.js';
import { AccessorData, Component, FULL_SCALE, Mode } from '../../../native/geometry.js';
import { triangleCountOf } from '../../../native/marshal-geometry.js';
import { triangulateGeometry } from '../../../native/reshape.js';
import { decodeDraco } from '../../../workers/draco.js';
import { type DracoEncodeOptions, type EncodedDraco, encodeDraco } from '../../../workers/draco-encode.js';

const NO_LIMITS = { ...DEFAULT_LIMITS, maxDecodedBytes: Infinity, maxExpansion: Infinity };

interface Compressed extends EncodedDraco {
  /** As a reader will get them. */
  positions: AccessorData;
}

export async function packDraco(
  subjects: Subject[],
  options: DracoEncodeOptions,
  packer: PlainPacker,
): Promise<PackedPrimitive[]> {
  const streams = await Promise.all(subjects.map((subject) => compress(subject, options, packer.signal)));
  return subjects.map((subject, item) => {
    const stream = streams[item];
    return stream ? describe(subject, stream, packer) : packer.primitive(subject);
  });
}

async function compress(
  { geometry }: Subject,
  options: DracoEncodeOptions,
  signal: AbortSignal,
): Promise<Compressed | undefined> {
  const { POSITION } = geometry.attributes;
  const hasMatrix = Object.values(geometry.attributes).some(({ type }) => type.startsWith('MAT'));
  if (POSITION === undefined || hasMatrix || triangleCountOf(geometry) === 0) return undefined;
  const encoded = await encodeDraco(await triangulateGeometry(geometry, signal), options, signal);
  if (encoded.indexCount === 0) return undefined;

  const { componentType, normalized } = POSITION;
  const attributes = [{ id: encoded.attributes.POSITION, componentType, normalized, toFloat: false }];
  const job = { cost: POSITION.array.byteLength, signal };
  const [decoded] = await decodeDraco(
    [{ input: encoded.bytes, skipIndices: true, attributes }],
    NO_LIMITS,
    job,
  );
  return { ...encoded, positions: new AccessorData(decoded.attributes[0].array, 'VEC3') };
}

function describe(subject: Subject, stream: Compressed, packer: PlainPacker): PackedPrimitive {
  const { vertexCount: count, indexCount } = stream;
  const attributes = mapAttributes(subject.geometry.attributes, (data) => ({
    ...describeAccessor(data),
    count,
  }));
  packer.bound(attributes.POSITION, stream.positions);
  const componentType = count <= FULL_SCALE[Component.UINT16] ? Component.UINT16 : Component.UINT32;
  return {
    mode: Mode.TRIANGLES,
    attributes,
    indices: { componentType, count: indexCount, type: 'SCALAR' },
    targets: packer.targets(subject),
    draco: { bufferView: packer.addView({ arrays: [stream.bytes] }), attributes: stream.attributes },
  };
}
