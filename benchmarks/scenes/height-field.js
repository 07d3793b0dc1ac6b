// The geometry of every generated scene: a noisy square of terrain.

function noiseStream(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return state / 2 ** 31;
  };
}

/** `side` by `side` vertices with position, normal and UV, inside the cube from -1 to 1. */
export function heightField(side, seed = 0) {
  const noise = noiseStream(seed);
  const count = side * side;
  const attributes = {
    POSITION: new Float32Array(count * 3),
    NORMAL: new Float32Array(count * 3),
    TEXCOORD_0: new Float32Array(count * 2),
  };
  for (let vertex = 0; vertex < count; vertex++) {
    const [u, v] = [(vertex % side) / (side - 1), Math.floor(vertex / side) / (side - 1)];
    const [a, b] = [9 * u + seed, 7 * v - seed];
    const height = 0.2 * Math.sin(a) * Math.cos(b) + noise() / side;
    const slopeX = 0.9 * Math.cos(a) * Math.cos(b) + 0.1 * noise();
    const slopeZ = -0.7 * Math.sin(a) * Math.sin(b) + 0.1 * noise();
    const length = Math.hypot(slopeX, 1, slopeZ);
    attributes.POSITION.set([2 * u - 1, height, 2 * v - 1], vertex * 3);
    attributes.NORMAL.set([-slopeX / length, 1 / length, -slopeZ / length], vertex * 3);
    attributes.TEXCOORD_0.set([u, v], vertex * 2);
  }

  const indices = new (count < 65_535 ? Uint16Array : Uint32Array)((side - 1) ** 2 * 6);
  for (let row = 0, at = 0; row < side - 1; row++) {
    for (let corner = row * side; corner < (row + 1) * side - 1; corner++, at += 6) {
      indices.set([corner, corner + side, corner + 1, corner + 1, corner + side, corner + side + 1], at);
    }
  }
  return { count, attributes, indices };
}

/** The same triangles, each with three vertices of its own. */
export function loosen({ count, attributes, indices }) {
  const expand = (array) => {
    const size = array.length / count;
    const loose = new Float32Array(indices.length * size);
    for (let i = 0; i < loose.length; i++)
      loose[i] = array[indices[Math.floor(i / size)] * size + (i % size)];
    return loose;
  };
  const entries = Object.entries(attributes).map(([name, array]) => [name, expand(array)]);
  return { count: indices.length, attributes: Object.fromEntries(entries) };
}
