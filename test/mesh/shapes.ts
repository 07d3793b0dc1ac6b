import { onTestFinished } from 'vitest';
import { addon } from '../../lib/native/addon.js';
import { AccessorData } from '../../lib/native/geometry.js';

export const IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

export const vec3 = (values) => new AccessorData(Float32Array.from(values), 'VEC3');
export const vec2 = (values) => new AccessorData(Float32Array.from(values), 'VEC2');

export function geometryOf(positions, indices?, { mode = 4, targets = [], ...attributes } = {}) {
  return {
    mode,
    attributes: { POSITION: vec3(positions), ...attributes },
    indices: indices && new AccessorData(Uint32Array.from(indices), 'SCALAR'),
    targets,
  };
}

/** The unit cube, wound outwards. */
export const CUBE = {
  positions: [0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 0, 0, 1, 1, 0, 1, 1, 1, 1, 0, 1, 1],
  indices: [
    [0, 3, 2, 1],
    [4, 5, 6, 7],
    [0, 1, 5, 4],
    [2, 3, 7, 6],
    [1, 2, 6, 5],
    [0, 4, 7, 3],
  ].flatMap(([a, b, c, d]) => [a, b, c, a, c, d]),
};

/** A bumpy square of `size` by `size` quads, as loose triangles. */
export function looseTerrain(size) {
  const positions = new Float32Array(size * size * 18);
  const corners = [0, 0, 1, 0, 0, 1, 1, 0, 1, 1, 0, 1];
  for (let corner = 0; corner < size * size * 6; corner++) {
    const quad = Math.floor(corner / 6);
    const x = (quad % size) + corners[2 * (corner % 6)];
    const y = Math.floor(quad / size) + corners[2 * (corner % 6) + 1];
    positions.set([x, y, Math.sin(x * 1.7 + y * y)], 3 * corner);
  }
  return positions;
}

export const elementsOf = (data) => Array.from({ length: data.count }, (_, index) => data.get(index));

/** An attribute's value at each corner. */
export function cornersOf(geometry, data = geometry.attributes.POSITION) {
  return geometry.indices ? Array.from(geometry.indices.array, (index) => data.get(index)) : elementsOf(data);
}

/** For arrays too long to compare element by element. */
export const sameBytes = (a, b) =>
  Buffer.from(a.buffer, a.byteOffset, a.byteLength).equals(Buffer.from(b.buffer, b.byteOffset, b.byteLength));

export const largestDifference = (a, b) =>
  a.length === b.length
    ? Array.from(a).reduce((most, value, at) => Math.max(most, Math.abs(value - b[at])), 0)
    : Infinity;

export function useThreads(count) {
  const before = addon().threadCount();
  onTestFinished(() => addon().setThreadCount(before));
  addon().setThreadCount(count);
}
