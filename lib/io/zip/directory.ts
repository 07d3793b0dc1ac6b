// The list of files in a ZIP archive, read by yauzl.
import { isUtf8 } from 'node:buffer';
import yauzl from 'yauzl';
import { MeshlodeError } from '../../errors.js';
import { KiB } from '../../limits.js';
import { pause, shouldPause } from '../../tasks.js';
import { type ByteSource, readBytes } from '../byte-source.js';
import { isInside, normalizePath } from '../paths.js';

export interface ZipEntry {
  name: string;
  size: number;
  storedSize: number;
  /** Of the local header, which the data follows. */
  offset: number;
  method: number;
  crc32: number;
  encrypted: boolean;
}

const BLOCK_BYTES = 256 * KiB;

/** yauzl makes two small reads an entry; this answers them from larger blocks. */
class BlockReader extends yauzl.RandomAccessReader {
  #start = 0;
  #block: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly source: ByteSource,
    private readonly size: number,
    private readonly signal: AbortSignal | undefined,
  ) {
    super();
  }

  override read(
    into: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, length: number) => void,
  ): void {
    this.#bytesAt(position, length)
      .then((bytes) => {
        into.set(bytes, offset);
        done(null, length);
      })
      .catch((error: Error) => done(error, 0));
  }

  async #bytesAt(position: number, length: number): Promise<Uint8Array> {
    if (shouldPause()) await pause(this.signal);
    if (position + length > this.size) throw new Error('its directory reaches past its end');
    if (position < this.#start || position + length > this.#start + this.#block.length) {
      const blockBytes = Math.min(Math.max(length, BLOCK_BYTES), this.size - position);
      this.#block = await readBytes(this.source, position, blockBytes, this.signal);
      this.#start = position;
    }
    return this.#block.subarray(position - this.#start, position - this.#start + length);
  }
}

/** The regular files by name. Of two with one name, the later counts, as it does when unpacking. */
export async function readDirectory(
  archive: ByteSource,
  signal?: AbortSignal,
): Promise<Map<string, ZipEntry>> {
  const size = await archive.size(signal);
  const entries = new Map<string, ZipEntry>();
  try {
    const zip = await yauzl.fromRandomAccessReaderPromise(new BlockReader(archive, size, signal), size, {
      decodeStrings: false,
      lazyEntries: true,
    });
    for await (const entry of zip.eachEntry()) {
      const name = nameOf(entry);
      if (name === undefined) continue;
      entries.set(name, {
        name,
        size: entry.uncompressedSize,
        storedSize: entry.compressedSize,
        offset: entry.relativeOffsetOfLocalHeader,
        method: entry.compressionMethod,
        crc32: entry.crc32,
        encrypted: entry.isEncrypted(),
      });
    }
  } catch (error) {
    throw damagedZip(error, archive.file);
  }
  return entries;
}

export function damagedZip(cause: unknown, file: string | undefined): MeshlodeError {
  if (cause instanceof MeshlodeError) return cause;
  const reason = `the ZIP archive is damaged or cut off: ${(cause as Error).message}`;
  return new MeshlodeError('INVALID_ZIP', reason, { file, cause });
}

const UTF8_FLAG = 0x800;

/** Undefined for a folder, a link, the metadata of macOS, and a name that leads outside. */
function nameOf({
  generalPurposeBitFlag,
  fileNameRaw,
  extraFields,
  externalFileAttributes,
}: yauzl.Entry): string | undefined {
  // macOS writes UTF-8 without saying so.
  const flags = generalPurposeBitFlag | (isUtf8(fileNameRaw) ? UTF8_FLAG : 0);
  const written = yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, false);
  const name = normalizePath(written.replace(/^\/+/, ''));
  const isLink = externalFileAttributes >>> 28 === 0xa;
  const isMetadata = /(^|\/)(__MACOSX\/|\._[^/]*$)/.test(name);
  return isLink || isMetadata || written.endsWith('/') || !isInside('.', name) ? undefined : name;
}
