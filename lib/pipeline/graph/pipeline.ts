import { checkCallback, checkCallOptions } from '../../context.js';
import { checkArgument, locate, MeshlodeError } from '../../errors.js';
import type { OpenOptions } from '../../formats/format.js';
import { isObject } from '../../gltf/json.js';
import { locationOf } from '../../io/location.js';
import { type Input, nameOfInput } from '../../io/model-files.js';
import { lazy } from '../../lazy.js';
import type { Manifest } from '../batch/manifest.js';
import type { NodeReport } from '../batch/pipeline-run.js';
import { readJson } from '../stored.js';
import { type GraphNode, orderGraph, type PipelineJson } from './graph.js';
import { type AnyNodeType, checkNodeType, type NodeType } from './node.js';
import { nodes, nodeTypes } from './nodes.js';

const runner = lazy(() =>
  Promise.all([import('./plan.js'), import('../batch/pipeline-run.js'), import('../batch/folder.js')]),
);

declare const carried: unique symbol;

/** An output of a node, to connect to inputs of others. */
export class Link<Value> {
  /** For the compiler alone. */
  declare readonly [carried]: Value;

  /** @internal */
  constructor(
    /** As `id.output`. */
    readonly name: string,
    /** @internal */
    readonly pipeline: Pipeline,
  ) {}
}

type Given<Value> =
  Value | Link<Value> | (Value extends (infer Item)[] ? (Link<Item> | Link<Item[]>)[] : never);

/**
 * A graph of nodes that turns one model into a folder of files and their manifest.
 *
 * @example
 * const pipeline = new Pipeline();
 * const { asset } = pipeline.add('source', nodes.open);
 * const model = pipeline.add('model', nodes.save, { asset });
 * pipeline.add('manifest', nodes.manifest, { main: model.artifact });
 * await pipeline.run('part.stl', 'out/part');
 */
export class Pipeline {
  #json: PipelineJson = { version: 1, nodes: {} };
  #types = new Map<string, AnyNodeType>();

  /**
   * Checks the JSON form of a pipeline. `nodes` are your own types.
   *
   * @example
   * const copy = Pipeline.from(pipeline.toJSON());
   */
  static from(json: unknown, options: { nodes?: readonly NodeType[] } = {}): Pipeline {
    checkArgument(isObject(options), 'options', 'an object', options);
    const pipeline = new Pipeline();
    pipeline.#types = nodeTypes(options.nodes as NodeType[] | undefined);
    orderGraph(json, pipeline.#types);
    pipeline.#json = JSON.parse(JSON.stringify(json));
    return pipeline;
  }

  /**
   * Reads and checks a pipeline file. `nodes` are your own types.
   *
   * @example
   * const pipeline = await Pipeline.read('pipeline.json');
   */
  static async read(
    file: string | URL,
    options: { nodes?: readonly NodeType[] } & Pick<OpenOptions, 'fs' | 'signal'> = {},
  ): Promise<Pipeline> {
    checkCallOptions(options);
    const json = await readJson(await locationOf(file, options), options.signal);
    try {
      return Pipeline.from(json, options);
    } catch (error) {
      throw locate(error, { file: nameOfInput(file) });
    }
  }

  /** Adds a node, and returns its outputs. Each input is a constant, an output of another node, or a list of outputs. */
  add<Inputs extends object, Outputs extends object>(
    id: string,
    type: NodeType<Inputs, Outputs>,
    inputs?: NoInfer<{ [Name in keyof Inputs]: Given<Inputs[Name]> }>,
  ): { [Name in keyof Outputs]: Link<Outputs[Name]> };
  add(id: string, type: NodeType, given: object = {}): object {
    const isFree = typeof id === 'string' && !Object.hasOwn(this.#json.nodes, id);
    checkArgument(isFree, 'the id of a node', 'one that no other has', id);
    checkNodeType(type);
    const isUnique = (this.#types.get(type.name) ?? type) === type;
    checkArgument(isUnique, 'the name of a node type', 'one that no other has', type.name);
    if (type.name === 'manifest')
      checkArgument(type === (nodes.manifest as NodeType), 'manifest', 'nodes.manifest', type);
    checkArgument(isObject(given), 'inputs', 'an object', given);
    const isLink = (value: unknown): boolean =>
      value instanceof Link || (Array.isArray(value) && value.some((item) => item instanceof Link));
    const entries = Object.entries(given).filter(([, value]) => value !== undefined);
    const links = entries
      .filter(([, value]) => isLink(value))
      .map(([name, value]) => [
        name,
        Array.isArray(value) ? value.map(this.#nameOf, this) : this.#nameOf(value),
      ]);
    const constants = entries.filter(([, value]) => !isLink(value));
    const node = {
      type: type.name,
      ...(links.length > 0 && { inputs: Object.fromEntries(links) }),
      ...(constants.length > 0 && { options: Object.fromEntries(constants) }),
    };
    this.#json.nodes = { ...this.#json.nodes, [id]: node };
    this.#types.set(type.name, type);
    return Object.fromEntries(
      Object.keys(type.outputs).map((name) => [name, new Link(`${id}.${name}`, this)]),
    );
  }

  /** The form that `Pipeline.from` and `--pipeline` read. */
  toJSON(): PipelineJson {
    return JSON.parse(JSON.stringify(this.#json));
  }

  /**
   * Runs on one model, writes the results into a folder, and returns their manifest. `fs` serves both.
   * `onNode` gets each node's own time and error, also if the run fails.
   */
  async run(
    input: Input,
    folder: string | URL,
    options: OpenOptions & { onNode?: (report: NodeReport) => void } = {},
  ): Promise<Manifest> {
    checkCallOptions(options);
    const { onNode } = options;
    checkCallback('onNode', onNode);
    const ordered = this.ordered();
    const [{ planOf }, { Run }, { Folder }] = await runner();
    const run = new Run(planOf(ordered, options), input, options);
    try {
      return await run.into(await Folder.open(await locationOf(folder, { fs: options.fs }), options.signal));
    } finally {
      if (onNode) for (const report of run.reports) onNode(report);
    }
  }

  /** @internal The checked nodes, each after its inputs. */
  ordered(): GraphNode[] {
    return orderGraph(this.#json, this.#types);
  }

  #nameOf(link: unknown): string {
    if (link instanceof Link && link.pipeline === this) return link.name;
    throw new MeshlodeError('INVALID_PIPELINE', 'only outputs of the same pipeline can be connected');
  }
}
