import type { Command } from 'commander';
import { runWorker } from '../pipeline/batch/index.js';
import type { BatchResult } from '../pipeline/batch/job.js';
import { setWork } from './session.js';
import { addWorkFlags, describeFailure, describeTally, parseSeconds, type WorkFlags } from './work.js';

interface WorkerFlags extends WorkFlags {
  queue: string;
  stallTimeout?: number;
}

export function addWorker(program: Command): void {
  const command = program
    .command('worker')
    .description('work on the files that `meshlode batch --queue` adds, until SIGTERM')
    .requiredOption('--queue <url>', 'a redis:// or rediss:// URL')
    .option(
      '--stall-timeout <seconds>',
      'others take its files after this long a silence (default: 10)',
      parseSeconds,
    );
  setWork(addWorkFlags(command), async (_args, flags: WorkerFlags, { options, note }) => {
    const { queue, queueName, concurrency, processes, plugin: plugins, stallTimeout } = flags;
    const { onProgress: _, ...shared } = options;
    const tally = { done: 0, skipped: 0, failed: 0 };
    options.signal.addEventListener('abort', () => note('finishing the files in work'));
    await runWorker({
      ...shared,
      ...{ queue, queueName, concurrency, processes, plugins, stallTimeout },
      onReady: () => note('waiting for files'),
      onResult(result: BatchResult): void {
        tally[result.status]++;
        note(`${result.status} ${result.error ? describeFailure(result) : result.input}`);
      },
    });
    return { value: tally, lines: [describeTally(tally)] };
  });
}
