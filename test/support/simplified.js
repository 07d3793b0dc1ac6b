// For the tests of simplification.
import { steps } from '../../lib/index.js';
import { primitivesOf } from './scenes.js';
import { modelOf, surfaceOf } from './surfaces.js';

export const arraysOf = (set) =>
  Object.fromEntries(Object.entries(set).map(([name, { array }]) => [name, array]));

export async function simplified(meshes, options = {}, nodes = undefined) {
  const asset = await steps.simplify(await modelOf(meshes, nodes), { ratio: 0.25, ...options });
  const primitives = (await primitivesOf(asset)).map(({ attributes, indices, targets }) => ({
    attributes: arraysOf(attributes),
    indices: indices?.array,
    targets: targets.map(arraysOf),
  }));
  return { asset, primitives, light: primitives[0] };
}

export const shape = ({ attributes, indices }, move = (positions) => positions) =>
  surfaceOf(move(attributes.POSITION), indices);
export const shareOf = (light, source) => light.indices.length / source.indices.length;
export const mean = (values) => values.reduce((a, b) => a + b) / values.length;
export const hills = (u, v) => [u, v, 0.08 * Math.sin(5 * u) * Math.cos(4 * v)];
