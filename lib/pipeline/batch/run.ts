import { checkArgument, locate, type MeshlodeError, throwIfAborted } from '../../errors.js';
import { type Location, locationOf, pathOf } from '../../io/location.js';
import { joinPath } from '../../io/paths.js';
import { isHttpUrl, withoutSecrets } from '../../io/uri.js';
import { MiB } from '../../limits.js';
import { LinkedAbort, mapConcurrently, pause, shouldPause } from '../../tasks.js';
import { Pipeline } from '../graph/pipeline.js';
import { type Plan, planOf } from '../graph/plan.js';
import { pipelineOf } from '../graph/recipe.js';
import { type Found, findModels } from './inputs.js';
import { type BatchResult, failedResult, type Job, type JobOptions } from './job.js';
import { folderNames } from './names.js';
import { type BatchOptions, type BatchSummary, withPlugins } from './options.js';
import { REPORT_FILE, Report } from './report.js';
import { Runner } from './runner.js';

type Inputs = readonly (string | URL)[];
type OnResult = (result: BatchResult) => void;

const FEW_FILES = 3;
const MANY_FILES = 100;
const MANY_BYTES = 16 * MiB;

export async function runBatch(
  given: string | URL | Inputs,
  givenOptions: BatchOptions,
): Promise<BatchSummary> {
  const inputs: Inputs = [given].flat();
  for (const input of inputs) pathOf(input, 'an input');
  const [options, plugins] = await withPlugins(givenOptions);
  checkOptions(options);
  const { pipeline = pipelineOf({}), onProgress, ...rest } = options;
  const jobOptions: JobOptions = { ...rest, root: await fullRoot(options) };
  const plan = planOf(pipeline.ordered(), jobOptions);
  const runner = new Runner(options, plugins);
  const out = await locationOf(options.out, { fs: options.fs });
  checkArgument(
    out.fs.create !== undefined,
    'out',
    'a place where files can be written',
    withoutSecrets(out.path),
  );
  const queue =
    options.queue === undefined
      ? undefined
      : await (await import('../queue/client.js')).QueueClient.connect(options);
  let report: Report | undefined;
  try {
    const { jobs, missing } = await findJobs(inputs, out, jobOptions);
    if (options.report !== false)
      report = await Report.create(
        await locationOf(options.report ?? joinPath(out.path, REPORT_FILE), { fs: options.fs }),
      );
    const summary: BatchSummary = { done: 0, skipped: 0, failed: 0, failures: [] };
    const total = jobs.length + missing.length;
    const onResult: OnResult = (result) => {
      summary[result.status]++;
      if (result.status === 'failed') summary.failures.push(result);
      report?.add(result);
      options.onResult?.(result);
      onProgress?.({ done: summary.done + summary.skipped + summary.failed, total });
    };
    onProgress?.({ done: 0, total });
    for (const result of missing) onResult(result);
    if (queue) await queue.run(jobs, pipeline.toJSON(), jobOptions, onResult);
    else await runHere(jobs, plan, runner, jobOptions, onResult);
    return summary;
  } finally {
    await Promise.all([queue?.close(), runner.close()]);
    await report?.close();
  }
}

function checkOptions(options: BatchOptions): void {
  const { out, pipeline, force, timeout, report } = options;
  pathOf(out, 'out');
  if (report !== undefined && report !== false) pathOf(report, 'report');
  checkArgument(pipeline === undefined || pipeline instanceof Pipeline, 'pipeline', 'a Pipeline', pipeline);
  checkArgument(force === undefined || typeof force === 'boolean', 'force', 'true or false', force);
  const isTime = timeout === undefined || (typeof timeout === 'number' && timeout > 0);
  checkArgument(isTime, 'timeout', 'a number of milliseconds above 0', timeout);
}

/** A worker has another working folder. */
async function fullRoot({ root, fs }: BatchOptions): Promise<string | undefined> {
  if (root === undefined) return undefined;
  return (await locationOf(root, { fs })).path;
}

async function findJobs(
  inputs: Inputs,
  out: Location,
  options: JobOptions,
): Promise<{ jobs: Job[]; missing: BatchResult[] }> {
  const byPath = new Map<string, Found>();
  const missing: BatchResult[] = [];
  for (const input of inputs) {
    const onFault = (error: MeshlodeError): void =>
      void missing.push(failedResult(error.file ?? pathOf(input), error));
    try {
      for (const file of await findModels(input, { ...options, out, onFault }))
        if (!byPath.has(file.path)) byPath.set(file.path, file);
    } catch (cause) {
      throwIfAborted(options.signal);
      const error = locate(cause);
      if (error.code === 'INVALID_ARGUMENT' || error.code === 'MISSING_DEPENDENCY') throw error;
      onFault(error);
    }
  }
  const files = [...byPath.values()];
  const jobs: Job[] = [];
  for (const [index, name] of (await folderNames(files, REPORT_FILE, options.signal)).entries()) {
    if (shouldPause()) await pause(options.signal);
    jobs.push({ input: files[index].path, size: files[index].size, output: joinPath(out.path, name) });
  }
  return { jobs, missing };
}

/** Starting processes takes as long as about so many small files, or a few of this size together. */
function isLong(jobs: Job[]): boolean {
  // Files on the web wait for the network, and may need the agents of this process.
  if (jobs.length <= FEW_FILES || jobs.some(({ input }) => isHttpUrl(input))) return false;
  return jobs.length >= MANY_FILES || jobs.reduce((sum, { size }) => sum + size, 0) >= MANY_BYTES;
}

async function runHere(
  jobs: Job[],
  plan: Plan,
  runner: Runner,
  options: JobOptions,
  onResult: OnResult,
): Promise<void> {
  const stop = new LinkedAbort(options.signal);
  const { signal } = stop;
  const work = runner.prepare(
    plan,
    { ...options, signal },
    { isLong: isLong(jobs), mayIsolate: jobs.length > FEW_FILES },
  );
  const runOne = async (job: Job): Promise<void> => {
    const result = await runner.run(job, work);
    // A file that was cut short is not a bad one.
    if (result.status === 'failed') throwIfAborted(signal);
    onResult(result);
  };
  await mapConcurrently(jobs, runner.capacity, runOne, stop).finally(() => stop.unlink());
}
