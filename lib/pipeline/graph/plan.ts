// A checked pipeline, ready to run on any number of files.
import { locate, MeshlodeError } from '../../errors.js';
import type { OpenOptions } from '../../formats/format.js';
import { formatToWrite } from '../../formats/save.js';
import { digestOf } from '../digest.js';
import type { GraphNode } from './graph.js';
import { isBuiltIn } from './nodes.js';

export interface Plan {
  /** In order; the manifest is last. */
  readonly nodes: readonly GraphNode[];
  /** Of all that decides what comes out, but for the files that go in. */
  readonly digest: string;
}

export function planOf(nodes: readonly GraphNode[], { formats, entry, root, format }: OpenOptions): Plan {
  for (const { id, type, constants } of nodes) {
    if (type.name !== 'save' || !isBuiltIn(type)) continue;
    try {
      formatToWrite(undefined, { format: constants.format as string | undefined, formats });
    } catch (error) {
      throw new MeshlodeError('INVALID_PIPELINE', locate(error).reason, { pointer: `/nodes/${id}/options` });
    }
  }
  const parts = nodes.map(({ id, type, constants, connections }) => ({
    id,
    type: type.name,
    code: isBuiltIn(type) ? undefined : [type.revision, String(type.run)],
    // Without the defaults, so that a new option of a node leaves finished files finished.
    options: Object.fromEntries(
      Object.entries(constants).filter(
        ([name, value]) => !isBuiltIn(type) || value !== type.inputs[name].default,
      ),
    ),
    connections,
  }));
  return { nodes, digest: digestOf({ nodes: parts, entry, root, format }) };
}
