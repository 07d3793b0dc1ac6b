import type { CommonFlags } from './flags.js';
import { UsageError } from './session.js';

export const STDOUT = '-';

/** Where the output argument of a command leads. */
export function targetOf(output: string, { json }: CommonFlags): string | NodeJS.WriteStream {
  if (output === STDOUT && json) throw new UsageError('--json cannot share stdout with the model');
  return output === STDOUT ? process.stdout : output;
}
