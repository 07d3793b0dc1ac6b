// Modules that export nodes, formats or extensions. Unlike the objects themselves, their names can be sent to a process.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkArgument, locate, MeshlodeError } from '../errors.js';
import type { OpenOptions } from '../formats/format.js';
import { pathOf } from '../io/location.js';
import type { NodeType } from './graph/node.js';

export interface Plugins extends Required<Pick<OpenOptions, 'formats' | 'extensions'>> {
  nodes: readonly NodeType[];
  /** The modules, by their full paths. */
  files: string[];
}

export async function loadPlugins(given: readonly (string | URL)[] = []): Promise<Plugins> {
  checkArgument(Array.isArray(given), 'plugins', 'an array of paths', given);
  const names = given.map((file) => pathOf(file, 'a plugin'));
  const modules: Partial<Plugins>[] = [];
  for (const file of names) {
    const module: Partial<Plugins> = await import(pathToFileURL(file).href).catch((error: unknown) => {
      throw new MeshlodeError('PLUGIN_FAILED', `cannot load the plugin: ${locate(error).reason}`, { file });
    });
    if (![module.nodes, module.formats, module.extensions].some(Array.isArray))
      throw new MeshlodeError(
        'INVALID_ARGUMENT',
        `${file} exports no array named nodes, formats or extensions`,
      );
    modules.push(module);
  }
  return {
    files: names.map((file) => resolve(file)),
    nodes: modules.flatMap(({ nodes = [] }) => nodes),
    formats: modules.flatMap(({ formats = [] }) => formats),
    extensions: modules.flatMap(({ extensions = [] }) => extensions),
  };
}

/** The caller's own objects, and then those of the plugins that are not among them. */
export function joined<T>(own: readonly T[] | undefined, ofPlugins: readonly T[]): readonly T[] | undefined {
  const isList = own === undefined || Array.isArray(own);
  return isList && ofPlugins.length > 0 ? [...new Set([...(own ?? []), ...ofPlugins])] : own;
}
