// The glTF 2.0 document without extensions. What decides geometry is strict; what only decides looks is lenient.
import { Component, ELEMENT_TYPES, INDEX_TYPES, Mode } from '../native/geometry.js';
import {
  arrayOf,
  BYTE_OFFSET,
  color,
  factor,
  flag,
  INTEGER,
  lenient,
  mapOf,
  NAME,
  NORMAL_TEXTURE,
  NUMBER,
  type ObjectKind,
  object,
  POSITIVE,
  type Properties,
  reference,
  required,
  type Shape,
  STRING,
  texture,
  vector,
} from './shape.js';

const ACCESSOR = reference('accessors');
const BUFFER_VIEW = reference('bufferViews');
const NODE = reference('nodes');
const NUMBERS = lenient(arrayOf(NUMBER));
const WRAP: Shape = { type: 'integer', values: [33071, 33648, 10497], default: 10497, lenient: true };

const listOf = (kind: ObjectKind, properties: Properties): Shape =>
  arrayOf(object({ name: NAME, ...properties }, kind));

/** An array that the specification demands, but that can as well be empty. */
const itemsOf = (items: Shape): Shape => ({ ...arrayOf(items), required: true, default: [] });

const accessor: Properties = {
  bufferView: BUFFER_VIEW,
  byteOffset: BYTE_OFFSET,
  componentType: { type: 'integer', values: Object.values(Component), required: true },
  normalized: { type: 'boolean', default: false },
  count: required(INTEGER),
  type: { type: 'string', values: ELEMENT_TYPES, required: true },
  min: NUMBERS,
  max: NUMBERS,
  sparse: object({
    count: required(INTEGER),
    indices: required(
      object({
        bufferView: required(BUFFER_VIEW),
        byteOffset: BYTE_OFFSET,
        componentType: { type: 'integer', values: INDEX_TYPES, required: true },
      }),
    ),
    values: required(object({ bufferView: required(BUFFER_VIEW), byteOffset: BYTE_OFFSET })),
  }),
};

const bufferView: Properties = {
  buffer: required(reference('buffers')),
  byteOffset: BYTE_OFFSET,
  byteLength: required(INTEGER),
  byteStride: { type: 'integer', max: 65_535 },
  target: { type: 'integer', values: [34962, 34963], lenient: true },
};

const primitive: Properties = {
  attributes: { ...mapOf(ACCESSOR), required: true, default: {} },
  indices: ACCESSOR,
  material: lenient(reference('materials')),
  mode: { type: 'integer', values: Object.values(Mode), default: Mode.TRIANGLES },
  targets: arrayOf(mapOf(ACCESSOR)),
};

const node: Properties = {
  children: arrayOf(NODE),
  matrix: { type: 'array', items: NUMBER, length: 16 },
  translation: vector([0, 0, 0]),
  rotation: vector([0, 0, 0, 1]),
  scale: vector([1, 1, 1]),
  mesh: reference('meshes'),
  skin: reference('skins'),
  camera: lenient(reference('cameras')),
  weights: NUMBERS,
};

const material: Properties = {
  pbrMetallicRoughness: {
    ...object({
      baseColorFactor: color([1, 1, 1, 1]),
      baseColorTexture: texture('rgba', 'srgb'),
      metallicFactor: factor(1, 0, 1),
      roughnessFactor: factor(1, 0, 1),
      metallicRoughnessTexture: texture('gb'),
    }),
    default: {},
    lenient: true,
  },
  normalTexture: NORMAL_TEXTURE,
  occlusionTexture: texture('r', 'linear', { strength: factor(1, 0, 1) }),
  emissiveTexture: texture('rgb', 'srgb'),
  emissiveFactor: color([0, 0, 0]),
  alphaMode: { type: 'string', values: ['OPAQUE', 'MASK', 'BLEND'], default: 'OPAQUE', lenient: true },
  alphaCutoff: factor(0.5, 0),
  doubleSided: flag(false),
};

export const TEXTURE_INFO: Properties = {
  index: required(reference('textures')),
  texCoord: { type: 'integer', default: 0, lenient: true },
};

const sampler: Properties = {
  magFilter: { type: 'integer', values: [9728, 9729], lenient: true },
  minFilter: { type: 'integer', values: [9728, 9729, 9984, 9985, 9986, 9987], lenient: true },
  wrapS: WRAP,
  wrapT: WRAP,
};

/** Stands in for a projection that is missing or unusable. */
export const PERSPECTIVE = { yfov: 0.8, znear: 0.01 } as const;

const camera: Properties = {
  type: {
    type: 'string',
    values: ['perspective', 'orthographic'],
    required: true,
    lenient: true,
    default: 'perspective',
  },
  perspective: lenient(
    object({
      yfov: { ...required(POSITIVE), default: PERSPECTIVE.yfov },
      znear: { ...required(POSITIVE), default: PERSPECTIVE.znear },
      zfar: POSITIVE,
      aspectRatio: POSITIVE,
    }),
  ),
  orthographic: lenient(
    object({
      xmag: required(NUMBER),
      ymag: required(NUMBER),
      znear: required(factor(0, 0)),
      zfar: required(POSITIVE),
    }),
  ),
};

const animation: Properties = {
  channels: itemsOf(
    object(
      {
        sampler: required(INTEGER),
        target: required(object({ node: lenient(NODE), path: required(STRING) }, 'animationTarget')),
      },
      'animationChannel',
    ),
  ),
  samplers: itemsOf(
    object(
      {
        input: required(ACCESSOR),
        output: required(ACCESSOR),
        interpolation: {
          type: 'string',
          values: ['LINEAR', 'STEP', 'CUBICSPLINE'],
          default: 'LINEAR',
          lenient: true,
        },
      },
      'animationSampler',
    ),
  ),
};

export const DOCUMENT: Shape = object(
  {
    asset: required(
      object({ version: required(STRING), minVersion: NAME, generator: NAME, copyright: NAME }, 'asset'),
    ),
    extensionsUsed: lenient(arrayOf(STRING)),
    extensionsRequired: arrayOf(STRING),
    scene: lenient(reference('scenes')),
    scenes: listOf('scene', { nodes: arrayOf(NODE) }),
    nodes: listOf('node', node),
    meshes: listOf('mesh', { primitives: itemsOf(object(primitive, 'primitive')), weights: NUMBERS }),
    materials: listOf('material', material),
    textures: listOf('texture', {
      sampler: lenient(reference('samplers')),
      source: lenient(reference('images')),
    }),
    images: listOf('image', { uri: lenient(STRING), bufferView: lenient(BUFFER_VIEW), mimeType: NAME }),
    samplers: listOf('sampler', sampler),
    cameras: listOf('camera', camera),
    skins: listOf('skin', { joints: itemsOf(NODE), inverseBindMatrices: ACCESSOR, skeleton: lenient(NODE) }),
    animations: listOf('animation', animation),
    accessors: listOf('accessor', accessor),
    bufferViews: listOf('bufferView', bufferView),
    buffers: listOf('buffer', { uri: STRING, byteLength: required(INTEGER) }),
  },
  'root',
);
