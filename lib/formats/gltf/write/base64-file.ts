import { OutputFile } from '../../../io/output/file.js';
import type { Sink } from '../../../io/output/sink.js';
import type { JobOptions } from '../../../native/addon.js';
import type { NativeInput } from '../../../native/input.js';
import { release } from '../../../native/memory.js';
import { encodeBase64 } from '../../../native/pack.js';
import { joinInputs } from '../../../native/write.js';

/** A file whose content is appended to `target` as base64. Its `end` writes the last digits. */
export function base64File(target: OutputFile, signal: AbortSignal): OutputFile {
  /** What did not fill a group of three bytes. */
  let rest: Uint8Array = new Uint8Array(0);
  const encode = async (bytes: Uint8Array): Promise<void> => {
    const text = await encodeBase64(bytes, signal);
    await target.write(text).finally(() => release(text));
  };
  const sink: Pick<Sink, 'append' | 'finish'> = {
    async append(inputs: NativeInput[], { place, ...job }: JobOptions): Promise<void> {
      const bytes = await joinInputs([rest, ...inputs], {
        ...job,
        place: (item) => place?.(item && item - 1) ?? {},
      });
      const whole = bytes.length - (bytes.length % 3);
      rest = bytes.slice(whole);
      await encode(bytes.subarray(0, whole)).finally(() => release(bytes));
    },
    finish: () => encode(rest),
  };
  // It is never committed, and has no head.
  return new OutputFile('', sink as Sink, undefined, signal);
}
