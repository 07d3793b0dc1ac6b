// Surfaces to test with, and measures of them by three.js. A surface is an array of three.js Triangles.
import { Box3, Triangle, Vector3 } from 'three';
import { AssetBuilder } from '../../lib/index.js';

/** `indices` may be left out. Each triangle remembers its `corners`. */
export function surfaceOf(positions, indices = Array.from({ length: positions.length / 3 }, (_, i) => i)) {
  const points = Array.from({ length: positions.length / 3 }, (_, i) =>
    new Vector3().fromArray(positions, 3 * i),
  );
  return Array.from({ length: indices.length / 3 }, (_, i) => {
    const corners = [indices[3 * i], indices[3 * i + 1], indices[3 * i + 2]];
    return Object.assign(new Triangle(...corners.map((vertex) => points[vertex])), { corners });
  });
}

export const areaOf = (surface) => surface.reduce((sum, triangle) => sum + triangle.getArea(), 0);

/** The edges with a triangle on one side only, once positions that are equal to so many digits are merged. */
export function openEdges(surface, digits = 9) {
  const keyOf = (point) =>
    point
      .toArray()
      .map((value) => Math.floor(value * 10 ** digits + Math.SQRT1_2))
      .join();
  const balance = new Map();
  for (const { a, b, c } of surface) {
    const keys = [a, b, c].map(keyOf);
    keys.forEach((from, i) => {
      const to = keys[(i + 1) % 3];
      const edge = from < to ? `${from} ${to}` : `${to} ${from}`;
      if (from !== to) balance.set(edge, (balance.get(edge) ?? 0) + (from < to ? 1 : -1));
    });
  }
  return [...balance.values()].filter((count) => count !== 0).length;
}

function boxTree(triangles) {
  const box = new Box3();
  for (const { a, b, c } of triangles) box.expandByPoint(a).expandByPoint(b).expandByPoint(c);
  if (triangles.length <= 8) return { box, triangles };
  const size = box.getSize(new Vector3());
  const axis = ['x', 'y', 'z'].reduce((a, b) => (size[a] >= size[b] ? a : b));
  const middle = (box.min[axis] + box.max[axis]) / 2;
  let sides = [[], []];
  for (const one of triangles) sides[one.a[axis] + one.b[axis] + one.c[axis] < 3 * middle ? 0 : 1].push(one);
  if (sides.some(({ length }) => length === 0))
    sides = [0, 1].map((side) => triangles.filter((_, i) => i % 2 === side));
  return { box, children: sides.map(boxTree) };
}

/** Returns a function from a point to `{ distance, triangle, point }` of the nearest on the surface. */
export function nearestOn(surface) {
  const root = boxTree(surface);
  const found = new Vector3();
  return (point) => {
    let best = { distance: Infinity };
    const visit = ({ box, triangles = [], children }) => {
      if (box.distanceToPoint(point) >= best.distance) return;
      for (const triangle of triangles) {
        const distance = triangle.closestPointToPoint(point, found).distanceTo(point);
        if (distance < best.distance) best = { distance, triangle, point: found.clone() };
      }
      children
        ?.toSorted((a, b) => a.box.distanceToPoint(point) - b.box.distanceToPoint(point))
        .forEach(visit);
    };
    visit(root);
    return best;
  };
}

/** An attribute's value at a point of a triangle. */
export function valueAt({ triangle, point }, values, size) {
  const weights = triangle.getBarycoord(point, new Vector3())?.toArray() ?? [1, 0, 0];
  return Array.from({ length: size }, (_, k) =>
    triangle.corners.reduce((sum, vertex, i) => sum + weights[i] * values[size * vertex + k], 0),
  );
}

/** A corner and the centre of about `count` triangles. */
export function pointsOn(surface, count = 2000) {
  const stride = Math.floor(surface.length / count) | 1;
  return surface.filter((_, i) => i % stride === 0).flatMap((one) => [one.a, one.getMidpoint(new Vector3())]);
}

/** The greatest and the root mean square distance between two surfaces, sampled both ways. */
export function distanceBetween(first, second, count = 2000) {
  const oneWay = (from, to) =>
    pointsOn(from, count)
      .map(nearestOn(to))
      .map(({ distance }) => distance);
  const distances = [...oneWay(first, second), ...oneWay(second, first)];
  return {
    greatest: distances.reduce((a, b) => Math.max(a, b)),
    rms: Math.sqrt(distances.reduce((sum, one) => sum + one * one, 0) / distances.length),
  };
}

/** A primitive for AssetBuilder: `vertexAt(u, v)` gives the attributes of a grid of columns × rows squares. */
export function gridOf(columns, rows, vertexAt) {
  const attributes = {};
  const indices = [];
  for (let row = 0; row <= rows; row++) {
    for (let column = 0; column <= columns; column++) {
      for (const [name, values] of Object.entries(vertexAt(column / columns, row / rows))) {
        attributes[name] ??= [];
        attributes[name].push(...values);
      }
      const [at, above] = [row * (columns + 1) + column, (row + 1) * (columns + 1) + column];
      if (row < rows && column < columns) indices.push(at, at + 1, above, at + 1, above + 1, above);
    }
  }
  return { attributes, indices };
}

/** A point of the unit sphere. Points on its seam and at its poles are equal to the last bit. */
export function onBall(u, v) {
  const ring = v === 0 || v === 1 ? 0 : Math.sin(Math.PI * v);
  const turn = 2 * Math.PI * (u % 1);
  return [ring * Math.sin(turn), -Math.cos(Math.PI * v), ring * Math.cos(turn)];
}

/** One mesh for each list of primitives, shown by the given nodes or else once. */
export async function modelOf(meshes, nodes = meshes.map((_, mesh) => ({ mesh }))) {
  const builder = new AssetBuilder();
  for (const primitives of meshes) builder.addMesh({ primitives });
  for (const node of nodes) builder.addNode(node);
  return builder.build();
}
