import { checkCallOptions } from '../../context.js';
import { locate, MeshlodeError, type Warning } from '../../errors.js';
import type { OpenOptions } from '../../formats/format.js';
import { isObject } from '../../gltf/json.js';
import { locationOf } from '../../io/location.js';
import { joinPath } from '../../io/paths.js';
import { checkVersion, readJson } from '../stored.js';

export const MANIFEST_FILE = 'manifest.json';

/** A file that a pipeline wrote. */
export interface ManifestFile {
  /** Its name in the manifest's folder. */
  path: string;
  /** In bytes. */
  size: number;
  /** In hexadecimal. */
  sha256: string;
}

/** An artifact as it was written. */
export interface ManifestEntry extends ManifestFile {
  mediaType: string;
  /** What its node says about it. */
  metadata?: unknown;
  /** The files that it refers to, such as the `.bin` of a `.gltf`. */
  related?: ManifestFile[];
}

/** A file that a pipeline read, as it was then. */
export interface SourceStamp {
  path: string;
  /** Null for a file that was looked for and not found. */
  size: number | null;
  /** As its FileSystem tells it, else a hash of the content. */
  revision?: string;
}

/** The content of `manifest.json`. It is written last, so a folder that has one is complete. */
export interface Manifest {
  /** Of this shape. */
  version: 1;
  /** The path or URL of the model; null if it was given as bytes. */
  input: string | null;
  /** The main file. */
  main: ManifestEntry;
  /** By name. */
  artifacts: Record<string, ManifestEntry>;
  /** What the pipeline says about the model. */
  metadata?: unknown;
  warnings: Warning[];
  /** With `sources`, it tells a batch whether the folder is up to date. */
  pipelineDigest: string;
  /** The files that were read. */
  sources: SourceStamp[];
}

/**
 * Reads the `manifest.json` of a folder. Rejects with NOT_FOUND if the folder is unfinished.
 *
 * @example
 * const { main, artifacts } = await readManifest('out/city.glb');
 */
export async function readManifest(
  folder: string | URL,
  options: Pick<OpenOptions, 'fs' | 'signal'> = {},
): Promise<Manifest> {
  checkCallOptions(options);
  const { fs, path } = await locationOf(folder, options);
  const file = joinPath(path, MANIFEST_FILE);
  const json = await readJson({ fs, path: file }, options.signal);
  try {
    checkVersion(json, 'a manifest', 'INVALID_JSON');
    if (!isWhole(json))
      throw new MeshlodeError('INVALID_JSON', 'parts of the manifest are missing or damaged');
    return json as unknown as Manifest;
  } catch (error) {
    throw locate(error, { file });
  }
}

export function filesOf({ main, artifacts }: Manifest): ManifestFile[] {
  return [main, ...Object.values(artifacts)].flatMap((entry) => [entry, ...(entry.related ?? [])]);
}

function isWhole({ input, main, artifacts, warnings, sources }: Record<string, unknown>): boolean {
  const isList = (list: unknown, test: (item: unknown) => boolean): boolean =>
    Array.isArray(list) && list.every(test);
  const hasPath = (item: unknown): item is { path: string; related?: unknown } =>
    isObject(item) && typeof item.path === 'string';
  // Old files are deleted by these names, so none may lead out of the folder.
  const isFile = (item: unknown): boolean => hasPath(item) && /^[^./\\\0][^/\\\0]*$/.test(item.path);
  const isEntry = (item: unknown): boolean =>
    hasPath(item) && isFile(item) && isList(item.related ?? [], isFile);
  return (
    (input === null || typeof input === 'string') &&
    isObject(artifacts) &&
    isList([main, ...Object.values(artifacts)], isEntry) &&
    isList(warnings, isObject) &&
    isList(sources, hasPath)
  );
}
