import { pause, shouldPause } from '../tasks.js';
import type { Rule } from './schema.js';

export const LONG_ARRAY = 128;

/**
 * A pass over a document along its rules. Recursion follows the schema, whose depth is fixed; long arrays of
 * objects are put aside and worked through afterwards, with pauses.
 */
export abstract class Walk {
  /** Leads to the value being visited. */
  protected path: (string | number)[] = [];
  /** Steps taken within the element at hand, where there is no pausing. */
  protected steps = 0;
  readonly #postponed: { array: unknown[]; items: Rule; path: (string | number)[] }[] = [];

  /** Visits an element of an array that was put aside. `path` leads to the array. */
  protected abstract visitElement(array: unknown[], index: number, items: Rule): void;

  /** Whether the array was put aside. */
  protected postpone(array: unknown[], items: Rule): boolean {
    this.steps += array.length;
    if (items.type !== 'object' && items.type !== 'map') return false;
    // The document's own arrays always are, as each of a few elements may be large.
    if (array.length < LONG_ARRAY && this.path.length > 1) return false;
    this.putAside(array, items);
    return true;
  }

  protected putAside(array: unknown[], items: Rule): void {
    this.#postponed.push({ array, items, path: this.path.slice() });
  }

  protected async finish(signal: AbortSignal | undefined): Promise<void> {
    for (const { array, items, path } of this.#postponed) {
      this.path = path;
      for (let index = 0; index < array.length; index++) {
        this.steps = 1;
        this.visitElement(array, index, items);
        if (shouldPause(this.steps)) await pause(signal);
      }
    }
  }
}
