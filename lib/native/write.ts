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
