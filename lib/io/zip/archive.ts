// The model inside a ZIP archive.
import { posix } from 'node:path';
import type { FileContext } from '../../context.js';
import { checkArgument, MeshlodeError, quote } from '../../errors.js';
import { lazy } from '../../lazy.js';
import type { FileEntry } from '../file-system.js';
import { type ModelFiles, openInScope } from '../model-files.js';
import { folderOf, normalizePath } from '../paths.js';
import { folderScope } from '../uri.js';

const zip = lazy(() => import('./index.js'));

export interface ArchiveOptions {
  /** Those of models, in lower case and with the dot. */
  extensions: readonly string[];
  entry?: string;
}

const MOST_NAMES_SHOWN = 20;

/** Whether the file starts with an entry, or with the end record of an empty archive. */
export function isZip(head: Uint8Array): boolean {
  return ['PK\x03\x04', 'PK\x05\x06'].includes(String.fromCharCode(...head.subarray(0, 4)));
}

/** The model may use every file of the archive, and no other. Closing the result, or a failure, closes `archive`. */
export async function openArchive(
  archive: ModelFiles,
  { extensions, entry }: ArchiveOptions,
  context: FileContext,
  signal?: AbortSignal,
): Promise<ModelFiles> {
  try {
    checkArgument(entry === undefined || typeof entry === 'string', 'entry', 'a string', entry);
    const { ZipFileSystem } = await zip();
    const fs = await ZipFileSystem.open(archive.main, context.limits, signal);
    context.archiveBytes = await archive.main.size(signal);
    const name = entry ?? (await onlyModel(fs.list('.', signal), extensions, archive.name));
    const path = normalizePath(name.replaceAll('\\', '/'));
    const files = await openInScope(
      {
        name: fs.describe(path),
        fs,
        scopeOf: () => folderScope(folderOf(path), '.'),
        openMain: (stop) => fs.open(path, stop),
        describe: (other) => fs.describe(other),
      },
      context.limits,
      signal,
    );
    // Together, since a read of the model may be waiting for the archive.
    const close = async (): Promise<void> => void (await Promise.all([files.close(), archive.close()]));
    return { ...files, name: path, close };
  } catch (error) {
    await archive.close();
    throw error;
  }
}

async function onlyModel(
  entries: AsyncIterable<FileEntry>,
  extensions: readonly string[],
  file: string | undefined,
): Promise<string> {
  const wanted = new Set(extensions);
  const models: string[] = [];
  const others: string[] = [];
  for await (const { path } of entries)
    (wanted.has(posix.extname(path).toLowerCase()) ? models : others).push(path);
  if (models.length === 1) return models[0];
  if (models.length > 1) {
    const reason = `the archive holds several models; choose one with the entry option: ${listed(models)}`;
    throw new MeshlodeError('AMBIGUOUS_ARCHIVE', reason, { file });
  }
  const contents = others.length === 0 ? 'it is empty' : `it holds ${listed(others)}`;
  throw new MeshlodeError(
    'UNKNOWN_FORMAT',
    `the archive has no model (${[...wanted].join(', ')}): ${contents}`,
    { file },
  );
}

function listed(names: string[]): string {
  const shown = names.slice(0, MOST_NAMES_SHOWN).map(quote).join(', ');
  return names.length > MOST_NAMES_SHOWN ? `${shown} and ${names.length - MOST_NAMES_SHOWN} more` : shown;
}
