// The steps as flags, made from their definitions.

import { type Command, InvalidArgumentError, Option } from 'commander';
import * as steps from '../steps/index.js';
import {
  type OptionSpec,
  resolveOptions,
  type Step,
  type StepDefinition,
  type StepOptions,
} from '../steps/step.js';
import { STEPS, type StepCall } from '../steps/table.js';
import { parseName, parseNumber } from './flags.js';
import { UsageError } from './session.js';

export const kebab = (name: string): string => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

function optionFlag({ name }: StepDefinition, key: string, spec: OptionSpec): Option {
  const flag = `--${spec.flag ?? `${name}-${kebab(key)}`}`;
  // A default here would switch the step on.
  const help =
    spec.default === undefined ? spec.description : `${spec.description} (default: ${spec.default})`;
  if (spec.type === 'boolean') return new Option(flag, spec.description);
  if (spec.type === 'choice')
    return new Option(`${flag} <${spec.values.join('|')}>`, help).argParser(
      (text) => spec.values.find((value) => value.toLowerCase() === parseName(text)) ?? text,
    );
  if (spec.type === 'numbers')
    return new Option(`${flag} <name=number>`, `${help} (repeatable)`).argParser(addNumber);
  // A flag that is named after a step may stand alone, for that step's default.
  const namesake = STEPS.find(({ definition }) => definition.name === spec.flag)?.definition;
  const alone = Object.values(namesake?.options ?? {}).find((other) => other.flag === spec.flag);
  if (alone)
    return new Option(`${flag} [number]`, spec.description).preset(`${alone.default}`).argParser(parseNumber);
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
    addOptionFlags(command, definition);
  }
  return command;
}

/** Those that the command does not have yet. */
export function addOptionFlags(command: Command, definition: StepDefinition): Command {
  for (const [key, spec] of Object.entries(definition.options)) {
    const option = optionFlag(definition, key, spec);
    if (!command.options.some(({ long }) => long === option.long)) command.addOption(option);
  }
  return command;
}

const flagNameOf = (definition: StepDefinition, key: string): string =>
  optionFlag(definition, key, definition.options[key]).attributeName();

/** The options of a step that the parsed flags give. */
export function optionsOfFlags(definition: StepDefinition, parsed: object): StepOptions {
  const given = Object.keys(definition.options).map((key) => [
    key,
    (parsed as StepOptions)[flagNameOf(definition, key)],
  ]);
  return Object.fromEntries(given.filter(([, value]) => value !== undefined));
}

/** The steps that the parsed flags ask for, in order, with their options checked. */
export function stepsOfFlags(parsed: object): StepCall[] {
  const flagsOf = ({ definition }: Step<StepOptions>): string[] =>
    [definition.name, ...Object.keys(definition.options).map((key) => flagNameOf(definition, key))].filter(
      (flag) => (parsed as StepOptions)[flag] !== undefined,
    );
  const optimize = steps.optimize as Step<StepOptions>;
  const chosen = STEPS.filter((step) => step !== optimize && flagsOf(step).length > 0);
  const [ownFlag] = flagsOf(optimize).filter((flag) => !chosen.flatMap(flagsOf).includes(flag));
  if (ownFlag !== undefined && ownFlag !== 'optimize')
    throw new UsageError(`--${kebab(ownFlag)} needs --optimize`);
  // `optimize` takes the flags that it shares with `simplify` and `textures`, unless that step has others too.
  const isTakenOver = (step: Step<StepOptions>): boolean =>
    ownFlag !== undefined && flagsOf(step).every((flag) => flagsOf(optimize).includes(flag));
  const calls: StepCall[] = chosen
    .filter((step) => !isTakenOver(step))
    .map((step) => ({ step, options: optionsOfFlags(step.definition, parsed) }));
  if (ownFlag !== undefined) {
    const options = { ...optionsOfFlags(optimize.definition, parsed) };
    if (calls.some(({ step }) => step === steps.simplify)) delete options.simplify;
    calls.push({ step: optimize, options });
  }
  for (const { step, options } of calls) resolveOptions(step.definition, options);
  const rivals = calls
    .map(({ step }) => step.definition.name)
    .filter((name) => ['portable', 'draco', 'meshopt', 'optimize'].includes(name));
  if (rivals.length > 1) throw new UsageError(`--${rivals[0]} cannot be used with --${rivals[1]}`);
  return calls;
}
