// What each image is for, which decides what may be done to it. Several uses add up to the strictest.

import { imagesOfTexture } from '../../asset/materials.js';
import type { Draft } from '../../edit/draft.js';
import { isObject, type JsonPath } from '../../gltf/json.js';
import { NEAREST } from '../../gltf/material-types.js';
import { type TextureUse, textureUsesOf } from '../../gltf/texture-slots.js';
import type { GltfMaterial } from '../../gltf/types.js';
import { pause, shouldPause } from '../../tasks.js';

export type Trait =
  /** Red, green or blue is read as an sRGB colour. */
  | 'color'
  /** Red, green or blue is read as a number. */
  | 'linear'
  /** They are read as a direction. */
  | 'normal'
  /** They matter even where alpha is 0. */
  | 'colorUnderAlpha'
  /** Alpha is opacity. */
  | 'coverage'
  /** Alpha is a number, such as glossiness. */
  | 'alphaData'
  /** Texels show as squares, as those of a palette or of pixel art do. */
  | 'blocky'
  /** Something other than a renderer reads it, and expects a PNG or a JPEG. */
  | 'portrait'
  /** It holds IDs, or what an unknown extension has put there: not one value may change. */
  | 'exact';

export type Role = ReadonlySet<Trait>;

const PICTURE: Trait[] = ['color', 'coverage'];
const ANY_NUMBERS: Trait[] = ['linear', 'colorUnderAlpha', 'alphaData'];

/** The properties of the MToon shader in VRM 0.x. */
const VRM_SLOTS: ReadonlyMap<unknown, Trait[]> = new Map([
  ['_MainTex', PICTURE],
  ['_ShadeTexture', ['color', 'colorUnderAlpha']],
  ['_EmissionMap', ['color', 'colorUnderAlpha']],
  ['_SphereAdd', ['color', 'colorUnderAlpha']],
  ['_RimTexture', ['color', 'colorUnderAlpha']],
  ['_BumpMap', ['linear', 'normal', 'colorUnderAlpha']],
]);

/** Whether an error must be small in numbers, and not only to the eye. */
export const isData = (role: Role): boolean => role.has('linear') || role.has('alphaData');
export const readsAlpha = (role: Role): boolean => role.has('coverage') || role.has('alphaData');

/** Whether each texel may well be a colour of its own, which must not run into the next. */
export function isPalette(role: Role, { width, height }: { width: number; height: number }): boolean {
  return width * height <= (role.has('blocky') ? 512 : 32) ** 2;
}

/** By image. */
export async function findRoles(draft: Draft): Promise<Role[]> {
  const { gltf, schema, signal } = draft;
  const { images = [], textures = [], samplers = [], materials = [] } = gltf;
  const roles = images.map(() => new Set<Trait>());
  const addToImage = (image: number, traits: Trait[]): void => {
    for (const trait of traits) roles[image]?.add(trait);
  };
  const add = (index: number, traits: Trait[]): void => {
    const texture = textures[index] ?? {};
    const isBlocky = samplers[texture.sampler ?? -1]?.magFilter === NEAREST;
    for (const image of imagesOfTexture(texture))
      addToImage(image, isBlocky ? [...traits, 'blocky'] : traits);
  };

  for (const material of materials) {
    if (shouldPause()) await pause(signal);
    for (const use of textureUsesOf(material, schema)) add(use.info.index, traitsOfSlot(use, material));
    for (const [name, extension] of Object.entries(material.extensions ?? {})) {
      if (!schema.extensions.has(name)) for (const index of slotsWithin(extension)) add(index, ANY_NUMBERS);
    }
  }
  await draft.visitReferences((collection, index, path) => {
    const isSlot = path[0] === 'materials' && path.at(-1) === 'index';
    if (collection === 'textures' && !isSlot) add(index, traitsOfReference(path));
    if (collection === 'images' && path[0] !== 'textures') addToImage(index, traitsOfReference(path));
    return undefined;
  });

  // Any number in an unknown extension may be an index, so a use that is known counts for more than that guess.
  const unknown = await draft.unknownReferences();
  const guessed = [...unknown.indices('textures')].flatMap((index) => imagesOfTexture(textures[index]));
  for (const image of new Set([...guessed, ...unknown.indices('images')]))
    addToImage(image, roles[image].size > 0 ? ['coverage', 'colorUnderAlpha'] : ['exact']);
  return roles.map((role) => (role.size > 0 ? role : new Set(PICTURE)));
}

export function traitsOfSlot({ path, channels, colorSpace }: TextureUse, material: GltfMaterial): Trait[] {
  const slot = path[path.length - 1];
  if (slot === 'baseColorTexture' || slot === 'diffuseTexture')
    return (material.alphaMode ?? 'OPAQUE') === 'OPAQUE' ? ['color', 'colorUnderAlpha'] : PICTURE;
  const traits: Trait[] = [];
  if (/[rgb]/.test(channels)) traits.push(colorSpace === 'srgb' ? 'color' : 'linear', 'colorUnderAlpha');
  if (channels.includes('a')) traits.push('alphaData');
  if (/normalTexture$/i.test(slot)) traits.push('normal');
  return traits;
}

/** For what is no slot of a material. */
function traitsOfReference(path: JsonPath): Trait[] {
  if (path[2] === 'meta') return [...PICTURE, 'portrait'];
  if (path[2] === 'materialProperties') return VRM_SLOTS.get(path.at(-1)) ?? ANY_NUMBERS;
  return path[0] === 'materials' ? ANY_NUMBERS : ['exact'];
}

/** The textures that an unknown extension of a material names in the usual way. */
function slotsWithin(value: unknown): number[] {
  if (!isObject(value)) return [];
  return Object.entries(value).flatMap(([key, child]) =>
    /texture$/i.test(key) && isObject(child) && Number.isInteger(child.index)
      ? [child.index as number]
      : slotsWithin(child),
  );
}
