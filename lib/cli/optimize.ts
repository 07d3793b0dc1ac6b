import type { Command } from 'commander';
import type { Asset } from '../asset/asset.js';
import { countScene } from '../asset/measure-scene.js';
import { type Weight, weigh } from '../asset/weigh.js';
import { withAsset } from '../formats/open.js';
import { formatToWrite, type Saved, save } from '../formats/save.js';
import { nameOfTarget } from '../io/output/index.js';
import { lazy } from '../lazy.js';
import { optimize } from '../steps/optimize/index.js';
import type { Goal, Optimized } from '../steps/optimize/recipe.js';
import { resolveOptions } from '../steps/step.js';
import { addModelCommand, type CommonFlags } from './flags.js';
import { type Outcome, type Session, setWork, UsageError } from './session.js';
import { describeBytes, describeChange, describeCount } from './sizes.js';
import { addOptionFlags, optionsOfFlags } from './step-flags.js';
import { STDOUT, targetOf } from './target.js';

const recipe = lazy(() => import('../steps/optimize/recipe.js'));

interface Figures extends Weight {
  /** Of the files, which for a model that is no glTF is not the sum of `bytes`. */
  fileBytes: number;
  triangles: number;
}

interface Report extends Saved, Omit<Optimized, 'asset'> {
  before: Figures;
  after: Figures;
}

export function addOptimize(program: Command): void {
  const command = addModelCommand(
    program,
    'optimize',
    'make a model small and quick to draw, for the web',
  ).argument('<output>', 'a .glb or .gltf: a path or an s3 URL; or - for stdout');
  setWork(addOptionFlags(command, optimize.definition), run);
}

async function run(
  [input, output]: string[],
  flags: CommonFlags,
  { options, progress }: Session,
): Promise<Outcome> {
  const { signal, onProgress, onWarning } = options;
  // Bad usage is refused before any work.
  const target = targetOf(output, flags);
  const goal = resolveOptions(optimize.definition, optionsOfFlags(optimize.definition, flags)) as Goal;
  const { name } = formatToWrite(nameOfTarget(target), {});
  if (!['glb', 'gltf', 'vrm'].includes(name))
    throw new UsageError(`optimize writes glTF, not ${name}: use convert`);

  progress.begin('open');
  const done = await withAsset(input, options, async (source) => {
    // Now, as the output may replace the input.
    const before = await figuresOf(source, signal);
    progress.begin('optimize');
    const { optimizeAsset } = await recipe();
    const { asset, ...outcome } = await source.run({ signal }, (stop) => optimizeAsset(source, goal, stop));
    progress.begin('write');
    const saved = await save(asset, target, { signal, onProgress, onWarning });
    return { ...saved, ...outcome, before: { ...before, fileBytes: source.parts.context.openedBytes } };
  });
  if (output === STDOUT) return { value: done, lines: [] };
  const after = await withAsset(output, { signal, limits: options.limits }, (asset) =>
    figuresOf(asset, signal),
  );
  const report: Report = {
    ...done,
    after: { ...after, fileBytes: done.files.reduce((sum, { size }) => sum + size, 0) },
  };
  return { value: report, lines: describe(report) };
}

function figuresOf(asset: Asset, signal: AbortSignal): Promise<Omit<Figures, 'fileBytes'>> {
  return asset.run({ signal }, async (stop) => {
    const { images: _, ...weight } = await weigh(asset, {}, stop);
    return { ...weight, triangles: (await countScene(asset, {}, stop)).triangles };
  });
}

function describe({ before, after, compress, error, files }: Report): string[] {
  const row = (label: string, of: (figures: Figures) => string): string =>
    `${label.padEnd(12)}${of(before).padStart(12)}${of(after).padStart(12)}`;
  const bounds = [
    `${error.rest.toPrecision(2)} at rest`,
    ...(error.motion > 0 ? [`${error.motion.toPrecision(2)} in motion`] : []),
  ];
  return [
    row('', (figures) => (figures === before ? 'before' : 'after')),
    ...(['geometry', 'animation', 'images', 'json'] as const).map((part) =>
      row(part === 'json' ? 'JSON' : part, ({ bytes }) => describeBytes(bytes[part])),
    ),
    row('triangles', ({ triangles }) => describeCount(triangles)),
    row('draw calls', ({ drawCalls }) => describeCount(drawCalls)),
    row('GPU memory', ({ gpuBytes }) => describeBytes(gpuBytes.total)),
    error.rest + error.motion > 0
      ? `error bound   ${bounds.join(', ')}, in the scene's units`
      : 'error bound   0: no point has moved',
    `${files[0].path}  ${describeChange(before.fileBytes, after.fileBytes)}, ${compress === 'none' ? 'uncompressed' : compress}`,
  ];
}
