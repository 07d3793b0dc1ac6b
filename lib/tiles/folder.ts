// The folder of a tileset. Files are named by their content, so a new tileset never changes a file of an old one,
// and tileset.json, which lands last, switches from the one to the other at once.
import { readdir, rm, rmdir } from 'node:fs/promises';
import { DRAFT_NAME } from '../io/disk/draft.js';
import { DISK } from '../io/disk/index.js';
import type { Location } from '../io/location.js';
import { writeOutput } from '../io/output/index.js';
import { joinPath } from '../io/paths.js';

export const TILESET_FILE = 'tileset.json';

const OWN_NAME = /^tile-[\da-f]{24}\.(glb|json|png|jpeg|webp|avif|ktx2)$/;

/** Stores a file beside tileset.json, and returns its name. */
export type PutFile = (bytes: Uint8Array, extension: string) => Promise<string>;

export interface TileFile {
  /** Its name in the folder. */
  path: string;
  size: number;
  sha256: string;
}

export class TileFolder {
  readonly #written = new Map<string, Promise<TileFile>>();

  private constructor(
    readonly location: Location,
    readonly signal: AbortSignal,
    /** What earlier runs have left on the disk; undefined if the folder is new. A FileSystem cannot delete. */
    private readonly old: ReadonlySet<string> | undefined,
  ) {}

  static async open(location: Location, signal: AbortSignal): Promise<TileFolder> {
    const names = location.fs === DISK ? await readdir(location.path).catch(() => undefined) : [];
    return new TileFolder(
      location,
      signal,
      names && new Set(names.filter((name) => OWN_NAME.test(name) || DRAFT_NAME.test(name))),
    );
  }

  readonly put: PutFile = async (bytes, extension) => {
    const sha256 = Buffer.from(
      await crypto.subtle.digest('SHA-256', bytes as Uint8Array<ArrayBuffer>),
    ).toString('hex');
    const path = `tile-${sha256.slice(0, 24)}.${extension}`;
    if (!this.#written.has(path))
      this.#written.set(
        path,
        this.#write(path, bytes).then(() => ({ path, size: bytes.length, sha256 })),
      );
    await this.#written.get(path);
    return path;
  };

  /** By name. */
  async files(): Promise<TileFile[]> {
    return (await Promise.all(this.#written.values())).sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  async commit(tileset: string): Promise<void> {
    await this.#write(TILESET_FILE, tileset);
    await this.removeOld(this.#written);
  }

  /** Once the new tileset.json has landed: removes what earlier runs have left, killed ones included. */
  removeOld(kept: ReadonlyMap<string, unknown>): Promise<void> {
    return this.#remove([...(this.old ?? [])].filter((name) => !kept.has(name)));
  }

  /** After a failure: removes what this run has added. */
  async discard(): Promise<void> {
    await Promise.allSettled(this.#written.values());
    await this.#remove([...this.#written.keys()].filter((name) => !this.old?.has(name)));
    if (this.old === undefined) await rmdir(this.location.path).catch(() => {});
  }

  async #write(name: string, data: Uint8Array | string): Promise<void> {
    const { fs, path } = this.location;
    await writeOutput(joinPath(path, name), { fs, signal: this.signal }, ({ main }) => main.write(data));
  }

  async #remove(names: string[]): Promise<void> {
    if (this.location.fs !== DISK) return;
    for (const name of names) await rm(joinPath(this.location.path, name)).catch(() => {});
  }
}
