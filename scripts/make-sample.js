// Writes samples/knot.glb: a Draco-compressed trefoil knot in polished copper. Build the package first.
import { mkdirSync, writeFileSync } from 'node:fs';
import { DEFAULT_LIMITS } from '../dist/limits.js';
import { encodeDraco } from '../dist/native/draco-encode.js';
import { AccessorData, Component, Mode } from '../dist/native/geometry.js';
import { DEFAULT_BITS } from '../dist/precision/bounds.js';
import { dracoGrids } from '../dist/precision/draco-grids.js';
import { measureAlone } from '../dist/precision/streams.js';

const RINGS = 320;
const SIDES = 32;
const DRACO = 'KHR_draco_mesh_compression';

const add = (a, b, factor = 1) => a.map((value, axis) => value + b[axis] * factor);
const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];
const unit = (vector) => vector.map((value) => value / Math.hypot(...vector));

/** The trefoil, once around as `fraction` goes from 0 to 1. */
function path(fraction) {
  const angle = 2 * Math.PI * fraction;
  const point = [
    Math.sin(angle) + 2 * Math.sin(2 * angle),
    2 * Math.cos(2 * angle) - Math.cos(angle),
    Math.sin(3 * angle),
  ];
  return point.map((value) => 0.3 * value);
}

function tube() {
  const [positions, normals, uvs, indices] = [[], [], [], []];
  for (let ring = 0; ring <= RINGS; ring++) {
    const along = (ring % RINGS) / RINGS;
    const forward = unit(add(path(along + 1e-5), path(along - 1e-5), -1));
    const across = unit(cross(forward, [0, 0, 1]));
    const up = cross(forward, across);
    for (let side = 0; side <= SIDES; side++) {
      const angle = (2 * Math.PI * (side % SIDES)) / SIDES;
      const normal = add(add([0, 0, 0], across, Math.cos(angle)), up, Math.sin(angle));
      positions.push(...add(path(along), normal, 0.15));
      normals.push(...normal);
      uvs.push(ring / RINGS, side / SIDES);
      const here = ring * (SIDES + 1) + side;
      const ahead = here + SIDES + 1;
      if (ring < RINGS && side < SIDES) indices.push(here, here + 1, ahead, here + 1, ahead + 1, ahead);
    }
  }
  const floats = (values, type) => new AccessorData(Float32Array.from(values), type);
  return {
    mode: Mode.TRIANGLES,
    attributes: {
      POSITION: floats(positions, 'VEC3'),
      NORMAL: floats(normals, 'VEC3'),
      TEXCOORD_0: floats(uvs, 'VEC2'),
    },
    indices: new AccessorData(Uint16Array.from(indices), 'SCALAR'),
    targets: [],
  };
}

function chunk(type, bytes, padding) {
  const body = Buffer.alloc(Math.ceil(bytes.length / 4) * 4, padding);
  body.set(bytes);
  return Buffer.concat([Buffer.from(Uint32Array.of(body.length).buffer), Buffer.from(type), body]);
}

const geometry = tube();
const job = { level: 10, limits: DEFAULT_LIMITS, signal: new AbortController().signal };
const grids = dracoGrids(await measureAlone(geometry, job.signal), DEFAULT_BITS);
const [encoded] = await encodeDraco([{ geometry, grids }], job);
const vertices = { componentType: Component.FLOAT32, count: encoded.vertexCount };
const gltf = {
  asset: { version: '2.0', generator: 'meshlode' },
  extensionsUsed: [DRACO],
  extensionsRequired: [DRACO],
  scene: 0,
  scenes: [{ nodes: [0] }],
  nodes: [{ name: 'Knot', mesh: 0 }],
  meshes: [
    {
      name: 'Knot',
      primitives: [
        {
          attributes: { POSITION: 0, NORMAL: 1, TEXCOORD_0: 2 },
          indices: 3,
          material: 0,
          extensions: { [DRACO]: { bufferView: 0, attributes: encoded.attributes } },
        },
      ],
    },
  ],
  materials: [
    {
      name: 'Copper',
      pbrMetallicRoughness: {
        baseColorFactor: [0.93, 0.42, 0.2, 1],
        metallicFactor: 0.7,
        roughnessFactor: 0.3,
      },
    },
  ],
  accessors: [
    { ...vertices, type: 'VEC3', ...encoded.bounds },
    { ...vertices, type: 'VEC3' },
    { ...vertices, type: 'VEC2' },
    { componentType: Component.UINT16, count: encoded.indexCount, type: 'SCALAR' },
  ],
  bufferViews: [{ buffer: 0, byteLength: encoded.bytes.length }],
  buffers: [{ byteLength: encoded.bytes.length }],
};

const chunks = Buffer.concat([
  chunk('JSON', Buffer.from(JSON.stringify(gltf)), ' '),
  chunk('BIN\0', encoded.bytes, 0),
]);
const header = Buffer.concat([
  Buffer.from('glTF'),
  Buffer.from(Uint32Array.of(2, 12 + chunks.length).buffer),
]);
const folder = new URL('../samples/', import.meta.url);
mkdirSync(folder, { recursive: true });
writeFileSync(new URL('knot.glb', folder), Buffer.concat([header, chunks]));
