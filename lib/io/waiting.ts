// Small tools for closing things in good order.
import type { WritableFile } from './file-system.js';

/** Counts the users of something, so that it can be closed after the last. */
export class Usage {
  #count = 0;
  #onIdle: (() => void)[] = [];

  get busy(): boolean {
    return this.#count > 0;
  }

  /** Returns the function that ends this use, which is safe to repeat. */
  begin(): () => void {
    let ended = false;
    this.#count++;
    return () => {
      if (ended) return;
      ended = true;
      if (--this.#count === 0) for (const resume of this.#onIdle.splice(0)) resume();
    };
  }

  async idle(): Promise<void> {
    if (this.busy) await new Promise<void>((resolve) => this.#onIdle.push(resolve));
  }
}

const CLEAN_UP_MS = 1000;

/** Runs the clean-up code of others. Its failure changes nothing for us, and it may hang, so the wait is short. */
export async function cleanUp(action: () => unknown, patienceMs: number = CLEAN_UP_MS): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const patience = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, patienceMs);
  });
  await Promise.race([(async () => action())(), patience]).catch(() => {});
  clearTimeout(timer);
}

/** Dropping a remote upload takes a request or two. */
const DISCARD_MS = 5000;

export function discardFile(file: Pick<WritableFile, 'discard'>): Promise<void> {
  return cleanUp(() => file.discard(), DISCARD_MS);
}
