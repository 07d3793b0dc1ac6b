// The steps as flags, made from their definitions.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { type OptionSpec, resolveOptions, type StepDefinition } from '../steps/step.js';
import { STEPS, type StepCall } from '../steps/table.js';
import { parseName, parseNumber } from './flags.js';
import { UsageError } from './session.js';

const kebab = (name: string): string => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

function optionFlag({ name }: StepDefinition, key: string, spec: OptionSpec): Option {
  const flag = `--${spec.flag ?? `${name}-${kebab(key)}`}`;
  // A default here would switch the step on.
  const help =
    spec.default === undefined ? spec.description : `${spec.description} (default: ${spec.default})`;
  if (spec.type === 'boolean') return new Option(flag, spec.description);
  if (spec.type === 'choice')
    return new Option(`${flag} <${spec.values.join('|')}>`, help).argParser(parseName);
  if (spec.type === 'numbers')
    return new Option(`${flag} <name=number>`, `${help} (repeatable)`).argParser(addNumber);
  if (spec.flag === name)
    return new Option(`${flag} [number]`, spec.description).preset(`${spec.default}`).argParser(parseNumber);
  return new Option(`${flag} <number>`, help).argParser(parseNumber);
}

function addNumber(text: string, numbers: Record<string, number> = {}): Record<string, number> {
  const at = text.lastIndexOf('=');
  if (at < 1) throw new InvalidArgumentError('Expected name=number.');
  return { ...numbers, [text.slice(0, at)]: parseNumber(text.slice(at + 1)) };
}

export function addStepFlags(command: Command): Command {
  command.optionsGroup('Steps, applied in this order (an option switches its step on):');
  for (const { definition } of STEPS) {
    if (!definition.onlyWithOptions) command.option(`--${definition.name}`, definition.description);
    for (const [key, spec] of Object.entries(definition.options))
      command.addOption(optionFlag(definition, key, spec));
  }
  return command;
}

/** The steps that the parsed flags ask for, in order, with their options checked. */
export function stepsOfFlags(parsed: object): StepCall[] {
  const flags = parsed as Record<string, unknown>;
  const calls = STEPS.flatMap((step) => {
    const { definition } = step;
    const given = Object.entries(definition.options)
      .map(([key, spec]) => [key, flags[optionFlag(definition, key, spec).attributeName()]])
      .filter(([, value]) => value !== undefined);
    if (given.length === 0 && flags[definition.name] === undefined) return [];
    const options = Object.fromEntries(given);
    resolveOptions(definition, options);
    return [{ step, options }];
  });
  const rivals = calls
    .map(({ step }) => step.definition.name)
    .filter((name) => ['portable', 'draco', 'meshopt'].includes(name));
  if (rivals.length > 1) throw new UsageError(`--${rivals[0]} cannot be used with --${rivals[1]}`);
  return calls;
}
