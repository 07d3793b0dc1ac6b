// A parsed array as a ByteSource that hands it over, rather than have it copied.

import { MeshlodeError } from '../../errors.js';
import { type ByteSource, bytesSource, sizedSource } from '../../io/byte-source.js';

/**
 * Most files are read once, and a copy would double their memory and cost as much as parsing did. So the
 * first to lease the whole array may keep it. If it is wanted after that, the file is parsed a second time,
 * and from then on readers get copies.
 */
export function lentArray(
  file: string | undefined,
  parsed: Uint8Array,
  parseAgain: (signal?: AbortSignal) => Promise<Uint8Array>,
): ByteSource {
  const size = parsed.length;
  let held: Uint8Array | undefined = parsed;
  let readers = 0;
  return sizedSource(file, size, async (offset, length, signal) => {
    const bytes = held;
    if (bytes === undefined) {
      const copy = await parseAgain(signal);
      if (copy.length === size) return bytesSource(copy, file).lease(offset, length, signal);
      throw new MeshlodeError('FILE_CHANGED', 'the file changed after it was opened', { file });
    }
    if (length === size && readers === 0) {
      held = undefined;
      const end = (): void => {
        held = bytes;
      };
      return { input: bytes, exclusive: true, end };
    }
    readers++;
    return { input: bytes.subarray(offset, offset + length), exclusive: false, end: () => void readers-- };
  });
}
