import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MeshlodeError } from '../../lib/errors.js';
import { thumbnail } from '../../lib/thumbnail/index.js';
import { BLUE, png, RED } from '../support/pictures.js';

const ODD_VALUES = [
  undefined,
  null,
  0,
  1,
  2,
  -1,
  0.5,
  1e39,
  -1e308,
  'VEC2',
  'SCALAR',
  '__proto__',
  [],
  {},
  true,
];

async function texturedTriangle() {
  const data = Buffer.from(Float32Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0).buffer);
  const KHR_texture_transform = { offset: [0, 1], rotation: 1, scale: [2, 2], texCoord: 0 };
  const vectors = (type) => ({ bufferView: 0, componentType: 5126, count: 3, type });
  return {
    asset: { version: '2.0' },
    buffers: [{ byteLength: 36, uri: `data:application/octet-stream;base64,${data.toString('base64')}` }],
    bufferViews: [{ buffer: 0, byteLength: 36 }],
    accessors: ['VEC3', 'VEC2', 'VEC3'].map(vectors),
    nodes: [{ mesh: 0, translation: [1, 2, 3], scale: [1, 1, 1], rotation: [0, 0, 0, 1] }],
    meshes: [
      {
        primitives: [
          { attributes: { POSITION: 0, TEXCOORD_0: 1, NORMAL: 2, COLOR_0: 2 }, material: 0, mode: 4 },
        ],
      },
    ],
    images: [{ uri: `data:image/png;base64,${(await png([[RED, BLUE]])).toString('base64')}` }],
    samplers: [{ wrapS: 33648, wrapT: 33071, magFilter: 9728 }],
    textures: [{ source: 0, sampler: 0 }],
    materials: [
      {
        pbrMetallicRoughness: {
          baseColorFactor: [1, 1, 1, 1],
          baseColorTexture: { index: 0, extensions: { KHR_texture_transform } },
          roughnessFactor: 0.5,
        },
        emissiveFactor: [1, 0, 0],
        emissiveTexture: { index: 0, texCoord: 0 },
        normalTexture: { index: 0, scale: 1 },
        occlusionTexture: { index: 0, strength: 1 },
        alphaMode: 'MASK',
        alphaCutoff: 0.5,
        doubleSided: false,
        extensions: {
          KHR_materials_emissive_strength: { emissiveStrength: 2 },
          KHR_materials_transmission: { transmissionFactor: 0.5, transmissionTexture: { index: 0 } },
          KHR_materials_volume: { thicknessFactor: 1, attenuationDistance: 1, attenuationColor: [1, 0, 1] },
          KHR_materials_ior: { ior: 1.4 },
          KHR_materials_clearcoat: { clearcoatFactor: 1, clearcoatNormalTexture: { index: 0, scale: 1 } },
          KHR_materials_sheen: { sheenColorFactor: [1, 0, 0], sheenRoughnessFactor: 0.5 },
        },
      },
    ],
  };
}

/** Each holder and key in a tree. */
const slotsOf = (value) =>
  typeof value === 'object'
    ? Object.keys(value).flatMap((key) => [[value, key], ...slotsOf(value[key])])
    : [];

it('draws a mutated document, or blames the file', async () => {
  const original = await texturedTriangle();
  const mutation = fc.tuple(fc.nat(slotsOf(original).length - 1), fc.constantFrom(...ODD_VALUES));
  let drawn = 0;
  const holds = fc.asyncProperty(mutation, async ([slot, value]) => {
    const document = structuredClone(original);
    const [holder, key] = slotsOf(document)[slot];
    holder[key] = value;
    try {
      await thumbnail(Buffer.from(JSON.stringify(document)), { width: 8, shadow: true });
      drawn++;
    } catch (error) {
      expect(error).toBeInstanceOf(MeshlodeError);
      expect(['INTERNAL', 'INVALID_ARGUMENT'], error.message).not.toContain(error.code);
    }
  });
  await fc.assert(holds, { seed: 7, numRuns: 200 });
  expect(drawn).toBeGreaterThan(40);
});
