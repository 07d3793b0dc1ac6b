const seed = (width, height, [smooth, noisy], hasAlpha, pixels) =>
  Uint8Array.from([width, width >> 8, height, height >> 8, smooth, noisy, hasAlpha, ...pixels]);

export default function seeds() {
  const ramp = Array.from({ length: 400 }, (_, at) => at >> 2);
  const noise = ramp.map((_, at) => Math.imul(at * at, 0x9e3779b1) >>> 24);
  const patches = [...ramp, ...noise, ...ramp.map(() => 255)];
  return [
    seed(1, 1, [0, 0], 0, [7]),
    seed(10, 10, [0, 0], 1, noise),
    seed(25, 9, [1, 4], 0, ramp),
    seed(3, 130, [2, 8], 1, patches),
    seed(300, 20, [0, 8], 1, patches),
    seed(16_384, 2, [1, 8], 1, patches),
  ];
}
