// A ZIP archive as a FileSystem. Loaded only when one is opened.
import { MeshlodeError, throwIfAborted } from '../../errors.js';
import { checkExpansion, checkLimit, type Limits } from '../../limits.js';
import { pause, shouldPause } from '../../tasks.js';
import { type ByteSource, readBytes, sliceSource } from '../byte-source.js';
import { notFound } from '../faults.js';
import type { FileEntry, FileSystem, ReadableFile } from '../file-system.js';
import { isInside, normalizePath } from '../paths.js';
import { SourceFile } from '../source-file.js';
import { damagedZip, readDirectory, type ZipEntry } from './directory.js';
import { InflatingSource } from './inflate.js';

const STORED = 0;
const DEFLATED = 8;
const OTHER_METHODS = new Map([
  [9, 'Deflate64'],
  [12, 'bzip2'],
  [14, 'LZMA'],
  [93, 'Zstandard'],
  [95, 'XZ'],
]);

const LOCAL_HEADER_BYTES = 30;
const LOCAL_HEADER_SIGNATURE = 0x04034b50;

/** Archives are often made where neither case nor the composition of accents matters. */
const folded = (name: string): string => name.normalize('NFC').toLowerCase();

export class ZipFileSystem implements FileSystem {
  readonly #byFoldedName = new Map<string, ZipEntry>();
  #inflatedBytes = 0;

  private constructor(
    private readonly archive: ByteSource,
    private readonly archiveBytes: number,
    private readonly entries: ReadonlyMap<string, ZipEntry>,
    private readonly limits: Limits,
  ) {}

  static async open(archive: ByteSource, limits: Limits, signal?: AbortSignal): Promise<ZipFileSystem> {
    const entries = await readDirectory(archive, signal);
    const zip = new ZipFileSystem(archive, await archive.size(signal), entries, limits);
    for (const entry of entries.values()) {
      if (shouldPause()) await pause(signal);
      zip.#byFoldedName.set(folded(entry.name), entry);
    }
    return zip;
  }

  /** How messages name an entry. */
  describe(path: string): string {
    return this.archive.file === undefined ? path : `${this.archive.file}/${path}`;
  }

  async open(path: string, signal?: AbortSignal): Promise<ReadableFile> {
    throwIfAborted(signal);
    const name = normalizePath(path);
    const file = this.describe(name);
    const entry = this.entries.get(name) ?? this.#byFoldedName.get(folded(name));
    if (entry === undefined) throw notFound(file);
    checkSupported(entry, file);
    const stored = await this.#dataOf(entry, file, signal);
    const version = String(entry.crc32);
    if (entry.method === STORED || entry.size === 0) return new SourceFile(stored, entry.size, version);
    this.#checkInflated(this.#inflatedBytes + entry.size, file);
    const source = new InflatingSource(file, entry, stored, (byteLength) => {
      this.#inflatedBytes += byteLength;
      this.#checkInflated(this.#inflatedBytes, file);
    });
    return new SourceFile(source, entry.size, version, () => source.close());
  }

  async *list(folder: string, signal?: AbortSignal): AsyncGenerator<FileEntry> {
    const top = normalizePath(folder);
    for (const { name, size } of this.entries.values()) {
      if (shouldPause()) await pause(signal);
      if (isInside(top, name)) yield { path: name, size };
    }
  }

  /** All entries count together, since many can share the same stored bytes. */
  #checkInflated(byteLength: number, file: string): void {
    checkLimit(this.limits, 'maxArchiveBytes', byteLength, 'inflated bytes', { file });
    checkExpansion(this.limits, byteLength, this.archiveBytes, { file });
  }

  async #dataOf({ offset, storedSize }: ZipEntry, file: string, signal?: AbortSignal): Promise<ByteSource> {
    if (offset + LOCAL_HEADER_BYTES <= this.archiveBytes) {
      const header = Buffer.from(await readBytes(this.archive, offset, LOCAL_HEADER_BYTES, signal));
      const start = offset + LOCAL_HEADER_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28);
      if (header.readUInt32LE(0) === LOCAL_HEADER_SIGNATURE && start + storedSize <= this.archiveBytes) {
        return { ...sliceSource(this.archive, start, storedSize), file };
      }
    }
    throw damagedZip(new Error('the entry is not where the directory says'), file);
  }
}

function checkSupported({ encrypted, method }: ZipEntry, file: string): void {
  if (encrypted) throw new MeshlodeError('UNSUPPORTED_FEATURE', 'the ZIP entry is encrypted', { file });
  if (method === STORED || method === DEFLATED) return;
  const name = OTHER_METHODS.get(method) ?? `method ${method}`;
  const reason = `the ZIP entry is compressed with ${name}, and only Deflate is supported`;
  throw new MeshlodeError('UNSUPPORTED_FEATURE', reason, { file });
}
