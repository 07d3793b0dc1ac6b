import { pause, shouldPause } from '../tasks.js';
import type { Extension } from './extension.js';
import { isObject, type JsonObject } from './json.js';
import { schemaOf } from './schema.js';
import type { Gltf } from './types.js';

/**
 * Sets `extensionsUsed` and `extensionsRequired` to what the finished document needs. An extension that no
 * object names stays declared if nothing tells whether it is in use.
 */
export async function declareExtensions(
  gltf: Gltf,
  extensions: readonly Extension[] | undefined,
  signal?: AbortSignal,
): Promise<void> {
  const known = schemaOf(extensions).extensions;
  const used = await namedExtensions(gltf, signal);
  for (const name of gltf.extensionsUsed ?? []) {
    const extension = known.get(name);
    if (!extension?.properties && !extension?.isUsed) used.add(name);
  }
  for (const extension of known.values()) if (extension.isUsed?.(gltf)) used.add(extension.name);

  const wasRequired = new Set(gltf.extensionsRequired);
  gltf.extensionsUsed = [...used].sort();
  gltf.extensionsRequired = gltf.extensionsUsed.filter(
    (name) => wasRequired.has(name) || known.get(name)?.isRequired?.(gltf),
  );
  if (gltf.extensionsUsed.length === 0) delete gltf.extensionsUsed;
  if (gltf.extensionsRequired.length === 0) delete gltf.extensionsRequired;
}

/** Looks everywhere but in `extras`, as an unknown extension may hold others. */
export async function namedExtensions(root: object, signal: AbortSignal | undefined): Promise<Set<string>> {
  const names = new Set<string>();
  const pending: object[] = [root];
  for (let value = pending.pop(); value; value = pending.pop()) {
    if (Array.isArray(value)) {
      for (const child of value) {
        if (typeof child === 'object' && child !== null) pending.push(child);
        if (shouldPause(1)) await pause(signal);
      }
      continue;
    }
    for (const key in value) {
      const child = (value as JsonObject)[key];
      if (typeof child !== 'object' || child === null || key === 'extras') continue;
      if (key === 'extensions' && isObject(child)) {
        for (const name in child) if (child[name] !== undefined) names.add(name);
      }
      pending.push(child);
    }
    if (shouldPause(1)) await pause(signal);
  }
  return names;
}
