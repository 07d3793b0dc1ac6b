import { type Command, InvalidArgumentError } from 'commander';
import type { StepDefinition } from '../steps/step.js';
import { tile } from '../tiles/index.js';
import { TILING_OPTIONS, type TilingOptions } from '../tiles/options.js';
import { addModelCommand, parseNumber } from './flags.js';
import { setWork } from './session.js';
import { describeBytes, describeCount } from './sizes.js';
import { addOptionFlags, kebab, optionsOfFlags } from './step-flags.js';

/** `batch` has flags of these names for other work, so there they start with `tile-`. */
const AMBIGUOUS = ['up', 'compress', 'error', 'textureFormat', 'textureSize', 'scene'];

/** The options of tiling, described as those of a step are. */
function definitionOf(inBatch: boolean): StepDefinition {
  const options = Object.entries(TILING_OPTIONS).map(([name, spec]) => [
    name,
    { ...spec, flag: `${inBatch && AMBIGUOUS.includes(name) ? 'tile-' : ''}${kebab(name)}` },
  ]);
  return { name: 'tile', description: '', options: Object.fromEntries(options) };
}

export function addTilingFlags(command: Command, inBatch: boolean): Command {
  const help = "put the model's origin there on the globe, in degrees and metres";
  return addOptionFlags(
    command.option('--origin <lon,lat,height>', help, parseOrigin),
    definitionOf(inBatch),
  );
}

export function tilingOfFlags(flags: object, inBatch: boolean): TilingOptions {
  const { origin } = flags as TilingOptions;
  return { ...(origin && { origin }), ...optionsOfFlags(definitionOf(inBatch), flags) };
}

function parseOrigin(text: string): number[] {
  const parts = text.split(',');
  if (parts.length !== 3) throw new InvalidArgumentError('Expected three numbers, such as 8.54,47.37,410.');
  return parts.map(parseNumber);
}

export function addTile(program: Command): void {
  const command = addModelCommand(
    program,
    'tile',
    'turn a model of any size into 3D Tiles that stream',
  ).argument('<folder>', 'where tileset.json and the tiles go: a path or an s3 URL');
  setWork(addTilingFlags(command, false), async ([input, folder], flags, { options }) => {
    const value = await tile(input, folder, { ...options, ...tilingOfFlags(flags, false) });
    const [tiles, triangles] = [value.tiles, value.triangles].map(describeCount);
    const figures = `tiles: ${tiles}, levels: ${value.levels}, triangles: ${triangles}, ${describeBytes(value.bytes)}`;
    return { value, lines: [value.tileset, figures] };
  });
}
