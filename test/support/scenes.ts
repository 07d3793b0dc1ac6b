// Models for the tests of the writer and the steps.
import { inspect, open, saveToBytes } from '../../lib/index.js';
import { collect, GltfMaker } from './gltf-maker.js';

export const QUAD = [0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 1, 0];

export const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==',
  'base64',
);

export const dataUri = (bytes, type = 'image/png') => `data:${type};base64,${bytes.toString('base64')}`;

export const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

/** A GltfMaker whose positions have bounds, and whose meshes each get a node in its scene. */
export class SceneMaker extends GltfMaker {
  constructor() {
    super();
    Object.assign(this.json, { scene: 0, scenes: [{ nodes: [] }], nodes: [] });
  }

  floats(values, type = 'SCALAR', properties = {}) {
    return this.accessor(new Float32Array(values), type, properties);
  }

  node(node) {
    this.json.scenes[0].nodes.push(this.json.nodes.length);
    return this.json.nodes.push(node) - 1;
  }

  hiddenMesh(positions = QUAD, indices = undefined, properties = {}) {
    const mesh = this.mesh(positions, indices, properties);
    const axes = [0, 1, 2].map((axis) =>
      Array.from(new Float32Array(positions)).filter((_, at) => at % 3 === axis),
    );
    const bound = (pick) => axes.map((values) => values.reduce((a, b) => pick(a, b)));
    const accessor = this.json.accessors[this.json.meshes[mesh].primitives[0].attributes.POSITION];
    Object.assign(accessor, { min: bound(Math.min), max: bound(Math.max) });
    return mesh;
  }

  shownMesh(positions = QUAD, indices = undefined, properties = {}) {
    return this.node({ mesh: this.hiddenMesh(positions, indices, properties) });
  }

  /** UVs for QUAD. */
  uvs() {
    return this.floats(
      QUAD.filter((_, at) => at % 3 < 2),
      'VEC2',
    );
  }

  /** A quad whose base colour is the image. */
  textured(image, material = {}) {
    const add = (collection, item) => {
      this.json[collection] ??= [];
      return this.json[collection].push(item) - 1;
    };
    const index = add('textures', { source: add('images', image) });
    const primitive = {
      attributes: { TEXCOORD_0: this.uvs() },
      material: add('materials', { pbrMetallicRoughness: { baseColorTexture: { index } }, ...material }),
    };
    return this.shownMesh(QUAD, undefined, primitive);
  }

  open(options = {}) {
    return open(this.glb(), options);
  }
}

/** A wavy sheet of side × side vertices, with normals and UVs. */
export function addSheet(maker, side, offset = 0) {
  const [positions, normals, uvs, indices] = [[], [], [], []];
  for (let at = 0; at < side * side; at++) {
    const [u, v] = [(at % side) / (side - 1), Math.floor(at / side) / (side - 1)];
    const slope = 0.3 * Math.cos(3 * u);
    positions.push(u + offset, v, 0.1 * Math.sin(3 * u));
    normals.push(-slope / Math.hypot(slope, 1), 0, 1 / Math.hypot(slope, 1));
    uvs.push(u, v);
    if (u < 1 && v < 1) indices.push(at, at + 1, at + side, at + 1, at + side + 1, at + side);
  }
  const attributes = { NORMAL: maker.floats(normals, 'VEC3'), TEXCOORD_0: maker.floats(uvs, 'VEC2') };
  return maker.shownMesh(positions, Uint32Array.from(indices), { attributes });
}

export function sheets(count, side) {
  const maker = new SceneMaker();
  for (let sheet = 0; sheet < count; sheet++) addSheet(maker, side, 2 * sheet);
  return maker;
}

/** A skinned, morphed and animated scene, with a camera, a light, variants, sparse data and extras. */
export function richScene() {
  const maker = new SceneMaker();
  const sparse = {
    count: 1,
    indices: { bufferView: maker.view(Uint16Array.of(5)), componentType: 5123 },
    values: { bufferView: maker.view(Float32Array.of(0, 0, 1)) },
  };
  const bulge = maker.raw({
    componentType: 5126,
    type: 'VEC3',
    count: 6,
    sparse,
    min: [0, 0, 0],
    max: [0, 0, 1],
  });
  const skinned = maker.shownMesh(QUAD, undefined, {
    attributes: {
      TEXCOORD_0: maker.uvs(),
      JOINTS_0: maker.accessor(new Uint8Array(24), 'VEC4'),
      WEIGHTS_0: maker.floats(Array(6).fill([1, 0, 0, 0]).flat(), 'VEC4', {
        name: 'weights',
        extras: { a: 1 },
      }),
    },
    targets: [{ POSITION: bulge }],
    material: 0,
    extensions: { KHR_materials_variants: { mappings: [{ material: 1, variants: [0] }] } },
  });
  maker.json.nodes[skinned].skin = 0;
  const joint = maker.node({ name: 'joint', translation: [0, 1, 0] });
  maker.node({
    camera: 0,
    extensions: { KHR_lights_punctual: { light: 0 } },
    extras: JSON.parse('{"__proto__":[1]}'),
  });
  const input = maker.floats([0, 1], 'SCALAR', { min: [0], max: [1] });
  Object.assign(maker.json, {
    asset: { version: '2.0', generator: 'a test', copyright: 'ünïcödé \u2028 "quoted"' },
    extensionsUsed: ['KHR_lights_punctual', 'KHR_materials_variants'],
    extensions: {
      KHR_lights_punctual: { lights: [{ type: 'point', range: 5 }] },
      KHR_materials_variants: { variants: [{ name: 'red' }] },
    },
    cameras: [{ type: 'perspective', perspective: { yfov: 1, znear: 0.5, zfar: 10 } }],
    skins: [
      {
        joints: [joint],
        inverseBindMatrices: maker.floats([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, -1, 0, 1], 'MAT4'),
      },
    ],
    animations: [
      {
        name: 'Rise',
        samplers: [{ input, output: maker.floats([0, 1, 0, 0, 3, 0], 'VEC3') }],
        channels: [{ sampler: 0, target: { node: joint, path: 'translation' } }],
      },
    ],
    materials: [{ pbrMetallicRoughness: { baseColorTexture: { index: 0 } } }, { name: 'red', extras: null }],
    textures: [{ source: 0, sampler: 0 }],
    samplers: [{ wrapS: 33071 }],
    images: [{ name: 'dot', bufferView: maker.view(PNG), mimeType: 'image/png' }],
    extras: [],
  });
  return maker;
}

export const reopened = async (asset, options = {}) => open(await saveToBytes(asset, options));

export const primitivesOf = (asset) => collect(asset.primitives({ as: 'float32' }));

export async function figures(input) {
  const { triangles, vertices, bounds, area } = await inspect(input);
  return { triangles, vertices, bounds, area };
}

/** The values of every accessor. */
export const valuesOf = (asset) =>
  Promise.all(asset.gltf.accessors.map(async (_, index) => [...(await asset.readAccessor(index)).array]));
