// The box that holds a scene throughout an animation. Geometry is decoded once, and posed for each frame.
import { mat4 } from 'gl-matrix';
import { entry, type PrimitiveRef, pointerTo } from '../asset/parts.js';
import type { Primitive } from '../asset/primitive.js';
import { MATRIX_LENGTH, type Placement, placeMeshes } from '../asset/scene.js';
import { locate } from '../errors.js';
import { MiB } from '../limits.js';
import { type DeformedInstance, deformedBounds, type JointPalette } from '../native/deform.js';
import { type Attributes, byteLengthOf, type Geometry, Mode } from '../native/geometry.js';
import { type Bounds, joinBounds, type MeasureItem, measure } from '../native/measure.js';
import { pause, shouldPause } from '../tasks.js';
import { boundsTimes } from './bounds-times.js';
import type { Clip } from './clip.js';
import type { Pose } from './pose.js';
import { matrixAt } from './rig.js';
import { paletteOf, skinsOfNodes } from './skinning.js';

// Decoded primitives that are posed together.
const HELD_BYTES = 32 * MiB;
const HELD_PRIMITIVES = 4096;

// Instances wait, over several frames, for a job that is worth its crossing; up to this many matrices in all.
const WAITING_MATRICES = 32_768;
const INSTANCES_PER_JOB = 256;

/** What decides the bounds of a primitive. */
interface Shape {
  ref: PrimitiveRef;
  geometry: Geometry;
  placement: Placement;
  isMeasuredAtRest: boolean;
  waiting: DeformedInstance[];
}

/** One pose, with the palettes that have been worked out for it. */
interface Frame {
  pose: Pose;
  palettes: Map<number, JointPalette>;
}

export async function animatedBounds(
  clip: Clip,
  fps: number,
  scene: number | undefined,
  signal: AbortSignal,
): Promise<Bounds | null> {
  const { asset } = clip.rig;
  // With no transforms, what is left are the matrices of GPU instances.
  const placements = await placeMeshes(asset, { scene, transformOf: () => ({}) }, signal);
  const times = await boundsTimes(clip, fps, placements, signal);
  const sweep = new Sweep(clip, await skinsOfNodes(asset, signal), signal);

  let next = 0;
  for await (const group of inGroups(
    asset.primitives({ meshes: placements.map(({ mesh }) => mesh), signal }),
  )) {
    const shapes: Shape[] = [];
    for (const primitive of group) {
      if (shouldPause(1)) await pause(signal);
      while (placements[next].mesh !== primitive.mesh) next++;
      if (primitive.attributes.POSITION) shapes.push(shapeOf(primitive, placements[next]));
    }
    for (const time of times) await sweep.add(shapes, await clip.poseAt(time, signal));
    await sweep.flush();
    for (const primitive of group) primitive.release();
  }
  return sweep.bounds;
}

async function* inGroups(primitives: AsyncIterable<Primitive>): AsyncGenerator<Primitive[]> {
  let group: Primitive[] = [];
  let bytes = 0;
  for await (const primitive of primitives) {
    bytes += byteLengthOf(primitive);
    if (group.push(primitive) < HELD_PRIMITIVES && bytes < HELD_BYTES) continue;
    yield group;
    group = [];
    bytes = 0;
  }
  if (group.length > 0) yield group;
}

/** As points, since neither winding nor area matters. */
function shapeOf(primitive: Primitive, placement: Placement): Shape {
  const { attributes, indices, targets } = primitive;
  const pick = (set: Attributes): Attributes =>
    Object.fromEntries(Object.entries(set).filter(([name]) => /^(POSITION$|JOINTS_|WEIGHTS_)/.test(name)));
  const geometry = { mode: Mode.POINTS, indices, attributes: pick(attributes), targets: targets.map(pick) };
  return { ref: primitive, geometry, placement, isMeasuredAtRest: false, waiting: [] };
}

class Sweep {
  /** Complete after `flush`. */
  bounds: Bounds | null = null;
  readonly #rigid: MeasureItem[] = [];
  readonly #deformed = new Set<Shape>();
  #waitingMatrices = 0;

  constructor(
    readonly clip: Clip,
    readonly skins: Int32Array,
    readonly signal: AbortSignal,
  ) {}

  /** Leaves out what stands still and has been measured. */
  async add(shapes: readonly Shape[], pose: Pose): Promise<void> {
    const frame: Frame = { pose, palettes: new Map() };
    const moving = new Uint8Array(this.skins.length);
    for (const node of pose.changedNodes) moving[node] = 1;
    for (const shape of shapes) {
      const { nodes } = shape.placement;
      if (shouldPause(1 + nodes.length)) await pause(this.signal);
      const isAtRest = !nodes.some((node) => moving[node] || this.skins[node] >= 0);
      if (!isAtRest || !shape.isMeasuredAtRest) await this.#place(shape, frame);
      shape.isMeasuredAtRest ||= isAtRest;
    }
  }

  async flush(): Promise<void> {
    this.#waitingMatrices = 0;
    this.bounds = joinBounds(this.bounds, (await measure(this.#rigid.splice(0), this.signal)).bounds);
    for (const shape of this.#deformed) await this.#measureDeformed(shape);
  }

  async #place(shape: Shape, frame: Frame): Promise<void> {
    const { mesh, nodes, matrices } = shape.placement;
    const { meshes } = this.clip.rig.asset.gltf;
    const rigid = new Float64Array(matrices.length);
    let filled = 0;
    for (const [instance, node] of nodes.entries()) {
      if (shouldPause(1)) await pause(this.signal);
      const skin = this.skins[node] ?? -1;
      const matrix = matrixAt(matrices, instance).slice();
      if (node >= 0 && skin < 0) mat4.multiply(matrix, frame.pose.worldMatrix(node), matrix);
      const weights = node >= 0 ? frame.pose.weights(node) : (entry(meshes, mesh).weights ?? []);
      this.#waitingMatrices += 1 + weights.length / MATRIX_LENGTH;
      if (skin >= 0 || weights.some(Boolean)) {
        this.#deformed.add(shape);
        shape.waiting.push({
          matrix,
          weights,
          skin: skin < 0 ? undefined : await this.#palette(frame, skin),
        });
        if (shape.waiting.length === INSTANCES_PER_JOB) await this.#measureDeformed(shape);
      } else {
        rigid.set(matrix, filled);
        filled += MATRIX_LENGTH;
      }
    }
    const { mode, attributes, indices } = shape.geometry;
    if (filled > 0)
      this.#rigid.push({
        mode,
        positions: attributes.POSITION,
        indices,
        matrices: rigid.subarray(0, filled),
      });
    if (this.#waitingMatrices >= WAITING_MATRICES) await this.flush();
  }

  async #palette({ pose, palettes }: Frame, skin: number): Promise<JointPalette> {
    const known = palettes.get(skin);
    if (known) return known;
    const palette = await paletteOf(pose, skin, this.signal);
    palettes.set(skin, palette);
    this.#waitingMatrices += palette.matrices.length / MATRIX_LENGTH;
    return palette;
  }

  async #measureDeformed(shape: Shape): Promise<void> {
    this.#deformed.delete(shape);
    try {
      this.bounds = joinBounds(
        this.bounds,
        await deformedBounds(shape.geometry, shape.waiting.splice(0), this.signal),
      );
    } catch (error) {
      throw locate(error, { pointer: pointerTo(shape.ref) });
    }
  }
}
