// A texture of one colour says no more than a factor does.
import { loadSharp } from '../../asset/images.js';
import { imagesOfTexture } from '../../asset/materials.js';
import type { Draft } from '../../edit/draft.js';
import { withDefaults } from '../../gltf/defaults.js';
import { type JsonObject, valueAt } from '../../gltf/json.js';
import { type TextureUse, textureUsesOf } from '../../gltf/texture-slots.js';
import type { GltfMaterial } from '../../gltf/types.js';
import type { Survey } from '../../native/pixels.js';
import { pause, shouldPause } from '../../tasks.js';
import { drivenMaterials } from './driven-materials.js';
import type { Plan } from './plan.js';
import { type Role, readsAlpha } from './roles.js';
import { srgbToLinear } from './srgb.js';

/** Of 255. A lossy codec leaves this much noise on a flat colour. */
const MOST_SPREAD = 2;
const TINY_SIDE = 4;

/** The factors that a slot multiplies, by channel, where that is not simply `nameFactor` for `nameTexture`. */
const FACTORS = new Map<string, Record<string, string>>([
  ['metallicRoughnessTexture', { roughnessFactor: 'g', metallicFactor: 'b' }],
  ['specularGlossinessTexture', { specularFactor: 'rgb', glossinessFactor: 'a' }],
]);

/** Slots that multiply nothing, with the colour that is as good as no texture. */
const NEUTRALS = new Map([
  ['occlusionTexture', [255]],
  ['normalTexture', [127.5, 127.5, 255]],
  ['clearcoatNormalTexture', [127.5, 127.5, 255]],
]);

/** Red, green, blue and alpha, of 255; undefined unless the image is of one colour. */
export function solidColorOf({ least, greatest }: Survey, role: Role): number[] | undefined {
  if (role.has('portrait')) return undefined;
  const spreads = greatest.map((value, channel) => value - least[channel]).slice(0, readsAlpha(role) ? 4 : 3);
  if (spreads.some((spread) => spread > MOST_SPREAD)) return undefined;
  const color = greatest.map((value, channel) => (value + least[channel]) / 2);
  return readsAlpha(role) ? color : color.with(3, 255);
}

/** A tiny image of the colour, for the slots that no factor can stand for. Undefined if the original is one. */
export async function swatchOf(
  color: number[],
  { stored, own }: Plan,
): Promise<{ format: 'png'; bytes: Uint8Array } | undefined> {
  if (own !== undefined && Math.max(stored.width, stored.height) <= TINY_SIDE) return undefined;
  const raw = { width: 1, height: 1, channels: color[3] < 255 ? 4 : 3 } as const;
  const pixel = Uint8Array.from(color.slice(0, raw.channels), Math.round);
  return { format: 'png', bytes: await (await loadSharp())(pixel, { raw }).png().toBuffer() };
}

/** Turns slots into factors. Returns the textures that have lost a use. */
export async function foldSolidImages(
  draft: Draft,
  colorOf: (image: number) => number[] | undefined,
  keepNames: boolean,
): Promise<number[]> {
  const { gltf, schema, signal } = draft;
  const { materials = [], textures = [] } = gltf;
  const driven = await drivenMaterials(draft);
  const released: number[] = [];
  for (const [index, material] of materials.entries()) {
    if (shouldPause(16)) await pause(signal);
    if (driven.has(index) || (keepNames && material.name)) continue;
    for (const use of textureUsesOf(material, schema)) {
      const texture = textures[use.info.index];
      const color = colorOf(imagesOfTexture(texture)[0]);
      // Such as a video, for which the image only stands in.
      const isMore = Object.keys(texture.extensions ?? {}).some((name) => !schema.extensions.has(name));
      if (color === undefined || isMore) continue;
      foldSlot(
        draft.edit('materials', index),
        withDefaults('material', material, draft.asset.parts.extensions),
        use,
        color,
      );
      released.push(use.info.index);
    }
  }
  return released;
}

/** Takes the slot out of the material, if its factors can stand for the colour. `filled` has its defaults. */
function foldSlot(
  material: GltfMaterial,
  filled: GltfMaterial,
  { path, channels, colorSpace }: TextureUse,
  color: number[],
): void {
  const slot = path[path.length - 1];
  const [holder, values] = [material, filled].map((one) => valueAt(one, path.slice(0, -1)) as JsonObject);
  const neutral = NEUTRALS.get(slot);
  if (neutral) {
    const isNeutral = neutral.every((value, channel) => Math.abs(value - color[channel]) <= MOST_SPREAD / 2);
    if (isNeutral && !(slot === 'normalTexture' && needsTangentSpace(material))) delete holder[slot];
    return;
  }

  const factors = Object.entries(FACTORS.get(slot) ?? { [slot.replace(/Texture$/, 'Factor')]: channels });
  if (factors.some(([name]) => values[name] === undefined)) return;
  for (const [name, letters] of factors) {
    const products = [values[name] as number | number[]].flat().map((factor, at) => {
      const value = color['rgba'.indexOf(letters[at])] / 255;
      const isSrgb = colorSpace === 'srgb' && letters[at] !== 'a';
      return Number((factor * (isSrgb ? srgbToLinear(value) : value)).toPrecision(5));
    });
    holder[name] = letters.length > 1 ? products : products[0];
  }
  delete holder[slot];
}

/** Without tangents, these extensions take their directions from the UVs of the normal map. */
function needsTangentSpace({ extensions }: GltfMaterial): boolean {
  return Boolean(
    extensions?.KHR_materials_anisotropy ?? extensions?.KHR_materials_clearcoat?.clearcoatNormalTexture,
  );
}
