import { MeshlodeError, quote } from '../../../errors.js';
import { type ByteSource, type Lease, readBytes } from '../../../io/byte-source.js';
import { describeFailedDownload, FAILED_DOWNLOAD_HEAD_BYTES } from '../../../io/failed-downloads.js';

/** A buffer has no signature, so an error page would pass for numbers. One of the wrong size gets a look first. */
export function bufferFile(source: ByteSource, byteLength: number): ByteSource {
  let isChecked = false;
  const size = async (signal?: AbortSignal): Promise<number> => {
    const actual = await source.size(signal).catch(explainMissing);
    // Exporters disagree on whether padding counts.
    if (!isChecked && Math.abs(actual - byteLength) > 3) {
      const head = await readBytes(source, 0, Math.min(actual, FAILED_DOWNLOAD_HEAD_BYTES), signal);
      const reason = describeFailedDownload(head);
      const code = actual < byteLength ? 'TRUNCATED' : 'UNKNOWN_FORMAT';
      if (reason) throw new MeshlodeError(code, reason, { file: source.file });
    }
    isChecked = true;
    return actual;
  };
  return {
    get file(): string | undefined {
      return source.file;
    },
    size,
    async lease(offset: number, length: number, signal?: AbortSignal): Promise<Lease> {
      if (!isChecked) await size(signal);
      return source.lease(offset, length, signal);
    },
  };
}

/** People often send a .gltf alone, not knowing that its geometry is elsewhere. */
function explainMissing(error: unknown): never {
  if (!(error instanceof MeshlodeError) || error.code !== 'NOT_FOUND') throw error;
  const { file, cause } = error;
  const name = quote(file?.slice(file.lastIndexOf('/') + 1) ?? '');
  throw new MeshlodeError(
    'NOT_FOUND',
    `${error.reason}: the model needs ${name} beside it, or both in a ZIP`,
    { file, cause },
  );
}
