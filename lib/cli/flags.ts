// The flags that every command has, and parsers for the values of flags.
import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULT_LIMITS, type Limits } from '../limits.js';

export interface CommonFlags {
  json?: boolean;
  quiet?: boolean;
  root?: string;
  entry?: string;
  header?: Record<string, string>;
  allow?: string[];
  singleRequest?: boolean;
  limit?: Partial<Limits>;
  threads?: number;
  memoryBudget?: number;
}

export function addCommonFlags(command: Command): Command {
  return command
    .optionsGroup('Options of every command:')
    .option('--json', 'print one JSON value on stdout')
    .option('-q, --quiet', 'print no warnings and no progress bar')
    .option(
      '--root <folder>',
      "let a model refer to files anywhere in this folder (default: the model's own)",
    )
    .option('--allow <url>', 'let a model on the web refer to files below this URL too (repeatable)', collect)
    .option('--entry <name>', 'the model to open in a ZIP that holds several')
    .option('--header <name:value>', 'send an HTTP header to the origin of the model (repeatable)', addHeader)
    .option('--single-request', 'fetch each URL in one request, for links that work only once')
    .option(
      '--limit <name=value>',
      `change a limit (repeatable): ${Object.keys(DEFAULT_LIMITS).join(', ')}`,
      addLimit,
    )
    .option('--threads <count>', 'native threads (default: one for each core)', parseCount)
    .option('--memory-budget <bytes>', 'memory for decoding and encoding (default: 512M)', parseAmount);
}

/** For a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function parseNumber(text: string): number {
  const number = text.trim() === '' ? Number.NaN : Number(text);
  if (!Number.isFinite(number)) throw new InvalidArgumentError('Expected a number.');
  return number;
}

/** A format or another choice as people type it: `GLB`, `.stl`, `jpg`. */
export function parseName(text: string): string {
  const name = text.toLowerCase().replace(/^\./, '');
  return name === 'jpg' ? 'jpeg' : name;
}

export function parseCount(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Expected a whole number.');
  return Number(text);
}

/** A number with an optional K, M, G or T (powers of 1024), or Infinity. */
export function parseAmount(text: string): number {
  if (text === 'Infinity') return Number.POSITIVE_INFINITY;
  const [, digits, unit] = /^(\d+(?:\.\d+)?(?:e\d+)?)(?:([kmgt])(?:i?b)?)?$/i.exec(text) ?? [];
  if (digits === undefined) throw new InvalidArgumentError('Expected an amount such as 1000, 64M or 2G.');
  return Math.floor(Number(digits) * 1024 ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0));
}

function splitPair(text: string, separator: string): [name: string, value: string] {
  const at = text.indexOf(separator);
  if (at < 1) throw new InvalidArgumentError(`Expected name${separator}value.`);
  return [text.slice(0, at).trim(), text.slice(at + 1).trim()];
}

function addHeader(text: string, headers: Record<string, string> = {}): Record<string, string> {
  const [name, value] = splitPair(text, ':');
  return { ...headers, [name]: value };
}

function addLimit(text: string, limits: Partial<Limits> = {}): Partial<Limits> {
  const [name, value] = splitPair(text, '=');
  if (!Object.hasOwn(DEFAULT_LIMITS, name)) {
    throw new InvalidArgumentError(`Expected one of ${Object.keys(DEFAULT_LIMITS).join(', ')}.`);
  }
  return { ...limits, [name]: parseAmount(value) };
}

/** A command whose first argument is a model. */
export function addModelCommand(program: Command, name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .argument('<input>', 'a path, or an http(s) or s3 URL');
}
