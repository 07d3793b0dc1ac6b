/** Why an operation failed. Codes are stable; messages are for people. */
export type ErrorCode =
  // The call
  | 'INVALID_ARGUMENT'
  | 'ABORTED'
  | 'TIMEOUT'
  | 'CLOSED'
  | 'MISSING_DEPENDENCY'
  | 'PLUGIN_FAILED'
  | 'INVALID_PIPELINE'
  // Storage
  | 'NOT_FOUND'
  | 'ACCESS_DENIED'
  | 'IO_ERROR'
  | 'NETWORK_ERROR'
  | 'FILE_CHANGED'
  | 'FORBIDDEN_URI'
  | 'OUTPUT_TOO_LARGE'
  // The file
  | 'UNKNOWN_FORMAT'
  | 'UNSUPPORTED_VERSION'
  | 'UNSUPPORTED_EXTENSION'
  | 'UNSUPPORTED_FEATURE'
  | 'TRUNCATED'
  | 'INVALID_JSON'
  | 'INVALID_GLB'
  | 'INVALID_GLTF'
  | 'INVALID_URI'
  | 'INVALID_DRACO'
  | 'INVALID_MESHOPT'
  | 'INVALID_OBJ'
  | 'INVALID_STL'
  | 'INVALID_PLY'
  | 'INVALID_ZIP'
  | 'AMBIGUOUS_ARCHIVE'
  | 'INVALID_IMAGE'
  | 'INVALID_ANIMATION'
  | 'INVALID_POINTER'
  | 'INDEX_OUT_OF_RANGE'
  // Resources
  | 'LIMIT_EXCEEDED'
  | 'OUT_OF_MEMORY'
  | 'INTERNAL';

/** Where a fault is, as far as that is known. */
export interface Place {
  /** The path or URL of the file. */
  file?: string;
  /** A JSON pointer into the glTF document. */
  pointer?: string;
  /** A line of a text file, from 1. */
  line?: number;
  /** A byte offset, from 0. */
  offset?: number;
}

/** Something that breaks the format's rules, or was left out, but did not stop the work. */
export interface Warning extends Place {
  /** Stable, such as `MISSING_IMAGE`. */
  code: string;
  message: string;
}

/** Every failure of meshlode. The message has no control characters, so it is safe to print. */
export class MeshlodeError extends Error {
  override readonly name = 'MeshlodeError';
  /** Stable, unlike the message. */
  readonly code: ErrorCode;
  /** The message without the place. */
  readonly reason: string;
  /** The path or URL of the file. */
  readonly file?: string;
  /** A JSON pointer into the glTF document. */
  readonly pointer?: string;
  /** A line of a text file, from 1. */
  readonly line?: number;
  /** A byte offset, from 0. */
  readonly offset?: number;

  constructor(code: ErrorCode, reason: string, details: Place & { cause?: unknown } = {}) {
    super(withPlace(reason, details), details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.reason = printable(reason);
    this.file = details.file;
    this.pointer = details.pointer;
    this.line = details.line;
    this.offset = details.offset;
  }
}

export function withPlace(reason: string, { file, pointer, line, offset }: Place): string {
  const spots: string[] = [];
  if (pointer) spots.push(pointer);
  if (line !== undefined) spots.push(`line ${line}`);
  else if (offset !== undefined) spots.push(`byte ${offset}`);
  return printable(
    `${file ? `${file}: ` : ''}${reason}${spots.length > 0 ? ` (at ${spots.join(', ')})` : ''}`,
  );
}

/** Escapes what a terminal would act on: control characters and direction overrides. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Text from a file, quoted and cut to a length that suits a message. */
export function quote(text: string): string {
  return `"${text.length > 200 ? `${text.slice(0, 200)}…` : text}"`;
}

/** Any thrown value as a MeshlodeError, with the parts of `place` that it lacks filled in. */
export function locate(error: unknown, place: Place = {}, fallback: ErrorCode = 'INTERNAL'): MeshlodeError {
  if (!(error instanceof MeshlodeError)) {
    const reason = error instanceof Error ? error.message : String(error);
    const code =
      error instanceof RangeError && /allocation failed/i.test(reason) ? 'OUT_OF_MEMORY' : fallback;
    return new MeshlodeError(code, reason, { ...place, cause: error });
  }
  const { file = place.file, pointer = place.pointer, line = place.line, offset = place.offset } = error;
  if (file === error.file && pointer === error.pointer && line === error.line && offset === error.offset)
    return error;
  return new MeshlodeError(error.code, error.reason, { file, pointer, line, offset, cause: error.cause });
}

/** The error for a signal that has fired: TIMEOUT for `AbortSignal.timeout`, otherwise ABORTED. */
export function abortError({ reason }: AbortSignal): MeshlodeError {
  if (reason instanceof MeshlodeError) return reason;
  return reason instanceof Error && reason.name === 'TimeoutError'
    ? new MeshlodeError('TIMEOUT', 'the time limit was reached', { cause: reason })
    : new MeshlodeError('ABORTED', 'the operation was aborted', { cause: reason });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

/** Throws INVALID_ARGUMENT unless the condition holds: "expected `name` to be `expected`, not `value`". */
export function checkArgument(holds: boolean, name: string, expected: string, value: unknown): asserts holds {
  if (holds) return;
  throw new MeshlodeError(
    'INVALID_ARGUMENT',
    `expected ${name} to be ${expected}, not ${describeValue(value)}`,
  );
}

/** A value of unknown type, in a few words. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (Array.isArray(value)) return 'an array';
  if (typeof value === 'function') return 'a function';
  // A forgotten `await` is the usual reason.
  if (value instanceof Promise) return 'a Promise';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function checkIndex(name: string, index: number, list: readonly unknown[] = []): void {
  if (!(Number.isInteger(index) && index >= 0 && index < list.length))
    checkArgument(false, name, `a whole number below ${list.length}`, index);
}

export function checkWholeNumber(name: string, value: number, least: number, most?: number): void {
  const isWithin = Number.isInteger(value) && value >= least && value <= (most ?? Infinity);
  checkArgument(
    isWithin,
    name,
    `a whole number from ${least}${most === undefined ? '' : ` to ${most}`}`,
    value,
  );
}
