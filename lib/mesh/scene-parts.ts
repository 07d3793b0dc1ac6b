// Decoding the triangles that a scene shows, ready to be merged.

import type { Asset } from '../asset/asset.js';
import { claimedVertexCount } from '../asset/decode-primitives.js';
import { Decoding } from '../asset/decoding.js';
import { describeCoarseness, farOffShare } from '../asset/far-off.js';
import { entry, type PrimitiveRef, pointerTo, primitiveAt } from '../asset/parts.js';
import type { Primitive } from '../asset/primitive.js';
import { type Placement, placeMeshes } from '../asset/scene.js';
import type { CallOptions } from '../context.js';
import { checkLimit } from '../limits.js';
import { dropUnusedVertices } from '../native/clean.js';
import { type Attributes, type ElementType, type Geometry, Mode, vertexCountOf } from '../native/geometry.js';
import { hasTriangles, releaseReplaced, triangleCountOf } from '../native/marshal-geometry.js';
import type { MergePart } from '../native/merge.js';
import { pause, shouldPause } from '../tasks.js';
import { NO_MATERIAL } from './content.js';

/** The attributes that a Mesh keeps. */
const KEPT: ReadonlyMap<string, readonly ElementType[]> = new Map([
  ['POSITION', ['VEC3']],
  ['NORMAL', ['VEC3']],
  ...[0, 1, 2, 3].map((set): [string, ElementType[]] => [`TEXCOORD_${set}`, ['VEC2']]),
  ['COLOR_0', ['VEC3', 'VEC4']],
]);

/** What a file spends on a node, at the least. */
const NODE_BYTES = 10;
const RECYCLED_FROM_VERTICES = 1024;

export class SceneParts {
  /** Their `material` is the document's index. */
  readonly parts: MergePart[] = [];
  readonly #matrices = new Map<number, Float64Array>();
  /** How many primitives use each accessor for their positions. */
  readonly #uses: Uint32Array;

  constructor(
    readonly asset: Asset,
    readonly signal: AbortSignal,
  ) {
    this.#uses = new Uint32Array(asset.gltf.accessors?.length ?? 0);
  }

  async read({ scene, onProgress }: { scene?: number } & CallOptions): Promise<void> {
    const { asset, signal } = this;
    const refs = await this.#choose(await placeMeshes(asset, { scene }, signal));
    if (refs.length > 0 && farOffShare(this.#matrices.values()) === 1)
      asset.parts.context.warn('PRECISION_LOST', describeCoarseness('a Mesh'));
    const wanted = { refs, attributes: [...KEPT.keys()], targets: false, as: 'float32' } as const;
    for await (const primitive of asset.primitives({ ...wanted, signal, onProgress })) {
      if (!hasTriangles(primitive)) this.#warnOfSkipping(primitive);
      if (triangleCountOf(primitive) === 0 || !primitive.attributes.POSITION) continue;
      const { mesh, material = NO_MATERIAL } = primitive;
      this.parts.push({
        geometry: await this.#geometryOf(primitive),
        material,
        matrices: this.#matrices.get(mesh),
      });
    }
  }

  /** Instances multiply what a file of a given size can ask for. */
  async checkBytes(bytes: number): Promise<void> {
    const { parts, gltf } = this.asset;
    checkLimit(parts.context.limits, 'maxDecodedBytes', bytes, 'bytes of one mesh');
    await new Decoding(parts, this.signal).checkProportion(
      bytes,
      '/nodes',
      NODE_BYTES * (gltf.nodes?.length ?? 0),
    );
  }

  /** Recycles the memory of the parts, except what `kept` uses. */
  async release(kept: Geometry | undefined): Promise<void> {
    for (const { geometry } of this.parts) {
      // The garbage collector takes small arrays faster.
      if (vertexCountOf(geometry) < RECYCLED_FROM_VERTICES) continue;
      if (shouldPause()) await pause();
      releaseReplaced(geometry, kept);
    }
  }

  /** The primitives with triangles. Refuses a scene that is too large by its own account, before any is decoded. */
  async #choose(placements: Placement[]): Promise<PrimitiveRef[]> {
    const { gltf } = this.asset;
    const refs: PrimitiveRef[] = [];
    let leastBytes = 0;
    for (const { mesh, nodes, matrices } of placements) {
      this.#matrices.set(mesh, matrices);
      for (const [index, primitive] of entry(gltf.meshes, mesh).primitives.entries()) {
        if (shouldPause(1)) await pause(this.signal);
        const { attributes, indices, mode = Mode.TRIANGLES } = primitive;
        if (attributes.POSITION === undefined) continue;
        this.#uses[attributes.POSITION]++;
        if (mode < Mode.TRIANGLES) {
          this.#warnOfSkipping({ mesh, index });
          continue;
        }
        refs.push({ mesh, index });
        const vertices = claimedVertexCount(gltf, primitive);
        const corners = indices === undefined ? vertices : entry(gltf.accessors, indices).count;
        leastBytes += nodes.length * (12 * Math.min(vertices, corners) + 4 * corners);
      }
    }
    await this.checkBytes(leastBytes);
    return refs;
  }

  #warnOfSkipping(ref: PrimitiveRef): void {
    const { context } = this.asset.parts;
    if (context.warnings.some(({ code }) => code === 'NOT_TRIANGLES')) return;
    context.warn('NOT_TRIANGLES', 'points and lines are left out of a Mesh', { pointer: pointerTo(ref) });
  }

  async #geometryOf(primitive: Primitive): Promise<Geometry> {
    const decoded = keptOf(primitive);
    const isShared = this.#uses[primitiveAt(this.asset.gltf, primitive).attributes.POSITION] > 1;
    if (!isShared || !decoded.indices) return decoded;
    // Primitives that share one list of vertices would otherwise each bring all of it.
    const geometry = await dropUnusedVertices(decoded, this.signal);
    releaseReplaced(decoded, geometry);
    return geometry;
  }
}

function keptOf({ mode, attributes, indices }: Geometry): Geometry {
  const kept: Attributes = {};
  for (const [name, types] of KEPT) if (types.includes(attributes[name]?.type)) kept[name] = attributes[name];
  return { mode, attributes: kept, indices, targets: [] };
}
