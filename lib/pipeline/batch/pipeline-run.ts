// One pipeline at work on one model.
import { Asset } from '../../asset/asset.js';
import { FileContext } from '../../context.js';
import {
  describeValue,
  type ErrorCode,
  locate,
  MeshlodeError,
  type Place,
  throwIfAborted,
  type Warning,
} from '../../errors.js';
import type { OpenOptions } from '../../formats/format.js';
import { DISK } from '../../io/disk/index.js';
import { locationOf, pathOf } from '../../io/location.js';
import { type Input, nameOfInput } from '../../io/model-files.js';
import { absoluteDiskPath } from '../../io/paths.js';
import { abortable } from '../../tasks.js';
import type { GraphNode } from '../graph/graph.js';
import {
  type Artifact,
  fits,
  NAME,
  NAME_RULE,
  type NodeContext,
  typeName,
  type Values,
} from '../graph/node.js';
import { type Ending, isBuiltIn } from '../graph/nodes.js';
import type { Plan } from '../graph/plan.js';
import { ArtifactWriter } from './artifact-writer.js';
import type { Folder } from './folder.js';
import {
  MANIFEST_FILE,
  type Manifest,
  type ManifestEntry,
  type ManifestFile,
  type SourceStamp,
} from './manifest.js';
import { watched } from './sources.js';

/** A MeshlodeError as JSON. */
export interface Failure extends Place {
  code: ErrorCode;
  message: string;
}

/** How one node fared. */
export interface NodeReport {
  id: string;
  /** The name of its type. */
  type: string;
  /** Its own time, with that of writing its artifacts, and without that of its inputs. */
  ms: number;
  /** Why it failed. */
  error?: Failure;
}

export function failureOf({ code, message, file, pointer, line, offset }: MeshlodeError): Failure {
  return { code, message, file, pointer, line, offset };
}

export const millisecondsSince = (start: number, earlier: number = 0): number =>
  Math.round((performance.now() - start + earlier) * 100) / 100;

export class Run {
  readonly #reports = new Map<GraphNode, NodeReport>();
  readonly #outputs = new Map<string, Values>();
  readonly #makers = new Map<Artifact, GraphNode>();
  readonly #assets: Asset[] = [];
  readonly #sources = new Map<string, SourceStamp>();
  readonly #file: FileContext;
  readonly #signal: AbortSignal;

  constructor(
    private readonly plan: Plan,
    private readonly input: Input,
    private readonly options: OpenOptions,
  ) {
    this.#file = new FileContext(nameOfInput(input), options);
    this.#signal = options.signal ?? new AbortController().signal;
  }

  /** Of the nodes that have started. */
  get reports(): NodeReport[] {
    return [...this.#reports.values()];
  }

  get warnings(): Warning[] {
    return this.#file.warnings;
  }

  async into(folder: Folder): Promise<Manifest> {
    try {
      const context = await this.#context();
      const end = this.plan.nodes.at(-1) as GraphNode;
      for (const node of this.plan.nodes.slice(0, -1))
        await this.#timed(node, () => this.#evaluate(node, context));
      const { main, artifacts = [], metadata } = this.#inputsOf(end) as Values & Ending;
      const [[, first], ...others] = await this.#writeAll([main, ...artifacts], folder);
      const manifest: Manifest = {
        version: 1,
        input: nameOfInput(context.input) ?? null,
        main: first,
        artifacts: Object.fromEntries(others),
        ...(metadata !== undefined && { metadata }),
        warnings: this.warnings,
        pipelineDigest: this.plan.digest,
        sources: [...this.#sources.values()],
      };
      await this.#timed(end, () => folder.commit(manifest, this.#signal));
      return manifest;
    } catch (error) {
      await folder.discard();
      throw locate(error, { file: this.#file.file });
    } finally {
      for (const asset of this.#assets) await asset.close();
    }
  }

  readonly #onWarning = ({ code, message, ...place }: Warning): void => this.#file.warn(code, message, place);

  async #context(): Promise<NodeContext> {
    const signal = this.#signal;
    const options: OpenOptions = { ...this.options, signal, onWarning: this.#onWarning };
    const warn = (code: string, message: string): void => this.#file.warn(String(code), String(message));
    if (this.#file.file === undefined) return { input: this.input, options, signal, warn };
    const { fs, path } = await locationOf(this.input as string | URL, options, this.#file.limits);
    // Only the disk itself starts relative paths at the working folder.
    if (fs === DISK && options.root !== undefined)
      options.root = absoluteDiskPath(pathOf(options.root, 'root'));
    options.fs = watched(fs, this.#sources);
    return { input: path, options, signal, warn };
  }

  async #timed<T>(node: GraphNode, work: () => Promise<T>): Promise<T> {
    const report = this.#reports.get(node) ?? { id: node.id, type: node.type.name, ms: 0 };
    this.#reports.set(node, report);
    const start = performance.now();
    try {
      throwIfAborted(this.#signal);
      return await work();
    } catch (cause) {
      const place = { file: this.#file.file };
      const error =
        isBuiltIn(node.type) || cause instanceof MeshlodeError
          ? locate(cause, place)
          : new MeshlodeError('PLUGIN_FAILED', `the node ${node.id} failed: ${locate(cause).reason}`, {
              ...place,
              cause,
            });
      report.error = failureOf(error);
      throw error;
    } finally {
      report.ms = millisecondsSince(start, report.ms);
    }
  }

  /** Our own code stops when it is told to. That of others may hang. */
  #patiently<T>({ type }: GraphNode, work: T | Promise<T>): T | Promise<T> {
    return isBuiltIn(type) ? work : abortable(Promise.resolve(work), this.#signal);
  }

  #inputsOf({ type, constants, connections }: GraphNode): Values {
    // A node may change what it is given, and the constants serve every file.
    const inputs: Values = isBuiltIn(type) ? { ...constants } : structuredClone(constants);
    for (const { input, node, output } of connections) {
      const value = this.#outputs.get(node)?.[output];
      inputs[input] = type.inputs[input].array ? ((inputs[input] ?? []) as unknown[]).concat(value) : value;
    }
    return inputs;
  }

  async #evaluate(node: GraphNode, context: NodeContext): Promise<void> {
    const outputs = await this.#patiently(node, node.type.run(this.#inputsOf(node), context));
    const ports = Object.entries(node.type.outputs);
    for (const [name, { type }] of ports) {
      for (const value of [outputs?.[name]].flat()) {
        if (value instanceof Asset) this.#assets.push(value);
        else if (type === 'artifact' && !this.#makers.has(value as Artifact))
          this.#makers.set(value as Artifact, node);
      }
    }
    for (const [name, port] of ports) {
      if (fits(port, outputs?.[name])) continue;
      throw new TypeError(
        `expected its output ${name} to be ${typeName(port)}, not ${describeValue(outputs?.[name])}`,
      );
    }
    this.#outputs.set(node.id, outputs);
  }

  /** One after another, so that memory does not grow with their number. */
  async #writeAll(artifacts: Artifact[], folder: Folder): Promise<[string, ManifestEntry][]> {
    const entries: [string, ManifestEntry][] = [];
    const taken = new Set<string>();
    for (const artifact of artifacts) {
      const node = this.#makers.get(artifact) as GraphNode;
      const { name = node.id, extension, mediaType, metadata } = artifact;
      const [file, ...related] = await this.#timed(node, () => {
        claim(name, extension, taken);
        return this.#write(artifact, node, name + extension, folder);
      });
      entries.push([
        name,
        {
          ...file,
          mediaType,
          ...(metadata !== undefined && { metadata }),
          ...(related.length > 0 && { related }),
        },
      ]);
    }
    return entries;
  }

  async #write(artifact: Artifact, node: GraphNode, name: string, folder: Folder): Promise<ManifestFile[]> {
    const signal = this.#signal;
    const path = folder.pathOf(name);
    const earlier = folder.written.size;
    const writer = new ArtifactWriter(path, folder, { ...this.options, signal, onWarning: this.#onWarning });
    await this.#patiently(node, artifact.write(writer));
    await abortable(writer.end(), signal);
    const related = [...folder.written.values()].slice(earlier).filter((file) => file.path !== name);
    return [folder.written.get(name) as ManifestFile, ...related];
  }
}

function claim(name: string, extension: string, taken: Set<string>): void {
  if (typeof name !== 'string' || !NAME.test(name))
    throw new TypeError(`expected the name of an artifact to be ${NAME_RULE}, not ${describeValue(name)}`);
  if (!/^(\.[a-z\d]{1,16}){1,2}$/i.test(extension))
    throw new TypeError(`expected an extension such as ".png", not ${describeValue(extension)}`);
  if (taken.has(name.toLowerCase()) || (name + extension).toLowerCase() === MANIFEST_FILE)
    throw new MeshlodeError('INVALID_PIPELINE', `two files would be named ${name}`);
  taken.add(name.toLowerCase());
}
