// Small valid documents that use nearly everything, and ways to change and open them.
import validator from 'gltf-validator';
import { open } from '../../lib/index.js';

/** One opaque red pixel. */
export const RED_PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP4z8DwHwAFAAH/VscvDQAAAABJRU5ErkJggg==',
  'base64',
);

export const IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

export const dataUri = (bytes, type = 'application/octet-stream') =>
  `data:${type};base64,${Buffer.from(bytes).toString('base64')}`;

/** The arrays one after another, each aligned, and the range of each. */
export function pack(arrays) {
  let byteOffset = 0;
  const parts = arrays.map((array) => {
    const padded = Buffer.alloc(Math.ceil(array.byteLength / 4) * 4);
    padded.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
    return padded;
  });
  const ranges = parts.map((part, i) => {
    byteOffset += part.length;
    return { byteOffset: byteOffset - part.length, byteLength: arrays[i].byteLength };
  });
  return { bytes: Buffer.concat(parts), ranges };
}

const TRIANGLE = [0, 0, 0, 1, 0, 0, 0, 1, 0];
const floats = (...values) => new Float32Array(values.flat());

/** A textured, skinned, morphed, instanced and animated triangle. */
export function richDocument() {
  const { bytes, ranges } = pack([
    floats(TRIANGLE),
    floats(0, 0, 1, 0, 0, 1),
    new Uint16Array([0, 1, 2]),
    new Uint8Array(12),
    floats(1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0),
    floats(IDENTITY),
    floats(0, 1),
    floats(0, 0, 0, 5, 0, 0),
    new Uint8Array([1]),
    floats(0, 0, 2),
    RED_PNG,
  ]);
  const sparse = { count: 1, indices: { bufferView: 8, componentType: 5121 }, values: { bufferView: 9 } };
  return {
    asset: { version: '2.0' },
    extensionsUsed: [
      'EXT_mesh_gpu_instancing',
      'KHR_animation_pointer',
      'KHR_lights_punctual',
      'KHR_materials_clearcoat',
      'KHR_materials_variants',
      'KHR_texture_transform',
    ],
    extensions: {
      KHR_lights_punctual: { lights: [{ type: 'spot', spot: {} }] },
      KHR_materials_variants: { variants: [{ name: 'plain' }] },
    },
    scene: 0,
    scenes: [{ nodes: [0, 1, 3] }],
    nodes: [
      { mesh: 0, skin: 0, weights: [0.5] },
      { children: [2], rotation: [0, 0, 0, 1] },
      { camera: 0, matrix: IDENTITY.with(12, 3), extensions: { KHR_lights_punctual: { light: 0 } } },
      { mesh: 1, extensions: { EXT_mesh_gpu_instancing: { attributes: { TRANSLATION: 7 } } } },
    ],
    meshes: [
      {
        weights: [0],
        primitives: [
          {
            attributes: { POSITION: 0, TEXCOORD_0: 1, JOINTS_0: 3, WEIGHTS_0: 4 },
            indices: 2,
            material: 0,
            targets: [{ POSITION: 8 }],
            extensions: { KHR_materials_variants: { mappings: [{ material: 1, variants: [0] }] } },
          },
        ],
      },
      { primitives: [{ attributes: { POSITION: 0 }, mode: 4 }] },
    ],
    materials: [
      {
        name: 'paint',
        pbrMetallicRoughness: {
          baseColorFactor: [1, 0.5, 0.25, 1],
          baseColorTexture: { index: 0, extensions: { KHR_texture_transform: { offset: [0.5, 0] } } },
          roughnessFactor: 0.5,
        },
        extensions: { KHR_materials_clearcoat: { clearcoatFactor: 1, clearcoatTexture: { index: 1 } } },
      },
      { alphaMode: 'MASK' },
    ],
    textures: [{ source: 0, sampler: 0 }, { source: 1 }],
    images: [{ bufferView: 10, mimeType: 'image/png' }, { uri: dataUri(RED_PNG, 'image/png') }],
    samplers: [{ magFilter: 9728, wrapS: 33071 }],
    cameras: [{ type: 'perspective', perspective: { yfov: 1, znear: 0.1 } }],
    skins: [{ joints: [1], inverseBindMatrices: 5, skeleton: 1 }],
    animations: [
      {
        samplers: [
          { input: 6, output: 7 },
          { input: 6, output: 7, interpolation: 'STEP' },
        ],
        channels: [
          { sampler: 0, target: { node: 1, path: 'translation' } },
          {
            sampler: 1,
            target: {
              path: 'pointer',
              extensions: { KHR_animation_pointer: { pointer: '/materials/1/emissiveFactor' } },
            },
          },
        ],
      },
    ],
    accessors: [
      { bufferView: 0, componentType: 5126, count: 3, type: 'VEC3', min: [0, 0, 0], max: [1, 1, 0] },
      { bufferView: 1, componentType: 5126, count: 3, type: 'VEC2' },
      { bufferView: 2, componentType: 5123, count: 3, type: 'SCALAR' },
      { bufferView: 3, componentType: 5121, count: 3, type: 'VEC4' },
      { bufferView: 4, componentType: 5126, count: 3, type: 'VEC4' },
      { bufferView: 5, componentType: 5126, count: 1, type: 'MAT4' },
      { bufferView: 6, componentType: 5126, count: 2, type: 'SCALAR', min: [0], max: [1] },
      { bufferView: 7, byteOffset: 0, componentType: 5126, count: 2, type: 'VEC3' },
      { componentType: 5126, count: 3, type: 'VEC3', min: [0, 0, 0], max: [0, 0, 2], sparse },
    ],
    bufferViews: ranges.map((range, i) => ({ buffer: 0, ...range, ...(i === 0 && { byteStride: 12 }) })),
    buffers: [{ uri: dataUri(bytes), byteLength: bytes.length }],
  };
}

/** glTF 1.0: two meshes on one skinned node, interleaved vertices, an animated matrix, both kinds of material. */
export function legacyDocument() {
  const { bytes, ranges } = pack([
    floats([0, 0, 0, 0, 0, 2], [1, 0, 0, 0, 0, 1], [0, 1, 0, 0, 0, 0]),
    floats(0, 1, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0),
    floats(0.5, 0.5, 0, 0, 0.25, 0.25, 0, 0, 1, 0, 0, 0),
    floats(IDENTITY.with(13, -1), IDENTITY),
    floats(0.5, 2),
    floats(0, 0, 0, 2, 0, 1, 0, 0),
    floats(0, 0, 1, 0, 0, 1),
    new Uint16Array([0, 1, 2]),
  ]);
  const accessor = (view, type, count, more = {}) => ({
    bufferView: `v${view}`,
    byteOffset: 0,
    componentType: 5126,
    type,
    count,
    ...more,
  });
  const attributes = {
    POSITION: 'position',
    NORMAL: 'normal',
    JOINT: 'joint',
    WEIGHT: 'weight',
    TEXCOORD: 'uv',
  };
  return {
    asset: { version: '1.0' },
    extensionsUsed: ['KHR_materials_common'],
    extensions: {
      KHR_materials_common: {
        lights: {
          fill: { type: 'ambient' },
          sun: { type: 'directional', directional: { color: [1, 1, 0] } },
        },
      },
    },
    scene: 'main',
    scenes: { main: { nodes: ['body', 'hip', 'lamp'] } },
    nodes: {
      body: { meshes: ['front', 'back'], skin: 'skin', skeletons: ['hip'], children: [] },
      hip: {
        jointName: 'Hip',
        children: ['knee'],
        matrix: [0, 2, 0, 0, -2, 0, 0, 0, 0, 0, 2, 0, 1, 2, 3, 1],
      },
      knee: { jointName: 'Knee', rotation: [0, 0, 0, 1.01] },
      lamp: { camera: 'eye', extensions: { KHR_materials_common: { light: 'sun' } } },
    },
    cameras: { eye: { type: 'perspective', perspective: { yfov: 1, znear: 1, zfar: 9, aspectRatio: 0 } } },
    meshes: {
      front: { primitives: [{ attributes, indices: 'indices', material: 'glass', mode: 4 }] },
      back: { primitives: [{ attributes: { ...attributes, BATCHID: 'uv' }, material: 'sign' }] },
    },
    skins: {
      skin: {
        jointNames: ['Hip', 'Knee'],
        inverseBindMatrices: 'binds',
        bindShapeMatrix: IDENTITY.with(0, 2).with(12, 5),
      },
    },
    animations: {
      turn: {
        parameters: { TIME: 'times', rotation: 'turns' },
        samplers: { s: { input: 'TIME', output: 'rotation', interpolation: 'LINEAR' } },
        channels: [{ sampler: 's', target: { id: 'hip', path: 'rotation' } }],
      },
    },
    materials: {
      glass: { technique: 'phong', values: { diffuse: [0, 0.5, 1, 1], shininess: 30, transparency: 0.25 } },
      sign: { extensions: { KHR_materials_common: { technique: 'CONSTANT', values: { emission: 'logo' } } } },
    },
    techniques: {
      phong: {
        parameters: { specular: { type: 35666, value: [1, 1, 1, 1] } },
        states: { enable: [3042] },
        program: 'p',
      },
    },
    programs: { p: { vertexShader: 'vs' } },
    shaders: { vs: { uri: 'absent.glsl', type: 35633 } },
    textures: { logo: { source: 'logo', sampler: 'plain' } },
    images: { logo: { uri: dataUri(RED_PNG, 'image/png') } },
    samplers: { plain: {} },
    accessors: {
      position: accessor(0, 'VEC3', 3, { byteStride: 24, min: [0, 0, 0], max: [1, 1, 0] }),
      normal: accessor(0, 'VEC3', 3, { byteStride: 24, byteOffset: 12 }),
      joint: accessor(1, 'VEC4', 3, { byteStride: 0 }),
      weight: accessor(2, 'VEC4', 3),
      binds: accessor(3, 'MAT4', 2),
      times: accessor(4, 'SCALAR', 2),
      turns: accessor(5, 'VEC4', 2),
      uv: accessor(6, 'VEC2', 3),
      indices: accessor(7, 'SCALAR', 3, { componentType: 5123 }),
    },
    // Lengths are optional in 1.0.
    bufferViews: Object.fromEntries(
      ranges.map(({ byteOffset }, i) => [`v${i}`, { buffer: 'data', byteOffset }]),
    ),
    buffers: { data: { uri: dataUri(bytes) } },
  };
}

/** Sets the value at each pointer; `undefined` removes it. */
export function changed(document, changes) {
  for (const [pointer, value] of Object.entries(changes)) {
    const keys = pointer.split('/').slice(1);
    const holder = keys.slice(0, -1).reduce((object, key) => object[key], document);
    Object.defineProperty(holder, keys.at(-1), {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    });
  }
  return document;
}

export const jsonBytes = (document) => Buffer.from(JSON.stringify(document));

export const openJson = (document, options = {}) => open(jsonBytes(document), { format: 'gltf', ...options });

/** The errors that the Khronos validator finds in a self-contained glTF or GLB. */
export async function validationErrors(bytes) {
  const { issues } = await validator.validateBytes(new Uint8Array(bytes));
  return issues.messages
    .filter(({ severity }) => severity === 0)
    .map(({ code, pointer }) => `${code} ${pointer}`);
}
