import type { Stats } from 'node:fs';
import { type ErrorCode, locate, MeshlodeError } from '../errors.js';

const KNOWN_FAULTS: ReadonlyMap<unknown, [ErrorCode, string]> = new Map([
  ['NOT_FOUND', ['NOT_FOUND', 'no such file']],
  ['ENOENT', ['NOT_FOUND', 'no such file']],
  ['ENOTDIR', ['NOT_FOUND', 'no such file: a part of the path is not a folder']],
  ['ENAMETOOLONG', ['NOT_FOUND', 'no such file: the name is too long']],
  ['ACCESS_DENIED', ['ACCESS_DENIED', 'permission denied']],
  ['EACCES', ['ACCESS_DENIED', 'permission denied']],
  ['EPERM', ['ACCESS_DENIED', 'permission denied']],
  ['EROFS', ['ACCESS_DENIED', 'the disk is read-only']],
  ['EISDIR', ['IO_ERROR', 'this is a folder, not a file']],
  ['ELOOP', ['IO_ERROR', 'the symbolic links form a loop']],
  ['ENOSPC', ['IO_ERROR', 'the disk is full']],
  ['EDQUOT', ['IO_ERROR', 'the disk quota is used up']],
]);

const UNUSABLE: readonly ErrorCode[] = [
  'NOT_FOUND',
  'FORBIDDEN_URI',
  'INVALID_URI',
  'ACCESS_DENIED',
  'IO_ERROR',
];

/** Whether the error says that a file which a model names is missing, or out of bounds. */
export function isUnusableFile(error: unknown): error is MeshlodeError {
  return error instanceof MeshlodeError && UNUSABLE.includes(error.code);
}

/** Servers often refuse what they do not have. */
export function mayBeMissing(error: unknown): boolean {
  return ['NOT_FOUND', 'ACCESS_DENIED'].includes(storageError(error, undefined).code);
}

/** The cause of a failure that a server answered with. It may accept the same request in another form. */
export class Refusal extends Error {}

/** The `code` of whatever was thrown. */
export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null | undefined)?.code;
}

/** Whatever the system or a FileSystem threw, as a coded error. */
export function storageError(error: unknown, file: string | undefined): MeshlodeError {
  const known = error instanceof MeshlodeError ? undefined : KNOWN_FAULTS.get(codeOf(error));
  return known ? new MeshlodeError(...known, { file, cause: error }) : locate(error, { file }, 'IO_ERROR');
}

export function notFound(file: string): MeshlodeError {
  return new MeshlodeError('NOT_FOUND', 'no such file', { file });
}

export function fileChanged(file: string | undefined): MeshlodeError {
  return new MeshlodeError('FILE_CHANGED', 'the file changed while it was being read', { file });
}

export function closedError(file: string | undefined): MeshlodeError {
  return new MeshlodeError('CLOSED', 'the file has been closed', { file });
}

export function checkRegular(stats: Stats): void {
  if (stats.isFile()) return;
  const kind = stats.isDirectory() ? 'a folder' : stats.isFIFO() ? 'a pipe' : 'a device or socket';
  throw new MeshlodeError('IO_ERROR', `this is ${kind}, not a file`);
}

export function codeOfStatus(status: number | undefined): ErrorCode {
  if (status === 404 || status === 410) return 'NOT_FOUND';
  return status === 401 || status === 403 ? 'ACCESS_DENIED' : 'NETWORK_ERROR';
}

export function unwritable(error: unknown, file: string): MeshlodeError {
  const { code, reason } = storageError(error, file);
  return new MeshlodeError(code === 'NOT_FOUND' ? 'IO_ERROR' : code, `cannot write: ${reason}`, {
    file,
    cause: error,
  });
}
