import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Command, InvalidArgumentError } from 'commander';
import { locate, MeshlodeError, printable, withPlace } from '../errors.js';
import type { OpenOptions } from '../formats/format.js';
import { batch } from '../pipeline/batch.js';
import type { BatchResult } from '../pipeline/job.js';
import { isRequired, type NodeType, type Port, typeName } from '../pipeline/node.js';
import { nodeTypes } from '../pipeline/nodes.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { planOf } from '../pipeline/plan.js';
import { pipelineOf, type Recipe } from '../pipeline/recipe.js';
import { addCommonFlags, type CommonFlags, collect, parseCount, parseNumber } from './flags.js';
import { type Outcome, runCommand, type Session, UsageError } from './session.js';
import { addStepFlags, stepsOfFlags } from './step-flags.js';

/** Those that `worker` has too. */
export interface WorkFlags extends CommonFlags {
  plugin?: string[];
  concurrency?: number;
  queueName?: string;
}

interface BatchFlags extends WorkFlags, Omit<Recipe, 'steps' | 'thumbnail'> {
  out?: string;
  pipeline?: string;
  thumbnail?: boolean;
  thumbnailSize?: number;
  force?: boolean;
  timeout?: number;
  report?: string | false;
  queue?: string;
  listNodes?: boolean;
  printPipeline?: boolean;
}

type Plugins = Required<Pick<OpenOptions, 'formats' | 'extensions'>> & { nodes: readonly NodeType[] };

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

export function addBatch(program: Command): void {
  const command = program
    .command('batch')
    .description('run a pipeline on many models, and skip those that are finished')
    .argument('[inputs...]', 'files, folders, globs and s3 URLs')
    .option('-o, --out <folder>', 'where the results go: a path or an s3 URL')
    .option('--pipeline <file>', 'a pipeline as JSON, instead of the flags that build one')
    .option('--force', 'redo files that are finished and unchanged')
    .option('--timeout <seconds>', 'the time limit for each file (default: none)', parseSeconds)
    .option(
      '--report <file>',
      'where the JSON Lines report goes (default: report.jsonl in the output folder)',
    )
    .option('--no-report', 'write no report')
    .option('--queue <url>', 'leave the work to `meshlode worker`, through this redis:// URL');
  addWorkFlags(command)
    .option('--list-nodes', 'describe the types of nodes, and do no work')
    .option('--print-pipeline', 'print the pipeline as JSON, and do no work')
    .optionsGroup('What comes out, without --pipeline:')
    .option('--format <name>', 'the format of the model (default: glb)')
    .option('--embed', 'put the buffer and images of a .gltf into its JSON')
    .option('--ascii', 'write STL or PLY as text')
    .option('--thumbnail', 'also write thumbnail.png')
    .option('--thumbnail-size <pixels>', 'its width and height (default: 512)', parseCount)
    .option('--inspect', 'also write metadata.json')
    .option('--validate', 'fail invalid files, and write validation.json for the others');
  addCommonFlags(addStepFlags(command)).action((inputs: string[], flags: BatchFlags) =>
    runCommand(flags, (session) => run(inputs, flags, session)),
  );
}

async function run(inputs: string[], flags: BatchFlags, { options, progress }: Session): Promise<Outcome> {
  const { nodes, ...plugins } = await loadPlugins(flags.plugin);
  if (flags.listNodes) return listNodes(nodes);
  const pipeline = await choosePipeline(flags, { nodes, ...plugins });
  if (flags.printPipeline) return { value: pipeline, lines: JSON.stringify(pipeline, null, 2).split('\n') };
  const { out, force, timeout, report, queue, queueName, concurrency } = flags;
  if (inputs.length === 0) throw new UsageError('at least one input is needed');
  if (out === undefined) throw new UsageError('--out is needed');
  if (report === '-') throw new UsageError('--report needs a file');
  const summary = await batch(inputs, {
    ...options,
    ...plugins,
    ...{ out, pipeline, force, timeout, report, queue, queueName, concurrency },
    onProgress: ({ done, total }) => progress.update(`${done} of ${total} files`, done, total),
    onResult(result: BatchResult): void {
      if (flags.json || result.status !== 'failed') return;
      progress.clear();
      console.error(`meshlode: ${describeFailure(result)}`);
    },
  });
  const { done, skipped, failed } = summary;
  return {
    value: summary,
    lines: [`${done} done, ${skipped} skipped, ${failed} failed`],
    failed: failed > 0,
  };
}

/** The message may name another file, such as a missing buffer. */
export function describeFailure({ input, error }: BatchResult): string {
  const message = printable(`${error?.message} [${error?.code}]`);
  return error?.file === input ? message : withPlace(message, { file: input });
}

async function choosePipeline(flags: BatchFlags, plugins: Plugins): Promise<Pipeline> {
  const { format, embed, ascii, inspect, validate, thumbnailSize: width } = flags;
  const steps = stepsOfFlags(flags);
  const thumbnail = flags.thumbnail || width !== undefined ? { width } : undefined;
  const recipe = { format, embed, ascii, inspect, validate, thumbnail };
  if (flags.pipeline !== undefined && (steps.length > 0 || Object.values(recipe).some(Boolean)))
    throw new UsageError('--pipeline cannot be used with the flags that build a pipeline');
  try {
    const pipeline =
      flags.pipeline === undefined
        ? pipelineOf({ steps, ...recipe })
        : await Pipeline.read(flags.pipeline, plugins);
    planOf(pipeline.ordered(), plugins);
    return pipeline;
  } catch (error) {
    throw flags.pipeline === undefined ? new UsageError(locate(error).reason) : error;
  }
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

function listNodes(own: readonly NodeType[]): Outcome {
  const value = [...nodeTypes(own).values()].map(({ name, description, inputs, outputs }) => ({
    name,
    description,
    inputs,
    outputs,
  }));
  const line = (side: string, name: string, port: Port, note: string = ''): string =>
    `  ${side} ${`${name}: ${typeName(port)}`.padEnd(28)} ${port.description}${note}`;
  const noteOn = (port: Port): string =>
    isRequired(port)
      ? ' (required)'
      : port.default === undefined
        ? ''
        : ` (default: ${JSON.stringify(port.default)})`;
  const lines = value.flatMap(({ name, description, inputs, outputs }) => [
    '',
    `${name}: ${description}`,
    ...Object.entries(inputs).map(([key, port]) => line('in ', key, port, noteOn(port))),
    ...Object.entries(outputs).map(([key, port]) => line('out', key, port)),
  ]);
  return { value, lines: lines.slice(1) };
}
