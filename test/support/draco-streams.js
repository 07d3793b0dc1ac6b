// Draco streams of many shapes, made by draco3d, for the tests and as seeds for the fuzzer.
import draco3d from 'draco3d';

const draco = await draco3d.createEncoderModule();

/** A repeatable number in [0, 1) for each whole number. */
const noise = (seed) => (Math.abs(Math.sin(seed * 12.9898 + 1)) * 43_758.5453) % 1;

/** A surface over a grid of (u, v) from 0 to 1. Vertices that coincide are joined by the encoder. */
function surface(columns, rows, place, keep = () => true) {
  const mesh = { position: [], normal: [], texcoord: [], indices: [] };
  for (let row = 0; row <= rows; row++) {
    for (let column = 0; column <= columns; column++) {
      const { position, normal } = place(column / columns, row / rows, row * (columns + 1) + column);
      mesh.position.push(...position);
      mesh.normal.push(...normal.map((part) => part / Math.hypot(...normal)));
      mesh.texcoord.push(column / columns, row / rows);
      const first = row * (columns + 1) + column;
      const above = first + columns + 1;
      if (row === rows || column === columns) continue;
      if (keep(2 * first)) mesh.indices.push(first, first + 1, above);
      if (keep(2 * first + 1)) mesh.indices.push(first + 1, above + 1, above);
    }
  }
  return mesh;
}

const hills = (u, v, seed) => ({
  position: [u, 0.1 * Math.sin(9 * u) * Math.cos(7 * v) + 0.01 * noise(seed), v],
  normal: [noise(seed + 0.3) - 0.5, 1, noise(seed + 0.6) - 0.5],
});

const turn = (fraction) => [Math.cos(2 * Math.PI * (fraction % 1)), Math.sin(2 * Math.PI * (fraction % 1))];

function ring(u, v) {
  const [[x, y], [out, up]] = [turn(u), turn(v)];
  return { position: [(3 + out) * x, (3 + out) * y, up], normal: [out * x, out * y, up] };
}

function ball(u, v) {
  const [[x, y], [z, out]] = [turn(u), turn(v / 2)];
  const position = v === 0 || v === 1 ? [0, 0, z] : [out * x, out * y, z];
  return { position, normal: position };
}

/** Gives each corner a vertex of its own, whose attributes `change` may alter. */
function loosen(mesh, change) {
  const loose = { position: [], normal: [], texcoord: [], indices: [] };
  for (const [corner, index] of mesh.indices.entries()) {
    const vertex = {
      position: mesh.position.slice(3 * index, 3 * index + 3),
      normal: mesh.normal.slice(3 * index, 3 * index + 3),
      texcoord: mesh.texcoord.slice(2 * index, 2 * index + 2),
    };
    for (const [name, values] of Object.entries({ ...vertex, ...change(Math.floor(corner / 3), corner) })) {
      loose[name].push(...values);
    }
    loose.indices.push(corner);
  }
  return loose;
}

const AXES = [-1, 0, 1].flatMap((x) => [-1, 0, 1].flatMap((y) => [-1, 0, 1].map((z) => [x, y, z])));

/** Each takes the number of squares along a side. From 23, Edgebreaker may use valences. */
export const shapes = {
  terrain: (size) => surface(size, size, hills),
  holes: (size) => surface(size, size, hills, (face) => noise(face) > 0.12),
  islands: (size) => surface(size, size, hills, (face) => noise(face) > 0.6),
  torus: (size) => surface(size, size, ring),
  'torus with holes': (size) => surface(size, size, ring, (face) => noise(face) > 0.04),
  sphere: (size) => surface(size, size, ball),
  seams: (size) =>
    loosen(surface(size, size, ring), (face, corner) => ({
      ...(noise(face) < 0.3 && { normal: AXES[face % AXES.length] }),
      ...(noise(corner + 0.5) < 0.05 && { texcoord: [noise(corner), noise(face)] }),
    })),
  'non-manifold': (size) => {
    const mesh = surface(size, size, hills);
    const any = (seed) => Math.floor(noise(seed) * (size + 1) ** 2);
    for (let fin = 0; fin < size * 4; fin++) {
      mesh.indices.push(mesh.indices[9 * (fin % size)], mesh.indices[9 * (fin % size) + 1], any(fin));
      mesh.indices.push(any(fin + 0.2), any(fin + 0.4), any(fin + 0.6));
    }
    return mesh;
  },
  skinned: (size) => {
    const mesh = surface(size, size, ring);
    const values = (components, value) =>
      Array.from({ length: (mesh.position.length / 3) * components }, (_, index) => value(index));
    mesh.others = [
      { kind: 'GENERIC', type: 'UInt16', components: 4, values: values(4, (at) => (at >> 5) + (at & 3)) },
      { kind: 'GENERIC', type: 'Float', components: 4, values: values(4, noise), bits: 9 },
      { kind: 'COLOR', type: 'UInt8', components: 3, values: values(3, (at) => noise(at) * 256) },
      { kind: 'GENERIC', type: 'Int8', components: 1, values: values(1, (at) => noise(at) * 255 - 128) },
      { kind: 'GENERIC', type: 'Int16', components: 2, values: values(2, (at) => noise(at) * 6e4 - 3e4) },
      { kind: 'GENERIC', type: 'UInt32', components: 1, values: values(1, (at) => noise(at) * 2 ** 19) },
    ];
    return mesh;
  },
};

/**
 * Attribute ids count from 0: position, normal, texcoord, and then `others`, as far as the mesh has them.
 * Without indices it is a point cloud. `method` 0 is sequential, and 1 Edgebreaker or kd-tree.
 */
export function encodeStream(mesh, { level = 7, bits = [14, 10, 12], method = 1 } = {}) {
  const builder = new draco.MeshBuilder();
  const geometry = mesh.indices ? new draco.Mesh() : new draco.PointCloud();
  if (mesh.indices) builder.AddFacesToMesh(geometry, mesh.indices.length / 3, mesh.indices);
  const encoder = new draco.ExpertEncoder(geometry);
  const attributes = [
    { kind: 'POSITION', type: 'Float', components: 3, values: mesh.position, bits: bits[0] },
    { kind: 'NORMAL', type: 'Float', components: 3, values: mesh.normal, bits: bits[1] },
    { kind: 'TEX_COORD', type: 'Float', components: 2, values: mesh.texcoord, bits: bits[2] },
    ...(mesh.others ?? []),
  ];
  for (const { kind, type, components, values, bits, name, normalized } of attributes.filter(
    (one) => one.values,
  )) {
    const id = builder[`Add${type}Attribute`](
      geometry,
      draco[kind],
      values.length / components,
      components,
      values,
    );
    if (bits) encoder.SetAttributeQuantization(id, bits);
    if (normalized) builder.SetNormalizedFlagForAttribute(geometry, id, true);
    if (!name) continue;
    const metadata = new draco.Metadata();
    new draco.MetadataBuilder().AddStringEntry(metadata, 'name', name);
    builder.SetMetadataForAttribute(geometry, id, metadata);
  }
  encoder.SetSpeedOptions(10 - level, 10 - level);
  encoder.SetEncodingMethod(method);
  const encoded = new draco.DracoInt8Array();
  const length = encoder.EncodeToDracoBuffer(true, encoded);
  if (length <= 0) throw new Error('draco3d refused the geometry');
  const bytes = new Uint8Array(length).map((_, index) => encoded.GetValue(index));
  for (const object of [encoded, encoder, geometry, builder]) draco.destroy(object);
  return bytes;
}

// For streams that are put together by hand.
export const varint = (value) =>
  value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];
export const uint32 = (value) => [...new Uint8Array(Uint32Array.of(value).buffer)];
export const header = (major, minor, isMesh, method, flags = 0) => [
  ...Buffer.from('DRACO'),
  major,
  minor,
  isMesh,
  method,
  0,
  flags,
];
