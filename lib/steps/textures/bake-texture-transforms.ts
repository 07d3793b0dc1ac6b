// Bakes KHR_texture_transform into UVs. A UV set whose textures all have one transform is changed in place;
// each further transform gets a set of its own.

import type { Asset } from '../../asset/asset.js';
import type { Operation } from '../../asset/derivation.js';
import { deriveIn } from '../../edit/derive.js';
import { Draft, removeExtension } from '../../edit/draft.js';
import { settle } from '../../edit/settle.js';
import { textureUsesOf, uvSetOf } from '../../gltf/texture-slots.js';
import type { GltfPrimitive, GltfTextureInfo, GltfTextureTransform } from '../../gltf/types.js';
import type { Attributes, Geometry } from '../../native/geometry.js';
import { transformUvs } from '../../native/pack.js';
import { pause, shouldPause } from '../../tasks.js';

const TRANSFORM = 'KHR_texture_transform';
const MOST_UV_SETS = 8;

/** UV set `to` is set `from` times the matrix. */
interface Bake {
  from: number;
  to: number;
  matrix: number[];
}

/** Materials that take turns on some primitive, as its variants, and so must agree on its UVs. */
interface Family {
  materials: number[];
  /** The most that one of their primitives has. */
  uvSets: number;
}

export async function bakeTextureTransforms(asset: Asset, signal: AbortSignal): Promise<Asset> {
  if (!asset.gltf.extensionsUsed?.includes(TRANSFORM)) return asset;
  const draft = new Draft(await settle(asset, signal), signal);
  await draft.editAll('materials');
  const animated = await animatedMaterials(draft);
  const plans = new Map<number | undefined, Operation>();
  // Equal bakes are one operation, so that primitives which share their data go on doing so.
  const byBakes = new Map<string, Operation>();
  for (const family of await findFamilies(draft)) {
    const bakes = await planFamily(draft, family, animated);
    if (bakes.length === 0) continue;
    const key = JSON.stringify(bakes);
    const plan: Operation = byBakes.get(key) ?? ((geometry, stop) => bake(geometry, bakes, stop));
    byBakes.set(key, plan);
    for (const material of family.materials) plans.set(material, plan);
  }
  await deriveIn(draft, (primitive) => plans.get(materialsOf(primitive)[0]));
  return draft.toAsset();
}

function materialsOf({ material, extensions }: GltfPrimitive): number[] {
  const variants = extensions?.KHR_materials_variants?.mappings.map((mapping) => mapping.material) ?? [];
  return material === undefined ? variants : [material].concat(variants);
}

async function findFamilies({ gltf, signal }: Draft): Promise<Set<Family>> {
  const families: Family[] = (gltf.materials ?? []).map((_, index) => ({ materials: [index], uvSets: 0 }));
  const join = (a: Family, b: Family): Family => {
    if (a === b) return a;
    const [large, small] = a.materials.length >= b.materials.length ? [a, b] : [b, a];
    for (const material of small.materials) {
      large.materials.push(material);
      families[material] = large;
    }
    large.uvSets = Math.max(large.uvSets, small.uvSets);
    return large;
  };
  for (const { primitives } of gltf.meshes ?? []) {
    for (const primitive of primitives) {
      if (shouldPause()) await pause(signal);
      const materials = materialsOf(primitive);
      if (materials.length === 0) continue;
      const family = materials.reduce(
        (joined, material) => join(joined, families[material]),
        families[materials[0]],
      );
      while (primitive.attributes[`TEXCOORD_${family.uvSets}`] !== undefined) family.uvSets++;
    }
  }
  return new Set(families);
}

async function animatedMaterials({ gltf, signal }: Draft): Promise<Set<number>> {
  const materials = new Set<number>();
  for (const { channels } of gltf.animations ?? []) {
    for (const { target } of channels) {
      if (shouldPause()) await pause(signal);
      const pointer = target.extensions?.KHR_animation_pointer?.pointer ?? '';
      if (pointer.startsWith('/materials/') && pointer.includes(TRANSFORM))
        materials.add(Number(pointer.split('/')[2]));
    }
  }
  return materials;
}

/** Column by column, without the last row. */
function matrixOf({ offset = [0, 0], rotation = 0, scale = [1, 1] }: GltfTextureTransform = {}): number[] {
  const [cos, sin] = [Math.cos(rotation), Math.sin(rotation)];
  return [cos * scale[0], -sin * scale[0], sin * scale[1], cos * scale[1], offset[0], offset[1]];
}

const IDENTITY = matrixOf();
const isIdentity = (matrix: number[]): boolean => matrix.every((value, at) => value === IDENTITY[at]);

/** Points the family's textures at their new UV sets, and returns how to make those. */
async function planFamily(draft: Draft, family: Family, animated: Set<number>): Promise<Bake[]> {
  const {
    gltf: { materials = [] },
    schema,
    signal,
  } = draft;
  const users = new Map<string, Bake & { infos: GltfTextureInfo[] }>();
  let obstacle: string | undefined;
  for (const index of family.materials) {
    if (shouldPause()) await pause(signal);
    if (animated.has(index)) obstacle = 'it is animated';
    if (Object.keys(materials[index].extensions ?? {}).some((name) => !schema.extensions.has(name))) {
      obstacle = 'an unknown extension may use the same UVs';
    }
    for (const { info } of textureUsesOf(materials[index], schema)) {
      const [from, matrix] = [uvSetOf(info), matrixOf(info.extensions?.[TRANSFORM])];
      const key = [from, matrix].join();
      if (!users.has(key)) users.set(key, { from, to: from, matrix, infos: [] });
      users.get(key)?.infos.push(info);
    }
  }
  const bakes = [...users.values()];
  if (!bakes.some(({ infos }) => infos.some(({ extensions }) => extensions?.[TRANSFORM]))) return [];
  if (!assignSets(bakes, family.uvSets)) obstacle ??= `it would take more than ${MOST_UV_SETS} UV sets`;
  if (obstacle) {
    const place = { pointer: `/materials/${family.materials[0]}` };
    draft.asset.parts.context.warn('TEXTURE_TRANSFORM_KEPT', `${TRANSFORM} is not baked: ${obstacle}`, place);
    return [];
  }
  for (const { to, infos } of bakes) {
    for (const info of infos) {
      removeExtension(info, TRANSFORM);
      info.texCoord = to === 0 ? undefined : to;
    }
  }
  return bakes
    .filter(({ matrix }) => !isIdentity(matrix))
    .map(({ from, to, matrix }) => ({ from, to, matrix }));
}

/** Each set stays with its untransformed user, or else its first. Returns whether there are enough sets. */
function assignSets(bakes: Bake[], uvSets: number): boolean {
  const taken = new Set(bakes.filter(({ matrix }) => isIdentity(matrix)).map(({ from }) => from));
  let free = bakes.reduce((most, { from }) => Math.max(most, from + 1), uvSets);
  for (const one of bakes) {
    if (isIdentity(one.matrix)) continue;
    if (taken.has(one.from)) one.to = free++;
    taken.add(one.from);
  }
  return free <= MOST_UV_SETS;
}

async function bake(geometry: Geometry, bakes: Bake[], signal: AbortSignal): Promise<Geometry> {
  const bakeAll = async (source: Attributes, isDelta: boolean): Promise<Attributes> => {
    const result = { ...source };
    for (const { from, to, matrix } of bakes) {
      const uvs = source[`TEXCOORD_${from}`];
      if (uvs === undefined) continue;
      result[`TEXCOORD_${to}`] = await transformUvs(
        uvs,
        isDelta ? matrix.with(4, 0).with(5, 0) : matrix,
        signal,
      );
      // The sets of a primitive must be numbered without gaps.
      for (let set = 0; set < to && !isDelta; set++)
        result[`TEXCOORD_${set}`] ??= await transformUvs(uvs, IDENTITY, signal);
    }
    return result;
  };
  const targets: Attributes[] = [];
  for (const target of geometry.targets) targets.push(await bakeAll(target, true));
  return { ...geometry, attributes: await bakeAll(geometry.attributes, false), targets };
}
