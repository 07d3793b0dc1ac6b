import { type Command, InvalidArgumentError, Option } from 'commander';
import { tile } from '../tiles/index.js';
import { TILING_OPTIONS, type TilingOptions } from '../tiles/options.js';
import { addModelCommand, parseNumber } from './flags.js';
import { setWork } from './session.js';
import { describeBytes, describeCount } from './sizes.js';
import { flagFor, kebab } from './step-flags.js';

/** `batch` has flags of these names for other work, so there they start with `tile-`. */
const AMBIGUOUS = ['up', 'compress', 'error', 'textureFormat', 'textureSize', 'scene'];

/** The flag of each option of tiling. */
function flagsOf(inBatch: boolean): [string, Option][] {
  const origin = new Option(
    '--origin <lon,lat,height>',
    "put the model's origin there on the globe, in degrees and metres",
  );
  return [
    ['origin', origin.argParser(parseOrigin)],
    ...Object.entries(TILING_OPTIONS).map(([name, spec]): [string, Option] => [
      name,
      flagFor(`--${inBatch && AMBIGUOUS.includes(name) ? 'tile-' : ''}${kebab(name)}`, spec),
    ]),
  ];
}

export function addTilingFlags(command: Command, inBatch: boolean): Command {
  for (const [, flag] of flagsOf(inBatch)) command.addOption(flag);
  return command;
}

export function tilingOfFlags(flags: object, inBatch: boolean): TilingOptions {
  const given = flagsOf(inBatch).map(([name, flag]) => [
    name,
    (flags as Record<string, unknown>)[flag.attributeName()],
  ]);
  return Object.fromEntries(given.filter(([, value]) => value !== undefined));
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
