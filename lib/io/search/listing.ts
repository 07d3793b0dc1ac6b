// What the folders of a model hold, by names that ignore letter case, accents' composition and code page.
import { isUtf8 } from 'node:buffer';
import { readdir, stat } from 'node:fs/promises';
import { throwIfAborted } from '../../errors.js';
import { pause, shouldPause } from '../../tasks.js';
import { DISK } from '../disk/index.js';
import { fromSystemName, toSystemName } from '../disk/names.js';
import type { FileEntry, FileSystem, Watcher } from '../file-system.js';
import { codePages } from '../names.js';
import { bareName, foldedName, folderOf, isInside, joinPath } from '../paths.js';

/** Both answer undefined where the storage does not tell. Neither looks outside the folders that it was given. */
export interface Listing {
  /** The files whose path is this one but for its spelling. */
  spellingsOf(path: string, signal?: AbortSignal): Promise<string[] | undefined>;
  /** The names of the files right in the folder. */
  filesIn(folder: string, signal?: AbortSignal): Promise<string[] | undefined>;
}

/** A bucket may hold millions of objects, and lists a thousand at a time. */
const MOST_LISTED = 5000;

export function listingOf(storage: Watcher, folders: readonly string[], isArchive: boolean): Listing {
  const fs = storage.watched ?? storage;
  return fs === DISK
    ? new DiskListing(folders)
    : new TreeListing(fs, folders, isArchive ? Infinity : MOST_LISTED);
}

class NameIndex<T> {
  readonly #byKey = new Map<string, T[]>();

  /** `raw` is the name as stored, if that is not UTF-8. */
  async add(name: string, raw: FileEntry['rawPath'], item: T): Promise<void> {
    const readings = raw
      ? (await codePages())
          .textsOf(raw.rest)
          .map(({ text }) => bareName(raw.folder + text.replaceAll('\\', '/')))
      : [];
    for (const key of new Set([name, ...readings].map(foldedName))) this.put(key, item);
  }

  put(key: string, item: T): void {
    if (!this.#byKey.get(key)?.push(item)) this.#byKey.set(key, [item]);
  }

  get(key: string): T[] {
    return this.#byKey.get(key) ?? [];
  }
}

/** For a FileSystem, which lists all that is below a folder at once. */
class TreeListing implements Listing {
  readonly #paths = new NameIndex<string>();
  readonly #byFolder = new NameIndex<string>();
  #isKnown: Promise<boolean> | undefined;

  constructor(
    private readonly fs: FileSystem,
    private readonly folders: readonly string[],
    private readonly most: number,
  ) {}

  async spellingsOf(path: string, signal?: AbortSignal): Promise<string[] | undefined> {
    return (await this.#read(signal)) ? this.#paths.get(foldedName(bareName(path))) : undefined;
  }

  async filesIn(folder: string, signal?: AbortSignal): Promise<string[] | undefined> {
    return (await this.#read(signal)) ? this.#byFolder.get(bareName(folder)) : undefined;
  }

  async #read(signal?: AbortSignal): Promise<boolean> {
    // The right to read files does not always come with the right to list them.
    this.#isKnown ??= this.#list(signal).catch(() => false);
    const isKnown = await this.#isKnown;
    throwIfAborted(signal);
    return isKnown;
  }

  async #list(signal?: AbortSignal): Promise<boolean> {
    if (this.fs.list === undefined || this.folders.length === 0) return false;
    const seen = new Set<string>();
    for (const folder of new Set(this.folders)) {
      let count = 0;
      for await (const entry of this.fs.list(folder, signal)) {
        if (++count > this.most) return false;
        if (shouldPause(16)) await pause(signal);
        const path = bareName(entry.path);
        if (seen.has(path)) continue;
        seen.add(path);
        await this.#paths.add(path, entry.rawPath, path);
        this.#byFolder.put(folderOf(path), path.slice(path.lastIndexOf('/') + 1));
      }
    }
    return true;
  }
}

interface DiskFolder {
  files: string[];
  entries: NameIndex<{ name: string; isFolder: boolean }>;
}

/** Reads only the folders on the way to a file, since a model may lie at the top of a whole disk. */
class DiskListing implements Listing {
  readonly #read = new Map<string, Promise<DiskFolder | undefined>>();

  constructor(private readonly folders: readonly string[]) {}

  async spellingsOf(path: string): Promise<string[] | undefined> {
    const top = this.folders.find((folder) => isInside(folder, path));
    if (top === undefined) return [];
    const parts = path.slice(top.length).split('/').filter(Boolean);
    let paths = [top];
    for (const [depth, part] of parts.entries()) {
      const deeper: string[] = [];
      for (const folder of paths) {
        const listed = await this.#folder(folder);
        if (listed === undefined) return undefined;
        // A link counts as a file, so none is followed here.
        for (const { name, isFolder } of listed.entries.get(foldedName(part)))
          if (isFolder === depth < parts.length - 1) deeper.push(joinPath(folder, name));
      }
      paths = deeper;
    }
    return paths;
  }

  async filesIn(folder: string): Promise<string[] | undefined> {
    return (await this.#folder(folder))?.files;
  }

  #folder(path: string): Promise<DiskFolder | undefined> {
    const folder = this.#read.get(path) ?? recallOrRead(path).catch(() => undefined);
    this.#read.set(path, folder);
    return folder;
  }
}

/** A batch would otherwise read a folder of n models n times. */
const recalled = new Map<string, { version: string; folder: Promise<DiskFolder> }>();
const MOST_RECALLED = 8;
/** A folder that changed within the coarsest step of a disk's clock may change again with the same time. */
const SETTLED_MS = 2000;

async function recallOrRead(path: string): Promise<DiskFolder> {
  const { ino, ctimeMs } = await stat(toSystemName(path));
  if (Date.now() - ctimeMs < SETTLED_MS) return readFolder(path);
  const version = `${ino}-${ctimeMs}`;
  const known = recalled.get(path);
  const folder = known?.version === version ? known.folder : readFolder(path);
  recalled.delete(path);
  recalled.set(path, { version, folder });
  if (recalled.size > MOST_RECALLED) recalled.delete([...recalled.keys()][0]);
  folder.catch(() => recalled.delete(path));
  return folder;
}

async function readFolder(path: string): Promise<DiskFolder> {
  const folder: DiskFolder = { files: [], entries: new NameIndex() };
  for (const entry of await readdir(toSystemName(path), { withFileTypes: true, encoding: 'buffer' })) {
    if (shouldPause(16)) await pause();
    const name = fromSystemName(entry.name);
    const isFolder = entry.isDirectory();
    await folder.entries.add(name, isUtf8(entry.name) ? undefined : { folder: '', rest: entry.name }, {
      name,
      isFolder,
    });
    if (!isFolder) folder.files.push(name);
  }
  return folder;
}
