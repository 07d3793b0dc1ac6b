// The small results of a new folder on the disk. They wait in memory, and land in one job rather than three for each.
import { DiskDraft } from '../../io/disk/draft.js';
import type { WritableFile } from '../../io/file-system.js';
import { MiB } from '../../limits.js';
import { createFiles } from '../../native/write.js';

const MOST_BYTES = MiB;
/** Each takes a descriptor while they land. */
const MOST_FILES = 16;

export class SmallFiles {
  readonly #held = new Map<WritableFile, { path: string; inputs: Uint8Array[] }>();
  #bytes = 0;

  /** A file that outgrows the allowance, or is committed by itself, becomes an ordinary draft. */
  create(path: string): WritableFile | Promise<WritableFile> {
    if (process.platform !== 'linux' || this.#held.size === MOST_FILES) return DiskDraft.create(path, true);
    const inputs: Uint8Array[] = [];
    let draft: Promise<DiskDraft> | undefined;
    const spill = async (): Promise<DiskDraft> => {
      this.#held.delete(file);
      draft ??= DiskDraft.create(path, true);
      const onDisk = await draft;
      if (inputs.length > 0) await onDisk.write(Buffer.concat(inputs.splice(0)));
      return onDisk;
    };
    const file: WritableFile = {
      write: async (bytes) => {
        if (draft || this.#bytes + bytes.length > MOST_BYTES) return (await spill()).write(bytes);
        this.#bytes += bytes.length;
        inputs.push(Buffer.from(bytes));
      },
      commit: async () => (await spill()).commit(),
      discard: async () => {
        this.#held.delete(file);
        await draft?.then((onDisk) => onDisk.discard());
      },
    };
    this.#held.set(file, { path, inputs });
    return file;
  }

  /** Commits the drafts in order, and tells how many. It is none unless all are still in memory. */
  async commit(drafts: readonly object[]): Promise<number> {
    const files = drafts.flatMap((draft) => this.#held.get(draft as WritableFile) ?? []);
    return files.length === drafts.length ? createFiles(files, this.#bytes) : 0;
  }
}
