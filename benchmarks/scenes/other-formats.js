// One height field of 2 M triangles as OBJ, STL and PLY, written without meshlode.
import { closeSync, openSync, writeSync } from 'node:fs';
import { heightField } from './height-field.js';

const SIDE = 1001;
const ROWS_PER_WRITE = 20_000;

/** `fill` gets the field, and a function that appends `count` rows of text or bytes. */
function scene(name, fill) {
  const make = (path) => {
    const file = openSync(path, 'w');
    const { count, attributes, indices } = heightField(SIDE);
    const element = (array, size) => (i) => [...array.subarray(i * size, (i + 1) * size)];
    const field = {
      vertices: count,
      faces: indices.length / 3,
      position: element(attributes.POSITION, 3),
      normal: element(attributes.NORMAL, 3),
      uv: element(attributes.TEXCOORD_0, 2),
      face: element(indices, 3),
    };
    fill(field, (rows, rowOf) => {
      for (let first = 0; first < rows; first += ROWS_PER_WRITE) {
        const batch = Array.from({ length: Math.min(ROWS_PER_WRITE, rows - first) }, (_, i) =>
          rowOf(first + i),
        );
        writeSync(file, typeof batch[0] === 'string' ? `${batch.join('\n')}\n` : Buffer.concat(batch));
      }
    });
    closeSync(file);
  };
  return { name, make };
}

const decimals = (numbers) => numbers.map((number) => number.toFixed(6)).join(' ');
const floats = (numbers) => Buffer.from(Float32Array.from(numbers).buffer);
const integers = (numbers) => Buffer.from(Uint32Array.from(numbers).buffer);

export const obj = scene('field.obj', ({ vertices, faces, position, normal, uv, face }, append) => {
  append(vertices, (i) => `v ${decimals(position(i))}`);
  append(vertices, (i) => `vt ${decimals(uv(i))}`);
  append(vertices, (i) => `vn ${decimals(normal(i))}`);
  append(
    faces,
    (i) =>
      `f ${face(i)
        .map((corner) => `${corner + 1}/${corner + 1}/${corner + 1}`)
        .join(' ')}`,
  );
});

export const binaryStl = scene('binary.stl', ({ faces, position, face }, append) => {
  append(1, () => Buffer.concat([Buffer.alloc(80), integers([faces])]));
  append(faces, (i) => Buffer.concat([floats([0, 1, 0, ...face(i).flatMap(position)])], 50));
});

export const asciiStl = scene('ascii.stl', ({ faces, position, face }, append) => {
  const corners = (i) =>
    face(i)
      .map((corner) => `vertex ${decimals(position(corner))}\n`)
      .join('');
  append(1, () => 'solid field');
  append(faces, (i) => `facet normal 0 1 0\nouter loop\n${corners(i)}endloop\nendfacet`);
  append(1, () => 'endsolid field');
});

const ply = (name, format, vertexRow, faceRow) =>
  scene(name, ({ vertices, faces, position, normal, face }, append) => {
    const properties = ['x', 'y', 'z', 'nx', 'ny', 'nz']
      .map((property) => `property float ${property}\n`)
      .join('');
    append(
      1,
      () =>
        `ply\nformat ${format} 1.0\nelement vertex ${vertices}\n${properties}element face ${faces}\nproperty list uchar int vertex_indices\nend_header`,
    );
    append(vertices, (i) => vertexRow([...position(i), ...normal(i)]));
    append(faces, (i) => faceRow(face(i)));
  });

export const asciiPly = ply('ascii.ply', 'ascii', decimals, (corners) => `3 ${corners.join(' ')}`);
export const binaryPly = ply('binary.ply', 'binary_little_endian', floats, (corners) =>
  Buffer.concat([Uint8Array.of(3), integers(corners)]),
);
