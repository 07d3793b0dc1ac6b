// How a step is defined: once, with described options, for the library, the command's flags and pipelines.
import { Asset } from '../asset/asset.js';
import type { Encoding } from '../asset/encoding.js';
import { type CallOptions, checkCallOptions } from '../context.js';
import { checkArgument } from '../errors.js';
import { isObject } from '../gltf/json.js';

/** Returns a new Asset on the same files. The one that it is given stays as it is. */
export interface Step<Options extends object = Record<never, never>> {
  (asset: Asset, options?: Options & Pick<CallOptions, 'signal'>): Promise<Asset>;
  /** @internal */
  readonly definition: StepDefinition;
}

/** Every value is plain JSON. */
export type OptionSpec = {
  /** In lower case, with no full stop and without the default. */
  description: string;
  /** The command's flag, if it is not `--step-option`. */
  flag?: string;
} & (
  | { type: 'boolean'; default: false }
  | { type: 'choice'; values: readonly string[]; default?: string }
  /** `orZero` allows 0 below `min`. */
  | {
      type: 'number' | 'integer';
      min?: number;
      above?: number;
      max?: number;
      orZero?: boolean;
      default?: number;
      /** The step may go above the default, though not above a value that is set. It gets undefined if none is. */
      mayRise?: boolean;
    }
  /** Numbers from 0, by name. */
  | { type: 'numbers'; default?: undefined }
);

export type StepOptions = Readonly<Record<string, unknown>>;

export interface StepDefinition {
  readonly name: string;
  /** In lower case, with no full stop. */
  readonly description: string;
  readonly options: Readonly<Record<string, OptionSpec>>;
  /** The command has no `--name` for it, only the flags of its options. */
  readonly onlyWithOptions?: boolean;
}

/** The options with defaults filled in. Those without one are named by `Optional`. */
export type Resolved<Options, Optional extends keyof Options = never> = Required<Omit<Options, Optional>> &
  Pick<Options, Optional>;

export function defineStep<Options extends object, Optional extends keyof Options = never>(
  definition: StepDefinition & { options: Record<keyof Options, OptionSpec> },
  apply: (asset: Asset, options: Resolved<Options, Optional>, signal: AbortSignal) => Asset | Promise<Asset>,
): Step<Options> {
  const step = async (asset: Asset, given: CallOptions = {}): Promise<Asset> => {
    checkArgument(asset instanceof Asset, 'the asset', 'an Asset', asset);
    checkCallOptions(given);
    const { signal, ...own } = given;
    const options = resolveOptions(definition, own) as Resolved<Options, Optional>;
    return asset.run({ signal }, async (stop) => apply(asset, options, stop));
  };
  return Object.assign(step, { definition });
}

/** Checks the options of a step, and fills in the defaults. */
export function resolveOptions({ name, options: specs }: StepDefinition, given: StepOptions): StepOptions {
  const names = Object.keys(specs);
  for (const key of Object.keys(given)) {
    const expected = names.length > 0 ? `one of ${names.join(', ')}` : 'absent, as it has none';
    checkArgument(names.includes(key), `an option of ${name}`, expected, key);
  }
  return Object.fromEntries(
    Object.entries(specs).map(([key, spec]) => {
      const { [key]: value = 'mayRise' in spec && spec.mayRise ? undefined : spec.default } = given;
      checkArgument(value === undefined || fits(spec, value), `${name}.${key}`, describeType(spec), value);
      return [key, isObject(value) ? { ...value } : value];
    }),
  );
}

function fits(spec: OptionSpec, value: unknown): boolean {
  if (spec.type === 'boolean') return typeof value === 'boolean';
  if (spec.type === 'choice') return spec.values.includes(value as string);
  if (spec.type === 'numbers') {
    return (
      isObject(value) && Object.values(value).every((one) => Number.isFinite(one) && (one as number) >= 0)
    );
  }
  if (typeof value !== 'number' || !(spec.type === 'integer' ? Number.isInteger : Number.isFinite)(value))
    return false;
  const { min = -Infinity, above = -Infinity, max = Infinity, orZero = false } = spec;
  return (value >= min && value > above && value <= max) || (orZero && value === 0);
}

/** Such as "a whole number from 1 to 100". */
export function describeType(spec: OptionSpec): string {
  if (spec.type === 'boolean') return 'true or false';
  if (spec.type === 'choice') return `one of ${spec.values.join(', ')}`;
  if (spec.type === 'numbers') return 'an object of numbers from 0';
  const { min, above, max, orZero } = spec;
  const words = [
    orZero && '0 or',
    spec.type === 'integer' ? 'a whole number' : 'a number',
    min !== undefined && `from ${min}`,
    above !== undefined && `above ${above}`,
    max !== undefined && `up to ${max}`,
  ];
  return words.filter(Boolean).join(' ');
}

/** The precision of a compressed attribute. */
export function bitsOption(
  what: string,
  bits: number,
  max: number,
  { mayRise }: { mayRise?: boolean } = {},
): OptionSpec {
  return {
    type: 'integer',
    min: 2,
    max,
    orZero: true,
    default: bits,
    mayRise,
    description: `bits for ${what}, or 0 for exact`,
  };
}

export function withEncoding(asset: Asset, changes: Encoding): Asset {
  return asset.derive({ encoding: { ...asset.parts.encoding, ...changes } });
}
