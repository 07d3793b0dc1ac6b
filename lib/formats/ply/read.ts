import type { Asset } from '../../asset/asset.js';
import { lazy } from '../../lazy.js';
import { primitivesOf } from '../../native/parse.js';
import type { FormatInput } from '../format.js';
import { ParsedFile } from '../shared/read.js';

const texturesModule = lazy(() => import('../shared/textures.js'));

/** PLY has no materials, but MeshLab and photogrammetry tools name textures in comments. */
export async function readPly(input: FormatInput): Promise<Asset> {
  const file = await ParsedFile.parse(input, 'ply');
  if (file.model.references.length === 0) return file.toAsset();

  const { Textures } = await texturesModule();
  const textures = new Textures(input, file.draft);
  const materials = new Map<number, number | undefined>();
  for (const { material: name } of primitivesOf(file.model)) {
    if (name === 0 || materials.has(name)) continue;
    const image = await textures.find(file.name(name));
    const pbrMetallicRoughness = image && {
      baseColorTexture: { index: textures.plain(image) },
      metallicFactor: 0,
    };
    materials.set(name, image && file.draft.add('materials', { pbrMetallicRoughness }));
  }
  return file.toAsset((name) => materials.get(name));
}
