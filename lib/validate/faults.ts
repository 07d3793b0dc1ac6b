import type { ErrorCode, MeshlodeError } from '../errors.js';

const FAULTS_OF_CIRCUMSTANCE: readonly ErrorCode[] = [
  'INVALID_ARGUMENT',
  'ABORTED',
  'TIMEOUT',
  'CLOSED',
  'MISSING_DEPENDENCY',
  'PLUGIN_FAILED',
  'ACCESS_DENIED',
  'IO_ERROR',
  'NETWORK_ERROR',
  'FILE_CHANGED',
  'OUT_OF_MEMORY',
  'INTERNAL',
];

/** Whether the model is to blame, rather than the call, the storage or the machine. */
export function isFaultOfFile({ code }: MeshlodeError): boolean {
  return !FAULTS_OF_CIRCUMSTANCE.includes(code);
}
