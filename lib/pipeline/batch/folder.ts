// The folder of one model's results. New files wait as drafts until all are whole, and the manifest lands last.

import { createHash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { mkdir, readdir, rename, rm, rmdir } from 'node:fs/promises';
import { posix } from 'node:path';
import { checkArgument, locate, MeshlodeError, throwIfAborted } from '../../errors.js';
import { DRAFT_NAME, draftName } from '../../io/disk/draft.js';
import { DISK } from '../../io/disk/index.js';
import { closedError, storageError, unwritable } from '../../io/faults.js';
import type { FileSystem, WritableFile } from '../../io/file-system.js';
import type { Location } from '../../io/location.js';
import { joinPath } from '../../io/paths.js';
import { cleanUp, discardFile } from '../../io/waiting.js';
import { abortable, thisThread } from '../../tasks.js';
import { type PutFile, TileFolder } from '../../tiles/folder.js';
import { filesOf, MANIFEST_FILE, type Manifest, type ManifestFile, readManifest } from './manifest.js';
import { SmallFiles } from './small-files.js';
import { hashOf, peek } from './sources.js';

type Draft = Omit<WritableFile, 'write'>;

export class Folder {
  /** Of the files whose writers have finished, by name. */
  readonly written = new Map<string, ManifestFile>();
  readonly #drafts = new Set<Draft>();
  readonly #tiles: TileFolder[] = [];
  #closed = false;

  private constructor(
    readonly location: Location,
    /** What an earlier run left, if it finished. */
    readonly old: Manifest | undefined,
    /** If it has just been made, on the disk. */
    private readonly smallFiles?: SmallFiles,
  ) {}

  /** Also removes the drafts of a run that was killed. */
  static async open(location: Location, signal?: AbortSignal): Promise<Folder> {
    const { fs, path } = location;
    checkArgument(fs.create !== undefined, 'the output', 'a place where files can be written', path);
    const state = fs === DISK ? await prepareOnDisk(path) : undefined;
    if (state === 'new' || state === 'unfinished')
      return new Folder(location, undefined, state === 'new' ? new SmallFiles() : undefined);
    const old = await abortable(readManifest(path, { fs, signal }), signal).catch((error: unknown) => {
      // A bucket that may not be listed refuses what it does not have.
      if (['NOT_FOUND', 'INVALID_JSON', 'ACCESS_DENIED'].includes(locate(error).code)) return undefined;
      throw error;
    });
    return new Folder(location, old);
  }

  pathOf(name: string): string {
    return joinPath(this.location.path, name);
  }

  /** Whether the files of the old manifest are all there, at their sizes. */
  async isIntact(signal?: AbortSignal): Promise<boolean> {
    if (this.old === undefined) return false;
    for (const { path, size } of filesOf(this.old)) {
      const place = { fs: this.location.fs, path: this.pathOf(path) };
      if (!(await peek(place, signal, (file) => file.size === size))) return false;
    }
    return true;
  }

  /** For writers. It hashes what passes through, and holds their commits back. */
  readonly fs: Required<Pick<FileSystem, 'open' | 'create'>> = {
    open: (path, signal) => this.location.fs.open(path, signal),
    create: async (path, signal) => {
      const draft = await this.#draft(path, signal);
      const hash = createHash('sha256');
      let size = 0;
      return {
        write: async (bytes) => {
          hash.update(bytes);
          size += bytes.length;
          await draft.write(bytes);
        },
        commit: async () => {
          const name = posix.basename(path);
          this.written.set(name, { path: name, size, sha256: hash.digest('hex') });
        },
        discard: async () => {
          if (this.#drafts.delete(draft)) await draft.discard();
        },
      };
    },
  };

  /**
   * For the disk alone: `write` gets a hidden folder, whose files are hashed afterwards. That spares a large
   * GLB, whose start is known last, the way through a spool.
   */
  async adopt(write: (folder: string) => Promise<unknown>, signal: AbortSignal): Promise<void> {
    const hidden = this.pathOf(draftName());
    const discard = (): Promise<void> => rm(hidden, { recursive: true, force: true });
    try {
      await write(hidden);
      const names = (await readdir(hidden)).sort();
      for (const name of names) {
        const file = await DISK.open(joinPath(hidden, name), signal);
        const sha256 = await hashOf(file, signal).finally(() => file.close?.());
        this.written.set(name, { path: name, size: file.size, sha256 });
      }
      if (this.#closed) throw closedError(this.location.path);
      const commit = async (): Promise<void> => {
        for (const name of names) await rename(joinPath(hidden, name), this.pathOf(name));
        await discard();
      };
      this.#drafts.add({ commit, discard });
    } catch (error) {
      await cleanUp(discard);
      throw error;
    }
  }

  /** Tiles are too many to wait as drafts, and need not: named by their content, they change no earlier file. */
  async addTiles(make: (put: PutFile) => Promise<string>, signal: AbortSignal): Promise<string> {
    const tiles = await TileFolder.open(this.location, signal);
    this.#tiles.push(tiles);
    const text = await make(tiles.put);
    for (const file of await tiles.files()) this.written.set(file.path, file);
    return text;
  }

  async commit(manifest: Manifest, signal: AbortSignal): Promise<void> {
    try {
      const text = stringify(manifest);
      const draft = await abortable(this.#draft(this.pathOf(MANIFEST_FILE), signal), this.#stop(signal));
      await abortable(draft.write(Buffer.from(text)), this.#stop(signal));
      throwIfAborted(signal);
      // A new tileset.json may land from here on, and needs them.
      const [tiles] = this.#tiles.splice(0);
      await this.#removeOld();
      const drafts = [...this.#drafts];
      for (const landed of drafts.slice(0, (await this.smallFiles?.commit(drafts)) ?? 0))
        this.#drafts.delete(landed);
      for (const next of this.#drafts) {
        await abortable(next.commit(), this.#stop(signal));
        this.#drafts.delete(next);
      }
      await tiles?.removeOld(this.written);
    } catch (error) {
      throw storageError(error, this.location.path);
    }
  }

  /** After a failure. What an earlier run finished stays. */
  async discard(): Promise<void> {
    this.#closed = true;
    const drafts = [...this.#drafts];
    this.#drafts.clear();
    await Promise.all(drafts.map(discardFile));
    for (const tiles of this.#tiles) await tiles.discard();
    // Only an empty folder can be removed.
    if (this.location.fs === DISK) await rmdir(this.location.path).catch(() => {});
  }

  /** The disk does not hang, and waiting for it means that nothing lands after a failure was reported. */
  #stop(signal: AbortSignal): AbortSignal | undefined {
    return this.location.fs === DISK ? undefined : signal;
  }

  async #draft(path: string, signal: AbortSignal | undefined): Promise<WritableFile> {
    throwIfAborted(signal);
    const draft = await (this.smallFiles?.create(path) ??
      (this.location.fs.create?.(path, signal) as Promise<WritableFile>));
    if (this.#closed) {
      await discardFile(draft);
      throw closedError(path);
    }
    this.#drafts.add(draft);
    return draft;
  }

  /** The manifest goes first, so that it never describes files of another run. A FileSystem cannot delete. */
  async #removeOld(): Promise<void> {
    if (this.old === undefined || this.location.fs !== DISK) return;
    const stale = filesOf(this.old).flatMap(({ path }) => (this.written.has(path) ? [] : path));
    for (const name of [MANIFEST_FILE, ...stale]) await rm(this.pathOf(name), { force: true });
  }
}

/** Makes the folder, or clears it of drafts. */
async function prepareOnDisk(path: string): Promise<'new' | 'unfinished' | 'finished'> {
  try {
    const made = await (thisThread.isDedicated ? mkdirSync : mkdir)(path, { recursive: true });
    if (made !== undefined) return 'new';
    const names = await readdir(path);
    for (const name of names)
      if (DRAFT_NAME.test(name)) await rm(joinPath(path, name), { recursive: true, force: true });
    return names.includes(MANIFEST_FILE) ? 'finished' : 'unfinished';
  } catch (error) {
    throw unwritable(error, path);
  }
}

function stringify(manifest: Manifest): string {
  try {
    return `${JSON.stringify(manifest, null, 2)}\n`;
  } catch (error) {
    throw new MeshlodeError('PLUGIN_FAILED', `metadata is not JSON: ${locate(error).reason}`);
  }
}
