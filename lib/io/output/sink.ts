// Where the batches of one output file go: straight to the disk, or through any WritableFile.
import { MiB } from '../../limits.js';
import type { JobOptions } from '../../native/addon.js';
import type { NativeInput } from '../../native/input.js';
import { release } from '../../native/memory.js';
import { joinInputs, writeInputs } from '../../native/write.js';
import { abortable, pause, shouldPause } from '../../tasks.js';
import { readChunks } from '../byte-source.js';
import { DiskDraft } from '../disk/draft.js';
import type { WritableFile } from '../file-system.js';
import { Spool } from '../spool.js';
import { discardFile } from '../waiting.js';

export interface Sink {
  /** `job.cost` is the length of the inputs together. */
  append(inputs: NativeInput[], job: JobOptions): Promise<void>;
  deferHead(expectedBytes: number): void;
  writeHead(head: Uint8Array, signal: AbortSignal): Promise<void>;
  /** Gives up what is not needed for committing. */
  finish(): Promise<void>;
  commit(): Promise<void>;
  discard(): Promise<void>;
}

export class DiskSink implements Sink {
  #headBytes = 0;
  #end = 0;

  constructor(
    public draft: DiskDraft,
    /** Whether the data must be on the disk before the commit, for that to be quick. */
    private readonly mustFlush: () => boolean,
  ) {}

  async append(inputs: NativeInput[], job: JobOptions): Promise<void> {
    await this.draft.descriptor.use((fd) => writeInputs(inputs, fd, this.#end, job));
    this.#end += job.cost;
  }

  deferHead(expectedBytes: number): void {
    this.#headBytes = expectedBytes;
    this.#end = expectedBytes;
  }

  async writeHead(head: Uint8Array, signal: AbortSignal): Promise<void> {
    if (head.length !== this.#headBytes) await this.#moveBody(head.length, signal);
    await this.draft.descriptor.write(head, 0);
  }

  async #moveBody(start: number, signal: AbortSignal): Promise<void> {
    const old = this.draft;
    const body = { offset: this.#headBytes, length: this.#end - this.#headBytes };
    this.draft = await DiskDraft.create(old.path);
    this.deferHead(start);
    try {
      await old.descriptor.use((fd) => this.append([{ fd, ...body }], { cost: body.length, signal }));
    } finally {
      await old.discard();
    }
  }

  finish(): Promise<void> {
    return this.draft.finish(this.mustFlush());
  }

  commit(): Promise<void> {
    return this.draft.commit();
  }

  discard(): Promise<void> {
    return this.draft.discard();
  }
}

/** So much of a body waits for its head in memory. */
const HELD_BYTES = 8 * MiB;
const HEAD_PIECE_BYTES = 4 * MiB;

export class FileSink implements Sink {
  /** What waits for the head: the first batches as they are, and the rest in a spool. */
  #body: { length: number; start: Uint8Array[]; rest?: Spool } | undefined;

  constructor(private readonly file: WritableFile) {}

  async append(inputs: NativeInput[], job: JobOptions): Promise<void> {
    const bytes = await joinInputs(inputs, job);
    const body = this.#body;
    if (body) {
      body.length += bytes.length;
      if (body.length <= HELD_BYTES) return void body.start.push(bytes);
      body.rest ??= new Spool(undefined, 0);
    }
    await (body?.rest?.append(bytes) ?? this.#write(bytes, job.signal)).finally(() => release(bytes));
  }

  deferHead(): void {
    this.#body = { length: 0, start: [] };
  }

  async writeHead(head: Uint8Array, signal: AbortSignal): Promise<void> {
    const { start = [], rest } = this.#body ?? {};
    for (let at = 0; at < head.length; at += HEAD_PIECE_BYTES) {
      if (shouldPause()) await pause(signal);
      await this.#write(head.subarray(at, at + HEAD_PIECE_BYTES), signal);
    }
    for (const bytes of start) await this.#write(bytes, signal);
    if (rest) for await (const chunk of readChunks(rest, signal)) await this.#write(chunk, signal);
    await this.finish();
  }

  async finish(): Promise<void> {
    const body = this.#body;
    this.#body = undefined;
    body?.start.forEach(release);
    if (body?.rest) await body.rest.close();
  }

  async commit(): Promise<void> {
    await this.file.commit();
  }

  async discard(): Promise<void> {
    await this.finish();
    await discardFile(this.file);
  }

  #write(bytes: Uint8Array, signal: AbortSignal | undefined): Promise<void> {
    return abortable(Promise.resolve(this.file.write(bytes)), signal);
  }
}
