// What the coordinator of a batch and its processes say to each other.

import { serialize } from 'node:v8';
import { DISK } from '../../io/disk/index.js';
import { headerEntries } from '../../io/http/index.js';
import type { BatchResult, Job, JobOptions, PlainOptions } from '../batch/job.js';
import type { GraphNode } from '../graph/graph.js';
import { nodeTypes } from '../graph/nodes.js';
import type { Plan } from '../graph/plan.js';
import type { Plugins } from '../plugins.js';

/** A plan and its options as plain data. Types of nodes go by their names. */
export interface Order {
  nodes: (Omit<GraphNode, 'type'> & { type: string })[];
  digest: string;
  options: PlainOptions & Pick<JobOptions, 'http'>;
}

export interface Setup {
  plugins: string[];
  /** The most files in work at once. Further ones wait in the process. */
  lanes: number;
  memoryBudget: number;
}

export type ToProcess =
  | ({ kind: 'setup' } & Setup)
  /** It applies to the jobs that follow. */
  | { kind: 'order'; order: Order }
  | { kind: 'jobs'; threads: number; jobs: [id: number, job: Job, force: boolean][] }
  | { kind: 'abort' };

/** The first is empty, and says that the process is ready. */
export type FromProcess = [id: number, result: BatchResult][];

/** Undefined if the work needs an object that only this process has. */
export function orderOf({ nodes, digest }: Plan, options: JobOptions, plugins: Plugins): Order | undefined {
  const {
    fs = DISK,
    formats = [],
    extensions = [],
    force,
    timeout,
    limits,
    root,
    entry,
    format,
    http,
  } = options;
  const same = <T>(own: readonly T[], loaded: readonly T[]): boolean =>
    own.length === loaded.length && own.every((item, index) => item === loaded[index]);
  try {
    const types = nodeTypes(plugins.nodes);
    const hasTypes = nodes.every(({ type }) => types.get(type.name) === type);
    if (fs !== DISK || !hasTypes || !same(formats, plugins.formats) || !same(extensions, plugins.extensions))
      return undefined;
    const headers = http?.headers && Object.fromEntries(headerEntries(http.headers));
    const order: Order = {
      nodes: nodes.map((node) => ({ ...node, type: node.type.name })),
      digest,
      options: {
        ...{ force, timeout, limits, entry, format },
        root: root?.toString(),
        http: http && { ...http, headers, allow: http.allow?.map(String) },
      },
    };
    serialize(order);
    return order;
  } catch {
    // A constant may be a function, say. If an option is bad instead, each file will say so.
    return undefined;
  }
}
