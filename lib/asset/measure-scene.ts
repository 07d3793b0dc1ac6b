// Triangles, vertices, bounds and area of a scene: measured from decoded data, or estimated from the JSON.

import type { CallOptions } from '../context.js';
import { isSplats } from '../gltf/extensions/splats.js';
import type { Gltf, GltfPrimitive } from '../gltf/types.js';
import { MiB } from '../limits.js';
import { AccessorData, FULL_SCALE, Mode, type PrimitiveMode } from '../native/geometry.js';
import { type Bounds, joinBounds, type MeasureItem, type Measurement, measure } from '../native/measure.js';
import { forEachWithPauses, pause, shouldPause } from '../tasks.js';
import type { Asset } from './asset.js';
import { sizeOfPrimitive } from './decode-primitives.js';
import { Decoding } from './decoding.js';
import { eachPrimitive, entry, type PrimitiveRef, primitiveAt } from './parts.js';
import { canReadInParts, IN_PARTS_FROM_BYTES, positionParts } from './position-parts.js';
import type { Primitive } from './primitive.js';
import { streamPrimitives } from './primitive-stream.js';
import { countInstances, MATRIX_LENGTH, placeMeshes, type SceneOptions } from './scene.js';

export interface SceneFigures extends Measurement {
  vertices: number;
}

const POSITIONS_ONLY = { toFloat: false, attributes: ['POSITION'], targets: false, together: true } as const;
const READ_AHEAD_BYTES = 48 * MiB;
const HELD_BYTES = 2 * MiB;
// With more in hand, V8 moves them to its old heap, where they pile up until a long collection.
const HELD_PRIMITIVES = 128;

/** Small items are measured many to a job. Only they decide where a job ends, as the sum of areas depends on it. */
class Totals {
  readonly figures: SceneFigures = { triangles: 0, vertices: 0, bounds: null, area: 0 };
  readonly waiting: MeasureItem[] = [];
  #bytes = 0;

  constructor(readonly signal: AbortSignal) {}

  /** Returns whether it is time to `flush`. */
  add(item: MeasureItem): boolean {
    this.#bytes += item.positions.array.byteLength + (item.indices?.array.byteLength ?? 0);
    return this.waiting.push(item) === HELD_PRIMITIVES || this.#bytes >= HELD_BYTES;
  }

  async flush(): Promise<void> {
    this.#bytes = 0;
    const { triangles, bounds, area } = await measure(this.waiting.splice(0), this.signal);
    this.figures.triangles += triangles;
    this.figures.area += area;
    this.figures.bounds = joinBounds(this.figures.bounds, bounds);
  }
}

export async function measureScene(
  asset: Asset,
  options: SceneOptions & CallOptions,
  signal: AbortSignal,
): Promise<SceneFigures> {
  const { gltf } = asset;
  const matricesOf: Float64Array[] = new Array(gltf.meshes?.length ?? 0);
  await forEachWithPauses(await placeMeshes(asset, options, signal), signal, ({ mesh, matrices }) => {
    matricesOf[mesh] = matrices;
  });
  const whole: PrimitiveRef[] = [];
  const inParts: PrimitiveRef[] = [];
  await eachPrimitive(gltf, signal, (primitive, ref) => {
    if (matricesOf[ref.mesh] === undefined || primitive.attributes.POSITION === undefined) return;
    const isLarge = sizeOfPrimitive(gltf, primitive, POSITIONS_ONLY).bytes >= IN_PARTS_FROM_BYTES;
    (isLarge && canReadInParts(primitive) ? inParts : whole).push(ref);
  });

  const totals = new Totals(signal);
  const report = (done: number): void =>
    options.onProgress?.({ stage: 'decode', done, total: whole.length + inParts.length });
  let done = 0;
  const decoding = new Decoding(asset.parts, signal);
  const wanted = {
    ...POSITIONS_ONLY,
    refs: whole,
    readAheadBytes: READ_AHEAD_BYTES,
    batchAccessors: 2 * HELD_PRIMITIVES,
  };
  // Whole batches, since their primitives can only be released together.
  const held: Primitive[] = [];
  const release = (): void => {
    for (const primitive of held.splice(0)) primitive.release();
  };
  for await (const batch of streamPrimitives(decoding, wanted)) {
    for (const { mesh, mode, attributes, indices } of batch.reverse()) {
      if (attributes.POSITION === undefined) continue;
      totals.figures.vertices += (attributes.POSITION.count * matricesOf[mesh].length) / MATRIX_LENGTH;
      if (totals.add({ mode, positions: attributes.POSITION, indices, matrices: matricesOf[mesh] }))
        await totals.flush().then(release);
    }
    done += batch.length;
    held.push(...batch.splice(0));
    if (totals.waiting.length === 0) release();
    report(done);
  }
  await totals.flush().then(release);

  for (const ref of inParts) {
    const primitive = primitiveAt(gltf, ref);
    const matrices = matricesOf[ref.mesh];
    for await (const { share, ...part } of positionParts(decoding, primitive)) {
      totals.add({ ...part, matrices });
      await totals.flush();
      report(done + share);
    }
    totals.figures.vertices +=
      (entry(gltf.accessors, primitive.attributes.POSITION).count * matrices.length) / MATRIX_LENGTH;
    done++;
  }
  return totals.figures;
}

/** Reads no buffer. The bounds enclose the accessors' `min` and `max`, and are null where those do not suffice. */
export async function estimateScene(
  asset: Asset,
  options: SceneOptions,
  signal: AbortSignal,
): Promise<Omit<SceneFigures, 'area'>> {
  const figures = await countScene(asset, options, signal);
  const isInstanced = asset.gltf.nodes?.some(({ extensions }) => extensions?.EXT_mesh_gpu_instancing);
  return { ...figures, bounds: isInstanced ? null : await estimateBounds(asset, options, signal) };
}

/** As the document claims. */
export async function countScene(
  asset: Asset,
  options: SceneOptions,
  signal: AbortSignal,
): Promise<Pick<SceneFigures, 'triangles' | 'vertices'>> {
  const { gltf } = asset;
  const figures = { triangles: 0, vertices: 0 };
  const instances = await countInstances(asset, options, signal);
  await eachPrimitive(gltf, signal, ({ attributes, indices, mode = Mode.TRIANGLES }, { mesh }) => {
    if (attributes.POSITION === undefined) return;
    figures.vertices += instances[mesh] * entry(gltf.accessors, attributes.POSITION).count;
    figures.triangles +=
      instances[mesh] * trianglesOf(mode, entry(gltf.accessors, indices ?? attributes.POSITION).count);
  });
  return figures;
}

/** In the scene, each instance counted. Nothing if the document has none. */
export async function countSplats(
  asset: Asset,
  options: SceneOptions,
  signal: AbortSignal,
): Promise<{ splats?: number }> {
  const { gltf } = asset;
  if (!gltf.meshes?.some(({ primitives }) => primitives.some(isSplats))) return {};
  let splats = 0;
  for (const [mesh, instances] of (await countInstances(asset, options, signal)).entries()) {
    for (const { attributes, indices } of entry(gltf.meshes, mesh).primitives.filter(isSplats)) {
      if (shouldPause(1)) await pause(signal);
      splats += instances * (gltf.accessors?.[indices ?? attributes.POSITION]?.count ?? 0);
    }
  }
  return { splats };
}

function trianglesOf(mode: PrimitiveMode, corners: number): number {
  if (mode === Mode.TRIANGLES) return Math.floor(corners / 3);
  return mode > Mode.TRIANGLES ? Math.max(corners - 2, 0) : 0;
}

async function estimateBounds(
  asset: Asset,
  options: SceneOptions,
  signal: AbortSignal,
): Promise<Bounds | null> {
  const totals = new Totals(signal);
  for (const { mesh, matrices } of await placeMeshes(asset, options, signal)) {
    for (const primitive of entry(asset.gltf.meshes, mesh).primitives) {
      if (primitive.attributes.POSITION === undefined) continue;
      const positions = boxCorners(asset.gltf, primitive);
      if (positions === undefined) return null;
      if (totals.add({ mode: Mode.POINTS, positions, matrices })) await totals.flush();
    }
  }
  await totals.flush();
  return totals.figures.bounds;
}

function boxCorners(gltf: Gltf, { attributes }: GltfPrimitive): AccessorData | undefined {
  const { min, max, normalized, componentType } = entry(gltf.accessors, attributes.POSITION);
  if (min?.length !== 3 || max?.length !== 3) return undefined;
  const scale = normalized ? FULL_SCALE[componentType] : 1;
  const corners = new Float32Array(8 * 3);
  for (let corner = 0; corner < 8; corner++) {
    for (let axis = 0; axis < 3; axis++)
      corners[corner * 3 + axis] = ((corner >> axis) & 1 ? max : min)[axis] / scale;
  }
  return new AccessorData(corners, 'VEC3');
}
