import type { Asset } from '../../asset/asset.js';
import { lazy } from '../../lazy.js';
import { primitivesOf } from '../../native/parse.js';
import { pause, shouldPause } from '../../tasks.js';
import type { FormatInput } from '../format.js';
import { ParsedFile } from '../shared/read.js';

const materialsModule = lazy(() => import('./materials.js'));

export async function readObj(input: FormatInput): Promise<Asset> {
  const file = await ParsedFile.parse(input, 'obj');
  const keyOf = (name: number, hasUvs: boolean): number => 2 * name + Number(hasUvs);
  const uses = new Map<number, { name: string; hasUvs: boolean }>();
  for (const { material, hasUvs } of primitivesOf(file.model)) {
    if (shouldPause(1)) await pause(input.signal);
    const key = keyOf(material, hasUvs);
    if (material !== 0 && !uses.has(key)) uses.set(key, { name: file.name(material), hasUvs });
  }
  if (uses.size === 0 && file.model.references.length === 0) return file.toAsset();

  const { Materials } = await materialsModule();
  const materials = new Materials(input, file.draft);
  for (const { name } of uses.values()) materials.want(name);
  for (const statement of file.model.references) await materials.readLibraries(file.name(statement));
  const indices = new Map<number, number>();
  for (const [key, { name, hasUvs }] of uses) {
    if (shouldPause()) await pause(input.signal);
    indices.set(key, await materials.add(name, hasUvs));
  }
  return file.toAsset((name, hasUvs) => indices.get(keyOf(name, hasUvs)));
}
