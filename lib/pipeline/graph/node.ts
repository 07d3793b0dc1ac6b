// What a pipeline is made of: types of nodes, and the values that pass between them.
import { Asset } from '../../asset/asset.js';
import { checkArgument } from '../../errors.js';
import type { OpenOptions } from '../../formats/format.js';
import type { SaveOptions } from '../../formats/save.js';
import { isObject } from '../../gltf/json.js';
import type { Input } from '../../io/model-files.js';
import type { Mesh } from '../../mesh/mesh.js';
import type { PutFile } from '../../tiles/folder.js';

/** A file that is yet to be written. It is written only if it reaches the manifest. */
export interface Artifact {
  /** Its key in the manifest, and its file name without the extension. The default is the id of its node. */
  name?: string;
  /** With the dot, such as `.png`. */
  extension: string;
  /** For the manifest, such as `image/png`. */
  mediaType: string;
  /** JSON, for the manifest. */
  metadata?: unknown;
  /** Makes the content. It is called once, after all nodes have run. */
  write(output: ArtifactOutput): Promise<void>;
}

/** Where an artifact goes. Use either method, not both. */
export interface ArtifactOutput {
  /** Fires at the time limit, and when the run is aborted. */
  readonly signal: AbortSignal;
  /** Appends; text as UTF-8. The array is free again once the promise settles. */
  write(data: Uint8Array | string): Promise<void>;
  /** Writes a model, and any files that belong beside it. The default format follows the extension. */
  save(model: Asset | Mesh, options?: Pick<SaveOptions, 'format' | 'embed' | 'ascii'>): Promise<void>;
  /** @internal For a tileset: `make` puts its other files, and returns the text of this one. */
  writeTileset(make: (put: PutFile) => Promise<string>): Promise<void>;
}

/** An input or output of a node. */
export interface Port {
  /** A `json` input also takes numbers, strings and booleans. */
  type: 'asset' | 'artifact' | 'json' | 'number' | 'string' | 'boolean';
  /** For `--list-nodes`. */
  description: string;
  /** It carries a list. Such an input takes any number of connections, and is empty without one. */
  array?: boolean;
  /** For an input that is neither connected nor set. */
  default?: unknown;
  /** An input without a default may be left out. */
  optional?: boolean;
}

/** The file that a node is working on. */
export interface NodeContext {
  /** Its path or URL, or its bytes. */
  readonly input: Input;
  /** For `open` and its kin. Files that are read with them count when a batch asks what has changed. */
  readonly options: OpenOptions;
  /** Fires at the time limit, and when the run is aborted. */
  readonly signal: AbortSignal;
  /** Adds a warning to the manifest and the report. */
  warn(code: string, message: string): void;
}

/**
 * A type of node. An Asset that it returns is closed when the run ends.
 *
 * @example
 * const countMeshes: NodeType<{ asset: Asset }, { count: number }> = {
 *   name: 'count-meshes',
 *   description: 'count the meshes',
 *   inputs: { asset: { type: 'asset', description: 'the model' } },
 *   outputs: { count: { type: 'number', description: 'how many it has' } },
 *   run: ({ asset }) => ({ count: asset.gltf.meshes?.length ?? 0 }),
 * };
 */
export interface NodeType<Inputs extends object = object, Outputs extends object = object> {
  /** How a pipeline file refers to it: a letter, and then letters, digits, `-` and `_`. */
  readonly name: string;
  /** For `--list-nodes`. */
  readonly description: string;
  /** Change it to make a batch redo finished files. A change to the text of `run` does so too. */
  readonly revision?: string | number;
  /** By name, as `run` gets them. */
  readonly inputs: { readonly [Name in keyof Inputs]-?: Port };
  /** By name, as `run` returns them. */
  readonly outputs: { readonly [Name in keyof Outputs]-?: Port };
  /** Throws if the inputs that the pipeline sets to constants are bad. Called before any work. */
  check?(options: Partial<Inputs>): void;
  /** Called once for each file, if the manifest needs one of the outputs. */
  run(inputs: Inputs, context: NodeContext): Outputs | Promise<Outputs>;
}

export type Values = Record<string, unknown>;
export type AnyNodeType = NodeType<Values, Values>;

/** Of nodes, ports and artifacts. It is safe as a file name, and has no dot, which separates names. */
export const NAME = /^[a-z][\w-]{0,63}$/i;
export const NAME_RULE = 'a letter and up to 63 more letters, digits, - or _';

const FITS: Readonly<Record<Port['type'], (value: unknown) => boolean>> = {
  asset: (value) => value instanceof Asset,
  artifact: (value) =>
    isObject(value) &&
    typeof value.write === 'function' &&
    typeof value.extension === 'string' &&
    typeof value.mediaType === 'string',
  json: (value) => value === null || ['object', 'string', 'number', 'boolean'].includes(typeof value),
  number: Number.isFinite,
  string: (value) => typeof value === 'string',
  boolean: (value) => typeof value === 'boolean',
};

export function fits({ type, array }: Port, value: unknown): boolean {
  return array ? Array.isArray(value) && value.every(FITS[type]) : FITS[type](value);
}

export function typeName({ type, array }: Port): string {
  return array ? `${type}[]` : type;
}

export function isRequired(port: Port): boolean {
  return !port.array && !port.optional && port.default === undefined;
}

export function checkNodeType(type: NodeType): asserts type is AnyNodeType {
  const isType = typeof type?.run === 'function' && isObject(type.inputs) && isObject(type.outputs);
  checkArgument(isType, 'a node type', 'an object with inputs, outputs and run', type);
  const { name, description, inputs, outputs } = type as AnyNodeType;
  checkArgument(typeof name === 'string' && NAME.test(name), 'the name of a node type', NAME_RULE, name);
  checkArgument(typeof description === 'string', `the description of ${name}`, 'a string', description);
  for (const [key, port] of [...Object.entries(inputs), ...Object.entries(outputs)]) {
    checkArgument(NAME.test(key), `the name of a port of ${name}`, NAME_RULE, key);
    const types = `one of ${Object.keys(FITS).join(', ')}`;
    checkArgument(Object.hasOwn(FITS, port?.type), `the type of ${name}.${key}`, types, port?.type);
    const isDefaultSound = port.default === undefined || fits(port, port.default);
    checkArgument(isDefaultSound, `the default of ${name}.${key}`, `of type ${typeName(port)}`, port.default);
  }
}
