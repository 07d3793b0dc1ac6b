import { type JobOptions, runNative } from './addon.js';
import type { NativeInput } from './input.js';

/** The inputs one after another, in new memory. */
export function joinInputs(inputs: NativeInput[], job: JobOptions): Promise<Uint8Array> {
  return runNative('join', { inputs }, job);
}

/** Writes the inputs one after another into an open file. A failure to read has an item, a failure to write none. */
export function writeInputs(
  inputs: NativeInput[],
  fd: number,
  position: number,
  job: JobOptions,
): Promise<void> {
  return runNative('write', { inputs, fd, position }, job);
}

/** Gives a name to a file that was opened without one. Linux only. */
export function nameFile(fd: number, path: string): Promise<void> {
  return runNative('nameFile', { fd, path }, { cost: 0 });
}

/**
 * Writes all the files, and then gives them their names, in order. Linux only. Tells how many it got to: it
 * replaces no file, and needs a disk that has files without a name.
 */
export function createFiles(files: { path: string; inputs: NativeInput[] }[], cost: number): Promise<number> {
  return runNative('createFiles', { files }, { cost });
}
