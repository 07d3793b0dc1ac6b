const [NORMALIZED, TO_FLOAT, NO_BASE, SPARSE, INDICES] = [1, 2, 4, 8, 16];
const UINT8_SPARSE_INDICES = 16;

/** See `Description` in ../accessors.cc. */
function describe(type, shape, flags, stride) {
  const counts = Uint16Array.of(37, 16, 65_535, 4, 0, 16);
  return Buffer.concat([
    Uint8Array.of(type, shape + UINT8_SPARSE_INDICES, flags, stride),
    Buffer.from(counts.buffer),
  ]);
}

export default async function seeds() {
  const buffer = Uint8Array.from({ length: 2500 }, (_, i) => (i < 4 ? i * 9 : i * i * 131));
  const indices = describe(3, 0, INDICES, 2);
  const flagSets = [0, TO_FLOAT, TO_FLOAT | NORMALIZED, TO_FLOAT | SPARSE, NO_BASE | SPARSE];
  // Scalars, vectors of three and 3 by 3 matrices, of every type.
  const layouts = [1, 1, 2, 2, 4, 4, 4].flatMap((size, type) => [
    [type, 0, size],
    [type, 2, 16],
    [type, 10, 36],
  ]);
  return layouts.flatMap(([type, shape, stride]) =>
    flagSets.map((flags) => Buffer.concat([describe(type, shape, flags, stride), indices, buffer])),
  );
}
