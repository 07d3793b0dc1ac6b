// The box that holds a scene throughout an animation. Geometry is decoded once, and posed for each frame.
import { mat4 } from 'gl-matrix';
import { entry, type PrimitiveRef, pointerTo } from '../asset/parts.js';
import type { Primitive } from '../asset/primitive.js';
import { MATRIX_LENGTH, type Placement, placeMeshes } from '../asset/scene.js';
import { locate } from '../errors.js';
import { MiB } from '../limits.js';
import { type Deformation, deformGeometry, type JointPalette } from '../native/deform.js';
import { type Attributes, byteLengthOf, type Geometry, Mode } from '../native/geometry.js';
import { releaseReplaced } from '../native/marshal-geometry.js';
import { type Bounds, joinBounds, type MeasureItem, measure } from '../native/measure.js';
import { Pacer, pause } from '../tasks.js';
import { boundsTimes } from './bounds-times.js';
import type { Clip } from './clip.js';
import type { Pose } from './pose.js';
import { matrixAt } from './rig.js';
import { paletteOf, skinsOfNodes } from './skinning.js';

// Of decoded primitives, and again of the posed copies of one frame.
const HELD_BYTES = 32 * MiB;
const HELD_PRIMITIVES = 4096;
const HELD_COPIES = 64;

const pacer = new Pacer();

/** What decides the bounds of a primitive. */
interface Shape {
  ref: PrimitiveRef;
  geometry: Geometry;
  placement: Placement;
  isMeasuredAtRest: boolean;
}

/** A deformed instance. */
interface Copy {
  shape: Shape;
  deformation: Deformation;
  matrix: Float64Array;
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
  const skins = await skinsOfNodes(asset, signal);

  let bounds: Bounds | null = null;
  let next = 0;
  for await (const group of inGroups(
    asset.primitives({ meshes: placements.map(({ mesh }) => mesh), signal }),
  )) {
    const shapes: Shape[] = [];
    for (const primitive of group) {
      if (pacer.due()) await pause(signal);
      while (placements[next].mesh !== primitive.mesh) next++;
      if (primitive.attributes.POSITION) shapes.push(shapeOf(primitive, placements[next]));
    }
    for (const time of times) {
      const frame = new Frame(clip, await clip.poseAt(time, signal), skins, signal);
      bounds = joinBounds(bounds, await frame.measure(shapes));
    }
    for (const primitive of group) primitive.release();
  }
  return bounds;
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
  return { ref: primitive, geometry, placement, isMeasuredAtRest: false };
}

function itemOf({ mode, attributes, indices }: Geometry, matrices: Float64Array): MeasureItem {
  return { mode, positions: attributes.POSITION, indices, matrices };
}

class Frame {
  readonly #palettes = new Map<number, JointPalette>();
  readonly #rigid: MeasureItem[] = [];
  readonly #copies: Copy[] = [];
  #copiedBytes = 0;
  #bounds: Bounds | null = null;

  constructor(
    readonly clip: Clip,
    readonly pose: Pose,
    readonly skins: Int32Array,
    readonly signal: AbortSignal,
  ) {}

  /** Leaves out what stands still and has been measured. */
  async measure(shapes: readonly Shape[]): Promise<Bounds | null> {
    const moving = new Uint8Array(this.skins.length);
    for (const node of this.pose.changedNodes) moving[node] = 1;
    for (const shape of shapes) {
      const { nodes } = shape.placement;
      pacer.add(nodes.length);
      if (pacer.due()) await pause(this.signal);
      const isAtRest = !nodes.some((node) => moving[node] || this.skins[node] >= 0);
      if (!isAtRest || !shape.isMeasuredAtRest) await this.#place(shape);
      shape.isMeasuredAtRest ||= isAtRest;
    }
    await this.#flush();
    return this.#bounds;
  }

  async #place(shape: Shape): Promise<void> {
    const { mesh, nodes, matrices } = shape.placement;
    const rigid = new Float64Array(matrices.length);
    let filled = 0;
    for (const [instance, node] of nodes.entries()) {
      if (pacer.due()) await pause(this.signal);
      const skin = this.skins[node] ?? -1;
      const matrix = matrixAt(matrices, instance).slice();
      if (node >= 0 && skin < 0) mat4.multiply(matrix, this.pose.worldMatrix(node), matrix);
      const weights =
        node >= 0 ? this.pose.weights(node) : (entry(this.clip.rig.asset.gltf.meshes, mesh).weights ?? []);
      if (skin < 0 && !weights.some(Boolean)) {
        rigid.set(matrix, filled);
        filled += MATRIX_LENGTH;
        continue;
      }
      this.#copies.push({ shape, matrix, deformation: { weights, skin: await this.#palette(skin) } });
      this.#copiedBytes += shape.geometry.attributes.POSITION.array.length * Float32Array.BYTES_PER_ELEMENT;
      if (this.#copies.length >= HELD_COPIES || this.#copiedBytes >= HELD_BYTES) await this.#flush();
    }
    if (filled > 0) this.#rigid.push(itemOf(shape.geometry, rigid.subarray(0, filled)));
    // Each primitive of a mesh with many instances would hold all their matrices.
    if (nodes.length > HELD_COPIES) await this.#flush();
  }

  async #palette(skin: number): Promise<JointPalette | undefined> {
    if (skin >= 0 && !this.#palettes.has(skin))
      this.#palettes.set(skin, await paletteOf(this.pose, skin, this.signal));
    return this.#palettes.get(skin);
  }

  async #flush(): Promise<void> {
    const copies = this.#copies.splice(0);
    this.#copiedBytes = 0;
    const deform = ({ shape, deformation }: Copy): Promise<Geometry> =>
      deformGeometry(shape.geometry, deformation, this.signal).catch((error: unknown) => {
        throw locate(error, { pointer: pointerTo(shape.ref) });
      });
    const posed = await Promise.all(copies.map(deform));
    const items = this.#rigid
      .splice(0)
      .concat(posed.map((geometry, i) => itemOf(geometry, copies[i].matrix)));
    this.#bounds = joinBounds(this.#bounds, (await measure(items, this.signal)).bounds);
    for (const [i, geometry] of posed.entries()) releaseReplaced(geometry, copies[i].shape.geometry);
  }
}
