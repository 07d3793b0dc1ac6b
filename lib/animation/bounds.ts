// The box that holds a scene throughout an animation. Geometry is decoded once, and posed for each frame.
import { mat4 } from 'gl-matrix';
import { claimedVertexCount } from '../asset/decode-primitives.js';
import { entry, pointerTo } from '../asset/parts.js';
import type { Primitive } from '../asset/primitive.js';
import { MATRIX_LENGTH, type Placement, placeMeshes } from '../asset/scene.js';
import { locate } from '../errors.js';
import { checkLimit, KiB, MiB } from '../limits.js';
import { deformGeometry, type JointPalette } from '../native/deform.js';
import { type Attributes, byteLengthOf, type Geometry, Mode } from '../native/geometry.js';
import { type Bounds, joinBounds, type MeasureItem, measure } from '../native/measure.js';
import { release } from '../native/memory.js';
import { Pacer, pause } from '../tasks.js';
import type { Clip } from './clip.js';
import { frameCount, frameTime } from './frames.js';
import { checkProportion } from './keyframes.js';
import type { Pose } from './pose.js';
import { matrixAt } from './rig.js';
import { paletteOf, skinsOfNodes } from './skinning.js';

const HELD_BYTES = 64 * MiB;
const HELD_PRIMITIVES = 4096;

// What the work on one frame weighs against the size of the file: for the frame itself, and for each thing in it.
const FRAME_BYTES = 2 * KiB;
const ITEM_BYTES = 64;

const pacer = new Pacer();

export async function animatedBounds(
  clip: Clip,
  fps: number,
  scene: number | undefined,
  signal: AbortSignal,
): Promise<Bounds | null> {
  const { asset } = clip.rig;
  // With no transforms, what is left are the matrices of GPU instances.
  const placements = await placeMeshes(asset, { scene, transformOf: () => ({}) }, signal);
  const byMesh = new Map<number, Placement>();
  const load = { items: (asset.gltf.nodes?.length ?? 0) + clip.size / 4, vertices: 0 };
  for (const { joints } of asset.gltf.skins ?? []) load.items += joints.length;
  for (const placement of placements) {
    byMesh.set(placement.mesh, placement);
    for (const primitive of entry(asset.gltf.meshes, placement.mesh).primitives) {
      if (pacer.due()) await pause(signal);
      const corners =
        primitive.indices === undefined ? 0 : entry(asset.gltf.accessors, primitive.indices).count;
      const targets = primitive.targets?.length ?? 0;
      load.items += placement.nodes.length * (1 + targets);
      load.vertices +=
        placement.nodes.length * (claimedVertexCount(asset.gltf, primitive) * (1 + targets) + corners / 3);
    }
  }
  const checkFrames = async (frames: number): Promise<void> => {
    const what = `vertices and triangles in ${frames} frames`;
    checkLimit(asset.parts.context.limits, 'maxSceneElements', Math.ceil(frames * load.vertices), what, {
      pointer: clip.pointer,
    });
    await checkProportion(asset, frames * (FRAME_BYTES + load.items * ITEM_BYTES), clip.pointer, signal);
  };
  await checkFrames(frameCount(clip, fps));
  const times = await sampleTimes(clip, fps, signal);
  await checkFrames(times.length);

  const sweep = new Sweep(clip, byMesh, await skinsOfNodes(asset, signal), signal);
  let group: Primitive[] = [];
  let bytes = 0;
  for await (const primitive of asset.primitives({ meshes: [...byMesh.keys()], signal })) {
    group.push(primitive);
    bytes += byteLengthOf(primitive);
    if (bytes < HELD_BYTES && group.length < HELD_PRIMITIVES) continue;
    await sweep.add(group, times);
    group = [];
    bytes = 0;
  }
  if (group.length > 0) await sweep.add(group, times);
  return sweep.bounds;
}

// Keyframes are where motion turns. Those that crowd into one such part of a frame count as one.
const PARTS_OF_FRAME = 4;

/** The frames, and the keyframes between them, in no order. */
async function sampleTimes(clip: Clip, fps: number, signal: AbortSignal): Promise<number[]> {
  const times = new Map<number, number>();
  const add = (time: number): void => {
    const part = Math.round((time - clip.start) * fps * PARTS_OF_FRAME);
    if (!times.has(part)) times.set(part, time);
  };
  for (const keys of new Set(clip.tracks.map((track) => track.times))) {
    for (const time of keys) {
      if (pacer.due()) await pause(signal);
      add(time);
    }
  }
  for (let frame = frameCount(clip, fps) - 1; frame >= 0; frame--) {
    if (pacer.due()) await pause(signal);
    add(frameTime(clip, fps, frame));
  }
  const all = Array.from(times.values());
  return all.includes(clip.end) ? all : all.concat(clip.end);
}

/** One pose, with what has been worked out for it. */
interface Frame {
  pose: Pose;
  palettes: Map<number, JointPalette>;
}

class Sweep {
  bounds: Bounds | null = null;

  constructor(
    readonly clip: Clip,
    readonly placements: ReadonlyMap<number, Placement>,
    readonly skins: Int32Array,
    readonly signal: AbortSignal,
  ) {}

  /** Releases the primitives. */
  async add(primitives: Primitive[], times: readonly number[]): Promise<void> {
    const shapes = primitives
      .filter(({ attributes }) => attributes.POSITION)
      .map((primitive) => ({ primitive, shape: shapeOf(primitive), seenAtRest: false }));
    for (const time of times) {
      const frame: Frame = { pose: await this.clip.poseAt(time, this.signal), palettes: new Map() };
      const changed = new Set(frame.pose.changedNodes);
      const rigid: MeasureItem[] = [];
      for (const held of shapes) {
        const placement = this.placements.get(held.primitive.mesh) as Placement;
        pacer.add(placement.nodes.length);
        if (pacer.due()) await pause(this.signal);
        const isAtRest = placement.nodes.every((node) => !changed.has(node) && !(this.skins[node] >= 0));
        if (isAtRest && held.seenAtRest) continue;
        held.seenAtRest ||= isAtRest;
        try {
          rigid.push(await this.#place(held.shape, placement, frame));
        } catch (error) {
          throw locate(error, { pointer: pointerTo(held.primitive) });
        }
      }
      await this.#measure(rigid);
    }
    for (const primitive of primitives) primitive.release();
  }

  /** Measures the instances that are deformed, and returns the others. */
  async #place(shape: Geometry, { mesh, nodes, matrices }: Placement, frame: Frame): Promise<MeasureItem> {
    const { pose } = frame;
    const rigid = new Float64Array(matrices.length);
    let count = 0;
    for (const [instance, node] of nodes.entries()) {
      if (pacer.due()) await pause(this.signal);
      const skin = this.skins[node] ?? -1;
      const matrix = matrixAt(rigid, count);
      matrix.set(matrixAt(matrices, instance));
      if (node >= 0 && skin < 0) mat4.multiply(matrix, pose.worldMatrix(node), matrix);
      const weights =
        node >= 0 ? pose.weights(node) : (entry(this.clip.rig.asset.gltf.meshes, mesh).weights ?? []);
      if (skin < 0 && !weights.some(Boolean)) {
        count++;
        continue;
      }
      const posed = await deformGeometry(
        shape,
        { weights, skin: await this.#palette(frame, skin) },
        this.signal,
      );
      await this.#measure([itemOf(posed, matrix.slice())]);
      if (posed.attributes.POSITION !== shape.attributes.POSITION) release(posed.attributes.POSITION.array);
    }
    return itemOf(shape, rigid.subarray(0, count * MATRIX_LENGTH));
  }

  async #palette({ pose, palettes }: Frame, skin: number): Promise<JointPalette | undefined> {
    if (skin >= 0 && !palettes.has(skin)) palettes.set(skin, await paletteOf(pose, skin, this.signal));
    return palettes.get(skin);
  }

  async #measure(items: MeasureItem[]): Promise<void> {
    const { bounds } = await measure(
      items.filter(({ matrices }) => matrices.length > 0),
      this.signal,
    );
    this.bounds = joinBounds(this.bounds, bounds);
  }
}

/** As points, since neither winding nor area matters. */
function shapeOf({ attributes, indices, targets }: Geometry): Geometry {
  const pick = (set: Attributes): Attributes =>
    Object.fromEntries(Object.entries(set).filter(([name]) => /^(POSITION$|JOINTS_|WEIGHTS_)/.test(name)));
  return { mode: Mode.POINTS, indices, attributes: pick(attributes), targets: targets.map(pick) };
}

function itemOf({ mode, attributes, indices }: Geometry, matrices: Float64Array): MeasureItem {
  return { mode, positions: attributes.POSITION, indices, matrices };
}
