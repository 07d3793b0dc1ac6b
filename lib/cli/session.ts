// What every command does around its work: settings, interruption, progress, output and the exit code.
import type { Command } from 'commander';
import { type ErrorCode, locate, MeshlodeError, printable, type Warning, withPlace } from '../errors.js';
import { configure, type OpenOptions } from '../index.js';
import type { CommonFlags } from './flags.js';
import { addCommonFlags } from './flags.js';
import { ProgressBar } from './progress-bar.js';

const Exit = { BAD_INPUT: 1, BAD_USAGE: 2, INTERRUPTED: 130 } as const;

const EXIT_BY_ERROR: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: Exit.BAD_USAGE,
  INVALID_PIPELINE: Exit.BAD_USAGE,
  ABORTED: Exit.INTERRUPTED,
};

export class UsageError extends MeshlodeError {
  constructor(reason: string) {
    super('INVALID_ARGUMENT', reason);
  }
}

export interface Session {
  /** For `open` and its kin. The signal fires on SIGINT and SIGTERM, so that no draft is left behind. */
  readonly options: OpenOptions & { signal: AbortSignal };
  readonly progress: ProgressBar;
  /** Prints a line on stderr, unless the command is quiet. */
  note(line: string): void;
}

export interface Outcome {
  /** Printed with `--json`. */
  value: unknown;
  /** Printed without it. */
  lines: string[];
  /** The work ran to its end, and found a bad input. */
  failed?: boolean;
}

/** Ends a command's definition with the flags that all have, and with its work. */
export function setWork<Flags extends CommonFlags>(
  command: Command,
  work: (args: string[], flags: Flags, session: Session) => Promise<Outcome>,
): void {
  addCommonFlags(command).action(() => {
    const flags = command.opts() as Flags;
    return runCommand(flags, (session) => work(command.args, flags, session));
  });
}

async function runCommand(flags: CommonFlags, work: (session: Session) => Promise<Outcome>): Promise<void> {
  const { json, quiet, root, entry, header: headers, allow, limit: limits, threads, memoryBudget } = flags;
  configure({ threads, memoryBudget });
  const interruption = new AbortController();
  // Only once: a second signal kills the process as usual.
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => interruption.abort());

  const progress = new ProgressBar(!quiet);
  const note = (line: string): void => {
    progress.clear();
    if (!quiet) console.error(printable(line));
  };
  const options: Session['options'] = {
    root,
    entry,
    http: { headers, allow, singleRequest: flags.singleRequest },
    limits,
    signal: interruption.signal,
    onProgress: ({ stage, done, total }) =>
      // What comes after a stage may take long too, and must not show as finished.
      done < total ? progress.update(stage, done, total) : progress.begin('working'),
    onWarning: json ? undefined : (warning) => note(describeWarning(warning)),
  };

  const { value, lines, failed } = await work({ options, progress, note }).finally(() => progress.end());
  if (json) printJson(value);
  else if (lines.length > 0) console.log(lines.map(printable).join('\n'));
  if (failed) process.exitCode = Exit.BAD_INPUT;
}

function describeWarning(warning: Warning): string {
  return `warning: ${withPlace(warning.message, warning)} [${warning.code}]`;
}

export function reportFailure(error: unknown, json: boolean): void {
  const { code, message, file, pointer, line, offset } = locate(error);
  if (json) printJson({ error: { code, message, file, pointer, line, offset } });
  else console.error(`meshlode: ${message} [${code}]`);
  process.exitCode = EXIT_BY_ERROR[code] ?? Exit.BAD_INPUT;
}

/** The escapes of `printable` are JSON's too, so the value is unchanged and a terminal is safe. */
function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2).split('\n').map(printable).join('\n'));
}
