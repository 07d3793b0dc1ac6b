import { Color, SRGBColorSpace } from 'three';
import { expect, test } from 'vitest';
import { open, saveToBytes, steps } from '../../../lib/index.js';
import { jsonOf, validatorErrors } from '../../support/gltf-readers.js';
import { primitivesOf, QUAD, SceneMaker } from '../../support/scenes.js';
import { baseColor, photo, pngOf } from './images.js';

const painted = (at, rest = {}) => ({
  name: `paint ${at}`,
  pbrMetallicRoughness: {
    baseColorFactor: [(at % 7) / 7, 0.02, (at % 3) / 2, 1],
    roughnessFactor: (at % 5) / 4,
  },
  emissiveFactor: [0, (at % 2) / 2, 0],
  ...rest,
});

/** A quad for each material, in a row. */
function row(materials, attributesOf = (_maker) => ({})) {
  const maker = new SceneMaker();
  maker.json.materials = materials;
  for (const material of materials.keys()) {
    const positions = QUAD.map((value, at) => (at % 3 === 0 ? value + material : value));
    maker.shownMesh(positions, undefined, { material, attributes: attributesOf(maker) });
  }
  return maker;
}

/** Colour, roughness, metalness and emission, as a viewer would compute them for a vertex. */
async function lookOf(asset, { material: index, attributes }, vertex) {
  const material = asset.material(index);
  const times = async (factors, slot) => {
    if (!slot) return factors;
    const { width, height, data } = await asset.image(slot.image).pixels();
    const [u, v] = attributes[`TEXCOORD_${slot.texCoord}`].get(vertex);
    const texel = new Color()
      .fromArray(data, 4 * (Math.floor(v * height) * width + Math.floor(u * width)))
      .multiplyScalar(1 / 255);
    if (slot.colorSpace === 'srgb') texel.setRGB(texel.r, texel.g, texel.b, SRGBColorSpace);
    return texel.toArray().map((value, at) => value * factors[at]);
  };
  return [
    ...(await times(material.baseColorFactor.slice(0, 3), material.baseColorTexture)),
    ...(await times(
      [1, material.roughnessFactor, material.metallicFactor],
      material.metallicRoughnessTexture,
    )),
    ...(await times(material.emissiveFactor, material.emissiveTexture)),
  ];
}

test.each([
  ['alone', (asset) => asset],
  ['before Draco', steps.draco],
  ['before WebP', (asset) => steps.textures(asset, { format: 'webp' })],
  ['before KTX2', (asset) => steps.textures(asset, { format: 'ktx2' })],
])('keeps the look of each primitive, and its own UVs: %s', async (_, next) => {
  const materials = Array.from({ length: 11 }, (_, at) => painted(at));
  const source = await row(materials, (maker) => ({ TEXCOORD_0: maker.uvs() })).open();
  const glb = await saveToBytes(await next(await steps.palette(source)));
  expect(await validatorErrors(glb)).toEqual([]);
  const result = await open(glb);
  expect(result.gltf.materials).toHaveLength(1);
  const [before, after] = await Promise.all([source, result].map(primitivesOf));
  for (const [at, primitive] of after.entries()) {
    const expected = (await lookOf(source, before[at], 0)).map((value) => expect.closeTo(value, 2));
    expect(await lookOf(result, primitive, 3)).toEqual(expected);
    expect(new Set(primitive.attributes.TEXCOORD_0.array.map(Math.round))).toEqual(new Set([0, 1]));
  }
});

test('lets join make one draw call, with a texture only for what differs', async () => {
  const materials = [0.2, 0.4, 0.6].map((red) => ({
    pbrMetallicRoughness: { baseColorFactor: [red, 0, 0, 1], metallicFactor: 0.3 },
  }));
  const json = jsonOf(await saveToBytes(await steps.join(await steps.palette(await row(materials).open()))));
  expect(json.meshes.flatMap(({ primitives }) => primitives)).toHaveLength(1);
  expect(json.materials).toEqual([
    { pbrMetallicRoughness: { baseColorTexture: { index: 0 }, metallicFactor: 0.3 } },
  ]);
});

test('leaves materials that differ in more, or that something needs', async () => {
  const maker = row(
    [
      painted(0, { name: undefined }),
      painted(1, { name: undefined }),
      painted(2, { name: 'two-sided', doubleSided: true }),
      painted(3, { name: 'blended', alphaMode: 'BLEND' }),
      painted(4, { name: 'blended too', alphaMode: 'BLEND' }),
      painted(5, { name: 'with extras', extras: { id: 5 } }),
      painted(6, { name: 'animated' }),
      painted(7, { name: 'with variants' }),
      baseColor(0, { name: 'textured' }),
      painted(9, { name: 'only named' }),
    ],
    (one) => ({ TEXCOORD_0: one.uvs() }),
  );
  const pointer = '/materials/6/emissiveFactor';
  const target = { path: 'pointer', extensions: { KHR_animation_pointer: { pointer } } };
  const samplers = [{ input: maker.floats([0]), output: maker.floats([1, 1, 1], 'VEC3') }];
  Object.assign(maker.json, {
    animations: [{ samplers, channels: [{ sampler: 0, target }] }],
    extensions: { KHR_materials_variants: { variants: [{ name: 'other' }] } },
    images: [{ bufferView: maker.view(await pngOf(4, photo)), mimeType: 'image/png' }],
    textures: [{ source: 0 }],
  });
  maker.json.meshes[7].primitives[0].extensions = {
    KHR_materials_variants: { mappings: [{ material: 2, variants: [0] }] },
  };

  const names = maker.json.materials.slice(2).map(({ name }) => name);
  const namesAfter = async (options) =>
    (await steps.palette(await maker.open(), options)).gltf.materials.map(({ name }) => name);
  expect(await namesAfter({})).toEqual([...names.slice(0, -1), undefined]);
  expect(await namesAfter({ keepNames: true })).toEqual([...names, undefined]);
});

test('does nothing where it would save no draw call', async () => {
  const maker = row([painted(0), painted(1)]);
  maker.json.nodes[0].extras = { id: 1 };
  expect((await steps.palette(await maker.open())).gltf.materials).toEqual(maker.json.materials);
});
