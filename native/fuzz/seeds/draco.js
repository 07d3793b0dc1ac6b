import { encodeStream, shapes } from '../../../test/support/draco-streams.js';

export default async function seeds() {
  const streams = [];
  for (const shape of Object.values(shapes)) {
    const mesh = shape(4);
    const { position, indices } = mesh;
    for (const level of [0, 5, 7, 10]) streams.push(encodeStream(mesh, { level, bits: [7, 5, 6] }));
    streams.push(encodeStream(shape(7), { level: 10 }), encodeStream({ position, indices }));
  }
  // Large enough for valence coding.
  for (const shape of [shapes['torus with holes'], shapes.sphere]) {
    const { position, indices } = shape(24);
    streams.push(encodeStream({ position, indices }, { bits: [2] }));
  }
  const skinned = shapes.skinned(3);
  skinned.others[0].name = 'joints';
  for (const bits of [[], [7, 5, 6]]) {
    streams.push(encodeStream(skinned, { bits }), encodeStream(skinned, { bits, method: 0, level: 10 }));
    streams.push(encodeStream({ ...skinned, indices: undefined }, { bits, method: 0 }));
  }
  return streams.flatMap((stream) => [0, 0xe6].map((request) => Uint8Array.from([...stream, request])));
}
