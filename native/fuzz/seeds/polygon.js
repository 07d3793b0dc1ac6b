// Stars, which are simple, and a square with a bridge to its hole, which is not.
const star = (corners) =>
  Array.from({ length: corners }, (_, at) => {
    const [angle, radius] = [(2 * Math.PI * at) / corners, 30 + ((at * 37) % 90)];
    return [radius * Math.cos(angle), radius * Math.sin(angle)];
  }).flat();

const bridged = [0, 0, 6, 0, 6, 6, 0, 6, 0, 0, 2, 2, 2, 4, 4, 4, 4, 2, 2, 2];

export default () => [star(5), star(12), star(60), bridged].map((values) => Int8Array.from(values));
