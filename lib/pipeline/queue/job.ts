// A job as it waits in Redis, perhaps for a worker of another release.

import { MeshlodeError } from '../../errors.js';
import { isObject } from '../../gltf/json.js';
import type { Job, JobOptions, PlainOptions } from '../batch/job.js';
import type { PipelineJson } from '../graph/graph.js';
import { checkVersion } from '../stored.js';

export interface QueuedJob extends Job {
  version: 1;
  pipeline: PipelineJson;
  options: PlainOptions;
}

/** JSON has no Infinity. */
const finite = (amount: number | undefined): number | undefined =>
  amount && Math.min(amount, Number.MAX_SAFE_INTEGER);

/** Only what is named here is queued. Credentials and headers are the worker's own. */
export function queuedJob(
  job: Job,
  pipeline: PipelineJson,
  { force, timeout, limits, root, entry, format }: JobOptions,
): QueuedJob {
  const caps =
    limits && Object.fromEntries(Object.entries(limits).map(([name, value]) => [name, finite(value)]));
  const options = { force, timeout: finite(timeout), limits: caps, root: root?.toString(), entry, format };
  return { version: 1, ...job, pipeline, options };
}

export function checkQueuedJob(data: unknown): QueuedJob {
  checkVersion(data, 'a job', 'INVALID_JSON');
  const { input, output, size, options } = data;
  if (
    typeof input === 'string' &&
    typeof output === 'string' &&
    Number.isSafeInteger(size) &&
    isObject(options)
  )
    return data as unknown as QueuedJob;
  throw new MeshlodeError('INVALID_JSON', 'a job needs an input, a size, an output and options');
}
