// The only importer of the addon. It loads on first use, so importing meshlode stays cheap.
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { abortError, type ErrorCode, locate, MeshlodeError, type Place, throwIfAborted } from '../errors.js';
import { KiB, MiB } from '../limits.js';
import { onAbort, shouldPause, thisThread } from '../tasks.js';

interface NativeFailure {
  code: ErrorCode;
  message: string;
  offset?: number;
  line?: number;
  item?: number;
}

type OnDone = (id: number, failure: NativeFailure | undefined, reply: unknown) => void;

interface Addon {
  start(id: number, operation: string, request: object, cost: number): void;
  /** Runs on this thread. Undefined if the operation failed or would have waited for the disk; null for no reply. */
  tryNow(operation: string, request: object): unknown;
  cancel(id: number): void;
  progress(id: number): number;
  allocate(byteLength: number): ArrayBuffer;
  isShared(buffer: ArrayBufferLike): boolean;
  release(buffer: ArrayBufferLike): void;
  liveBytes(): number;
  /** See native/addon/cached_path.h. */
  opensAtOnce(path: string): boolean;
  setThreadCount(count: number): void;
  threadCount(): number;
  /** 0 for scalar kernels, 1 for SSE4.1 or NEON, 2 for AVX2. */
  capSimdLevel(level: number): void;
}

export const PACKAGE_ROOT: URL = new URL('../../', import.meta.url);

// Handing a job to another thread and hearing back takes longer than these take on so few bytes. Each is
// linear in its cost, whatever a file says, and changes nothing, so that it can be run again.
const QUICK_OPERATIONS: ReadonlySet<string> = new Set([
  'read',
  'join',
  'scanJson',
  'decodeBase64',
  'decodeAccessors',
  'decodeMeshopt',
  'measure',
  'extents',
  'padRows',
]);
const QUICK_JOB_BYTES = 128 * KiB;

/** Where nobody else waits for the event loop, any job may run on it that is too small to share among threads. */
const DEDICATED_JOB_BYTES = MiB;

const PROGRESS_INTERVAL_MS = 100;

const waiting = new Map<number, (failure: NativeFailure | undefined, reply: unknown) => void>();
let lastId = 0;
let connection: Addon | undefined;

export function addon(): Addon {
  connection ??= connect((id, failure, reply) => waiting.get(id)?.(failure, reply));
  return connection;
}

function connect(onDone: OnDone): Addon {
  type Loader = (root: string) => { connect(onDone: OnDone, threads: number): Addon };
  try {
    const load: Loader = createRequire(import.meta.url)('node-gyp-build');
    return load(fileURLToPath(PACKAGE_ROOT)).connect(onDone, availableParallelism());
  } catch (cause) {
    const advice = 'the native addon is not built for this platform: run "npm rebuild meshlode"';
    throw new MeshlodeError('MISSING_DEPENDENCY', advice, { cause });
  }
}

/** A failure that the addon threw at once, rather than delivered. */
export function thrownByAddon(error: unknown): MeshlodeError {
  const coded = error instanceof Error && !(error instanceof MeshlodeError) && 'code' in error;
  return coded ? new MeshlodeError(error.code as ErrorCode, error.message) : locate(error);
}

export interface JobOptions {
  /** Roughly how many bytes the job works through. Small jobs overtake large ones. */
  cost: number;
  /** Whether a tiny job may run on this thread, for an operation where that depends on the request. */
  quick?: boolean;
  signal?: AbortSignal;
  /** Gets the sum of the operation's `reportProgress` calls, about ten times a second. */
  onProgress?: (done: number) => void;
  /** The place of a failure; `item` is the failed entry of a batch. */
  place?: (item: number | undefined) => Place;
}

function isQuick(operation: string, { cost, quick }: JobOptions): boolean {
  if (thisThread.isDedicated) return cost <= DEDICATED_JOB_BYTES;
  return cost <= QUICK_JOB_BYTES && (quick ?? QUICK_OPERATIONS.has(operation));
}

/**
 * Runs an operation of native/addon/operations on the thread pool. Requests and replies are plain data and
 * typed arrays. The promise settles only once the native side has stopped, also after an abort, so inputs
 * may be closed as soon as it does.
 */
export function runNative<Reply>(operation: string, request: object, options: JobOptions): Promise<Reply> {
  const { signal, onProgress, place } = options;
  return new Promise<Reply>((resolve, reject) => {
    throwIfAborted(signal);
    lastId = (lastId + 1) >>> 0;
    const id = lastId;
    try {
      const reply =
        isQuick(operation, options) && !shouldPause() ? addon().tryNow(operation, request) : undefined;
      if (reply !== undefined) return resolve((reply ?? undefined) as Reply);
      addon().start(id, operation, request, Math.min(Math.ceil(options.cost), Number.MAX_SAFE_INTEGER));
    } catch (error) {
      throw thrownByAddon(error);
    }

    let callbackError: MeshlodeError | undefined;
    const poll = (): void => {
      try {
        onProgress?.(addon().progress(id));
      } catch (error) {
        callbackError = locate(error);
        addon().cancel(id);
      }
    };
    const timer = onProgress && setInterval(poll, PROGRESS_INTERVAL_MS);
    const stopListening = onAbort(signal, () => addon().cancel(id));

    waiting.set(id, (failure, reply) => {
      waiting.delete(id);
      clearInterval(timer);
      stopListening();
      if (signal?.aborted) reject(abortError(signal));
      else if (callbackError) reject(callbackError);
      else if (failure === undefined) resolve(reply as Reply);
      else {
        const { code, message, offset, line, item } = failure;
        reject(new MeshlodeError(code, message, { offset, line, ...place?.(item) }));
      }
    });
  });
}
