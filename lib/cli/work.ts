// What `batch` and `worker` share.
import { type Command, InvalidArgumentError } from 'commander';
import { printable, withPlace } from '../errors.js';
import type { BatchResult } from '../index.js';
import { type CommonFlags, collect, parseCount, parseNumber } from './flags.js';

export interface WorkFlags extends CommonFlags {
  plugin?: string[];
  concurrency?: number;
  processes?: number;
  queueName?: string;
}

export function addWorkFlags(command: Command): Command {
  return command
    .option('--queue-name <name>', "the queue's name in Redis (default: meshlode)")
    .option('--plugin <file>', 'a module that exports nodes, formats or extensions (repeatable)', collect)
    .option(
      '--processes <count>',
      'processes for the work; 0 for none but this (default: one for each core)',
      parseCount,
    )
    .option('--concurrency <count>', 'the most files in work at once (default: 4 for each core)', parseCount);
}

/** Gives milliseconds. */
export function parseSeconds(text: string): number {
  const seconds = parseNumber(text);
  if (seconds <= 0) throw new InvalidArgumentError('Expected a number of seconds above 0.');
  return Math.ceil(seconds * 1000);
}

/** The message may name another file, such as a missing buffer. */
export function describeFailure({ input, error }: BatchResult): string {
  const message = printable(`${error?.message} [${error?.code}]`);
  return error?.file === input ? message : withPlace(message, { file: input });
}

export function describeTally({ done, skipped, failed }: Record<BatchResult['status'], number>): string {
  return `${done} done, ${skipped} skipped, ${failed} failed`;
}
