import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const CLI = fileURLToPath(new URL('../../dist/bundle/cli.js', import.meta.url));

/** Runs Node to its end. Never rejects: the exit code, or the signal, is part of the result. */
export function runNode(
  args: string[],
  options = {},
): Promise<{ code: number | string; stdout: string; stderr: string }> {
  return new Promise((resolve) => {
    execFile(process.execPath, args, { timeout: 50_000, ...options }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.signal ?? error.code ?? 1) : 0, stdout, stderr }),
    );
  });
}

/** Runs the built command. */
export const meshlode = (args: string[], options = {}) => runNode([CLI, ...args], options);
