import { Pacer, pause } from '../tasks.js';

/** Calls `visit` for each index below `count`, with pauses for the event loop. */
export async function forEachIndex(
  count: number,
  signal: AbortSignal | undefined,
  visit: (index: number) => void,
  pacer: Pacer = new Pacer(),
): Promise<void> {
  for (
    let next = visitUntilDue(0, count, visit, pacer);
    next < count;
    next = visitUntilDue(next, count, visit, pacer)
  ) {
    await pause(signal);
  }
}

// Apart from the loop that awaits, which V8 is slow to optimise.
function visitUntilDue(start: number, count: number, visit: (index: number) => void, pacer: Pacer): number {
  for (let index = start; index < count; index++) {
    visit(index);
    if (pacer.due()) return index + 1;
  }
  return count;
}
