// What pipeline files, manifests, report lines and queued jobs share: they are JSON, and say their version.
import { describeValue, type ErrorCode, locate, MeshlodeError } from '../errors.js';
import { isObject } from '../gltf/json.js';
import { readBytes } from '../io/byte-source.js';
import { storageError } from '../io/faults.js';
import { leasable } from '../io/foreign-file.js';
import type { Location } from '../io/location.js';
import { checkLimit, DEFAULT_LIMITS } from '../limits.js';

/** `what` is such as "a manifest". `code` is for a value that is no such thing in any version. */
export function checkVersion(
  value: unknown,
  what: string,
  code: ErrorCode,
): asserts value is Record<string, unknown> {
  const version = isObject(value) ? value.version : undefined;
  if (version === 1) return;
  if (typeof version === 'number' && version > 1) {
    const reason = `this is ${what} of version ${version}, and this meshlode reads version 1: upgrade it`;
    throw new MeshlodeError('UNSUPPORTED_VERSION', reason);
  }
  const found = isObject(value) ? `one whose version is ${describeValue(version)}` : describeValue(value);
  throw new MeshlodeError(code, `expected ${what} with "version": 1, not ${found}`);
}

export async function readJson({ fs, path }: Location, signal?: AbortSignal): Promise<unknown> {
  let text: string;
  try {
    const opened = await fs.open(path, signal);
    try {
      const { source, size } = leasable(opened, path, DEFAULT_LIMITS, signal ?? new AbortController().signal);
      checkLimit(DEFAULT_LIMITS, 'maxJsonBytes', size, 'bytes of JSON');
      text = new TextDecoder().decode(await readBytes(source, 0, size, signal));
    } finally {
      await opened.close?.();
    }
  } catch (error) {
    throw storageError(error, path);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    throw locate(error, { file: path }, 'INVALID_JSON');
  }
}
