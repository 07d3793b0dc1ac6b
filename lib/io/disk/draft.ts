// Atomic writing on the disk: a file grows under a hidden name or none, and is renamed when it is whole.
import { constants, existsSync, fchmod, fdatasync, renameSync, rmSync, type Stats } from 'node:fs';
import { link, mkdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { nameFile } from '../../native/write.js';
import { checkRegular, codeOf, storageError, unwritable } from '../faults.js';
import type { WritableFile } from '../file-system.js';
import { Descriptor } from './descriptor.js';

/** What a process that is killed may leave behind. */
export const DRAFT_NAME = /^\.meshlode-[\da-f-]{36}\.tmp$/;

export const draftName = (): string => `.meshlode-${crypto.randomUUID()}.tmp`;

const unfinished = new Set<string>();

/** A new name beside the path. Whatever has it when the process exits is removed. */
function temporaryName(path: string): string {
  if (unfinished.size === 0) process.on('exit', removeUnfinished);
  const name = join(dirname(path), draftName());
  unfinished.add(name);
  return name;
}

function forget(name: string): void {
  unfinished.delete(name);
  if (unfinished.size === 0) process.off('exit', removeUnfinished);
}

function removeUnfinished(): void {
  for (const name of unfinished) {
    try {
      rmSync(name);
    } catch {
      // The process is ending, and there is nobody to tell.
    }
  }
}

async function remove(name: string): Promise<void> {
  await rm(name).catch(() => {});
  forget(name);
}

/** Linux's O_TMPFILE, which Node does not list. */
const NAMELESS = 0x400000 | constants.O_DIRECTORY | constants.O_RDWR;

let canNameFiles: boolean | undefined;

/** A file without a name leaves nothing behind when the process is killed, but not every disk has them. */
async function createFile(name: string): Promise<Descriptor> {
  canNameFiles ??= process.platform === 'linux' && existsSync('/proc/self/fd');
  const named = (): Promise<Descriptor> => Descriptor.open(name, 'wx+');
  return canNameFiles ? Descriptor.open(dirname(name), NAMELESS).catch(named) : named();
}

async function createWithFolders(name: string): Promise<Descriptor> {
  try {
    return await createFile(name);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    await mkdir(dirname(name), { recursive: true });
    return createFile(name);
  }
}

export class DiskDraft implements WritableFile {
  #length = 0;
  #finished: Promise<void> | undefined;

  private constructor(
    readonly path: string,
    readonly descriptor: Descriptor,
    /** What the file is called once it is finished, until the commit. */
    private readonly hiddenName: string,
    /** Whether there is an old file. */
    readonly replaces: boolean,
  ) {}

  /** `isNew` spares the look for an old file, in a folder that has just been made. */
  static async create(target: string, isNew: boolean = false): Promise<DiskDraft> {
    const path = resolve(target);
    const name = temporaryName(path);
    let descriptor: Descriptor | undefined;
    try {
      const old: Stats | undefined = isNew ? undefined : await stat(path).catch(() => undefined);
      if (old) checkRegular(old);
      descriptor = await createWithFolders(name);
      // Some disks have no permissions to keep.
      if (old) await promisify(fchmod)(descriptor.fd, old.mode & 0o777).catch(() => {});
      return new DiskDraft(path, descriptor, name, old !== undefined);
    } catch (error) {
      forget(name);
      throw unwritable(error, target);
    }
  }

  async write(bytes: Uint8Array): Promise<void> {
    const position = this.#length;
    this.#length += bytes.length;
    await this.descriptor.write(bytes, position).catch(this.#fail);
  }

  /** Closes the file, which is where some disks report that they are full. `flush` waits for the disk itself. */
  finish(flush: boolean = false): Promise<void> {
    const prepare = async (fd: number): Promise<void> => {
      if (flush) await promisify(fdatasync)(fd);
      if (this.#isNameless) await nameFile(fd, this.hiddenName);
    };
    this.#finished ??= this.descriptor.use(prepare).then(() => this.descriptor.close(this.#isNameless));
    return this.#finished.catch(this.#fail);
  }

  async commit(): Promise<void> {
    try {
      if (!(await this.#landDirectly())) {
        await this.finish();
        await rename(this.hiddenName, this.path);
      }
      forget(this.hiddenName);
    } catch (error) {
      await this.discard();
      this.#fail(error);
    }
  }

  /** Commits a finished draft before any other code of this thread can run. */
  commitAtOnce(): void {
    try {
      renameSync(this.hiddenName, this.path);
      forget(this.hiddenName);
    } catch (error) {
      this.#fail(error);
    }
  }

  async discard(): Promise<void> {
    await this.descriptor.close().catch(() => {});
    await remove(this.hiddenName);
  }

  /** Only local disks have such files, and close them without waiting. */
  get #isNameless(): boolean {
    return this.descriptor.path !== this.hiddenName;
  }

  /** A file without a name can take its final one, unless another has it. */
  async #landDirectly(): Promise<boolean> {
    if (!this.#isNameless || this.replaces || this.#finished) return false;
    try {
      await this.descriptor.use((fd) => nameFile(fd, this.path));
    } catch {
      return false;
    }
    this.#finished = this.descriptor.close(true).catch(async (error: unknown) => {
      await rm(this.path);
      throw error;
    });
    await this.#finished;
    return true;
  }

  readonly #fail = (error: unknown): never => {
    throw storageError(error, this.path);
  };
}

/** Renames that fit well within one turn of the event loop. */
const RENAMED_AT_ONCE = 64;

/**
 * Commits finished drafts, the main file last, and puts the old files back if one fails. The second names that the old files
 * get for this also keep the renames quick, as no blocks are freed between them.
 */
export async function commitTogether(drafts: readonly DiskDraft[]): Promise<void> {
  const backups = new Map<DiskDraft, string>();
  const landed: DiskDraft[] = [];
  try {
    for (const draft of drafts.filter(({ replaces }) => replaces)) {
      const backup = temporaryName(draft.path);
      backups.set(draft, backup);
      // Not every disk has hard links.
      await link(draft.path, backup).catch(() => {});
    }
    // New names disturb nothing. The rest land in one go, so that old and new files hardly ever meet.
    const isLate = (draft: DiskDraft): boolean => draft.replaces || draft === drafts.at(-1);
    const late = drafts.filter(isLate);
    const atOnce = new Set(late.slice(-RENAMED_AT_ONCE));
    for (const draft of [...drafts.filter((draft) => !isLate(draft)), ...late]) {
      if (atOnce.has(draft)) draft.commitAtOnce();
      else await draft.commit();
      landed.push(draft);
    }
  } catch (error) {
    for (const draft of landed) {
      const backup = backups.get(draft);
      await (backup ? rename(backup, draft.path) : rm(draft.path)).catch(() => {});
    }
    throw error;
  } finally {
    for (const backup of backups.values()) await remove(backup);
  }
}
