const noise = (length, salt) => Array.from({ length }, (_, i) => Math.imul(i + salt, 0x9e3779b1) >>> 24);

export default async function seeds() {
  return [1, 4, 5, 256, 263].flatMap((count) =>
    [noise(48, count), new Array(48).fill(0)].map((matrices) => {
      const joints = noise(4 * count, 1).map((byte) => byte % 4);
      const weights = noise(4 * count, 2).map((byte, i) => (i % 28 < 6 ? 0 : byte));
      return Uint8Array.from([count & 1, ...matrices, ...noise(13 * count, 3), ...joints, ...weights]);
    }),
  );
}
