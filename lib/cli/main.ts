#!/usr/bin/env node
import { createRequire } from 'node:module';
import { CommanderError } from 'commander';
import { addBatch } from './batch.js';
import { addConvert } from './convert.js';
import { addInspect } from './inspect.js';
import { addOptimize } from './optimize.js';
import { Program } from './program.js';
import { reportFailure, UsageError } from './session.js';
import { addThumbnail } from './thumbnail.js';
import { addTile } from './tile.js';
import { addValidate } from './validate.js';
import { addWorker } from './worker.js';

const { version }: { version: string } = createRequire(import.meta.url)('../../package.json');

const program = new Program('meshlode')
  .description('Load, check, convert and optimise 3D scenes: glTF, GLB, OBJ, STL, PLY and Draco.')
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: () => {} });

for (const add of [
  addOptimize,
  addInspect,
  addConvert,
  addValidate,
  addThumbnail,
  addTile,
  addBatch,
  addWorker,
])
  add(program);

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

program.parseAsync().catch((error: unknown) => {
  const json = process.argv.includes('--json');
  if (!(error instanceof CommanderError)) return reportFailure(error, json);
  if (error.exitCode === 0) return;
  const message =
    error.code === 'commander.help'
      ? 'a command is needed'
      : error.message.replace(/^error: /, '').replaceAll('\n', ' ');
  reportFailure(new UsageError(message), json);
});
