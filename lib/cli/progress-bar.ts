import { printable } from '../errors.js';

// Quick commands show no bar at all.
const FIRST_DRAW_AFTER_MS = 300;
const REDRAW_MS = 80;
const BAR_WIDTH = 24;
const SHUTTLE = '███';

/** One line on stderr, and only if that is a terminal. Its clock runs on while the work reports nothing. */
export class ProgressBar {
  readonly #start = performance.now();
  #nextDraw: number = this.#start + FIRST_DRAW_AFTER_MS;
  #timer: NodeJS.Timeout | undefined;
  #label = '';
  /** Undefined for work of unknown length. */
  #share: number | undefined;
  #shown = false;

  constructor(readonly enabled: boolean) {}

  /** Starts work that may not say how far it is. */
  begin(label: string): void {
    this.#show(label, undefined);
  }

  update(label: string, done: number, total: number): void {
    this.#show(label, total > 0 ? Math.min(done / total, 1) : 0);
  }

  /** Makes room for a line. The bar comes back. */
  clear(): void {
    if (this.#shown) process.stderr.write('\r\x1b[K');
    this.#shown = false;
  }

  end(): void {
    clearInterval(this.#timer);
    this.clear();
  }

  #show(label: string, share: number | undefined): void {
    if (!this.enabled || !process.stderr.isTTY) return;
    this.#label = label;
    this.#share = share;
    this.#timer ??= setInterval(() => this.#draw(), REDRAW_MS).unref();
    this.#draw();
  }

  #draw(): void {
    const now = performance.now();
    if (now < this.#nextDraw) return;
    this.#nextDraw = now + REDRAW_MS / 2;
    const share = this.#share;
    const place = Math.floor(now / REDRAW_MS) % (BAR_WIDTH - SHUTTLE.length + 1);
    const bar = share === undefined ? '░'.repeat(place) + SHUTTLE : '█'.repeat(Math.round(share * BAR_WIDTH));
    const percent = share === undefined ? '' : `${Math.floor(share * 100)}%`;
    const seconds = Math.floor((now - this.#start) / 1000);
    const line = `${bar.padEnd(BAR_WIDTH, '░')} ${percent.padStart(4)} ${printable(this.#label)}, ${seconds} s`;
    process.stderr.write(`\r\x1b[K${line.slice(0, (process.stderr.columns || 80) - 1)}`);
    this.#shown = true;
  }
}
