// Feeds Khronos's validator, in a worker, with the files that the model may use and no others.
import { locate, MeshlodeError, printable, throwIfAborted } from '../errors.js';
import type { FormatInput } from '../formats/format.js';
import { type ByteSource, readBytes } from '../io/byte-source.js';
import { MiB } from '../limits.js';
import { release } from '../native/memory.js';
import { LinkedAbort } from '../tasks.js';
import { runInWorker } from '../workers/pool.js';
import type { Message, runValidator } from '../workers/tasks/validate.js';
import { isFaultOfFile } from './faults.js';
import type { ValidationIssue } from './report.js';

// Far more than honest files take, for some make the validator run without end.
const BASE_TIME_MS = 20_000;
const TIME_MS_PER_MIB = 1000;

interface Findings {
  version: string;
  issues: ValidationIssue[];
  truncated: boolean;
}

export function skipped(why: string): ValidationIssue {
  const message = `Khronos's validator did not run: ${why}`;
  return { severity: 'info', source: 'meshlode', code: 'VALIDATOR_SKIPPED', message };
}

/** The validator's findings, or the issue that says why there are none. */
export async function askValidator(
  { files, limits, signal }: FormatInput,
  { format, mostBytes, expectedBytes }: { format: string; mostBytes: number; expectedBytes: number },
): Promise<Findings | ValidationIssue> {
  const tooLarge = new MeshlodeError('LIMIT_EXCEEDED', `the model has more than ${mostBytes} bytes`);
  const stop = new LinkedAbort(signal);
  const held: Uint8Array[] = [];
  let total = 0;
  const read = async (source: ByteSource): Promise<Uint8Array> => {
    const size = await source.size(stop.signal);
    total += size;
    if (total > mostBytes) stop.abort(tooLarge);
    throwIfAborted(stop.signal);
    const bytes = await readBytes(source, 0, size, stop.signal);
    held.push(bytes);
    return bytes;
  };
  const answer = async (uri: string): Promise<Uint8Array> => {
    try {
      return await read(files.resolve(uri));
    } catch (error) {
      // The validator would blame the model.
      if (!isFaultOfFile(locate(error))) stop.abort(locate(error));
      throw error;
    }
  };

  let started = false;
  try {
    const input = { bytes: await read(files.main), format, mostIssues: limits.maxWarnings };
    const timeLimitMs = BASE_TIME_MS + (TIME_MS_PER_MIB * Math.min(total + expectedBytes, mostBytes)) / MiB;
    started = true;
    const options = { signal: stop.signal, answer, timeLimitMs };
    const { messages, ...rest } = await runInWorker<typeof runValidator>(
      'validate',
      'runValidator',
      input,
      options,
    );
    return { ...rest, issues: messages.map(issueOf) };
  } catch (error) {
    if (stop.signal.reason === tooLarge) return skipped(`${tooLarge.reason}, so it was only decoded`);
    throwIfAborted(stop.signal);
    if (!started) throw error;
    const message = `Khronos's validator did not finish: ${locate(error).reason}`;
    return { severity: 'warning', source: 'meshlode', code: 'VALIDATOR_FAILED', message };
  } finally {
    stop.unlink();
    held.forEach(release);
  }
}

function issueOf({ code, message, severity, pointer, offset }: Message): ValidationIssue {
  return {
    severity: severity === 0 ? 'error' : severity === 1 ? 'warning' : 'info',
    source: 'gltf-validator',
    code,
    message: printable(message),
    ...(pointer && { pointer }),
    ...(offset !== undefined && { offset }),
  };
}
