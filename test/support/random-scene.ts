// Seeded scenes with something for every step to do, and to get wrong.
import { quat } from 'gl-matrix';
import sharp from 'sharp';
import { randomStream } from './random.js';
import { SceneMaker } from './scenes.js';

const IMAGE = await sharp(Buffer.from(Array.from({ length: 192 }, (_, at) => (at * 37) % 256)), {
  raw: { width: 8, height: 8, channels: 3 },
})
  .png()
  .toBuffer();

/** Skins, morphs, GPU instances, variants, an unknown extension, duplicates, loose vertices and unused things. */
export function randomScene(seed: number) {
  const random = randomStream(seed);
  const below = (count) => Math.floor(random() * count);
  const maker = new SceneMaker();
  const { json } = maker;

  /** A bumpy sheet. Those of one shape have the same surface, stored loose or indexed. */
  const sheet = (shape, { loose = false, material = below(4), attributes = () => ({}), ...rest } = {}) => {
    const side = 3 + shape;
    const cells = Array.from({ length: side * side }, (_, at) => at).filter(
      (at) => at % side < side - 1 && at < side * (side - 1),
    );
    const corners = cells.flatMap((at) => [at, at + 1, at + side, at + 1, at + side + 1, at + side]);
    const uvs = (loose ? corners : Array.from({ length: side * side }, (_, at) => at)).map((at) => [
      (at % side) / side,
      Math.floor(at / side) / side,
    ]);
    const floats = (type, valuesOf) =>
      maker.floats(
        uvs.flatMap(([u, v]) => valuesOf(u, v)),
        type,
      );
    const normals = shape % 2 === 0 && { NORMAL: floats('VEC3', () => [0, 0, 1]) };
    return maker.hiddenMesh(
      uvs.flatMap(([u, v]) => [u, v, 0.1 * Math.sin(5 * u + shape) * v]),
      loose ? undefined : Uint16Array.from(corners),
      {
        attributes: {
          TEXCOORD_0: floats('VEC2', (u, v) => [u, v]),
          ...normals,
          ...attributes(floats, uvs.length),
        },
        material,
        ...rest,
      },
    );
  };
  const placed = () => ({
    translation: [below(5), below(5), below(5)],
    rotation: quat.fromEuler([], 30 * below(6), 45 * below(4), 0),
    scale: [
      [1, 1, 1],
      [2, 2, 2],
      [-1, 1, 1],
      [1, 2, 1],
    ][below(4)],
  });
  const child = (node) => json.nodes.push(node) - 1;

  const held = maker.node({ name: 'held', mesh: sheet(0) });
  const repeated = sheet(2);
  const material = below(4);
  const plain = [
    sheet(1, { material }),
    sheet(1, { material, loose: true }),
    sheet(3),
    repeated,
    repeated,
    repeated,
  ];
  const group = child({ ...placed(), children: plain.map((mesh) => child({ mesh, ...placed() })) });
  const moved = maker.node({ children: [group] });
  maker.node({ mesh: maker.hiddenMesh([0, 0, 0, 1, 0, 0, 2, 0, 0], undefined, { material: 4 }) });
  maker.node({
    mesh: sheet(2, {
      material: 0,
      extensions: { KHR_materials_variants: { mappings: [{ material: 2, variants: [0] }] } },
    }),
  });
  const instances = {
    TRANSLATION: maker.floats(
      Array.from({ length: 9 }, () => below(9)),
      'VEC3',
    ),
  };
  maker.node({
    mesh: sheet(0, { loose: true }),
    extensions: { EXT_mesh_gpu_instancing: { attributes: instances } },
  });
  child({ mesh: sheet(1) });

  const bump = Array.from({ length: 25 }, (_, at) => [0, 0, at === 12 ? 0.5 : 0]).flat();
  const targets = [{ POSITION: maker.floats(bump, 'VEC3', { min: [0, 0, 0], max: [0, 0, 0.5] }) }];
  const morphed = maker.node({ ...placed(), mesh: sheet(2, { targets }), weights: [0.25] });
  const tip = child({ translation: [0, 0.5, 0] });
  const hip = maker.node({ ...placed(), children: [tip] });
  const skinning = (floats, count) => ({
    JOINTS_0: maker.accessor(
      Uint8Array.from({ length: 4 * count }, (_, at) => Number(at % 4 === 1)),
      'VEC4',
    ),
    WEIGHTS_0: floats('VEC4', (_u, v) => [0.875 - v / 2, 0.125 + v / 2, 0, 0]),
  });
  for (const loose of [true, false])
    maker.node({ mesh: sheet(2, { loose, material: 1, attributes: skinning }), skin: 0 });

  const input = maker.floats([0, 1, 2], 'SCALAR', { min: [0], max: [2] });
  const tracks = [
    [moved, 'translation', maker.floats([0, 0, 0, 1, 0, 0, 2, 0, 0], 'VEC3')],
    [
      tip,
      'rotation',
      maker.floats(
        [0, 40, 10].flatMap((angle) => quat.fromEuler([], angle, 0, 0)),
        'VEC4',
      ),
    ],
    [morphed, 'weights', maker.floats([0, 1, 0])],
  ];
  const colored = (...color) => ({ pbrMetallicRoughness: { baseColorFactor: [...color, 1] } });
  const baseColorTexture = {
    index: 0,
    extensions: { KHR_texture_transform: { offset: [0.25, 0], scale: [2, 2] } },
  };
  Object.assign(json, {
    extensionsUsed: [
      'EXT_mesh_gpu_instancing',
      'KHR_materials_variants',
      'KHR_texture_transform',
      'TEST_unknown',
    ],
    extensions: { KHR_materials_variants: { variants: [{ name: 'other' }] }, TEST_unknown: { node: held } },
    skins: [{ joints: [hip, tip] }],
    animations: [
      {
        samplers: tracks.map(([, , output]) => ({ input, output })),
        channels: tracks.map(([node, path], sampler) => ({ sampler, target: { node, path } })),
      },
    ],
    materials: [
      { pbrMetallicRoughness: { baseColorTexture } },
      colored(1, 0, 0),
      colored(0, 1, 0),
      colored(1, 0, 0),
      colored(0, 0, 1),
    ],
    textures: [{ source: 0 }],
    images: [{ bufferView: maker.view(IMAGE), mimeType: 'image/png' }],
  });
  return maker;
}
