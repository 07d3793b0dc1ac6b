// A ZIP archive as a FileSystem. Loaded only when one is opened.
import type { FileContext } from '../../context.js';
import { throwIfAborted } from '../../errors.js';
import { pause, shouldPause } from '../../tasks.js';
import { type ByteSource, readBytes, sliceSource } from '../byte-source.js';
import { notFound } from '../faults.js';
import type { FileEntry, FileSystem } from '../file-system.js';
import { chargeInflation, checkInflation } from '../inflation.js';
import { foldedName, isInside, joinPath, normalizePath } from '../paths.js';
import { SourceFile } from '../source-file.js';
import { damagedZip, type ZipEntry } from './directory.js';
import { InflatingSource } from './inflate.js';
import { checkSupported, STORED } from './methods.js';

const LOCAL_HEADER_BYTES = 30;
const LOCAL_HEADER_SIGNATURE = 0x04034b50;

export class ZipFileSystem implements FileSystem {
  readonly #entries = new Map<string, ZipEntry>();
  readonly #byFoldedName = new Map<string, ZipEntry>();

  constructor(
    private readonly file: string | undefined,
    private readonly context: FileContext,
  ) {}

  /** As if they were unpacked into the folder: of two with one name, the later counts. */
  async add(entries: readonly ZipEntry[], folder: string, signal?: AbortSignal): Promise<void> {
    for (const entry of entries) {
      if (shouldPause()) await pause(signal);
      this.#entries.set(joinPath(folder, entry.name), entry);
      for (const name of new Set([entry.legacyName?.inCp437 ?? entry.name, entry.name]))
        this.#byFoldedName.set(foldedName(joinPath(folder, name)), entry);
    }
  }

  /** How messages name an entry. */
  describe(path: string): string {
    const entry = this.#entries.get(path);
    const [archive, name] = entry ? [entry.archive.file, entry.name] : [this.file, path];
    return archive === undefined ? name : `${archive}/${name}`;
  }

  async open(path: string, signal?: AbortSignal): Promise<SourceFile> {
    throwIfAborted(signal);
    const name = normalizePath(path);
    const file = this.describe(name);
    const entry = this.#entries.get(name) ?? this.#byFoldedName.get(foldedName(name));
    if (entry === undefined) throw notFound(file);
    checkSupported(entry, file);
    const stored = await dataOf(entry, file, signal);
    const version = String(entry.crc32);
    if (entry.method === STORED || entry.size === 0) return new SourceFile(stored, entry.size, version);
    checkInflation(this.context, entry.size, file);
    const source = new InflatingSource(file, entry, stored, (bytes) =>
      chargeInflation(this.context, bytes, file),
    );
    return new SourceFile(source, entry.size, version, () => source.close());
  }

  async *list(folder: string, signal?: AbortSignal): AsyncGenerator<FileEntry> {
    const top = normalizePath(folder);
    for (const [path, { name, size, legacyName }] of this.#entries) {
      if (shouldPause()) await pause(signal);
      if (!isInside(top, path)) continue;
      const rawPath = legacyName && { folder: path.slice(0, -name.length), rest: legacyName.bytes };
      yield { path, size, rawPath };
    }
  }
}

async function dataOf(
  { archive, offset, storedSize }: ZipEntry,
  file: string,
  signal?: AbortSignal,
): Promise<ByteSource> {
  const archiveBytes = await archive.size(signal);
  if (offset + LOCAL_HEADER_BYTES <= archiveBytes) {
    const header = Buffer.from(await readBytes(archive, offset, LOCAL_HEADER_BYTES, signal));
    const start = offset + LOCAL_HEADER_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28);
    if (header.readUInt32LE(0) === LOCAL_HEADER_SIGNATURE && start + storedSize <= archiveBytes) {
      return { ...sliceSource(archive, start, storedSize), file };
    }
  }
  throw damagedZip(new Error('the entry is not where the directory says'), file);
}
