// The model inside a ZIP archive. Loaded only when one is opened.
import { posix } from 'node:path';
import type { FileContext } from '../../context.js';
import { checkArgument, MeshlodeError, quote } from '../../errors.js';
import { type ModelFiles, openInScope } from '../model-files.js';
import { foldedName, folderOf, joinPath, normalizePath, withoutGzip } from '../paths.js';
import type { SourceFile } from '../source-file.js';
import { folderScope } from '../uri.js';
import { readDirectory, type ZipEntry } from './directory.js';
import { ZipFileSystem } from './index.js';

export interface ArchiveOptions {
  /** Those of models, in lower case and with the dot. */
  extensions: readonly string[];
  entry?: string;
  /** What an archive with these files is, if it is something that people send in place of a model. */
  describeForeign?(names: readonly string[]): string | undefined;
}

/** A model, and the archive within the archive that holds it, if one does. */
interface Choice {
  name: string;
  inner?: { path: string; entries: ZipEntry[] };
}

const MOST_NAMES_SHOWN = 20;
/** Each has to be inflated to its end, where its directory is. */
const MOST_INNER_ARCHIVES = 16;

/**
 * The model may use every file of the archive, and no other. An archive inside it counts as unpacked where it lies.
 * Closing the result, or a failure, closes `archive`.
 */
export async function openArchive(
  archive: ModelFiles,
  options: ArchiveOptions,
  context: FileContext,
  signal?: AbortSignal,
): Promise<ModelFiles> {
  const fs = new ZipFileSystem(archive.main.file, context);
  const innerFiles: SourceFile[] = [];
  // Together, since a read of the model may be waiting for the archive.
  const closeWith = async (files?: ModelFiles): Promise<void> =>
    void (await Promise.all([files?.close(), ...innerFiles.map((file) => file.close()), archive.close()]));
  const readInner = async (path: string): Promise<ZipEntry[]> => {
    const file = await fs.open(path, signal);
    innerFiles.push(file);
    return readDirectory(file.source, signal);
  };
  try {
    context.archiveBytes = Math.min(context.archiveBytes, await archive.main.size(signal));
    const entries = await readDirectory(archive.main, signal);
    await fs.add(entries, '.', signal);
    const { name, inner } = await choose(namesOf(entries), readInner, options, context);
    const folder = folderOf(inner?.path ?? '');
    if (inner) await fs.add(inner.entries, folder, signal);
    const path = joinPath(folder, name);
    const files = await openInScope(
      {
        name: fs.describe(path),
        fs,
        scopeOf: () => folderScope(folderOf(path), '.'),
        openMain: (stop) => fs.open(path, stop),
        describe: (other) => fs.describe(other),
        isArchive: true,
      },
      context,
      signal,
    );
    return { ...files, name: path, close: () => closeWith(files) };
  } catch (error) {
    await closeWith();
    throw error;
  }
}

const namesOf = (entries: ZipEntry[]): string[] => [...new Set(entries.map(({ name }) => name))];
const isArchive = (name: string): boolean => /\.zip$/i.test(name);
const fullName = ({ name, inner }: Choice): string => (inner ? `${inner.path}/${name}` : name);

async function choose(
  names: string[],
  readInner: (path: string) => Promise<ZipEntry[]>,
  { extensions, entry, describeForeign }: ArchiveOptions,
  context: FileContext,
): Promise<Choice> {
  checkArgument(entry === undefined || typeof entry === 'string', 'entry', 'a string', entry);
  const wanted = entry === undefined ? undefined : normalizePath(entry.replaceAll('\\', '/'));
  const archives = names.filter(
    (name) => isArchive(name) && (!wanted || `${wanted}/`.startsWith(`${name}/`)),
  );
  if (wanted && wanted !== archives[0]) {
    const [path] = archives;
    if (path === undefined) return { name: wanted };
    return { name: wanted.slice(path.length + 1), inner: { path, entries: await readInner(path) } };
  }

  const isModel = (name: string): boolean =>
    [name, withoutGzip(name)].some((one) => extensions.includes(posix.extname(one).toLowerCase()));
  let files: Choice[] = wanted ? [] : names.map((name) => ({ name }));
  if (!files.some(({ name }) => isModel(name))) {
    if (archives.length > MOST_INNER_ARCHIVES) throw ambiguous('archives', archives, context);
    files = files.filter(({ name }) => !isArchive(name));
    for (const path of archives) {
      const inner = { path, entries: await readInner(path) };
      for (const name of namesOf(inner.entries)) files.push({ name, inner });
    }
  }
  const models = withoutCopies(
    files.filter(({ name }) => isModel(name)),
    context,
  );
  if (models.length === 1) return models[0];
  if (models.length > 1) throw ambiguous('models', models.map(fullName), context);

  const all = files.map(fullName);
  const contents = all.length === 0 ? 'it is empty' : `it holds ${listed(all)}`;
  const reason =
    describeForeign?.(all) ??
    `the archive has no model (${[...new Set(extensions)].join(', ')}): ${contents}`;
  throw new MeshlodeError('UNKNOWN_FORMAT', reason, { file: context.file });
}

/** Of a model that is there as .gltf and as .glb, perhaps in folders named after these, the GLB is sure to be whole. */
function withoutCopies(models: Choice[], context: FileContext): Choice[] {
  // A plain model comes before any that is gzipped, of which it may be a copy.
  const plain = models.filter(({ name }) => withoutGzip(name) === name);
  const choices = plain.length > 0 ? plain : models;
  if (choices.length !== 2) return choices;
  const paths = choices.map((choice) => foldedName(withoutGzip(fullName(choice))));
  const [glb, gltf] = ['.glb', '.gltf'].map((extension) =>
    paths.findIndex((path) => path.endsWith(extension)),
  );
  const [one, other] = paths.map((path) =>
    normalizePath(`./${path.replace(/[ ._-]?(gltf|glb)(-binary)?(?=\/|$)/g, '')}`),
  );
  if (glb < 0 || gltf < 0 || one !== other) return choices;
  const [taken, left] = [glb, gltf].map((index) => quote(fullName(choices[index])));
  context.warn('GUESSED_FILE', `${taken} was opened, and ${left} taken for the same model`);
  return [choices[glb]];
}

function ambiguous(what: string, names: string[], { file }: FileContext): MeshlodeError {
  const reason = `the archive holds several ${what}; choose one with the entry option: ${listed(names)}`;
  return new MeshlodeError('AMBIGUOUS_ARCHIVE', reason, { file });
}

function listed(names: string[]): string {
  const shown = names.slice(0, MOST_NAMES_SHOWN).map(quote).join(', ');
  return names.length > MOST_NAMES_SHOWN ? `${shown} and ${names.length - MOST_NAMES_SHOWN} more` : shown;
}
