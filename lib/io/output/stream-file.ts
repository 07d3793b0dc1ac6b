// A writable stream as a file. What has gone into it cannot be taken back, so discarding breaks the stream off.
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { MeshlodeError } from '../../errors.js';
import { abortable } from '../../tasks.js';
import { codeOf, storageError } from '../faults.js';
import type { WritableFile } from '../file-system.js';

export type OutputStream = NodeJS.WritableStream | WritableStream<Uint8Array>;

export function isStream(value: unknown): value is OutputStream {
  const { write, on, getWriter } = Object(value);
  return (typeof write === 'function' && typeof on === 'function') || typeof getWriter === 'function';
}

/** The stream is not touched before the first write, so a server can still answer an early failure on it. */
export function streamFile(stream: OutputStream): WritableFile {
  let file: WritableFile | undefined;
  const started = (): WritableFile => {
    file ??= 'getWriter' in stream ? webStreamFile(stream) : nodeStreamFile(stream);
    return file;
  };
  return {
    // A stream may hold on to a chunk after it has called back.
    write: async (bytes: Uint8Array) => started().write(Buffer.from(bytes)),
    commit: async () => started().commit(),
    discard: async () => file?.discard(),
  };
}

function webStreamFile(stream: WritableStream<Uint8Array>): WritableFile {
  const writer = stream.getWriter();
  return {
    write: (bytes: Uint8Array) => writer.write(bytes),
    commit: () => writer.close(),
    discard: () => writer.abort(new MeshlodeError('ABORTED', 'the output was given up')),
  };
}

function nodeStreamFile(
  stream: NodeJS.WritableStream & Partial<Pick<Writable, 'destroy' | 'errored'>>,
): WritableFile {
  const staysOpen = stream === process.stdout || stream === process.stderr;
  const broken = new AbortController();
  const breakOff = (cause: unknown): void => broken.abort(streamError(stream.errored ?? cause));
  const ended = finished(stream, { readable: false });
  ended.catch(breakOff);
  return {
    write(bytes: Uint8Array): Promise<void> {
      const written = new Promise<void>((resolve) => {
        stream.write(bytes, (error) => (error ? breakOff(error) : resolve()));
      });
      return abortable(written, broken.signal);
    },
    async commit(): Promise<void> {
      if (staysOpen) return;
      stream.end();
      await abortable(ended, broken.signal);
    },
    async discard(): Promise<void> {
      if (!staysOpen) stream.destroy?.();
    },
  };
}

function streamError(cause: unknown): MeshlodeError {
  const closed = ['ERR_STREAM_PREMATURE_CLOSE', 'ERR_STREAM_DESTROYED', 'EPIPE'].includes(
    String(codeOf(cause)),
  );
  if (!closed) return storageError(cause, undefined);
  return new MeshlodeError('IO_ERROR', 'the output stream closed before the end', { cause });
}
