// Draco decoding: the core's own decoder, and draco3d in a worker for the streams that it leaves aside.

import { locate } from '../errors.js';
import { lazy } from '../lazy.js';
import { checkExpansion, type Limits } from '../limits.js';
import { type JobOptions, runNative } from '../native/addon.js';
import type { DescribedDracoAttribute, DracoResult, DracoSelection } from '../native/draco-types.js';
import { type NativeInput, readInput, totalLength } from '../native/input.js';
import type { decode } from './tasks/draco-decode.js';

const pool = lazy(() => import('./pool.js'));

/** Decoding a byte of Draco takes about as long as copying this many. */
export const DRACO_COST_PER_BYTE = 100;

export interface DracoRequest extends DracoSelection {
  input: NativeInput;
}

/**
 * Decodes a batch as one job. On failure, `job.place` gets the position of the request. `storedBytes` is for
 * `limits.maxExpansion`, where requests share their input.
 */
export async function decodeDraco(
  requests: DracoRequest[],
  limits: Limits,
  job: JobOptions,
  storedBytes: number = totalLength(requests.map(({ input }) => input)),
): Promise<DracoResult[]> {
  const results = await runNative<(DracoResult | false)[]>(
    'decodeDraco',
    { requests, limits, storedBytes },
    job,
  );
  if (!results.includes(false)) return results as DracoResult[];

  let decodedBytes = 0;
  for (const [item, request] of requests.entries()) {
    try {
      results[item] ||= await decodeInWorker(request, limits, job.signal);
      decodedBytes += decodedBytesOf(results[item]);
      checkExpansion(limits, decodedBytes, storedBytes);
    } catch (error) {
      throw locate(error, job.place?.(item));
    }
  }
  return results as DracoResult[];
}

/** Decodes all that a stream holds. */
export async function decodeWholeDraco(
  input: NativeInput,
  limits: Limits,
  job: JobOptions,
): Promise<DracoResult<DescribedDracoAttribute>> {
  const [result] = await decodeDraco([{ input }], limits, job);
  return result as DracoResult<DescribedDracoAttribute>;
}

async function decodeInWorker(
  { input, ...selection }: DracoRequest,
  limits: Limits,
  signal?: AbortSignal,
): Promise<DracoResult> {
  const bytes = input instanceof Uint8Array ? input : await readInput(input, signal);
  const { runInWorker } = await pool();
  return runInWorker<typeof decode>(
    'draco-decode',
    'decode',
    { bytes, selection, limits },
    {
      signal,
      failureCode: 'INVALID_DRACO',
      // A hundred times what sound data takes, so only a stream that sends draco3d in circles gets here.
      timeLimitMs: 10_000 + bytes.length / 20,
    },
  );
}

export function decodedBytesOf({ indices, attributes }: DracoResult): number {
  return attributes.reduce((sum, { array }) => sum + array.byteLength, indices?.byteLength ?? 0);
}
