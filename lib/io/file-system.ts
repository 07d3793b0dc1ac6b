/**
 * Where files come from and go to. Only `open` is needed for reading. Paths use `/`; meshlode resolves and
 * confines the URIs in a model before it calls you.
 *
 * @example
 * const fs: FileSystem = {
 *   async open(path) {
 *     const bytes = await database.get(path);
 *     return { size: bytes.length, read: async (offset, length) => bytes.subarray(offset, offset + length) };
 *   },
 * };
 */
export interface FileSystem {
  /** Rejects with the code `NOT_FOUND` or `ENOENT` if there is no such file. */
  open(path: string, signal?: AbortSignal): Promise<ReadableFile>;
  /** Starts a new file, which replaces any old one only on `commit`. */
  create?(path: string, signal?: AbortSignal): Promise<WritableFile>;
  /** Every file below a folder, at any depth. */
  list?(folder: string, signal?: AbortSignal): AsyncIterable<FileEntry>;
  /** For storage that has links: the path with all of them followed, so that none can lead a model's URI astray. */
  realPath?(path: string): Promise<string>;
}

/** A file that a FileSystem has opened. */
export interface ReadableFile {
  /** In bytes. */
  readonly size: number;
  /** Changes when the content does: a modification time or an ETag, say. */
  readonly version?: string;
  /** Up to `length` bytes from `offset`. Several reads may be under way at once; after a short one, the rest is asked for. */
  read(offset: number, length: number, signal?: AbortSignal): Promise<Uint8Array>;
  /** Called when meshlode needs the file no more. */
  close?(): Promise<void> | void;
}

/** A new file, which nobody sees before its `commit`. */
export interface WritableFile {
  /** Appends. The bytes are recycled once the promise settles, so copy any that you keep. */
  write(bytes: Uint8Array): Promise<void>;
  /** Makes the whole file visible at once. */
  commit(): Promise<void>;
  /** Drops what was written, and leaves any old file as it was. */
  discard(): Promise<void>;
}

/** A file that a FileSystem lists. */
export interface FileEntry {
  /** As `open` takes it. */
  path: string;
  /** In bytes. */
  size: number;
  /** @internal The path as an archive has it, where `path` is only a guess at its code page. */
  rawPath?: { folder: string; rest: Uint8Array };
}

/** @internal A FileSystem that only notes what is opened in another, which is the one to list. */
export interface Watcher extends FileSystem {
  readonly watched?: FileSystem;
  /** Notes a file that was opened there directly. */
  note?(path: string, file: ReadableFile): void;
}
