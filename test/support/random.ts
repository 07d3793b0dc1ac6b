/** Options for `fc.assert`: every run tries the same cases. */
export const seeded = (numRuns = 50) => ({ seed: 20_260_101, numRuns });

/** A repeatable stream of numbers in [0, 1). */
export function randomStream(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}
