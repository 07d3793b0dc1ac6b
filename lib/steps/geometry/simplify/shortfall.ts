// Says why, when a model keeps far more triangles than were asked for. A few small parts that cannot shrink do not count.
import type { FileContext } from '../../../context.js';
import type { Facts, Subject } from '../../../native/simplify.js';

/** As a share of the triangles asked for. */
const TOLERATED_SURPLUS = 0.25;
const TOLERATED_TRIANGLES = 4;

const CAUSES = {
  error: 'going on would change the shape, colours or motion by more than simplify.error allows',
  borders: 'the edges where primitives meet stay as they are',
  lockBorder: 'open edges stay as they are, with lockBorder',
  outlines: 'the outlines of feature IDs and other integer attributes stay as they are',
  seams: 'UVs or other attributes are cut into many small islands, whose seams stay',
  positions: 'some positions are not finite, and their primitives are left as they are',
} as const;

type Cause = keyof typeof CAUSES;

export class Shortfall {
  readonly #surplus = new Map<Cause, number>();
  readonly #warned = new Set<Cause>();
  #counted = 0;

  /** `triangles` are those of the whole model. */
  constructor(
    readonly context: FileContext,
    readonly ratio: number,
    readonly triangles: number,
  ) {}

  /** Primitives come in any order, and perhaps again, so the words depend on neither. */
  add({ target, lockBorder }: Omit<Subject, 'geometry'>, before: number, after: number, facts: Facts): void {
    const surplus = after - target;
    const isRepeat = this.#counted >= this.triangles;
    this.#counted += before;
    // A ratio of 0 asks for whatever the error allows.
    if (surplus <= 0 || this.ratio === 0 || isRepeat) return;
    const found = causeOf(facts, after, lockBorder);
    this.#surplus.set(found, (this.#surplus.get(found) ?? 0) + surplus);

    const tolerated = Math.max(TOLERATED_SURPLUS * this.ratio * this.triangles, TOLERATED_TRIANGLES);
    if ([...this.#surplus.values()].reduce((a, b) => a + b) <= tolerated) return;
    for (const [cause, amount] of this.#surplus) {
      if (amount < tolerated / this.#surplus.size || this.#warned.has(cause)) continue;
      this.#warned.add(cause);
      const message = `simplify keeps far more triangles than the ratio of ${this.ratio}: ${CAUSES[cause]}`;
      this.context.warn('RATIO_NOT_REACHED', message);
    }
  }
}

function causeOf(facts: Facts, triangles: number, lockBorder: boolean): Cause {
  if (Number.isNaN(facts.size)) return 'positions';
  const held = Math.max(facts.borders, facts.outlines, facts.seams);
  // A held vertex keeps one or two triangles.
  if (2 * held < triangles) return 'error';
  if (held === facts.borders) return lockBorder ? 'lockBorder' : 'borders';
  return held === facts.outlines ? 'outlines' : 'seams';
}
