import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import type { FileContext } from '../context.js';
import { MeshlodeError, throwIfAborted } from '../errors.js';
import { checkExpansion, KiB, MiB } from '../limits.js';
import { type ByteSource, readBytes } from './byte-source.js';
import { codeOf } from './faults.js';
import { chargeInflation } from './inflation.js';
import { withoutGzip } from './paths.js';
import { SourceFile } from './source-file.js';
import { Spool } from './spool.js';

interface MainFile {
  name: string | undefined;
  main: ByteSource;
  close(): Promise<void>;
}

/** The model that `packed` has as its main file, in the same folder. Closing the result closes `packed`. */
export async function openGzipped<Files extends MainFile>(
  packed: Files,
  context: FileContext,
  signal?: AbortSignal,
): Promise<Files> {
  context.archiveBytes = Math.min(context.archiveBytes, await packed.main.size(signal));
  const file = await gunzip(packed.main, context, signal);
  const close = async (): Promise<void> => void (await Promise.all([file.close(), packed.close()]));
  return { ...packed, name: packed.name && withoutGzip(packed.name), main: file.source, close };
}

/** All at once, since gzip does not state the size of a large file, or of one in several members. */
export async function gunzip(
  source: ByteSource,
  context: FileContext,
  signal?: AbortSignal,
): Promise<SourceFile> {
  const { file } = source;
  const size = await source.size(signal);
  const spool = new Spool(file);
  try {
    const inflater = createGunzip({ chunkSize: Math.min(8 * size + KiB, 512 * KiB) });
    for await (const chunk of pipeline(piecesOf(source, size, signal), inflater, () => {})) {
      throwIfAborted(signal);
      chargeInflation(context, chunk.length, file);
      checkExpansion(context.limits, spool.length + chunk.length, size, { file });
      await spool.append(chunk);
    }
    return new SourceFile(spool, spool.length, undefined, () => spool.close());
  } catch (cause) {
    await spool.close();
    if (cause instanceof MeshlodeError) throw cause;
    throw codeOf(cause) === 'Z_BUF_ERROR'
      ? new MeshlodeError('TRUNCATED', 'the gzip data is cut off', { file, cause })
      : new MeshlodeError('INVALID_ZIP', `the gzip data is damaged: ${(cause as Error).message}`, {
          file,
          cause,
        });
  }
}

/** Unlike those of `readChunks`, they stay valid while zlib holds them. */
export async function* piecesOf(
  source: ByteSource,
  size: number,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  for (let offset = 0; offset < size; offset += MiB)
    yield readBytes(source, offset, Math.min(MiB, size - offset), signal);
}
