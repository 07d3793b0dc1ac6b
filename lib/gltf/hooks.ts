// Running the hooks of extensions, and keeping their state for as long as the file's context lives.
import type { FileContext } from '../context.js';
import { locate, MeshlodeError } from '../errors.js';
import { abortable } from '../tasks.js';
import type { Extension, ExtensionContext } from './extension.js';
import type { Gltf } from './types.js';

const states = new WeakMap<FileContext, Map<string, unknown>>();

export function extensionContext(gltf: Gltf, context: FileContext, signal?: AbortSignal): ExtensionContext {
  return {
    gltf,
    signal,
    warn(code: string, message: string, pointer?: string): void {
      context.warn(code, message, pointer === undefined ? {} : { pointer });
    },
    fail(message: string, pointer?: string): never {
      throw new MeshlodeError('INVALID_GLTF', message, { file: context.file, pointer });
    },
  };
}

/** What the extension's `read` returned for this file. */
export function extensionState<State>(context: FileContext, extension: Extension<State>): State | undefined {
  return states.get(context)?.get(extension.name) as State | undefined;
}

/** Does nothing for an extension that lacks the hook. */
export async function runHook(
  hook: 'read' | 'write',
  extension: Extension,
  gltf: Gltf,
  context: FileContext,
  signal?: AbortSignal,
): Promise<void> {
  if (!extension[hook]) return;
  const { file } = context;
  const given = extensionContext(gltf, context, signal);
  try {
    const result =
      hook === 'read'
        ? extension.read?.(given)
        : extension.write?.(given, extensionState(context, extension));
    const state = await abortable(Promise.resolve(result), signal);
    if (hook === 'read' && state !== undefined)
      states.set(context, (states.get(context) ?? new Map()).set(extension.name, state));
  } catch (error) {
    if (error instanceof MeshlodeError) throw locate(error, { file });
    const reason = `the extension ${extension.name} failed: ${locate(error).reason}`;
    throw new MeshlodeError('PLUGIN_FAILED', reason, { file, cause: error });
  }
}
