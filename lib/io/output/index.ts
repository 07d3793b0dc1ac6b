// Where a writer puts a model: a main file and its sidecars, which appear together or not at all.
import { posix } from 'node:path';
import { checkArgument, MeshlodeError, throwIfAborted } from '../../errors.js';
import { abortable, LinkedAbort } from '../../tasks.js';
import { commitTogether, DiskDraft } from '../disk/draft.js';
import { DISK } from '../disk/index.js';
import { closedError, storageError } from '../faults.js';
import type { FileSystem } from '../file-system.js';
import { type Location, locationOf, pathOf } from '../location.js';
import { collectingFile } from '../memory.js';
import { folderOf, joinPath } from '../paths.js';
import { withoutSecrets } from '../uri.js';
import { cleanUp } from '../waiting.js';
import { OutputFile } from './file.js';
import { DiskSink, FileSink, type Sink } from './sink.js';
import { isStream, type OutputStream, streamFile } from './stream-file.js';

/** A path, a `file:` or `s3:` URL, or a Node or web stream, which is ended after the last byte. */
export type OutputTarget = string | URL | OutputStream;

export interface OutputOptions {
  /** Where a path leads. It needs `create`. */
  fs?: FileSystem;
  signal?: AbortSignal;
}

export interface Output {
  readonly main: OutputFile;
  /** False for a stream or bytes. */
  readonly allowsSidecars: boolean;
  /**
   * A file beside the main one, and named after it: for `city.gltf`, `sidecar('bin')` is `city.bin`, and
   * `sidecar('png', 'Oak/Bark.jpg')` is `city.Bark.png`. The label may be any text from a model. Names are unique
   * and depend only on the order of the calls.
   */
  sidecar(extension: string, label?: string): Promise<OutputFile>;
}

export interface Written {
  /** The main file first. A stream or bytes has no path. */
  files: { path: string | undefined; size: number }[];
  /** The content, if there was no target. */
  bytes?: Uint8Array;
}

/** The path of the target, for its extension and for messages. Also checks that it is a target. */
export function nameOfTarget(target: OutputTarget): string | undefined {
  if (isStream(target)) return undefined;
  checkArgument(
    typeof target === 'string' || target instanceof URL,
    'target',
    'a path, a URL or a stream',
    target,
  );
  return withoutSecrets(pathOf(target, 'target'));
}

/** Commits what `write` wrote, or discards all of it if anything fails. With no target, it collects the bytes. */
export async function writeOutput(
  target: OutputTarget | undefined,
  options: OutputOptions,
  write: (output: Output) => Promise<void>,
): Promise<Written> {
  throwIfAborted(options.signal);
  const name = target === undefined ? undefined : nameOfTarget(target);
  const location = name === undefined ? undefined : await locationOf(target as string | URL, options);
  const files = new OutputFiles(options.signal);
  let bytes: Uint8Array | undefined;
  const keep = (content: Uint8Array): void => {
    bytes = content;
  };
  try {
    if (name !== undefined && location) await write(await outputAt(location, name, files));
    else {
      const main = files.add(
        undefined,
        new FileSink(isStream(target) ? streamFile(target) : collectingFile(keep)),
      );
      await write({ main, allowsSidecars: false, sidecar: refuseSidecar });
    }
    return { files: await files.commit(), bytes };
  } finally {
    await files.close();
  }
}

async function refuseSidecar(extension: string): Promise<never> {
  const reason = `this output needs a separate .${extension} file, which a stream or an array cannot hold`;
  throw new MeshlodeError('INVALID_ARGUMENT', `${reason}: save it to a path, or as GLB`);
}

async function outputAt({ fs, path }: Location, shownPath: string, files: OutputFiles): Promise<Output> {
  checkArgument(!/[/\\]$/.test(shownPath), 'target', 'the path of a file', shownPath);
  const names = new SidecarNames(posix.basename(path));
  return {
    main: await files.create(fs, path, shownPath),
    allowsSidecars: true,
    sidecar(extension: string, label?: string): Promise<OutputFile> {
      const name = names.next(extension, label);
      return files.create(fs, joinPath(folderOf(path), name), joinPath(folderOf(shownPath), name));
    },
  };
}

/** Each starts with the main file's own name, so that no model can overwrite the files of another. */
class SidecarNames {
  readonly #stem: string;
  /** By name in lower case, as some disks ignore case: the last number tried after it. */
  readonly #taken = new Map<string, number>();

  constructor(main: string) {
    this.#stem = posix.parse(main).name.replace(/[\p{Cc}\u2028\u2029\\]/gu, '_');
    this.#taken.set(main.toLowerCase(), 1);
  }

  next(extension: string, label: string = ''): string {
    const ending = `.${extension.replace(/[^a-z\d]/gi, '').slice(0, 8) || 'bin'}`;
    const words = safeLabel(label);
    const start = words ? `${this.#stem}.${words}` : this.#stem;
    const wish = (start + ending).toLowerCase();
    let name = start + ending;
    let number = this.#taken.get(wish) ?? 1;
    while (this.#taken.has(name.toLowerCase())) name = `${start}.${++number}${ending}`;
    this.#taken.set(name.toLowerCase(), 1).set(wish, number);
    return name;
  }
}

/** Letters, digits, `-` and `_` from the last part of what may be a path, without its extension. */
function safeLabel(label: string): string {
  const base = label.slice(Math.max(label.lastIndexOf('/'), label.lastIndexOf('\\')) + 1).slice(0, 200);
  const words =
    base
      .replace(/\.[a-z][a-z\d]{1,3}$/i, '')
      .normalize('NFC')
      .match(/[\p{L}\p{N}_-]+/gu) ?? [];
  const characters = [...words.join('_')];
  while (Buffer.byteLength(characters.join('')) > 64) characters.pop();
  return characters.join('');
}

class OutputFiles {
  /** Those not yet committed, the main file first, with their paths for messages. */
  readonly #pending = new Map<OutputFile, string | undefined>();
  readonly #stop: LinkedAbort;
  /** Whether an old main file may depend on a sidecar that is being replaced. */
  #replacesSidecar = false;
  #closed = false;

  constructor(signal: AbortSignal | undefined) {
    this.#stop = new LinkedAbort(signal);
  }

  add(path: string | undefined, sink: Sink, name: string = ''): OutputFile {
    const file = new OutputFile(name, sink, path, this.#stop.signal);
    this.#pending.set(file, path);
    return file;
  }

  async create(fs: FileSystem, path: string, shownPath: string): Promise<OutputFile> {
    const adopt = async (sink: Sink): Promise<OutputFile> => {
      if (!this.#closed) return this.add(shownPath, sink, posix.basename(path));
      await cleanUp(() => sink.discard());
      throw closedError(shownPath);
    };
    try {
      const created = this.#sinkAt(fs, path).then(adopt);
      // The disk does not hang, and waiting for it means that no draft is left after an abort.
      return await (fs === DISK ? created : abortable(created, this.#stop.signal));
    } catch (error) {
      throw storageError(error, shownPath);
    }
  }

  async #sinkAt(fs: FileSystem, path: string): Promise<Sink> {
    throwIfAborted(this.#stop.signal);
    if (fs.create === undefined) throw new MeshlodeError('INVALID_ARGUMENT', 'files cannot be written here');
    if (fs !== DISK) return new FileSink(await fs.create(path, this.#stop.signal));
    const draft = await DiskDraft.create(path);
    this.#replacesSidecar ||= draft.replaces && this.#pending.size > 0;
    return new DiskSink(draft, () => this.#replacesSidecar);
  }

  /** The main file lands last, so that it never names a sidecar that is not there. */
  async commit(): Promise<Written['files']> {
    const [main, ...sidecars] = this.#pending.keys();
    const order = [...sidecars, main];
    for (const file of order) await file.end();
    throwIfAborted(this.#stop.signal);
    const written = [...this.#pending].map(([file, path]) => ({ path, size: file.length }));
    if (main.sink instanceof DiskSink && sidecars.length > 0) {
      await commitTogether(order.map(({ sink }) => (sink as DiskSink).draft));
      this.#pending.clear();
    } else {
      for (const file of order) await this.#commitOne(file);
    }
    return written;
  }

  async #commitOne(file: OutputFile): Promise<void> {
    try {
      await abortable(file.sink.commit(), file.sink instanceof DiskSink ? undefined : this.#stop.signal);
      this.#pending.delete(file);
    } catch (error) {
      throw storageError(error, this.#pending.get(file));
    }
  }

  /** Discards what was not committed. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#stop.unlink();
    if (this.#pending.size === 0) return;
    this.#stop.abort(closedError(undefined));
    await Promise.all([...this.#pending.keys()].map((file) => file.discard()));
  }
}
