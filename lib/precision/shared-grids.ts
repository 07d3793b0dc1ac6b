// For `draco` and `meshopt`, whose precision is a number of bits: the cube that those bits divide.

import { mat4 } from 'gl-matrix';
import { rigOf } from '../animation/rig.js';
import type { Asset } from '../asset/asset.js';
import { entry } from '../asset/parts.js';
import { type Bounds, joinBounds, type Vector3 } from '../native/measure.js';
import { forEachWithPauses } from '../tasks.js';
import { DEFAULT_BITS } from './bounds.js';
import { grownBox, longestSide, magnitudeOf, movedBox, stretchOf } from './matrices.js';
import { type Group, groupMeshes } from './seams.js';
import { type MeshSurvey, surveyMeshes } from './survey.js';
import { findUses } from './uses.js';

/** Around all primitives that must lie on one grid, in the space of one of their meshes. */
export interface Cube {
  origin: Vector3;
  side: number;
  /** How many times the side is longer than the smallest of those primitives. */
  span: number;
  /** Whether meshopt's default grid, which runs through the origin of each mesh, is one and the same in the scene. */
  coincides: boolean;
}

/** By default, no primitive is left with fewer bits than this for sharing a grid with larger ones. */
const LEAST_OWN_BITS = 8;

/** Of meshopt's step, a power of two which divides the length into 2^bits parts or more. */
export const exponentFor = (length: number, bits: number): number => Math.floor(Math.log2(length)) - bits;

/** For positions whose bits are not set. */
export function defaultBitsOf({ span }: Cube): number {
  return Math.max(DEFAULT_BITS.position, Math.ceil(Math.log2(span)) + LEAST_OWN_BITS);
}

/** Whether there is more than one primitive, without which `findCubes` has nothing to find. */
export function hasSeams({ gltf: { meshes = [] } }: Asset): boolean {
  return meshes.length > 1 || meshes[0]?.primitives.length > 1;
}

/** By mesh; undefined for a lone primitive that meets nothing. It needs `settleShapes`. */
export async function findCubes(asset: Asset, signal: AbortSignal): Promise<(Cube | undefined)[]> {
  const uses = await findUses(rigOf(asset), false, signal);
  const { meshes: surveys, borders } = await surveyMeshes(asset, uses, undefined, signal);
  const cubes = new Array<Cube | undefined>(uses.length);
  for (const { meshes, mappings } of await groupMeshes(asset.parts, uses, borders, signal)) {
    const isLone = meshes.length === 1 && entry(asset.gltf.meshes, meshes[0]).primitives.length === 1;
    const cube = isLone ? undefined : await cubeAround({ meshes, mappings }, surveys, signal);
    await forEachWithPauses(meshes, signal, (mesh) => {
      const mapping = mappings.get(mesh);
      cubes[mesh] = cube && mapping ? movedCube(cube, mapping) : cube;
    });
  }
  return cubes;
}

async function cubeAround(
  { meshes, mappings }: Group,
  surveys: readonly MeshSurvey[],
  signal: AbortSignal,
): Promise<Cube | undefined> {
  let all = null as Bounds | null;
  let smallest = Infinity;
  const inverse = new Float64Array(16);
  await forEachWithPauses(meshes, signal, (mesh) => {
    const { box, smallestPrimitive } = surveys[mesh];
    const mapping = mappings.get(mesh);
    const back = mapping && mat4.invert(inverse, mapping);
    all = joinBounds(all, box && back ? movedBox(box, back) : box);
    smallest = Math.min(smallest, smallestPrimitive * (back ? stretchOf(back) : 1));
  });
  if (all === null) return undefined;
  // Mapped positions differ in their last bits. So they need room, and the middle must not lie halfway between two
  // points of the grid, as it would with equal room on each side.
  const room = mappings.size > 0 ? magnitudeOf(all) * 2 ** -21 + longestSide(all) * 2 ** -16 : 0;
  const needed = longestSide(all) + 4.3 * room;
  const side = Math.fround(Math.fround(needed) < needed ? needed * (1 + 2 ** -23) : needed);
  const step = 2 ** exponentFor(side, DEFAULT_BITS.position);
  let coincides = true;
  await forEachWithPauses([...mappings.values()], signal, (mapping) => {
    coincides &&= keepsGrid(mapping, step);
  });
  return { origin: grownBox(all, room).min, side, span: side / smallest, coincides };
}

function keepsGrid(mapping: Float64Array, step: number): boolean {
  const scale = stretchOf(mapping);
  const isWhole = (value: number): boolean => Math.abs(value - Math.round(value)) < 1e-3;
  return (
    Number.isInteger(Math.log2(Math.fround(scale))) &&
    [12, 13, 14].every((at) => isWhole(mapping[at] / scale / step))
  );
}

function movedCube(cube: Cube, mapping: Float64Array): Cube {
  const { origin, side } = cube;
  const { min } = movedBox({ min: origin, max: origin.map((low) => low + side) as Vector3 }, mapping);
  return { ...cube, origin: min, side: side * stretchOf(mapping) };
}
