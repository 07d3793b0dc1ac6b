// Each primitive mode, with a few mixes of the other settings.
export default async function seeds() {
  const floats = new Uint8Array(Float32Array.from({ length: 36 }, (_, i) => Math.sin(i * i)).buffer);
  return [0, 1, 2, 3, 4, 5, 6].flatMap((mode) =>
    [0x04, 0x35, 0x4b, 0x77, 0x95].map((flags, mix) =>
      Uint8Array.of(flags, 5, 3, 7 + 8 * mix, 7 * mix + mode, mode, 20, 19, ...floats),
    ),
  );
}
