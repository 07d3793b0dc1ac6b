// The meshes of a frozen asset: one for each way in which the pose deforms a mesh of the source.
import type { Asset } from '../asset/asset.js';
import { entry, type PrimitiveRef, type Rewrite } from '../asset/parts.js';
import type { GltfMesh, GltfPrimitive } from '../gltf/types.js';
import { checkExpansion } from '../limits.js';
import { type Deformation, deformGeometry, type JointPalette } from '../native/deform.js';
import { pause, shouldPause } from '../tasks.js';
import type { Pose } from './pose.js';
import { rigOf } from './rig.js';
import { paletteOf } from './skinning.js';

// About what a copied primitive and a weight take in memory, and the least that any object takes in a file.
const COPY_BYTES = 512;
const WEIGHT_BYTES = 8;
const LEAST_STORED_BYTES = 2;

export class FrozenMeshes {
  /** The first use of a mesh keeps its index, and the others are added. */
  readonly meshes: GltfMesh[];
  readonly #sources = new Map<number, number>();
  readonly #deformations = new Map<number, Deformation>();
  readonly #variants = new Map<string, number>();
  readonly #palettes = new Map<number, JointPalette>();
  readonly #used = new Set<number>();
  #bytes = 0;
  #originals = 0;

  constructor(
    readonly asset: Asset,
    readonly pose: Pose,
    readonly signal: AbortSignal,
  ) {
    this.meshes = asset.gltf.meshes?.slice() ?? [];
  }

  /** The mesh that stands for `source` with these weights, or else its own, and this skin, or -1. */
  async variant(source: number, weights: readonly number[] | undefined, skin: number): Promise<number> {
    const key = `${source} ${skin} ${weights}`;
    const known = this.#variants.get(key);
    if (known !== undefined) return known;

    const index = this.#used.has(source) ? this.meshes.length : source;
    this.#used.add(source);
    this.#variants.set(key, index);
    if (index !== source) this.#sources.set(index, source);
    const { weights: defaults = [], ...mesh } = entry(this.asset.gltf.meshes, source);
    const all = weights ?? defaults;
    // Targets that add nothing leave the document, and so are never read. An earlier step may count on them.
    const kept = Array.from(all.keys()).filter((target) => all[target] !== 0);
    const prunes = this.asset.parts.transforms.length === 0;
    this.#count(all.length * WEIGHT_BYTES, 0);
    const primitives: GltfPrimitive[] = [];
    for (const primitive of mesh.primitives) {
      this.#count(
        COPY_BYTES + kept.length * WEIGHT_BYTES,
        index === source ? 1 + (primitive.targets?.length ?? 0) : 0,
      );
      if (shouldPause(1 + all.length)) await pause(this.signal);
      primitives.push(prunes ? withTargets(primitive, kept) : primitive);
    }
    this.meshes[index] = { ...mesh, primitives };
    if (skin >= 0 || kept.length > 0 || (!prunes && primitives.some(({ targets }) => targets))) {
      this.#deformations.set(index, {
        weights: prunes ? kept.map((target) => all[target]) : all,
        skin: skin < 0 ? undefined : await this.#palette(skin),
      });
    }
    return index;
  }

  /** Gives the meshes that no node shows their default weights. */
  async addUnused(): Promise<void> {
    const { model } = rigOf(this.asset);
    for (const mesh of (this.asset.gltf.meshes ?? []).keys()) {
      if (shouldPause(1)) await pause(this.signal);
      if (!this.#used.has(mesh) && model.targetCount(mesh) > 0) await this.variant(mesh, undefined, -1);
    }
  }

  transforms(): Rewrite[] {
    const sources = this.#sources;
    const deformations = this.#deformations;
    // Earlier steps know an added mesh by its source.
    const origin = ({ mesh, index }: PrimitiveRef): PrimitiveRef => ({
      mesh: sources.get(mesh) ?? mesh,
      index,
    });
    const transforms = this.asset.parts.transforms.map((earlier: Rewrite): Rewrite => {
      const { treatmentOf } = earlier;
      const transform: Rewrite = (geometry, ref, signal) => earlier(geometry, origin(ref), signal);
      transform.treatmentOf = treatmentOf && ((ref) => treatmentOf(origin(ref)));
      return transform;
    });
    if (deformations.size === 0) return transforms;

    const deform: Rewrite = async (geometry, { mesh }, signal) => {
      const deformation = deformations.get(mesh);
      return deformation ? deformGeometry(geometry, deformation, signal) : geometry;
    };
    deform.treatmentOf = ({ mesh }) => (deformations.has(mesh) ? `${mesh}` : undefined);
    return [...transforms, deform];
  }

  async #palette(skin: number): Promise<JointPalette> {
    const palette = this.#palettes.get(skin) ?? (await paletteOf(this.pose, skin, this.signal));
    this.#palettes.set(skin, palette);
    return palette;
  }

  /** Many nodes that each pose one mesh of many primitives would multiply the document. */
  #count(bytes: number, originals: number): void {
    this.#bytes += bytes;
    this.#originals += originals;
    const { gltf, parts } = this.asset;
    const stored = (this.#originals + (gltf.nodes?.length ?? 0)) * LEAST_STORED_BYTES;
    checkExpansion(parts.context.limits, this.#bytes, stored, { pointer: '/nodes' });
  }
}

function withTargets({ targets, ...primitive }: GltfPrimitive, kept: readonly number[]): GltfPrimitive {
  return targets && kept.length > 0
    ? { ...primitive, targets: kept.map((target) => targets[target] ?? {}) }
    : primitive;
}
