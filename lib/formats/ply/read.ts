import type { Asset } from '../../asset/asset.js';
import { entry } from '../../asset/parts.js';
import { lazy } from '../../lazy.js';
import { nameBytesOf, primitivesOf } from '../../native/parse.js';
import type { FormatInput } from '../format.js';
import { type MaterialOf, ParsedFile } from '../shared/read.js';
import { decodeName } from '../shared/text.js';
import { extrasOf } from './properties.js';
import { rememberStoredShapes, SPLAT_SETTINGS } from './splats.js';

const texturesModule = lazy(() => import('../shared/textures.js'));

export async function readPly(input: FormatInput): Promise<Asset> {
  const file = await ParsedFile.parse(input, 'ply');
  const { attributes, references, primitives } = file.model;
  const declared = attributes.filter(({ declaration }) => declaration !== '');
  if (declared.length > 0) file.shared.extras = extrasOf(declared);
  const storedShapes = primitives.length > 0 && attributes.find(({ semantic }) => semantic === '');
  if (!storedShapes) return file.toAsset(references.length > 0 ? await addMaterials(file) : undefined);

  file.shared.extensions = { KHR_gaussian_splatting: { ...SPLAT_SETTINGS } };
  file.draft.gltf.extensionsUsed = Object.keys(file.shared.extensions);
  const asset = await file.toAsset();
  rememberStoredShapes(asset.parts, entry(asset.gltf.meshes, 0).primitives[0], storedShapes.values);
  return asset;
}

/** PLY has no materials, but MeshLab and photogrammetry tools name textures in comments. */
async function addMaterials(file: ParsedFile): Promise<MaterialOf> {
  const { Textures } = await texturesModule();
  const textures = new Textures(file.input, file.draft);
  const materials = new Map<number, number | undefined>();
  for (const { material: name } of primitivesOf(file.model)) {
    if (name === 0 || materials.has(name)) continue;
    const image = await textures.find(decodeName(nameBytesOf(file.model, name)));
    const pbrMetallicRoughness = image && {
      baseColorTexture: { index: textures.plain(image) },
      metallicFactor: 0,
    };
    materials.set(name, image && file.draft.add('materials', { pbrMetallicRoughness }));
  }
  return (name) => materials.get(name);
}
