// Turns a distance in the scene into a grid for each mesh.
import { rigOf } from '../../../animation/rig.js';
import { claimedVertexCount } from '../../../asset/decode-primitives.js';
import { entry } from '../../../asset/parts.js';
import type { Draft } from '../../../edit/draft.js';
import type { Gltf } from '../../../gltf/types.js';
import { Component, FULL_SCALE, Mode } from '../../../native/geometry.js';
import { type Bounds, joinBounds, type Vector3 } from '../../../native/measure.js';
import type { Shares } from '../../../native/round.js';
import type { SkinPoses } from '../../../native/survey.js';
import {
  DEFAULT_ERROR,
  ERROR_PER_STEP,
  MOTION_PER_REST,
  PART_ERROR,
  powerOfTwoBelow,
  ROUNDED_BITS,
  Share,
  WEIGHT_NOISE,
} from '../../../precision/bounds.js';
import { withDigits } from '../../../precision/digits.js';
import { magnitudeOf, stretchOf } from '../../../precision/matrices.js';
import { Motion } from '../../../precision/motion.js';
import { type Group, groupMeshes } from '../../../precision/seams.js';
import { commonStep, type MeshSurvey, surveyMeshes } from '../../../precision/survey.js';
import { findUses, type MeshUse } from '../../../precision/uses.js';
import { pause, shouldPause } from '../../../tasks.js';
import type { Carriers } from './carriers.js';
import { shortenTransforms } from './short-transforms.js';

/** What stores the rounded values. */
export type Storage = 'meshopt' | 'draco' | 'plain';

export interface Goal {
  storage: Storage;
  /** How far a drawn point may move at rest, as a share of the scene's size. */
  error: number;
  /** For positions that lie on a grid through the origin already, and must stay there. */
  positionStep?: number;
  /** Whether the transforms of nodes are rounded too. */
  shortensTransforms?: boolean;
}

export interface MeshPlan {
  /** Of the grid for positions; 0 leaves them as they are. */
  step: number;
  /** If positions become 16-bit integers: the point that 0 stands for. Floats lie on a grid through the origin. */
  origin?: Vector3;
  weights: Shares;
  /** Whether normals and colours need more than 8 bits. */
  isFine: boolean;
}

export interface ScenePlan {
  /** By mesh. */
  meshes: MeshPlan[];
  uses: MeshUse[];
  size: number;
}

const BYTES: Shares = { total: 255, componentType: Component.UINT8 };
const SHORTS: Shares = { total: 65_535, componentType: Component.UINT16 };
const floats = (total: number): Shares => ({ total, componentType: Component.FLOAT32 });

/** From the smallest to the most exact. */
const WEIGHT_FORMS: Readonly<Record<Storage, readonly Shares[]>> = {
  meshopt: [BYTES, floats(2 ** 10), floats(2 ** 12), SHORTS],
  draco: [BYTES, floats(2 ** ROUNDED_BITS.weight - 1), SHORTS],
  plain: [BYTES, SHORTS],
};

/** Positions that already lie on a grid stay there unless it is finer than this share of what they need. */
const FINEST_KEPT = 0.45;
/** An error this many times below the default asks for finer normals and colours too, and so does such a scale. */
const FINE_FROM = 4;
/** meshopt's floats need a step that is a power of two, which costs so many vertices as much as a node's transform. */
const VERTICES_PER_TRANSFORM = 200;

export async function planScene(draft: Draft, goal: Goal, carriers: Carriers): Promise<ScenePlan> {
  const { asset, signal } = draft;
  const { gltf } = asset;
  const rig = rigOf(asset);
  const uses = await findUses(rig, true, signal);
  const isMorphed = gltf.meshes?.some(({ primitives }) => primitives.some(({ targets }) => targets)) ?? false;
  const bends = isMorphed || uses.some(({ skins }) => skins.length > 0);
  const motion = await Motion.of(rig, bends ? 'poses' : 'scales', signal);
  const forms = WEIGHT_FORMS[goal.storage];
  const totals = Uint32Array.from(forms, ({ total }) => total);
  const posesOf = (skin: number): Promise<SkinPoses> => motion.posesOf(skin, totals);
  const { meshes: surveys, size, drawn, borders } = await surveyMeshes(asset, uses, posesOf, signal);

  const meshes = new Array<MeshPlan>(uses.length);
  let bound = goal.error * size;
  if (drawn && goal.shortensTransforms)
    bound -= await shortenTransforms(draft, drawn, Share.TRANSFORMS * bound);
  for (const group of await groupMeshes(draft.asset.parts, uses, borders, signal)) {
    // Weights too are rounded alike where meshes meet.
    const finest = group.meshes.reduce((most, mesh) => Math.max(most, weightFormOf(surveys[mesh], bound)), 0);
    for (const mesh of group.meshes) {
      if (shouldPause(4)) await pause(signal);
      const { weightErrors } = surveys[mesh];
      const form = weightErrors[0]?.weight > WEIGHT_NOISE ? finest : 0;
      const bounds = { atRest: bound - (weightErrors[form]?.atRest ?? 0), inMotion: MOTION_PER_REST * bound };
      meshes[mesh] = {
        step: await widestStep(surveys[mesh], uses[mesh], motion, bounds),
        weights: forms[form],
        isFine: uses[mesh].unevenness > FINE_FROM || goal.error * FINE_FROM <= DEFAULT_ERROR,
      };
    }
    const wantsIntegers =
      (group.mappings.size > 0 || integersPay(gltf, group, uses, goal.storage)) &&
      group.meshes.every((mesh) => surveys[mesh].isFinite && carriers.canCarry(mesh, uses[mesh]));
    new GroupGrid(group, surveys, meshes, goal).settle(wantsIntegers);
  }
  return { meshes, uses, size };
}

/** Whether integers save more than their transforms take. Only they can follow a grid that misses the origin. */
function integersPay(gltf: Gltf, { meshes }: Group, uses: readonly MeshUse[], storage: Storage): boolean {
  if (storage === 'plain') return true;
  // Programs bind a mesh to other skeletons, whose bind matrices would lack the transform.
  if (meshes.some((mesh) => uses[mesh].skins.length > 0)) return false;
  const primitives = meshes.flatMap((mesh) => entry(gltf.meshes, mesh).primitives);
  // Draco leaves points, lines and morph targets uncompressed.
  if (storage === 'draco')
    return primitives.some(({ mode = Mode.TRIANGLES, targets }) => targets || mode < Mode.TRIANGLES);
  const vertices = primitives.reduce((sum, primitive) => sum + claimedVertexCount(gltf, primitive), 0);
  return vertices >= VERTICES_PER_TRANSFORM * meshes.reduce((sum, mesh) => sum + uses[mesh].nodes.length, 0);
}

/** The form that changes nothing, or else the first that is exact enough. The last is too exact to tell. */
function weightFormOf({ weightErrors: errors }: MeshSurvey, bound: number): number {
  const unchanged = errors.findIndex(({ weight }) => weight <= WEIGHT_NOISE);
  const enough = errors.findIndex(
    ({ atRest, inMotion }) =>
      atRest <= Share.WEIGHTS_AT_REST * bound &&
      inMotion <= Share.WEIGHTS_IN_MOTION * MOTION_PER_REST * bound,
  );
  if (unchanged >= 0 && unchanged < errors.length - 1) return unchanged;
  return enough >= 0 ? enough : Math.max(errors.length - 1, 0);
}

async function widestStep(
  { jointBoxes, targetReaches, smallestPart }: MeshSurvey,
  use: MeshUse,
  motion: Motion,
  { atRest, inMotion }: { atRest: number; inMotion: number },
): Promise<number> {
  const stretch = await motion.stretchOf(use, [...jointBoxes.keys()]);
  const isMorphed = targetReaches.length > 0;
  const morphing = isMorphed ? motion.morphingOf(use) : { atRest: 0, inMotion: 0 };
  const share = isMorphed ? Share.MORPHED_VERTICES_IN_MOTION : Share.VERTICES_IN_MOTION;
  const error = Math.min(
    atRest / ((stretch.atRest || stretch.inMotion || 1) * (1 + morphing.atRest)),
    (share * inMotion) / (stretch.inMotion * (1 + morphing.inMotion)),
    PART_ERROR * smallestPart,
  );
  return error > 0 ? error / ERROR_PER_STEP : 0;
}

/** Puts the plans of a group's meshes, each of which has the widest step that it can bear, on one grid. */
class GroupGrid {
  /** Of the meshes that lie in the group's own space. */
  #box: Bounds | null = null;
  #widest = Infinity;
  #known = { step: 0, binaryStep: 0 };

  constructor(
    private readonly group: Group,
    private readonly surveys: readonly MeshSurvey[],
    private readonly plans: readonly MeshPlan[],
    private readonly goal: Goal,
  ) {
    let isKnown = group.mappings.size === 0;
    for (const mesh of group.meshes) {
      const { box, step, binaryStep, targetReaches } = surveys[mesh];
      this.#widest = Math.min(this.#widest, plans[mesh].step / this.#scaleOf(mesh));
      if (!group.mappings.has(mesh)) this.#box = joinBounds(this.#box, box);
      this.#known.step = commonStep(step, this.#known.step);
      this.#known.binaryStep = commonStep(binaryStep, this.#known.binaryStep);
      isKnown &&= targetReaches.length === 0;
    }
    if (!isKnown) this.#known = { step: 0, binaryStep: 0 };
  }

  settle(wantsIntegers: boolean): void {
    const { meshes } = this.group;
    const isUsable = this.#box !== null && (this.goal.positionStep ?? Math.fround(this.#widest)) > 1e-30;
    const step = isUsable ? this.#stepFor(true) : 0;
    const origins =
      isUsable && wantsIntegers ? meshes.map((mesh) => this.#originOf(mesh, step)) : [undefined];
    const hasIntegers = origins.every(Boolean);
    const chosen = hasIntegers || !isUsable ? step : this.#stepFor(false);
    for (const [at, mesh] of meshes.entries()) {
      const scaled = chosen * this.#scaleOf(mesh);
      const keepsForm = hasIntegers || scaled === chosen;
      this.plans[mesh].step = keepsForm ? scaled : powerOfTwoBelow(scaled);
      this.plans[mesh].origin = hasIntegers ? origins[at] : undefined;
    }
  }

  #scaleOf(mesh: number): number {
    const mapping = this.group.mappings.get(mesh);
    return mapping ? stretchOf(mapping) : 1;
  }

  /** Steps come from a short list, so that rounding again finds the same. */
  #stepFor(integers: boolean): number {
    if (this.goal.positionStep !== undefined) return this.goal.positionStep;
    const widest = this.#widest;
    const isBinary = !integers && this.goal.storage !== 'draco';
    const known = isBinary ? this.#known.binaryStep : this.#known.step;
    if (known >= FINEST_KEPT * widest) return known;
    // Two digits, as it is written in a node.
    const decimal = 10 ** (Math.floor(Math.log10(widest)) - 1);
    if (integers) return Number((Math.floor(widest / decimal) * decimal).toPrecision(2));
    // Four bits, if the multiples then fit a float exactly.
    const binary = powerOfTwoBelow(widest);
    const isNear = magnitudeOf(this.#box as Bounds) < widest * 2 ** 18;
    return isBinary || !isNear ? binary : (Math.floor((8 * widest) / binary) * binary) / 8;
  }

  /** A point of the grid from which 16 bits reach all of the mesh; undefined if there is none. */
  #originOf(mesh: number, groupStep: number): Vector3 | undefined {
    const mapping = this.group.mappings.get(mesh);
    const box = mapping ? this.surveys[mesh].box : this.#box;
    if (box === null) return undefined;
    const step = groupStep * this.#scaleOf(mesh);
    const reaches = (origin: number, axis: number): boolean =>
      Math.max(origin - box.min[axis], box.max[axis] - origin) / step <= FULL_SCALE[Component.INT16];
    const origin = box.min.map((low, axis) => {
      const anchor = mapping?.[12 + axis] ?? 0;
      if (reaches(anchor, axis)) return anchor;
      const steps = Math.round(((low + box.max[axis]) / 2 - anchor) / step);
      return withDigits(anchor + steps * step, 15);
    });
    return origin.every(reaches) ? (origin as Vector3) : undefined;
  }
}
