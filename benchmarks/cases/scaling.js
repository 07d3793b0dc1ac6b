// The worst inputs that we know, at one size and at ten times that. Time should grow about tenfold.
import { importMeshlode } from '../peers/meshlode.js';

function points(count, positionOf, uvOf) {
  const positions = Float32Array.from({ length: count * 3 }, (_, i) => positionOf(Math.floor(i / 3), i % 3));
  return {
    positions,
    uvs: uvOf && Float32Array.from({ length: count * 2 }, (_, i) => uvOf(Math.floor(i / 2), i % 2)),
  };
}

const scattered = (vertex, axis) =>
  (Math.imul(vertex * 3 + axis + 1, 0x9e3779b1) ** 2 % 1_000_003) / 1_000_003;

const welding =
  (arraysOf, options) =>
  async ({ Mesh }, scale) => {
    const mesh = await Mesh.from(arraysOf(300_000 * scale));
    return async () => (await mesh.weld(options)).vertexCount;
  };

/** Twenty faces of a star with long thin spikes, on which simple ear clipping is quadratic or worse. */
async function triangulating({ inspect }, scale) {
  const corners = 10_000 * scale;
  const vertexOf = (_, i) => {
    const [angle, radius] = [(2 * Math.PI * i) / corners, i % 2 ? 1000 : 100 + 800 * scattered(i, 0)];
    return `v ${radius * Math.cos(angle)} ${radius * Math.sin(angle)} 0\n`;
  };
  const face = `f ${Array.from({ length: corners }, (_, i) => i + 1).join(' ')}\n`;
  const text = Buffer.from(Array.from({ length: corners }, vertexOf).join('') + face.repeat(20));
  return async () => (await inspect(text, { format: 'obj' })).triangles;
}

function scaling(name, title, prepare) {
  const at = (scale) => async () => prepare(await importMeshlode(), scale);
  return {
    name,
    title,
    contenders: { meshlode: at(1), 'ten times': at(10) },
    references: ['ten times'],
    digest: () => ({}),
    targets: {},
  };
}

export default [
  scaling(
    'weld-crowd',
    'weld, all points within the tolerance',
    welding((count) => points(count, scattered), { tolerance: 2 }),
  ),
  scaling(
    'weld-crowd-uvs',
    'the same, kept apart by their UVs',
    welding((count) => points(count, scattered, scattered), {
      tolerance: 2,
      attributeTolerances: { TEXCOORD_0: 1e-5 },
    }),
  ),
  // The hash has a secret key, so collisions cannot be made; these defeat the usual XOR and multiply hashes.
  scaling(
    'weld-patterns',
    'exact weld of points with x = y = -z on a lattice',
    welding((count) => points(count, (vertex, axis) => vertex * (axis < 2 ? 4096 : -4096))),
  ),
  scaling('triangulate', 'concave polygons of 10,000 corners', triangulating),
];
