// Bakes KHR_texture_transform into UVs. A UV set whose textures all have one transform is changed in place;
// each further transform gets a set of its own.

import type { Asset } from '../../asset/asset.js';
import type { Operation } from '../../asset/derivation.js';
import { uvTransformOf } from '../../asset/materials.js';
import { eachPrimitive } from '../../asset/parts.js';
import { deriveIn } from '../../edit/derive.js';
import { Draft, removeExtension } from '../../edit/draft.js';
import { settle } from '../../edit/settle.js';
import { hasFeatureTextures } from '../../gltf/extensions/features.js';
import { valueAt } from '../../gltf/json.js';
import { textureUsesOf, uvSetOf } from '../../gltf/texture-slots.js';
import type { GltfTextureInfo, GltfTextureTransform } from '../../gltf/types.js';
import type { Attributes, Geometry } from '../../native/geometry.js';
import { transformUvs } from '../../native/pack.js';
import { pause, shouldPause } from '../../tasks.js';
import { materialsOf } from '../scene/movable.js';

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
  const obstacles = await findObstacles(draft);
  const plans = new Map<number | undefined, Operation>();
  // Equal bakes are one operation, so that primitives which share their data go on doing so.
  const byBakes = new Map<string, Operation>();
  for (const family of await findFamilies(draft)) {
    const bakes = await planFamily(draft, family, obstacles);
    if (bakes.length === 0) continue;
    const key = JSON.stringify(bakes);
    const plan: Operation = byBakes.get(key) ?? ((geometry, stop) => bake(geometry, bakes, stop));
    byBakes.set(key, plan);
    for (const material of family.materials) plans.set(material, plan);
  }
  await deriveIn(draft, (primitive) => plans.get(materialsOf(primitive)[0]));
  return draft.toAsset();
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
  await eachPrimitive(gltf, signal, (primitive) => {
    const materials = materialsOf(primitive);
    if (materials.length === 0) return;
    const family = materials.reduce(
      (joined, material) => join(joined, families[material]),
      families[materials[0]],
    );
    while (primitive.attributes[`TEXCOORD_${family.uvSets}`] !== undefined) family.uvSets++;
  });
  return new Set(families);
}

/** By material: why its transforms must stay as they are. */
async function findObstacles(draft: Draft): Promise<Map<number, string>> {
  const { gltf, schema, signal } = draft;
  const obstacles = new Map<number, string>();
  await draft.visitReferences((collection, index, path) => {
    if (collection !== 'materials') return undefined;
    if (path[0] === 'extensions') obstacles.set(index, `${path[1]} may change it`);
    else if (path.at(-1) === 'pointer' && String(valueAt(gltf, path)).includes(TRANSFORM))
      obstacles.set(index, 'it is animated');
    return undefined;
  });
  for (const [index, { extensions = {} }] of (gltf.materials ?? []).entries()) {
    if (shouldPause(1)) await pause(signal);
    if (extensions.VRMC_materials_mtoon) obstacles.set(index, 'MToon may animate the UVs');
    if (Object.keys(extensions).some((name) => !schema.extensions.has(name)))
      obstacles.set(index, 'an unknown extension may use the same UVs');
  }
  await eachPrimitive(gltf, signal, (primitive) => {
    if (!hasFeatureTextures(primitive)) return;
    for (const index of materialsOf(primitive))
      obstacles.set(index, 'features are looked up by the same UVs');
  });
  return obstacles;
}

const matrixOf = (transform?: GltfTextureTransform): number[] => uvTransformOf(transform).matrix;

const IDENTITY = matrixOf();
const isIdentity = (matrix: number[]): boolean => matrix.every((value, at) => value === IDENTITY[at]);

/** Points the family's textures at their new UV sets, and returns how to make those. */
async function planFamily(draft: Draft, family: Family, obstacles: Map<number, string>): Promise<Bake[]> {
  const {
    gltf: { materials = [] },
    schema,
    signal,
  } = draft;
  const users = new Map<string, Bake & { infos: GltfTextureInfo[] }>();
  let obstacle: string | undefined;
  for (const index of family.materials) {
    if (shouldPause()) await pause(signal);
    obstacle ??= obstacles.get(index);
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
