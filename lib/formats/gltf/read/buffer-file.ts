import { MeshlodeError } from '../../../errors.js';
import { type ByteSource, type Lease, readBytes } from '../../../io/byte-source.js';
import { describeFailedDownload, FAILED_DOWNLOAD_HEAD_BYTES } from '../../../io/failed-downloads.js';

/** A buffer has no signature, so an error page would pass for numbers. One of the wrong size gets a look first. */
export function bufferFile(source: ByteSource, byteLength: number): ByteSource {
  let isChecked = false;
  const size = async (signal?: AbortSignal): Promise<number> => {
    const actual = await source.size(signal);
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
