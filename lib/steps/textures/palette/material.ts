// One material that stands for many: each factor in which they differ becomes a texture, with a texel for each.

import { loadSharp } from '../../../asset/images.js';
import type { Draft } from '../../../edit/draft.js';
import { withDefaults } from '../../../gltf/defaults.js';
import { NEAREST } from '../../../gltf/material-types.js';
import type { GltfMaterial, GltfTextureInfo } from '../../../gltf/types.js';
import { bytesSource } from '../../../io/byte-source.js';
import { linearToSrgb } from '../srgb.js';

/** So that a UV which a compressor has moved stays well inside its texel. */
const LONGEST_SIDE = 64;
export const MOST_TEXELS = LONGEST_SIDE ** 2;

/** What the textures hold for a material: red, green and blue of each. */
export type Texel = Record<'color' | 'surface' | 'emission', number[]>;

export function texelOf(material: GltfMaterial): Texel {
  const { pbrMetallicRoughness: pbr, emissiveFactor } = withDefaults('material', material);
  const toBytes = (values: number[]): number[] => values.map((value) => Math.round(255 * value));
  return {
    color: toBytes(pbr.baseColorFactor.slice(0, 3).map(linearToSrgb)),
    surface: toBytes([1, pbr.roughnessFactor, pbr.metallicFactor]),
    emission: toBytes(emissiveFactor.map(linearToSrgb)),
  };
}

/** All that materials must agree on to share a palette. */
export function restOf(material: GltfMaterial): object {
  const { name, emissiveFactor, pbrMetallicRoughness, alphaCutoff, ...rest } = withDefaults(
    'material',
    material,
  );
  const { baseColorFactor, metallicFactor, roughnessFactor, ...pbr } = pbrMetallicRoughness;
  return { ...rest, pbr, mask: rest.alphaMode === 'MASK' && [alphaCutoff, baseColorFactor[3]] };
}

/** Powers of two, which any GPU can wrap. */
function sizeFor(texels: number): { width: number; height: number } {
  const bits = Math.ceil(Math.log2(texels));
  return { width: 2 ** Math.ceil(bits / 2), height: 2 ** Math.floor(bits / 2) };
}

/** The middle of a texel, as normalised 16-bit UVs. */
export function uvOf(texel: number, texels: number): [number, number] {
  const { width, height } = sizeFor(texels);
  const middle = (at: number, side: number): number => Math.round((0xffff * (at + 0.5)) / side);
  return [middle(texel % width, width), middle(Math.floor(texel / width), height)];
}

/** `model` is any of the materials. Returns the index of the new one. */
export async function addPaletteMaterial(
  draft: Draft,
  model: GltfMaterial,
  texels: Texel[],
  uvSet: number,
): Promise<number> {
  let sampler: number | undefined;
  const slotFor = async (kind: keyof Texel): Promise<GltfTextureInfo | undefined> => {
    const values = texels.map((texel) => texel[kind]);
    if (new Set(values.map(String)).size === 1) return undefined;
    const { width, height } = sizeFor(texels.length);
    const pixels = new Uint8Array(3 * width * height);
    pixels.set(values.flat());
    const png = await (await loadSharp())(pixels, { raw: { width, height, channels: 3 } })
      .png()
      .toBuffer();
    const source = draft.addImage(bytesSource(png), { uri: 'data:image/png;base64,' });
    sampler ??= draft.add('samplers', { magFilter: NEAREST, minFilter: NEAREST });
    return { index: draft.add('textures', { source, sampler }), ...(uvSet > 0 && { texCoord: uvSet }) };
  };

  const baseColorTexture = await slotFor('color');
  const metallicRoughnessTexture = await slotFor('surface');
  const emissiveTexture = await slotFor('emission');
  const { pbrMetallicRoughness: pbr, ...rest } = structuredClone(model);
  const alpha = pbr?.baseColorFactor?.[3] ?? 1;
  return draft.add('materials', {
    ...rest,
    name: undefined,
    pbrMetallicRoughness: {
      ...pbr,
      ...(baseColorTexture && {
        baseColorTexture,
        baseColorFactor: alpha < 1 ? [1, 1, 1, alpha] : undefined,
      }),
      ...(metallicRoughnessTexture && {
        metallicRoughnessTexture,
        metallicFactor: undefined,
        roughnessFactor: undefined,
      }),
    },
    ...(emissiveTexture && { emissiveTexture, emissiveFactor: [1, 1, 1] }),
  });
}
