import { checkArgument, checkWholeNumber } from '../errors.js';
import { addon } from './addon.js';
import { memoryBudget } from './budget.js';

/** What all calls share. */
export interface Settings {
  /** Native threads of the process. The default is `os.availableParallelism()`. */
  threads: number;
  /**
   * Bytes that all assets of this JavaScript thread together may use for decoding, reading ahead, compressing
   * geometry and recoding images. A larger primitive is decoded alone. The default is 512 MiB.
   */
  memoryBudget: number;
}

const MOST_THREADS = 1024;

/**
 * Changes the given settings, at any time, and returns all of them.
 *
 * @example
 * configure({ threads: 4, memoryBudget: 256 * 2 ** 20 });
 */
export function configure(changes: Partial<Settings> = {}): Settings {
  checkArgument(typeof changes === 'object' && changes !== null, 'settings', 'an object', changes);
  const { threads = addon().threadCount(), memoryBudget: bytes = memoryBudget.limit } = changes;
  checkWholeNumber('threads', threads, 1, MOST_THREADS);
  checkArgument(typeof bytes === 'number' && bytes >= 0, 'memoryBudget', 'a number of bytes', bytes);
  addon().setThreadCount(threads);
  memoryBudget.limit = bytes;
  return { threads, memoryBudget: bytes };
}
