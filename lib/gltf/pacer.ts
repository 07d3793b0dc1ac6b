import { shouldPause } from '../tasks.js';

const STEPS_PER_LOOK = 512;

/** For loops whose steps cost less than reading the clock: `if (pacer.due()) await pause(signal)`. */
export class Pacer {
  #steps = 0;

  /** Counts steps of a part that cannot pause. */
  add(steps: number): void {
    this.#steps += steps;
  }

  due(): boolean {
    if (++this.#steps < STEPS_PER_LOOK) return false;
    this.#steps = 0;
    return shouldPause();
  }
}
