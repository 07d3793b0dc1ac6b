/** Numbers things as they are met, from `first` on. */
export class Numbering<Thing> {
  readonly #numbers = new Map<Thing, number>();

  constructor(private readonly first: number = 0) {}

  of(thing: Thing): number {
    const number = this.#numbers.get(thing) ?? this.first + this.#numbers.size;
    this.#numbers.set(thing, number);
    return number;
  }

  /** In the order of their numbers. */
  things(): Iterable<Thing> {
    return this.#numbers.keys();
  }
}
