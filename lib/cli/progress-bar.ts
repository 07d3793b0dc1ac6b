import { printable } from '../errors.js';

// Quick commands show no bar at all.
const FIRST_DRAW_AFTER_MS = 300;
const REDRAW_MS = 80;
const BAR_WIDTH = 24;

/** One line on stderr, and only if that is a terminal. */
export class ProgressBar {
  #nextDraw: number = performance.now() + FIRST_DRAW_AFTER_MS;
  #shown = false;

  constructor(readonly enabled: boolean) {}

  update(label: string, done: number, total: number): void {
    if (!this.enabled || !process.stderr.isTTY || performance.now() < this.#nextDraw) return;
    this.#nextDraw = performance.now() + REDRAW_MS;
    const share = total > 0 ? Math.min(done / total, 1) : 0;
    const bar = '█'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    const line = `${bar} ${String(Math.floor(share * 100)).padStart(3)}% ${printable(label)}`;
    process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}`);
    this.#shown = true;
  }

  clear(): void {
    if (this.#shown) process.stderr.write('\r\x1b[K');
    this.#shown = false;
  }
}
