// The built-in types of nodes.
import type { Asset } from '../../asset/asset.js';
import { checkArgument, type ErrorCode, MeshlodeError } from '../../errors.js';
import { type Inspection, inspect } from '../../formats/inspect.js';
import { open } from '../../formats/open.js';
import { formatToWrite, type SaveOptions } from '../../formats/save.js';
import type * as steps from '../../steps/index.js';
import {
  describeType,
  type OptionSpec,
  resolveOptions,
  type Step,
  type StepOptions,
} from '../../steps/step.js';
import { STEPS } from '../../steps/table.js';
import { settingsOf, type ThumbnailOptions, thumbnail } from '../../thumbnail/index.js';
import { PICTURE_FORMATS, pictureFormatOf } from '../../thumbnail/picture.js';
import { tileInto } from '../../tiles/index.js';
import { TILING_OPTIONS, type TilingOptions, tilingOf } from '../../tiles/options.js';
import { validate } from '../../validate/index.js';
import type { ValidationReport } from '../../validate/report.js';
import { type AnyNodeType, type Artifact, checkNodeType, type NodeType, type Port } from './node.js';

type Model = { asset: Asset };
type File = { artifact: Artifact };

/** What a pipeline ends in. */
export interface Ending {
  main: Artifact;
  artifacts?: Artifact[];
  metadata?: unknown;
}

const MODEL: Port = { type: 'asset', description: 'the model' };
const REPORT_FILE: Port = { type: 'artifact', description: 'the report as a JSON file' };
const optional = (type: Port['type'], description: string): Port => ({ type, description, optional: true });
const SCENE = optional('number', 'the index of the scene, if not the default one');

const MEDIA_TYPES: ReadonlyMap<string, string> = new Map([
  ['glb', 'model/gltf-binary'],
  ['vrm', 'model/gltf-binary'],
  ['gltf', 'model/gltf+json'],
  ['obj', 'model/obj'],
  ['stl', 'model/stl'],
]);

function jsonArtifact(value: unknown): Artifact {
  const write: Artifact['write'] = (output) => output.write(`${JSON.stringify(value, null, 2)}\n`);
  return { extension: '.json', mediaType: 'application/json', write };
}

const openNode: NodeType<object, Model> = {
  name: 'open',
  description: 'open the file that the pipeline runs on',
  inputs: {},
  outputs: { asset: MODEL },
  run: async (_inputs, { input, options }) => ({ asset: await open(input, options) }),
};

const saveNode: NodeType<
  Model & Pick<SaveOptions, 'format' | 'embed' | 'ascii'> & { metadata?: unknown },
  File
> = {
  name: 'save',
  description: 'write a model',
  inputs: {
    asset: MODEL,
    format: { type: 'string', description: 'the name of the format', default: 'glb' },
    embed: {
      type: 'boolean',
      description: 'put the buffer and images of a .gltf into its JSON',
      default: false,
    },
    ascii: { type: 'boolean', description: 'write STL or PLY as text', default: false },
    metadata: optional('json', 'what the manifest says about this file'),
  },
  outputs: { artifact: { type: 'artifact', description: 'the file' } },
  run({ asset, metadata, ...how }, { options: { formats } }) {
    const { name, extensions } = formatToWrite(undefined, { format: how.format, formats });
    const mediaType = MEDIA_TYPES.get(name) ?? 'application/octet-stream';
    const extension = extensions[0] ?? '.bin';
    return { artifact: { extension, mediaType, metadata, write: (output) => output.save(asset, how) } };
  },
};

const inspectNode: NodeType<Model & { scene?: number }, File & { report: Omit<Inspection, 'warnings'> }> = {
  name: 'inspect',
  description: 'measure a model, and list what it holds',
  inputs: { asset: MODEL, scene: SCENE },
  outputs: { artifact: REPORT_FILE, report: { type: 'json', description: 'the report' } },
  async run({ asset, scene }, { signal }) {
    // The manifest has the warnings.
    const { warnings: _, ...report } = await inspect(asset, { scene, signal });
    return { artifact: jsonArtifact({ version: 1, ...report }), report };
  },
};

type Picture = Pick<
  ThumbnailOptions,
  'width' | 'height' | 'azimuth' | 'elevation' | 'up' | 'scene' | 'time' | 'format' | 'background' | 'shadow'
>;

const DEFAULT_VIEW = settingsOf({});

function checkPicture(picture: Picture): ReturnType<typeof settingsOf> {
  const { format = 'png' } = picture;
  checkArgument(pictureFormatOf(format) !== undefined, 'format', PICTURE_FORMATS, format);
  return settingsOf(picture);
}

const thumbnailNode: NodeType<Model & Picture & { animation?: string }, File> = {
  name: 'thumbnail',
  description: 'draw a picture of a model',
  inputs: {
    asset: MODEL,
    width: optional('number', `in pixels; without it the height, else ${DEFAULT_VIEW.width}`),
    height: optional('number', 'in pixels; without it the width'),
    azimuth: { type: 'number', description: 'degrees around the up axis', default: DEFAULT_VIEW.azimuth },
    elevation: { type: 'number', description: 'degrees above the horizon', default: DEFAULT_VIEW.elevation },
    up: { type: 'string', description: "the model's up axis, y or z", default: DEFAULT_VIEW.up },
    scene: SCENE,
    animation: optional('string', 'pose the model by this animation, named or numbered'),
    time: optional('number', 'the moment of the pose, in seconds'),
    format: { type: 'string', description: 'png, webp or jpeg', default: 'png' },
    background: { type: 'string', description: 'a colour such as #204060', default: 'transparent' },
    shadow: { type: 'boolean', description: 'draw a soft shadow under the model', default: false },
  },
  outputs: { artifact: { type: 'artifact', description: 'the picture' } },
  check: checkPicture,
  run({ asset, ...picture }) {
    const { width, height, format } = checkPicture(picture);
    const extension = format === 'jpeg' ? '.jpg' : `.${format}`;
    const write: Artifact['write'] = async ({ write, signal }) =>
      write(await thumbnail(asset, { ...picture, signal }));
    return { artifact: { extension, mediaType: `image/${format}`, metadata: { width, height }, write } };
  },
};

const validateNode: NodeType<
  { strict?: boolean; maxValidatorBytes?: number },
  File & { report: ValidationReport }
> = {
  name: 'validate',
  description: 'check the file that the pipeline runs on',
  inputs: {
    strict: { type: 'boolean', description: 'fail if the file is invalid', default: false },
    maxValidatorBytes: optional('number', "only decode a larger model, without Khronos's validator"),
  },
  outputs: { artifact: REPORT_FILE, report: { type: 'json', description: 'the report' } },
  async run({ strict, maxValidatorBytes }, { input, options }) {
    const report = await validate(input, { ...options, maxValidatorBytes });
    if (strict && !report.valid) {
      const [{ source, code, message, ...place }] = report.issues;
      if (source === 'meshlode') throw new MeshlodeError(code as ErrorCode, message, place);
      throw new MeshlodeError('INVALID_GLTF', `the validator reports ${code}: ${message}`, place);
    }
    return { artifact: { ...jsonArtifact(report), metadata: { valid: report.valid } }, report };
  },
};

const manifestNode: NodeType<Ending, object> = {
  name: 'manifest',
  description: 'end the pipeline: write these files, and then manifest.json',
  inputs: {
    main: { type: 'artifact', description: 'the main file' },
    artifacts: { type: 'artifact', array: true, description: 'the other files' },
    metadata: optional('json', 'what the manifest says about the model'),
  },
  outputs: {},
  run: () => ({}),
};

const PORT_TYPES = {
  boolean: 'boolean',
  choice: 'string',
  number: 'number',
  integer: 'number',
  numbers: 'json',
} as const;

function portOf(spec: OptionSpec): Port {
  const description =
    spec.type === 'boolean' ? spec.description : `${spec.description}: ${describeType(spec)}`;
  return { type: PORT_TYPES[spec.type], description, default: spec.default, optional: true };
}

const tileNode: NodeType<Model & TilingOptions, File> = {
  name: 'tile',
  description: 'turn a model into 3D Tiles',
  inputs: {
    asset: MODEL,
    origin: optional('json', "where the model's origin lies on the globe: [longitude, latitude, height]"),
    ...(Object.fromEntries(
      Object.entries(TILING_OPTIONS).map(([key, spec]) => [key, portOf(spec)]),
    ) as Record<keyof typeof TILING_OPTIONS, Port>),
  },
  outputs: { artifact: { type: 'artifact', description: 'tileset.json, with the tiles beside it' } },
  check: tilingOf,
  run({ asset, ...options }) {
    const write: Artifact['write'] = ({ writeTileset, signal }) =>
      writeTileset(async (put) => (await tileInto(asset, tilingOf(options), put, { signal })).text);
    return { artifact: { extension: '.json', mediaType: 'application/json', write } };
  },
};

function stepNode(step: Step<StepOptions>): NodeType<Model, Model> {
  const { name, description, options: specs } = step.definition;
  const ports = Object.entries(specs).map(([key, spec]) => [key, portOf(spec)]);
  return {
    name,
    description,
    inputs: { asset: MODEL, ...Object.fromEntries(ports) },
    outputs: { asset: { type: 'asset', description: 'the changed model' } },
    check: (options) => resolveOptions(step.definition, options),
    run: async ({ asset, ...options }, { signal }) => ({ asset: await step(asset, { ...options, signal }) }),
  };
}

type StepNodes = {
  readonly [Name in keyof typeof steps]: (typeof steps)[Name] extends Step<infer Options>
    ? NodeType<Model & Options, Model>
    : never;
};

/**
 * The built-in types of nodes: one for each of `steps`, and seven more.
 *
 * @example
 * const welded = pipeline.add('welded', nodes.weld, { asset: source.asset, tolerance: 0.001 });
 */
export const nodes = Object.freeze({
  open: openNode,
  ...(Object.fromEntries(STEPS.map((step) => [step.definition.name, stepNode(step)])) as StepNodes),
  save: saveNode,
  thumbnail: thumbnailNode,
  tile: tileNode,
  inspect: inspectNode,
  validate: validateNode,
  manifest: manifestNode,
});

/** The built-in types and the caller's own, by name. An own one replaces a built-in one, so that new ones break nobody. */
export function nodeTypes(own: readonly NodeType[] = []): Map<string, AnyNodeType> {
  checkArgument(Array.isArray(own), 'nodes', 'an array of node types', own);
  const types = new Map(Object.entries(nodes) as [string, AnyNodeType][]);
  const names = new Set(['manifest']);
  for (const type of new Set<NodeType>(own)) {
    checkNodeType(type);
    checkArgument(!names.has(type.name), 'the name of a node type', 'one that no other has', type.name);
    names.add(type.name);
    types.set(type.name, type);
  }
  return types;
}

export function isBuiltIn(type: NodeType): boolean {
  return nodes[type.name as keyof typeof nodes] === type;
}
