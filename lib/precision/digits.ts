// Numbers that take little room in JSON.

/** With so many digits, unless it is exactly a float, as multiples of a power of two are. */
export function withDigits(value: number, digits: number): number {
  return Math.fround(value) === value ? value : Number(value.toPrecision(digits));
}

/** The number with the fewest digits that is the same 32-bit float. */
export function shortestFloat(value: number): number {
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === Math.fround(value)) return short;
  }
  return Number(value.toPrecision(9));
}
