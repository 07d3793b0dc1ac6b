import type { Command } from 'commander';
import type { PoseOptions } from '../animation/freeze.js';
import { freezePose } from '../animation/index.js';
import { withAsset } from '../formats/open.js';
import { formatToWrite, type SaveOptions, save } from '../formats/save.js';
import { nameOfTarget } from '../io/output/index.js';
import { addModelCommand, type CommonFlags, parseName, parseNumber } from './flags.js';
import { type Outcome, type Session, setWork } from './session.js';
import { describeChange, describeCount } from './sizes.js';
import { addStepFlags, stepsOfFlags } from './step-flags.js';
import { STDOUT, targetOf } from './target.js';

interface ConvertFlags extends CommonFlags, PoseOptions, Pick<SaveOptions, 'format' | 'embed' | 'ascii'> {}

export function addConvert(program: Command): void {
  const command = addModelCommand(program, 'convert', 'write a model in another format, after any steps')
    .argument('<output>', 'a path or an s3 URL, whose extension tells the format; or - for stdout')
    .option('--format <name>', 'the format to write, whatever the extension', parseName)
    .option('--embed', 'put the buffer and images of a .gltf into its JSON')
    .option('--ascii', 'write STL or PLY as text')
    .option('--animation <name|index>', 'write one pose of this animation, as a static model')
    .option('--time <seconds>', 'the time of that pose (default: 0)', parseNumber);
  setWork(addStepFlags(command), convert);
}

async function convert(
  [input, output]: string[],
  flags: ConvertFlags,
  { options, progress }: Session,
): Promise<Outcome> {
  const target = targetOf(output, flags);
  const { format, embed, ascii, animation, time } = flags;
  const { signal, onProgress, onWarning } = options;
  // Bad usage is refused before any work.
  const calls = stepsOfFlags(flags);
  formatToWrite(nameOfTarget(target), { format });
  progress.begin('open');
  return withAsset(input, options, async (asset) => {
    const isPosed = animation !== undefined || time !== undefined;
    let result = isPosed ? await freezePose(asset, { animation, time, signal }) : asset;
    for (const { step, options: own } of calls) {
      progress.begin(step.definition.name);
      result = await step(result, { ...own, signal });
    }
    progress.begin('write');
    const saved = await save(result, target, { format, embed, ascii, signal, onProgress, onWarning });
    const lines = saved.files.flatMap(({ path, size }) =>
      path === undefined ? [] : `${path}  ${describeCount(size)} bytes`,
    );
    const outputBytes = saved.files.reduce((sum, { size }) => sum + size, 0);
    // The model itself may be on stdout.
    if (output !== STDOUT) lines.push(describeChange(asset.parts.context.openedBytes, outputBytes));
    return { value: saved, lines };
  });
}
