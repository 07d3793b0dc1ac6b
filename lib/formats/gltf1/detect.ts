import { parseVersion } from '../../gltf/check/index.js';
import { isObject, valueAt } from '../../gltf/json.js';

/** Many 1.0 files state no version, but their collections are objects where 2.0 has arrays. */
export function isGltf1(json: unknown): boolean {
  const version = valueAt(json, ['asset', 'version']) ?? valueAt(json, ['version']);
  if (version !== undefined) return parseVersion(version)?.major === 1;
  return ['accessors', 'meshes', 'nodes'].some((name) => isObject(valueAt(json, [name])));
}
