// The ways of compressing a ZIP entry.
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { MeshlodeError } from '../../errors.js';
import { KiB, MiB } from '../../limits.js';
import { Inflater64 } from '../../native/deflate64.js';
import { release } from '../../native/memory.js';
import { type ByteSource, withInput } from '../byte-source.js';
import { codeOf } from '../faults.js';
import { piecesOf } from '../gzip.js';
import type { ZipEntry } from './directory.js';

export const STORED = 0;
const DEFLATE = 8;
const DEFLATE64 = 9;
const OTHER_METHODS = new Map([
  [12, 'bzip2'],
  [14, 'LZMA'],
  [93, 'Zstandard'],
  [95, 'XZ'],
]);

const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff);

export function checkSupported({ encrypted, method }: ZipEntry, file: string): void {
  if (encrypted) throw new MeshlodeError('UNSUPPORTED_FEATURE', 'the ZIP entry is encrypted', { file });
  if ([STORED, DEFLATE, DEFLATE64].includes(method)) return;
  const name = OTHER_METHODS.get(method) ?? `method ${method}`;
  const reason = `the ZIP entry is compressed with ${name}, and only Deflate and Deflate64 are supported`;
  throw new MeshlodeError('UNSUPPORTED_FEATURE', reason, { file });
}

/** Each chunk is valid until the next is asked for. The checksum is checked after the last. */
export function inflatedChunks(
  entry: ZipEntry,
  stored: ByteSource,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  return (entry.method === DEFLATE64 ? inflate64 : inflate)(entry, stored, signal);
}

/** gzip has the same data and checksum as ZIP, and in its wrapping zlib checks that off the event loop. */
async function* inflate(
  { size, storedSize, crc32 }: ZipEntry,
  stored: ByteSource,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  async function* asGzip(): AsyncGenerator<Uint8Array> {
    yield GZIP_HEADER;
    yield* piecesOf(stored, storedSize, signal);
    yield new Uint8Array(Uint32Array.of(crc32, size).buffer);
  }
  yield* pipeline(asGzip(), createGunzip({ chunkSize: Math.min(Math.max(size, KiB), 512 * KiB) }), () => {});
}

async function* inflate64(
  { storedSize, crc32 }: ZipEntry,
  stored: ByteSource,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const inflater = new Inflater64();
  while (!inflater.isDone) {
    const left = storedSize - inflater.consumed;
    const chunk = await withInput(stored, inflater.consumed, Math.min(left, MiB), signal, (input) =>
      inflater.next(input, left <= MiB, signal),
    ).catch((error: MeshlodeError) =>
      Promise.reject(codeOf(error) === 'INVALID_ARGUMENT' ? new Error(error.reason) : error),
    );
    yield chunk;
    release(chunk);
  }
  if (inflater.crc !== crc32)
    throw new Error('the entry does not have the checksum that the directory states');
}
