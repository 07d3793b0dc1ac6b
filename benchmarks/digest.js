// Figures that tell whether two loaders gave the same geometry.

/**
 * Takes primitives as `{ attributes: { POSITION: Float32Array, … }, indices?, targets? }`. The sums run over
 * triangle corners, so that they hold whatever the order of the vertices.
 */
export function digestPrimitives(primitives) {
  const digest = { bytes: 0, vertices: 0, corners: 0 };
  for (const { attributes, indices, targets = [] } of primitives) {
    const vertices = attributes.POSITION.length / 3;
    const corners = indices?.length ?? vertices;
    const uses = new Uint32Array(vertices).fill(indices ? 0 : 1);
    if (indices) for (const index of indices) uses[index]++;
    digest.vertices += vertices;
    digest.corners += corners;
    digest.bytes += indices?.byteLength ?? 0;

    const arrays = [...Object.entries(attributes), ...targets.map(({ POSITION }) => ['targets', POSITION])];
    for (const [name, array] of arrays) {
      const size = array.length / vertices;
      let sum = 0;
      for (let i = 0; i < array.length; i++)
        sum += Math.abs(array[i]) * (1 + (i % size)) * uses[Math.floor(i / size)];
      digest[name] = (digest[name] ?? 0) + sum;
      digest.bytes += array.byteLength;
    }
  }
  return digest;
}

/** For loaders that may keep or merge equal vertices as they like. */
export function digestCorners(primitives) {
  const { vertices: _, ...digest } = digestPrimitives(primitives);
  return digest;
}

export function digestInspection({ triangles, vertices, area }) {
  return { triangles, vertices, area };
}
