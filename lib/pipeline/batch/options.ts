import { checkCallback, checkCallOptions, FileContext } from '../../context.js';
import type { OpenOptions } from '../../formats/format.js';
import type { NodeType } from '../graph/node.js';
import type { Pipeline } from '../graph/pipeline.js';
import { joined, loadPlugins, type Plugins } from '../plugins.js';
import type { BatchResult } from './job.js';

/** What a batch and a worker share. The options of `open` apply to each file, and `fs` also to the results. */
export interface SharedOptions extends Omit<OpenOptions, 'onProgress'> {
  /** The most files in work at once. The default is 4 for each core. */
  concurrency?: number;
  /**
   * How many processes do the work; 0 keeps it in this one, as an `fs` or an object that no plugin exports does.
   * The default is one for each core, where that pays.
   */
  processes?: number;
  /** Paths of modules that export `nodes`, `formats` or `extensions`, for each process to load. */
  plugins?: readonly (string | URL)[];
  /** The queue's name in Redis. The default is `'meshlode'`. */
  queueName?: string;
  /** Called as each file ends. */
  onResult?: (result: BatchResult) => void;
}

/** Where the results of a batch go, and how they are made. */
export interface BatchOptions extends SharedOptions {
  /** The folder that gets a folder for each model: a path or an `s3:` URL. */
  out: string | URL;
  /** The default converts to GLB. */
  pipeline?: Pipeline;
  /** Redoes files that are finished and unchanged. The default is false. */
  force?: boolean;
  /** Milliseconds for each file. The default is no limit. */
  timeout?: number;
  /** Where the JSON Lines report goes, or false for none. The default is `report.jsonl` in `out`. */
  report?: string | URL | false;
  /** A `redis:` or `rediss:` URL: leaves the work to the workers of that queue, and waits for them. */
  queue?: string | URL;
  /** Called once the files are found, and then as each ends. */
  onProgress?: (progress: { done: number; total: number }) => void;
}

/** How many files ended in each way. */
export interface BatchSummary {
  done: number;
  skipped: number;
  failed: number;
  /** The results of those that failed. */
  failures: BatchResult[];
}

/** Which queue a worker serves. Its `limits`, `root` and `entry` win over those of a job. */
export interface WorkerOptions extends SharedOptions {
  /** A `redis:` or `rediss:` URL. */
  queue: string | URL;
  /** Your own types of nodes. */
  nodes?: readonly NodeType[];
  /** Milliseconds of silence after which this worker counts as dead, and others take its files. The default is 10,000. */
  stallTimeout?: number;
  /** Drains the worker: it finishes the files in work, and takes no more. */
  signal?: AbortSignal;
  /** Called once it takes files. */
  onReady?: () => void;
}

/** Checks the options, and adds what their plugins export. */
export async function withPlugins<Options extends SharedOptions>(
  options: Options,
): Promise<[Options, Plugins]> {
  checkCallOptions(options);
  // It checks the limits and the callbacks of `open`.
  new FileContext(undefined, options);
  checkCallback('onResult', options.onResult);
  const plugins = await loadPlugins(options.plugins);
  const [formats, extensions] = [
    joined(options.formats, plugins.formats),
    joined(options.extensions, plugins.extensions),
  ];
  return [{ ...options, formats, extensions }, plugins];
}
