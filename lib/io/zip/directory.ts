// The list of files in a ZIP archive, read by yauzl.
import { isAscii } from 'node:buffer';
import yauzl from 'yauzl';
import { MeshlodeError } from '../../errors.js';
import { KiB, MiB } from '../../limits.js';
import { pause, shouldPause } from '../../tasks.js';
import { type ByteSource, readBytes, sliceSource } from '../byte-source.js';
import { nameDecoder } from '../names.js';
import { bareName, isInside } from '../paths.js';

export interface ZipEntry {
  name: string;
  /** Where the archive does not say how the name is encoded, so that `name` is a guess. The standard says CP437. */
  legacyName?: { bytes: Uint8Array; inCp437: string };
  archive: ByteSource;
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

/** The regular files, in the archive's order. */
export async function readDirectory(archive: ByteSource, signal?: AbortSignal): Promise<ZipEntry[]> {
  const entries = await readEntries(archive, signal)
    .catch(async (error: unknown) => {
      const exact = error instanceof MeshlodeError ? undefined : await trimmed(archive, signal);
      return exact ? readEntries(exact, signal) : Promise.reject(error);
    })
    .catch((error: unknown) => Promise.reject(damagedZip(error, archive.file)));
  // macOS writes UTF-8 without saying so, which this keeps.
  const decode = await nameDecoder(entries.flatMap(({ legacyName }) => legacyName?.bytes ?? []));
  const files: ZipEntry[] = [];
  for (const entry of entries) {
    if (shouldPause(16)) await pause(signal);
    const name = filePathOf(entry.legacyName ? decode(entry.legacyName.bytes) : entry.name);
    if (name !== undefined) files.push(Object.assign(entry, { name }));
  }
  return files;
}

async function readEntries(archive: ByteSource, signal?: AbortSignal): Promise<ZipEntry[]> {
  const size = await archive.size(signal);
  const zip = await yauzl.fromRandomAccessReaderPromise(new BlockReader(archive, size, signal), size, {
    decodeStrings: false,
    lazyEntries: true,
  });
  const entries: ZipEntry[] = [];
  for await (const entry of zip.eachEntry()) {
    const isLink = entry.externalFileAttributes >>> 28 === 0xa;
    if (isLink) continue;
    entries.push({
      ...namesOf(entry),
      archive,
      size: entry.uncompressedSize,
      storedSize: entry.compressedSize,
      offset: entry.relativeOffsetOfLocalHeader,
      method: entry.compressionMethod,
      crc32: entry.crc32,
      encrypted: entry.isEncrypted(),
    });
  }
  return entries;
}

const END_RECORD_BYTES = 22;
const ZIP64_LOCATOR_BYTES = 20;
const SPANNING_MARKER_BYTES = 4;
const MOST_PADDING_BYTES = 4 * MiB;

/** The archive without what follows its end record, and without a spanning marker that its offsets do not count. */
async function trimmed(archive: ByteSource, signal?: AbortSignal): Promise<ByteSource | undefined> {
  const size = await archive.size(signal);
  const start = Math.max(0, size - MOST_PADDING_BYTES);
  const tail = Buffer.from(await readBytes(archive, start, size - start, signal));
  const at = tail.lastIndexOf('PK\x05\x06');
  if (at < 0 || at + END_RECORD_BYTES > tail.length) return undefined;
  const isZip64 = at >= ZIP64_LOCATOR_BYTES && tail.readUInt32LE(at - ZIP64_LOCATOR_BYTES) === 0x07064b50;
  const shift = isZip64 ? 0 : start + at - tail.readUInt32LE(at + 12) - tail.readUInt32LE(at + 16);
  const end = start + at + END_RECORD_BYTES + tail.readUInt16LE(at + 20);
  if (end > size || (shift !== 0 && shift !== SPANNING_MARKER_BYTES)) return undefined;
  return sliceSource(archive, shift, end - shift);
}

export function damagedZip(cause: unknown, file: string | undefined): MeshlodeError {
  if (cause instanceof MeshlodeError) return cause;
  const reason = `the ZIP archive is damaged or cut off: ${(cause as Error).message}`;
  return new MeshlodeError('INVALID_ZIP', reason, { file, cause });
}

const UTF8_FLAG = 0x800;

function namesOf({
  generalPurposeBitFlag,
  fileNameRaw: bytes,
  extraFields,
}: yauzl.Entry): Pick<ZipEntry, 'name' | 'legacyName'> {
  const nameBy = (flags: number, fields: yauzl.Entry['extraFields']): string =>
    yauzl.getFileNameLowLevel(flags, bytes, fields, true);
  const name = nameBy(generalPurposeBitFlag, extraFields);
  // An extra field may have the name in Unicode.
  const isKnown = generalPurposeBitFlag & UTF8_FLAG || isAscii(bytes) || name !== nameBy(0, []);
  return { name, legacyName: isKnown ? undefined : { bytes, inCp437: name.replaceAll('\\', '/') } };
}

/** Undefined for a folder, the metadata of macOS, and a name that leads outside. */
function filePathOf(written: string): string | undefined {
  const name = bareName(written.replaceAll('\\', '/'));
  const isMetadata = /(^|\/)(__MACOSX\/|\._[^/]*$)/.test(name);
  return isMetadata || /[/\\]$/.test(written) || !isInside('.', name) ? undefined : name;
}
