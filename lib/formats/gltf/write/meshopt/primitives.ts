// Compresses a batch of primitives with meshopt, into views that they share.

import type { MeshoptCompression } from '../../../../asset/encoding.js';
import { pointerTo } from '../../../../asset/parts.js';
import type { PackedAttributes, PackedPrimitive, Subject } from '../../../../edit/packed.js';
import type { PlainPacker } from '../../../../edit/packer.js';
import { type Attributes, mapAttributes } from '../../../../native/geometry.js';
import { streamsOf } from '../../../../native/marshal-geometry.js';
import type { MeshoptCoding, MeshoptPrimitive } from '../../../../native/meshopt.js';
import { meshoptCodings } from '../../../../precision/meshopt-codings.js';
import type { StreamMeter } from '../../../../precision/streams.js';
import { encode } from './encode.js';

export async function packMeshopt(
  subjects: Subject[],
  compression: MeshoptCompression,
  meter: StreamMeter,
  packer: PlainPacker,
): Promise<PackedPrimitive[]> {
  const { signal } = packer;
  // The columns of a matrix have padding of their own.
  const suited = subjects.filter(({ geometry }) =>
    streamsOf(geometry).every(({ data }) => !data.type.startsWith('MAT')),
  );
  const codings = await meshoptCodings(await meter.measure(suited, signal), compression.bits, signal);
  const encoded = await encode(
    suited.map((subject, item) => toEncode(subject, codings[item])),
    {
      compression,
      signal,
      addView: (view) => packer.addView(view),
      place: (item) => ({ pointer: pointerTo(suited[item].ref) }),
    },
  );

  let item = 0;
  return subjects.map((subject) => {
    if (subject !== suited[item]) return packer.primitive(subject);
    const { mode, attributes, targets } = subject.geometry;
    const accessors = encoded[item++];
    let next = 0;
    const nextAll = (set: Attributes): PackedAttributes => mapAttributes(set, () => accessors[next++]);
    return { mode, attributes: nextAll(attributes), targets: targets.map(nextAll), indices: accessors[next] };
  });
}

function toEncode({ geometry, keepsOrder }: Subject, codings: MeshoptCoding[]): MeshoptPrimitive {
  const streams = streamsOf(geometry).map(({ name, data, target }, at) => ({
    data,
    coding: codings[at],
    kind: target === undefined ? name : `${name} target`,
    isPositions: name === 'POSITION',
    isTarget: target !== undefined,
  }));
  return { mode: geometry.mode, indices: geometry.indices?.array, streams, keepsOrder };
}
