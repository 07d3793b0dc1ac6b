// Commander, with two habits corrected.
import { Command, type ErrorOptions, type ParseOptionsResult } from 'commander';

const NEGATION = /^--(no(?!rmal)|un|de|dis)/;

export class Program extends Command {
  override createCommand(name?: string): Command {
    return new Program(name);
  }

  /** A value that is optional is taken only if it is a number, so that `--simplify in.glb` keeps its input. */
  override parseOptions(args: string[]): ParseOptionsResult {
    const end = args.includes('--') ? args.indexOf('--') : args.length;
    const completed = args.map((arg, at) => {
      const option = this.options.find(({ long, optional }) => optional && long === arg);
      const next = args[at + 1]?.trim();
      const hasNumber = Boolean(next) && Number.isFinite(Number(next));
      return at < end && option?.presetArg !== undefined && !hasNumber ? `${arg}=${option.presetArg}` : arg;
    });
    return super.parseOptions(completed);
  }

  /** A flag and its opposite are spelt much alike, but someone who typed the one does not mean the other. */
  override error(message: string, options?: ErrorOptions): never {
    const [, complaint, typed, guesses] =
      /^(error: unknown option '(.*)')\n\(Did you mean (?:one of )?(.*)\?\)$/.exec(message) ?? [];
    if (guesses === undefined) return super.error(message, options);
    const kept = guesses.split(', ').filter((guess) => NEGATION.test(guess) === NEGATION.test(typed));
    return super.error(
      kept.length > 0 ? `${complaint} (Did you mean ${kept.join(' or ')}?)` : complaint,
      options,
    );
  }
}
