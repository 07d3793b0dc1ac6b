// The JSON Lines report of a batch.
import { mkdir, open } from 'node:fs/promises';
import { checkArgument, printable } from '../../errors.js';
import { DISK } from '../../io/disk/index.js';
import { unwritable } from '../../io/faults.js';
import type { WritableFile } from '../../io/file-system.js';
import type { Location } from '../../io/location.js';
import { folderOf } from '../../io/paths.js';
import { checkVersion } from '../stored.js';
import type { BatchResult } from './job.js';

export const REPORT_FILE = 'report.jsonl';

const FLUSH_MS = 100;

/** The escapes of `printable` are JSON's too, so the value is unchanged and a terminal is safe. */
const lineOf = (result: BatchResult): string => `${printable(JSON.stringify(result))}\n`;

export function resultOf(json: unknown): BatchResult {
  checkVersion(json, 'a line of a report', 'INVALID_JSON');
  return json as unknown as BatchResult;
}

export class Report {
  #lines = '';
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();

  private constructor(
    private readonly path: string,
    private readonly file: WritableFile,
  ) {}

  static async create({ fs, path }: Location): Promise<Report> {
    checkArgument(fs.create !== undefined, 'the report', 'at a place where files can be written', path);
    try {
      return new Report(path, await (fs === DISK ? growingFile(path) : fs.create(path)));
    } catch (error) {
      throw unwritable(error, path);
    }
  }

  add(result: BatchResult): void {
    this.#lines += lineOf(result);
    this.#timer ??= setTimeout(() => this.#flush(), FLUSH_MS);
  }

  async close(): Promise<void> {
    this.#flush();
    try {
      await this.#writing;
      await this.file.commit();
    } catch (error) {
      await this.file.discard().catch(() => {});
      throw unwritable(error, this.path);
    }
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const bytes = Buffer.from(this.#lines);
    this.#lines = '';
    this.#writing = this.#writing.then(() => this.file.write(bytes));
    // `close` reports the failure.
    this.#writing.catch(() => {});
  }
}

/** No draft, so that it can be followed while the batch runs, and read after it was killed. */
async function growingFile(path: string): Promise<WritableFile> {
  await mkdir(folderOf(path), { recursive: true });
  const handle = await open(path, 'w');
  const close = (): Promise<void> => handle.close();
  return { write: (bytes) => handle.writeFile(bytes), commit: close, discard: close };
}
