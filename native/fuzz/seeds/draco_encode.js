import { shapes } from '../../../test/support/draco-streams.js';

const FLOATS = 6;
const [NORMAL, TEXCOORD, JOINTS, WEIGHTS] = [1, 3, 5, 6];

/** One byte a value, as draco_encode.cc reads them. */
const values = (floats, scale) => floats.map((value) => Math.round(32 + scale * value));
const shapeOf = (type, components) => type + 16 * (components - 1);

export default function seeds() {
  return Object.entries(shapes).flatMap(([name, shape]) =>
    [3, name === 'seams' ? 6 : 14].flatMap((size) => {
      const { position, normal, texcoord, indices } = shape(size);
      const count = position.length / 3;
      const attributes = [
        [FLOATS, 11, ...values(position, 7)],
        [NORMAL, shapeOf(FLOATS, 3), 8, ...values(normal, 30)],
        [TEXCOORD, shapeOf(FLOATS, 2), 10, ...values(texcoord, 200)],
        [JOINTS, shapeOf(1, 2), 0, ...values(texcoord, 4)],
        [WEIGHTS, shapeOf(FLOATS, 2), 8, ...values(texcoord, 9)],
      ];
      // The first byte holds the level and the mode: 197 is a point cloud.
      return [
        [0, 1],
        [7, 3],
        [10, 5],
        [197, 2],
      ].map(([setup, used]) =>
        Uint8Array.from([setup, count - 1, used - 1, ...attributes.slice(0, used).flat(), ...indices]),
      );
    }),
  );
}
