// One file of a batch, the same here and on a worker: skipped if it is up to date, else run within its time.
import { locate, MeshlodeError, type Warning } from '../../errors.js';
import type { OpenOptions } from '../../formats/format.js';
import { type Location, locationOf } from '../../io/location.js';
import { withoutSecrets } from '../../io/uri.js';
import { resolveLimits } from '../../limits.js';
import { LinkedAbort } from '../../tasks.js';
import type { Plan } from '../graph/plan.js';
import { Folder } from './folder.js';
import { ownName } from './names.js';
import { type Failure, failureOf, millisecondsSince, type NodeReport, Run } from './pipeline-run.js';
import { areUnchanged, peek } from './sources.js';

export interface Job {
  input: string;
  /** In bytes, or 0 if that is not known. */
  size: number;
  /** The folder for the results. */
  output: string;
}

export interface JobOptions extends OpenOptions {
  force?: boolean;
  timeout?: number;
}

/** Those that can be sent as JSON. */
export type PlainOptions = Pick<JobOptions, 'force' | 'timeout' | 'limits' | 'root' | 'entry' | 'format'>;

/** What became of one file: a line of the report. */
export interface BatchResult {
  /** Of this shape. */
  version: 1;
  /** Its path or URL. */
  input: string;
  /** A file is skipped if it is finished and unchanged. */
  status: 'done' | 'skipped' | 'failed';
  /** The folder that holds its manifest, unless it failed. */
  output?: string;
  /** Why it failed. */
  error?: Failure;
  /** Milliseconds from its start to its end. */
  ms: number;
  /** Those that ran, in order. */
  nodes: NodeReport[];
  warnings: Warning[];
  /** With a queue: how often a worker started on it. */
  attempts?: number;
}

export function failedResult(input: string, error: unknown): BatchResult {
  const file = withoutSecrets(input);
  const failure = failureOf(locate(error, { file }));
  return { version: 1, input: file, status: 'failed', error: failure, ms: 0, nodes: [], warnings: [] };
}

export function timeLimitReached(timeout: number): MeshlodeError {
  return new MeshlodeError('TIMEOUT', `the time limit of ${timeout / 1000} s was reached`);
}

/** Never rejects. */
export async function runJob(job: Job, plan: Plan, options: JobOptions): Promise<BatchResult> {
  const start = performance.now();
  const { timeout = Infinity, force = false } = options;
  // A timer that is set any later fires at once.
  const stop = timeout < 2 ** 31 ? new LinkedAbort(options.signal) : undefined;
  const signal = stop?.signal ?? options.signal ?? new AbortController().signal;
  const timer = stop && setTimeout(() => stop.abort(timeLimitReached(timeout)), timeout);
  let run: Run | undefined;
  const result = (outcome: Pick<BatchResult, 'status'> & Partial<BatchResult>): BatchResult => ({
    version: 1,
    input: withoutSecrets(job.input),
    ...outcome,
    ms: millisecondsSince(start),
    nodes: run?.reports ?? [],
    warnings: run?.warnings ?? outcome.warnings ?? [],
  });
  try {
    const input = await locationOf(job.input, options, resolveLimits(options.limits));
    const folder = await folderFor(input, await locationOf(job.output, { fs: options.fs }), signal);
    const output = folder.location.path;
    if (!force && (await isUpToDate(folder, input, plan, signal)))
      return result({ status: 'skipped', output, warnings: folder.old?.warnings });
    run = new Run(plan, job.input, { ...options, signal });
    await run.into(folder);
    return result({ status: 'done', output });
  } catch (error) {
    return result({ status: 'failed', error: failedResult(job.input, error).error });
  } finally {
    clearTimeout(timer);
    stop?.unlink();
  }
}

/** An earlier batch may have given the folder to another file of the same name. It is that file's for as long as it exists. */
async function folderFor(input: Location, output: Location, signal: AbortSignal): Promise<Folder> {
  const name = withoutSecrets(input.path);
  const marked = (): Promise<Folder> =>
    Folder.open({ fs: output.fs, path: ownName(output.path, name) }, signal);
  // The results of a file may go beside it.
  if (output.path === input.path) return marked();
  const folder = await Folder.open(output, signal);
  const owner = folder.old?.input ?? name;
  if (owner === name) return folder;
  // Storage that this batch does not use is not asked.
  const isNear = hostOf(owner) === hostOf(name);
  if (isNear && !(await peek({ fs: input.fs, path: owner }, signal, () => true).catch(() => true)))
    return folder;
  return marked();
}

const hostOf = (path: string): string | undefined => /^[^/]*\/\/[^/]*/.exec(path)?.[0];

async function isUpToDate(
  folder: Folder,
  input: Location,
  plan: Plan,
  signal: AbortSignal,
): Promise<boolean> {
  const { old } = folder;
  return (
    old?.pipelineDigest === plan.digest &&
    old.input === withoutSecrets(input.path) &&
    // A node that reads the file in its own way leaves nothing to compare.
    old.sources.length > 0 &&
    (await areUnchanged(old.sources, input, signal)) &&
    folder.isIntact(signal)
  );
}
