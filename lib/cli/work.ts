// What `batch` and `worker` share.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Command, InvalidArgumentError } from 'commander';
import { locate, MeshlodeError, printable, withPlace } from '../errors.js';
import type { BatchResult, NodeType, OpenOptions } from '../index.js';
import { type CommonFlags, collect, parseCount, parseNumber } from './flags.js';
import { UsageError } from './session.js';

export interface WorkFlags extends CommonFlags {
  plugin?: string[];
  concurrency?: number;
  queueName?: string;
}

export type Plugins = Required<Pick<OpenOptions, 'formats' | 'extensions'>> & { nodes: readonly NodeType[] };

export function addWorkFlags(command: Command): Command {
  return command
    .option('--queue-name <name>', "the queue's name in Redis (default: meshlode)")
    .option('--plugin <file>', 'a module that exports nodes, formats or extensions (repeatable)', collect)
    .option('--concurrency <count>', 'the most files in work at once (default: 4 for each core)', parseCount);
}

/** Gives milliseconds. */
export function parseSeconds(text: string): number {
  const seconds = parseNumber(text);
  if (seconds <= 0) throw new InvalidArgumentError('Expected a number of seconds above 0.');
  return Math.ceil(seconds * 1000);
}

export async function loadPlugins(files: string[] = []): Promise<Plugins> {
  const modules: Partial<Plugins>[] = [];
  for (const file of files) {
    const module: Partial<Plugins> = await import(pathToFileURL(resolve(file)).href).catch(
      (error: unknown) => {
        throw new MeshlodeError('PLUGIN_FAILED', `cannot load the plugin: ${locate(error).reason}`, { file });
      },
    );
    if (![module.nodes, module.formats, module.extensions].some(Array.isArray))
      throw new UsageError(`${file} exports no array named nodes, formats or extensions`);
    modules.push(module);
  }
  return {
    nodes: modules.flatMap(({ nodes = [] }) => nodes),
    formats: modules.flatMap(({ formats = [] }) => formats),
    extensions: modules.flatMap(({ extensions = [] }) => extensions),
  };
}

/** The message may name another file, such as a missing buffer. */
export function describeFailure({ input, error }: BatchResult): string {
  const message = printable(`${error?.message} [${error?.code}]`);
  return error?.file === input ? message : withPlace(message, { file: input });
}

export function describeTally({ done, skipped, failed }: Record<BatchResult['status'], number>): string {
  return `${done} done, ${skipped} skipped, ${failed} failed`;
}
