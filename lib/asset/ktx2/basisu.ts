// basisu reads and writes files only, so each run has a temporary folder. As a process of its own it can be
// stopped at once, and a file that crashes it fails only that image.
import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { MeshlodeError, quote } from '../../errors.js';
import { storageError } from '../../io/faults.js';
import { MiB } from '../../limits.js';

export interface BasisuJob {
  input: { name: string; bytes: Uint8Array };
  flags: string[];
  /** The name that basisu gives the result. */
  output: string;
}

/** The package's own wrapper blocks the event loop and prints, so only its table of programs is used. */
export function locateProgram(peer: string): string {
  const require = createRequire(import.meta.url);
  const manifest = require.resolve(`${peer}/package.json`);
  const platform = `${process.platform}-${process.arch}`;
  const path: string | undefined = require(manifest).bin[`basisu-${platform}-sse`];
  if (path) return join(dirname(manifest), path);
  throw new MeshlodeError('UNSUPPORTED_FEATURE', `${peer} has no KTX2 codec for ${platform}`);
}

export async function runBasisu(
  program: string,
  { input, flags, output }: BasisuJob,
  signal: AbortSignal | undefined,
): Promise<Uint8Array> {
  let folder: string | undefined;
  try {
    folder = await mkdtemp(join(tmpdir(), 'meshlode-'));
    await writeFile(join(folder, input.name), input.bytes);
    await run(program, [...flags, '-file', input.name], folder, signal);
    return await readFile(join(folder, output));
  } catch (cause) {
    if (cause instanceof MeshlodeError) throw cause;
    const reason = `cannot use temporary files in ${tmpdir()}: ${storageError(cause, undefined).reason}`;
    throw new MeshlodeError('IO_ERROR', reason, { cause });
  } finally {
    if (folder) await rm(folder, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
  }
}

function run(program: string, flags: string[], cwd: string, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    execFile(program, flags, { cwd, signal, maxBuffer: 16 * MiB }, (cause, _stdout, stderr) => {
      if (!cause) resolve();
      else if (cause.syscall?.startsWith('spawn')) {
        reject(new MeshlodeError('MISSING_DEPENDENCY', `cannot start ${program}: ${cause.code}`, { cause }));
      } else {
        const why = stderr.trim().split('\n')[0] || (cause.signal ?? `exit code ${cause.code}`);
        reject(new MeshlodeError('INVALID_IMAGE', `basisu failed: ${quote(why)}`, { cause }));
      }
    });
  });
}
