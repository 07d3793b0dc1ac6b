import { types } from 'node:util';
import { checkArgument, MeshlodeError } from '../errors.js';
import { bytesOf } from '../native/memory.js';
import { type ByteSource, bytesSource, type Lease, readBytes } from './byte-source.js';
import type { ReadableFile } from './file-system.js';

/** A file of one of our own adapters. Its bytes can be leased where they are, without a copy through `read`. */
export class SourceFile implements ReadableFile {
  constructor(
    readonly source: ByteSource,
    readonly size: number,
    readonly version?: string,
    readonly close: () => Promise<void> | void = () => {},
  ) {}

  readonly read = async (offset: number, length: number, signal?: AbortSignal): Promise<Uint8Array> => {
    checkReadRange(offset, length);
    const start = Math.min(offset, this.size);
    return readBytes(this.source, start, Math.min(length, this.size - start), signal);
  };
}

export function checkReadRange(offset: number, length: number): void {
  checkArgument(Number.isSafeInteger(offset) && offset >= 0, 'offset', 'a whole number from 0', offset);
  checkArgument(Number.isSafeInteger(length) && length >= 0, 'length', 'a whole number from 0', length);
}

/** A view of the value if it is bytes in any usual form, also from another realm. */
export function asBytes(value: unknown): Uint8Array | undefined {
  const isView = ArrayBuffer.isView(value);
  if (!isView && !types.isAnyArrayBuffer(value)) return undefined;
  // No view can be made of a detached buffer.
  if (value.byteLength === 0) return new Uint8Array(0);
  return isView ? bytesOf(value) : new Uint8Array(value);
}

/** Borrows bytes of the caller, who may detach them at any time. */
export function borrowedFile(bytes: Uint8Array, file?: string, version?: string): SourceFile {
  const size = bytes.length;
  const source = bytesSource(bytes, file);
  const lease = (offset: number, length: number, signal?: AbortSignal): Promise<Lease> =>
    source.lease(offset, length, signal).catch((error: unknown) => {
      if (bytes.length === size) throw error;
      throw new MeshlodeError('FILE_CHANGED', 'the input bytes were detached while in use', { file });
    });
  return new SourceFile({ file, size: async () => size, lease }, size, version);
}

/** What a format or a node of the caller's gives us to write. */
export function checkData(data: Uint8Array | string): void {
  checkArgument(typeof data === 'string' || data instanceof Uint8Array, 'data', 'bytes or text', data);
}
