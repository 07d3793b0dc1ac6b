import type { Asset } from '../../asset/asset.js';
import { entry } from '../../asset/parts.js';
import { namedExtensions } from '../../gltf/declare.js';
import { lazy } from '../../lazy.js';
import { nameBytesOf, primitivesOf } from '../../native/parse.js';
import { pause, shouldPause } from '../../tasks.js';
import type { FormatInput } from '../format.js';
import { type MaterialOf, ParsedFile } from '../shared/read.js';

const materialsModule = lazy(() => import('./materials.js'));

/** A name from `usemtl`, or 0 for none, on a primitive with or without UVs. */
interface Use {
  name: number;
  hasUvs: boolean;
}

const keyOf = (name: number, hasUvs: boolean): number => 2 * name + Number(hasUvs);

export async function readObj(input: FormatInput): Promise<Asset> {
  const file = await ParsedFile.parse(input, 'obj');
  const uses = new Map<number, Use>();
  for (const { material: name, hasUvs } of primitivesOf(file.model)) {
    if (shouldPause(1)) await pause(input.signal);
    if (!uses.has(keyOf(name, hasUvs))) uses.set(keyOf(name, hasUvs), { name, hasUvs });
  }
  const named = [...uses.values()].filter(({ name }) => name !== 0);
  const hasMaterials = named.length > 0 || file.model.references.length > 0;
  const indices = hasMaterials
    ? await addMaterials(file, named.length > 0 ? named : [...uses.values()])
    : undefined;
  const materialOf: MaterialOf = (name, hasUvs) => indices?.get(keyOf(name, hasUvs));
  return file.toAsset(file.model.colorComponents === 4 ? blended(file, materialOf) : materialOf);
}

/** Returns their indices, by the key of each use. */
async function addMaterials(file: ParsedFile, uses: Use[]): Promise<Map<number, number | undefined>> {
  const { input, draft, model } = file;
  const bytesOf = (name: number): Uint8Array => nameBytesOf(model, name);
  const { Materials } = await materialsModule();
  const wanted = uses.filter(({ name }) => name !== 0).map(({ name }) => bytesOf(name));
  const materials = await Materials.read(input, draft, Array.from(model.references, bytesOf), wanted);
  const indices = new Map<number, number | undefined>();
  for (const { name, hasUvs } of uses) {
    if (shouldPause()) await pause(input.signal);
    indices.set(keyOf(name, hasUvs), await materials.add(name === 0 ? undefined : bytesOf(name), hasUvs));
  }
  materials.name(await file.nameDecoder(wanted.length === 0 ? materials.ownNames : []));
  const used = await namedExtensions(draft.gltf.materials ?? [], input.signal);
  if (used.size > 0) draft.gltf.extensionsUsed = [...used].sort();
  return indices;
}

/** The alpha of vertex colours shows only through a material that blends. */
function blended({ draft }: ParsedFile, materialOf: MaterialOf): MaterialOf {
  let plain: number | undefined;
  return (name, hasUvs) => {
    let index = materialOf(name, hasUvs);
    if (index === undefined)
      index = plain ??= draft.add('materials', { pbrMetallicRoughness: { metallicFactor: 0 } });
    entry(draft.gltf.materials, index).alphaMode = 'BLEND';
    return index;
  };
}
