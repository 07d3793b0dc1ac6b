// One pass over the positions, for all that the choice of grids depends on. An accessor's min and max may be wrong.
import type { Asset } from '../asset/asset.js';
import { Decoding } from '../asset/decoding.js';
import { streamPrimitives } from '../asset/primitive-stream.js';
import { MiB } from '../limits.js';
import { type Bounds, joinBounds, type Vector3 } from '../native/measure.js';
import {
  type Deformation,
  type PrimitiveSurvey,
  type SkinPoses,
  surveyPrimitives,
} from '../native/survey.js';
import { longestSide, sizeOf } from './matrices.js';
import { Borders } from './seams.js';
import type { MeshUse } from './uses.js';

/** Lengths are in the mesh's own space. */
export interface MeshSurvey extends Deformation {
  /** Null if it has no finite position. */
  box: Bounds | null;
  isFinite: boolean;
  /** As in Spread, of its positions. */
  step: number;
  binaryStep: number;
  /** The longest side of its smallest connected part, and of its smallest primitive. */
  smallestPart: number;
  smallestPrimitive: number;
}

export interface Survey {
  meshes: MeshSurvey[];
  /** The diagonal of the default scene's bounds at rest; if it shows nothing, that of the largest mesh. */
  size: number;
  drawn: Bounds | null;
  borders: Borders;
}

const READ_AHEAD_BYTES = 32 * MiB;

/** It goes by the stored data. With `posesOf`, skins and morph targets are surveyed too. */
export async function surveyMeshes(
  asset: Asset,
  uses: readonly MeshUse[],
  posesOf: ((skin: number) => Promise<SkinPoses>) | undefined,
  signal: AbortSignal,
): Promise<Survey> {
  const meshes = uses.map(emptySurvey);
  const borders = new Borders();
  let drawn: Bounds | null = null;
  let largest = 0;
  const near = Array.from(uses[0]?.matrices.subarray(12, 15) ?? [0, 0, 0]) as Vector3;
  const attributes = ['POSITION', ...(posesOf ? skinAttributesOf(asset) : [])];
  const options = {
    attributes,
    targets: posesOf !== undefined,
    readAheadBytes: READ_AHEAD_BYTES,
    stored: true,
    together: true,
  };
  for await (const stack of streamPrimitives(new Decoding(asset.parts, signal), options)) {
    const batch = stack.toReversed().filter((primitive) => primitive.attributes.POSITION);
    const items = [];
    for (const geometry of batch) {
      const { matrices, skins } = uses[geometry.mesh];
      items.push({ geometry, matrices, skin: skins.length > 0 ? await posesOf?.(skins[0]) : undefined });
    }
    for (const [item, found] of (await surveyPrimitives(items, near, signal)).entries()) {
      const { mesh } = batch[item];
      addPrimitive(meshes[mesh], found);
      if (uses.length > 1) borders.add(mesh, found.border);
      if (uses[mesh].isInDefaultScene) drawn = joinBounds(drawn, found.inScene);
      else largest = Math.max(largest, sizeOf(found.inScene));
    }
    for (const primitive of stack) primitive.release();
  }
  return { meshes, size: sizeOf(drawn) || largest, drawn, borders };
}

function skinAttributesOf({ gltf: { meshes = [], skins } }: Asset): Set<string> {
  const names = new Set<string>();
  for (const { primitives } of skins ? meshes : []) {
    for (const { attributes } of primitives) {
      for (const name in attributes) if (/^(JOINTS|WEIGHTS)_\d+$/.test(name)) names.add(name);
    }
  }
  return names;
}

// Shared by all meshes that are not deformed, and replaced before anything is added.
const NOT_DEFORMED: Deformation = { targetReaches: [], jointBoxes: new Map(), weightErrors: [] };

function emptySurvey(): MeshSurvey {
  const { targetReaches, jointBoxes, weightErrors } = NOT_DEFORMED;
  return {
    box: null,
    isFinite: true,
    step: 0,
    binaryStep: 0,
    smallestPart: Infinity,
    smallestPrimitive: Infinity,
    targetReaches,
    jointBoxes,
    weightErrors,
  };
}

/** Exact, as the remainder of two floats is. */
export function commonStep(a: number, b: number): number {
  return b === 0 ? a : commonStep(b, a % b);
}

function addPrimitive(mesh: MeshSurvey, { positions, smallestPart, deformation }: PrimitiveSurvey): void {
  const { min, max } = positions as unknown as Bounds;
  if (min.every(Number.isFinite)) mesh.box = joinBounds(mesh.box, { min, max });
  mesh.isFinite &&= positions.isFinite;
  mesh.step = commonStep(positions.step, mesh.step);
  mesh.binaryStep = commonStep(positions.binaryStep, mesh.binaryStep);
  mesh.smallestPrimitive = Math.min(mesh.smallestPrimitive, longestSide(positions) || Infinity);
  mesh.smallestPart = Math.min(mesh.smallestPart, mesh.smallestPrimitive, smallestPart);
  if (deformation === undefined) return;

  const { targetReaches, jointBoxes, weightErrors } = deformation;
  if (mesh.jointBoxes === NOT_DEFORMED.jointBoxes) Object.assign(mesh, structuredClone(NOT_DEFORMED));
  for (const [target, reach] of targetReaches.entries())
    mesh.targetReaches[target] = Math.max(mesh.targetReaches[target] ?? 0, reach);
  for (const [joint, box] of jointBoxes)
    mesh.jointBoxes.set(joint, joinBounds(mesh.jointBoxes.get(joint) ?? null, box) as Bounds);
  for (const [total, error] of weightErrors.entries()) {
    const known = mesh.weightErrors[total] ?? error;
    mesh.weightErrors[total] = {
      weight: Math.max(known.weight, error.weight),
      atRest: Math.max(known.atRest, error.atRest),
      inMotion: Math.max(known.inMotion, error.inMotion),
    };
  }
}
