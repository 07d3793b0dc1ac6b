// Checks a pipeline's graph, and puts the nodes that its manifest needs in order.
import { describeValue, locate, MeshlodeError, quote } from '../../errors.js';
import { isObject } from '../../gltf/json.js';
import { checkVersion } from '../stored.js';
import {
  type AnyNodeType,
  fits,
  isRequired,
  NAME,
  NAME_RULE,
  type Port,
  typeName,
  type Values,
} from './node.js';
import { isBuiltIn } from './nodes.js';

/** A pipeline as it is stored. */
export interface PipelineJson {
  /** Of this shape. */
  version: 1;
  /** For people. */
  description?: string;
  /** By id, in any order. */
  nodes: Record<
    string,
    {
      type: string;
      /** Connections, as `id.output`, or `id` for a node's first output. */
      inputs?: Record<string, string | string[]>;
      /** Inputs that are set to constants. */
      options?: Record<string, unknown>;
    }
  >;
}

export interface Connection {
  input: string;
  node: string;
  output: string;
}

export interface GraphNode {
  id: string;
  type: AnyNodeType;
  /** With the defaults, except those of steps. */
  constants: Values;
  connections: Connection[];
}

const isData = ({ type }: Port): boolean => type !== 'asset' && type !== 'artifact';

function refuse(reason: string, ...path: string[]): never {
  throw new MeshlodeError('INVALID_PIPELINE', reason, { pointer: path.map((part) => `/${part}`).join('') });
}

function checkKeys(
  value: unknown,
  known: string[],
  what: string,
  ...path: string[]
): asserts value is Values {
  if (!isObject(value)) refuse(`expected an object, not ${describeValue(value)}`, ...path);
  const stranger = Object.keys(value).find((key) => !known.includes(key));
  if (stranger === undefined) return;
  refuse(`${quote(stranger)} is no ${what}: expected ${known.join(', ') || 'none'}`, ...path);
}

/** Each node comes after those that it needs, and the manifest is last. Nodes that it does not need are only checked. */
export function orderGraph(json: unknown, types: ReadonlyMap<string, AnyNodeType>): GraphNode[] {
  checkVersion(json, 'a pipeline', 'INVALID_PIPELINE');
  checkKeys(json, ['version', 'description', 'nodes'], 'part of a pipeline');
  if (!isObject(json.nodes))
    refuse(`expected an object of nodes by id, not ${describeValue(json.nodes)}`, 'nodes');
  const entries = Object.entries(json.nodes as PipelineJson['nodes']);
  const typeOf = new Map(entries.map(([id, node]) => [id, findType(id, node, types)]));
  const graph = new Map(entries.map(([id, node]) => [id, checkNode(id, node, typeOf)]));
  inOrder(graph, [...graph.values()]);
  const ends = [...graph.values()].filter(({ type }) => type.name === 'manifest');
  if (ends.length !== 1) refuse(`expected one node of type manifest, not ${ends.length}`, 'nodes');
  const order = inOrder(graph, ends);
  checkFileNames(ends[0]);
  return order;
}

function findType(id: string, node: unknown, types: ReadonlyMap<string, AnyNodeType>): AnyNodeType {
  if (!NAME.test(id)) refuse(`expected the id of a node to be ${NAME_RULE}, not ${quote(id)}`, 'nodes');
  checkKeys(node, ['type', 'inputs', 'options'], 'part of a node', 'nodes', id);
  const known = `one of ${[...types.keys()].join(', ')}, or one from a plugin`;
  return (
    types.get(node.type as string) ??
    refuse(`${describeValue(node.type)} is no type of node: expected ${known}`, 'nodes', id, 'type')
  );
}

function checkNode(
  id: string,
  { inputs = {}, options = {} }: PipelineJson['nodes'][string],
  typeOf: ReadonlyMap<string, AnyNodeType>,
): GraphNode {
  const type = typeOf.get(id) as AnyNodeType;
  checkKeys(inputs, Object.keys(type.inputs), `input of ${type.name}`, 'nodes', id, 'inputs');
  checkKeys(options, Object.keys(type.inputs), `input of ${type.name}`, 'nodes', id, 'options');
  const node: GraphNode = { id, type, constants: {}, connections: [] };
  for (const [input, port] of Object.entries(type.inputs)) {
    const isSet = Object.hasOwn(options, input);
    if (Object.hasOwn(inputs, input)) {
      const path = ['nodes', id, 'inputs', input];
      if (isSet) refuse(`${input} is both connected and set`, ...path);
      for (const link of port.array ? [inputs[input]].flat() : [inputs[input]])
        node.connections.push({ input, ...findOutput(link, port, typeOf, path) });
    } else if (isSet) {
      const isEmptyList = Array.isArray(options[input]) && options[input].length === 0;
      if (!isData(port) && !isEmptyList)
        refuse(`${input} must be connected to a node`, 'nodes', id, 'options', input);
      const reason = `expected ${typeName(port)}, not ${describeValue(options[input])}`;
      if (!fits(port, options[input])) refuse(reason, 'nodes', id, 'options', input);
      node.constants[input] = options[input];
    } else if (isRequired(port)) refuse(`${type.name} needs the input ${input}`, 'nodes', id);
    // A step fills in its own defaults, and can so tell them from values that are set.
    else if (port.optional && isBuiltIn(type)) continue;
    else if (port.default !== undefined || port.array) node.constants[input] = port.default ?? [];
  }
  try {
    type.check?.(node.constants);
  } catch (error) {
    refuse(locate(error).reason, 'nodes', id, 'options');
  }
  return node;
}

function findOutput(
  link: unknown,
  port: Port,
  typeOf: ReadonlyMap<string, AnyNodeType>,
  path: string[],
): Omit<Connection, 'input'> {
  if (typeof link !== 'string' || link.split('.').length > 2)
    refuse(`expected "id" or "id.output", not ${describeValue(link)}; constants go in "options"`, ...path);
  const [node, named] = link.split('.');
  const { outputs } = typeOf.get(node) ?? refuse(`there is no node ${quote(node)}`, ...path);
  const names = Object.keys(outputs);
  const output = named ?? names[0] ?? '';
  if (!names.includes(output))
    refuse(`${node} has no output ${quote(output)}: it has ${names.join(', ') || 'none'}`, ...path);
  const from = outputs[output];
  const matches =
    (from.type === port.type && (port.array || !from.array)) || (port.type === 'json' && isData(from));
  if (!matches) refuse(`expected ${typeName(port)}, but ${node}.${output} is ${typeName(from)}`, ...path);
  return { node, output };
}

/** Depth first, from each of `starts`. */
function inOrder(graph: ReadonlyMap<string, GraphNode>, starts: GraphNode[]): GraphNode[] {
  const placed = new Set<GraphNode>();
  for (const start of starts) {
    const trail = [start];
    const entered = new Set(trail);
    for (let node = trail.at(-1); node; node = trail.at(-1)) {
      const needed = node.connections
        .map((link) => graph.get(link.node) as GraphNode)
        .find((one) => !placed.has(one));
      if (needed === undefined) placed.add(trail.pop() as GraphNode);
      else if (entered.has(needed)) {
        const cycle = [...trail.slice(trail.indexOf(needed)), needed].map(({ id }) => id);
        refuse(`the nodes form a cycle: ${cycle.join(' needs ')}`, 'nodes', needed.id);
      } else {
        trail.push(needed);
        entered.add(needed);
      }
    }
  }
  return [...placed];
}

/** Files are named after their nodes, and some disks ignore case. */
function checkFileNames({ id, connections }: GraphNode): void {
  const taken = new Set<string>();
  for (const { input, node, output } of connections) {
    if (input === 'metadata') continue;
    const name = `${node}.${output}`.toLowerCase();
    if (taken.has(name)) refuse(`${node} would be written twice`, 'nodes', id, 'inputs', input);
    taken.add(name);
  }
}
