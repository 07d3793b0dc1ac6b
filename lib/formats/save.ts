import { EventEmitter } from 'node:events';
import type { WriteStream } from 'node:fs';
import { Asset } from '../asset/asset.js';
import { checkCallOptions, FileContext } from '../context.js';
import { checkArgument, locate, MeshlodeError, quote, type Warning } from '../errors.js';
import type { FileSystem } from '../io/file-system.js';
import type { Output, OutputTarget, Written } from '../io/output/index.js';
import { checkData } from '../io/source-file.js';
import { lazy } from '../lazy.js';
import { Mesh } from '../mesh/mesh.js';
import { abortable } from '../tasks.js';
import type { Format } from './format.js';
import type { FormatOutput, WriteOptions } from './format-output.js';
import { formatNamed, formatOfFileName, listFormats } from './registry.js';

const outputs = lazy(() => import('../io/output/index.js'));

/** Which format `save` writes, and where. */
export interface SaveOptions extends WriteOptions {
  /** The name of the format, such as `'stl'`. The default follows the extension, or is `'glb'` if there is no path. */
  format?: string;
  /** Formats of your own. */
  formats?: readonly Format[];
  /** Where a path leads. The default is the disk. */
  fs?: FileSystem;
}

/** What `save` did. */
export interface Saved {
  /** The name of the format that was written. */
  format: string;
  /** The main file first. A stream has no path. */
  files: { path: string | undefined; size: number }[];
  /** The asset's own, from reading and from steps, and then those of writing, which `onWarning` also gets. */
  warnings: Warning[];
}

/**
 * Writes a model to a path, a URL or a stream, in bounded memory. Files appear whole or not at all, so the
 * target may be the file that the model came from. The asset stays open.
 *
 * @example
 * const { files, warnings } = await save(asset, 'out.glb');
 */
export async function save(
  model: Asset | Mesh,
  target: OutputTarget,
  options: SaveOptions = {},
): Promise<Saved> {
  checkArgument(target !== undefined, 'target', 'a path, a URL or a stream', target);
  // A file stream that cannot open says so at once, and unheard would end the process. Writing reports it.
  const stream = target instanceof EventEmitter ? target : undefined;
  const ignore = (): void => {};
  stream?.on('error', ignore);
  try {
    const { format, files, warnings } = await write(model, target, options);
    return { format, files, warnings };
  } finally {
    stream?.off('error', ignore);
  }
}

/**
 * Writes a model as one file in memory: a GLB, unless `options.format` says otherwise.
 *
 * @example
 * const stl = await saveToBytes(asset, { format: 'stl' });
 */
export async function saveToBytes(
  model: Asset | Mesh,
  options: Omit<SaveOptions, 'fs'> = {},
): Promise<Uint8Array> {
  return (await write(model, undefined, options)).bytes as Uint8Array;
}

/** The format that `save` would write to a file of this name, or to one without. Throws INVALID_ARGUMENT if there is none. */
export function formatToWrite(name: string | undefined, options: SaveOptions): Format {
  const formats = listFormats(options.formats).filter((format) => format.write);
  if (options.format !== undefined || name === undefined)
    return formatNamed(formats, options.format ?? 'glb');
  const format = formatOfFileName(formats, name);
  if (format) return format;
  const known = formats.flatMap(({ extensions }) => extensions).join(', ');
  const reason = `${quote(name)} names no format that can be written: expected one of ${known}`;
  throw new MeshlodeError('INVALID_ARGUMENT', reason);
}

async function write(
  model: Asset | Mesh,
  target: OutputTarget | undefined,
  options: SaveOptions,
): Promise<Saved & Written> {
  checkArgument(model instanceof Asset || model instanceof Mesh, 'the model', 'an Asset or a Mesh', model);
  checkCallOptions(options);
  const asset = model instanceof Mesh ? await model.toAsset({ signal: options.signal }) : model;
  return asset.run(options, async (signal) => {
    for (const name of ['embed', 'ascii'] as const) {
      const value = options[name];
      checkArgument(value === undefined || typeof value === 'boolean', name, 'true or false', value);
    }
    const { nameOfTarget, writeOutput } = await outputs();
    const name = target === undefined ? undefined : (nameOfTarget(target) ?? modelPathOf(target, options));
    const format = formatToWrite(name, options);
    const { file, limits } = asset.parts.context;
    const context = new FileContext(file, { limits, onWarning: options.onWarning });
    const written = await writeOutput(target, { fs: options.fs, signal }, (files) =>
      writeWith(format, asset, formatOutput(files, context, options, signal), options),
    );
    return { ...written, format: format.name, warnings: [...asset.warnings, ...context.warnings] };
  });
}

/** The path of a file stream, if it names a format. That of a temporary file does not. */
function modelPathOf(stream: OutputTarget, { formats }: SaveOptions): string | undefined {
  const { path } = stream as Partial<WriteStream>;
  return typeof path === 'string' && formatOfFileName(listFormats(formats), path) ? path : undefined;
}

async function writeWith(
  format: Format,
  asset: Asset,
  output: FormatOutput,
  { formats }: SaveOptions,
): Promise<void> {
  if (!formats?.includes(format)) return format.write?.(asset, output);
  try {
    await abortable(Promise.resolve(format.write?.(asset, output)), output.signal);
  } catch (error) {
    throw locate(error, {}, 'PLUGIN_FAILED');
  }
}

function formatOutput(
  files: Output,
  context: FileContext,
  options: WriteOptions,
  signal: AbortSignal,
): FormatOutput {
  return {
    files,
    context,
    options,
    signal,
    write(data: Uint8Array | string): Promise<void> {
      checkData(data);
      const writing = files.main.write(data);
      // A format that does not wait for it must not bring the process down. The commit reports the failure.
      writing.catch(() => {});
      return writing;
    },
    async writeRelated(extension: string, data: Uint8Array | string, label?: string): Promise<string> {
      checkData(data);
      const file = await files.sidecar(String(extension), String(label ?? ''));
      await file.write(data);
      await file.end();
      return file.name;
    },
    progress: (done, total) => options.onProgress?.({ stage: 'write', done, total }),
    warn: (code, message, place) => context.warn(code, message, place),
  };
}
