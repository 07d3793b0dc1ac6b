import type { Command } from 'commander';
import { locate } from '../errors.js';
import { type BatchResult, batch, Pipeline } from '../index.js';
import { planOf } from '../pipeline/graph/plan.js';
import { pipelineOf, type Recipe } from '../pipeline/graph/recipe.js';
import { loadPlugins, type Plugins } from '../pipeline/plugins.js';
import { parseCount, parseName } from './flags.js';
import { listNodes } from './list-nodes.js';
import { type Outcome, type Session, setWork, UsageError } from './session.js';
import { addStepFlags, stepsOfFlags } from './step-flags.js';
import { addTilingFlags, tilingOfFlags } from './tile.js';
import { addWorkFlags, describeFailure, describeTally, parseSeconds, type WorkFlags } from './work.js';

interface BatchFlags extends WorkFlags, Omit<Recipe, 'steps' | 'thumbnail' | 'tile'> {
  out?: string;
  pipeline?: string;
  tile?: boolean;
  thumbnail?: boolean;
  thumbnailSize?: number;
  thumbnailFormat?: string;
  thumbnailBackground?: string;
  thumbnailShadow?: boolean;
  force?: boolean;
  timeout?: number;
  report?: string | false;
  queue?: string;
  listNodes?: boolean;
  printPipeline?: boolean;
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
    .option('--thumbnail-format <name>', 'png, webp or jpeg (default: png)', parseName)
    .option('--background, --thumbnail-background <colour>', "such as '#204060' (default: transparent)")
    .option('--shadow, --thumbnail-shadow', 'draw a soft shadow under the model')
    .option('--inspect', 'also write metadata.json')
    .option('--validate', 'fail invalid files, and write validation.json for the others')
    .option('--tile', 'write 3D Tiles instead of the model, or beside it with --format');
  addTilingFlags(command, true);
  setWork(addStepFlags(command), run);
}

async function run(inputs: string[], flags: BatchFlags, { options, progress }: Session): Promise<Outcome> {
  const plugins = await loadPlugins(flags.plugin);
  if (flags.listNodes) return listNodes(plugins.nodes);
  const pipeline = await choosePipeline(flags, plugins);
  if (flags.printPipeline) return { value: pipeline, lines: JSON.stringify(pipeline, null, 2).split('\n') };
  const { out, force, timeout, report, queue, queueName, concurrency } = flags;
  if (inputs.length === 0) throw new UsageError('at least one input is needed');
  if (out === undefined) throw new UsageError('--out is needed');
  if (report === '-') throw new UsageError('--report needs a file');
  const summary = await batch(inputs, {
    ...options,
    plugins: plugins.files,
    processes: flags.processes,
    ...{ out, pipeline, force, timeout, report, queue, queueName, concurrency },
    onProgress: ({ done, total }) => progress.update(`${done} of ${total} files`, done, total),
    onResult(result: BatchResult): void {
      if (flags.json || result.status !== 'failed') return;
      progress.clear();
      console.error(`meshlode: ${describeFailure(result)}`);
    },
  });
  return { value: summary, lines: [describeTally(summary)], failed: summary.failed > 0 };
}

async function choosePipeline(flags: BatchFlags, plugins: Plugins): Promise<Pipeline> {
  const { format, embed, ascii, inspect, validate } = flags;
  const steps = stepsOfFlags(flags);
  const picture = {
    width: flags.thumbnailSize,
    format: flags.thumbnailFormat,
    background: flags.thumbnailBackground,
    shadow: flags.thumbnailShadow,
  };
  const thumbnail =
    flags.thumbnail || Object.values(picture).some((value) => value !== undefined) ? picture : undefined;
  const tiling = tilingOfFlags(flags, true);
  const tile = flags.tile || Object.keys(tiling).length > 0 ? tiling : undefined;
  const recipe = { format, embed, ascii, inspect, validate, thumbnail, tile };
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
