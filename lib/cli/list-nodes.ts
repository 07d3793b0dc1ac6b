import { isRequired, type NodeType, type Port, typeName } from '../pipeline/graph/node.js';
import { nodeTypes } from '../pipeline/graph/nodes.js';
import type { Outcome } from './session.js';

export function listNodes(own: readonly NodeType[]): Outcome {
  const value = [...nodeTypes(own).values()].map(({ name, description, inputs, outputs }) => ({
    name,
    description,
    inputs,
    outputs,
  }));
  const line = (side: string, name: string, port: Port, note: string = ''): string =>
    `  ${side} ${`${name}: ${typeName(port)}`.padEnd(28)} ${port.description}${note}`;
  const noteOn = (port: Port): string =>
    isRequired(port)
      ? ' (required)'
      : port.default === undefined
        ? ''
        : ` (default: ${JSON.stringify(port.default)})`;
  const lines = value.flatMap(({ name, description, inputs, outputs }) => [
    '',
    `${name}: ${description}`,
    ...Object.entries(inputs).map(([key, port]) => line('in ', key, port, noteOn(port))),
    ...Object.entries(outputs).map(([key, port]) => line('out', key, port)),
  ]);
  return { value, lines: lines.slice(1) };
}
