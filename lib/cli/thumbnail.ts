import { extname } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import type { Warning } from '../errors.js';
import { nameOfTarget, writeOutput } from '../io/output/index.js';
import { settingsOf, type ThumbnailOptions, thumbnail } from '../thumbnail/index.js';
import { pictureFormatOf } from '../thumbnail/picture.js';
import { addModelCommand, type CommonFlags, parseCount, parseName, parseNumber } from './flags.js';
import { setWork, UsageError } from './session.js';

type Size = Pick<ThumbnailOptions, 'width' | 'height'>;

interface ThumbnailFlags
  extends CommonFlags,
    Pick<
      ThumbnailOptions,
      'azimuth' | 'elevation' | 'up' | 'scene' | 'animation' | 'time' | 'background' | 'shadow'
    > {
  size?: Size;
}

export function addThumbnail(program: Command): void {
  const command = addModelCommand(program, 'thumbnail', 'draw a picture of a model')
    .argument('<output>', 'the .png, .webp or .jpg file to write')
    .option('--size <pixels>', 'such as 256 or 640x480 (default: 512)', parseSize)
    .option('--background <colour>', "such as '#204060' or white (default: transparent)")
    .option('--shadow', 'draw a soft shadow under the model')
    .option(
      '--azimuth <degrees>',
      'turn the camera around the model; 0 is the front (default: 35)',
      parseNumber,
    )
    .option('--elevation <degrees>', 'raise the camera; 90 looks straight down (default: 25)', parseNumber)
    .option('--up <y|z>', "the model's up axis (default: y)", parseName)
    .option('--scene <index>', 'the scene to draw (default: the default scene)', parseCount)
    .option('--animation <name|index>', 'pose the model by this animation, named or numbered')
    .option('--time <seconds>', 'the moment of the pose (default: 0)', parseNumber);
  setWork(command, async ([input, output], flags: ThumbnailFlags, { options, progress }) => {
    // Mistyping the second name must not overwrite a model.
    const format = pictureFormatOf(parseName(extname(nameOfTarget(output) ?? '')));
    if (!format) throw new UsageError('the name of the output must end in .png, .webp, .jpg or .jpeg');
    const { size, azimuth, elevation, up, scene, animation, time, background, shadow } = flags;
    const picture = { ...size, azimuth, elevation, up, scene, animation, time, format, background, shadow };
    const { width, height } = settingsOf(picture);
    const warnings: Warning[] = [];
    const onWarning = (warning: Warning): void => {
      warnings.push(warning);
      options.onWarning?.(warning);
    };
    progress.begin('open');
    const file = await thumbnail(input, { ...options, ...picture, onWarning });
    const { files } = await writeOutput(output, { signal: options.signal }, ({ main }) => main.write(file));
    return { value: { files, width, height, warnings }, lines: [] };
  });
}

function parseSize(text: string): Size {
  const [, width, height = width] = /^(\d+)(?:[x×](\d+))?$/i.exec(text) ?? [];
  if (width === undefined) throw new InvalidArgumentError('Expected a size such as 256 or 640x480.');
  return { width: Number(width), height: Number(height) };
}
