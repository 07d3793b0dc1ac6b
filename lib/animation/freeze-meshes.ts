// The meshes of a frozen asset: one for each way in which the pose deforms a mesh of the source.

import { isDerived, type Operation } from '../asset/derivation.js';
import { deriveIn } from '../edit/derive.js';
import type { Draft } from '../edit/draft.js';
import { copyJsonAtOnce } from '../gltf/json.js';
import type { GltfMesh, GltfPrimitive, Vec3 } from '../gltf/types.js';
import { checkExpansion } from '../limits.js';
import { type Deformation, deformGeometry, type JointPalette, jointSetsOf } from '../native/deform.js';
import { pause, shouldPause } from '../tasks.js';
import type { Pose } from './pose.js';
import { rigOf } from './rig.js';
import { farOriginOf, paletteOf } from './skinning.js';

// About what a copied primitive and a weight take in memory, and the least that any object takes in a file.
const COPY_BYTES = 512;
const WEIGHT_BYTES = 8;
const LEAST_STORED_BYTES = 2;

export class FrozenMeshes {
  /** As they were, but for animated weights. */
  readonly #sources: readonly GltfMesh[];
  readonly #deformations = new Map<number, Operation>();
  readonly #variants = new Map<string, number>();
  readonly #palettes = new Map<number, JointPalette>();
  /** By skin: where its vertices are measured from, if not from the world's origin. */
  readonly origins = new Map<number, Vec3 | undefined>();
  readonly #used = new Set<number>();
  #bytes = 0;
  #originals = 0;

  constructor(
    private readonly draft: Draft,
    readonly pose: Pose,
  ) {
    this.#sources = draft.gltf.meshes?.slice() ?? [];
  }

  /** Comes first. `skins` is by node. Instances, and primitives that are not skinned, need the world's origin. */
  async findOrigins(skins: Int32Array): Promise<void> {
    const { gltf, signal } = this.draft;
    const isBound: boolean[] = [];
    for (const [node, { mesh, extensions }] of (gltf.nodes ?? []).entries()) {
      if (shouldPause(1)) await pause(signal);
      const skin = skins[node];
      if (skin < 0 || mesh === undefined) continue;
      if (!this.origins.has(skin)) this.origins.set(skin, await farOriginOf(this.pose, skin, signal));
      if (this.origins.get(skin) === undefined) continue;
      isBound[mesh] ??= this.#sources[mesh].primitives.every(
        ({ attributes }) => jointSetsOf(attributes).length > 0,
      );
      if (!isBound[mesh] || extensions?.EXT_mesh_gpu_instancing) this.origins.set(skin, undefined);
    }
  }

  /** The mesh that stands for `source` with these weights, or else its own, and this skin, or -1. */
  async variant(source: number, weights: readonly number[] | undefined, skin: number): Promise<number> {
    const key = `${source} ${skin} ${weights}`;
    const known = this.#variants.get(key);
    if (known !== undefined) return known;

    // The first use of a mesh keeps its index, and the others are added.
    const { meshes = [] } = this.draft.gltf;
    const index = this.#used.has(source) ? meshes.length : source;
    this.#used.add(source);
    this.#variants.set(key, index);
    const { weights: defaults = [], ...mesh } = this.#sources[source];
    const all = weights ?? defaults;
    // Targets that add nothing leave the document, and so are never read. An earlier step may count on them.
    const kept = Array.from(all.keys()).filter((target) => all[target] !== 0);
    const prunes = !mesh.primitives.some(isDerived);
    this.#count(all.length * WEIGHT_BYTES, 0);
    const primitives: GltfPrimitive[] = [];
    for (const primitive of mesh.primitives) {
      this.#count(
        COPY_BYTES + kept.length * WEIGHT_BYTES,
        index === source ? 1 + (primitive.targets?.length ?? 0) : 0,
      );
      if (shouldPause(1 + all.length)) await pause(this.draft.signal);
      primitives.push(prunes ? withTargets(primitive, kept) : primitive);
    }
    meshes[index] = copyJsonAtOnce({ ...mesh, primitives });
    if (skin >= 0 || kept.length > 0 || (!prunes && primitives.some(({ targets }) => targets))) {
      const deformation: Deformation = {
        weights: prunes ? kept.map((target) => all[target]) : all,
        skin: skin < 0 ? undefined : await this.#palette(skin),
      };
      this.#deformations.set(index, (geometry, signal) => deformGeometry(geometry, deformation, signal));
    }
    return index;
  }

  /** Gives the meshes that no node shows their default weights, and asks for all the deforming. */
  async finish(): Promise<void> {
    const { model } = rigOf(this.draft.asset);
    for (const mesh of this.#sources.keys()) {
      if (shouldPause(1)) await pause(this.draft.signal);
      if (!this.#used.has(mesh) && model.targetCount(mesh) > 0) await this.variant(mesh, undefined, -1);
    }
    await deriveIn(this.draft, (_primitive, { mesh }) => this.#deformations.get(mesh));
  }

  async #palette(skin: number): Promise<JointPalette> {
    const palette =
      this.#palettes.get(skin) ??
      (await paletteOf(this.pose, skin, this.draft.signal, this.origins.get(skin)));
    this.#palettes.set(skin, palette);
    return palette;
  }

  /** Many nodes that each pose one mesh of many primitives would multiply the document. */
  #count(bytes: number, originals: number): void {
    this.#bytes += bytes;
    this.#originals += originals;
    const { gltf, parts } = this.draft.asset;
    const stored = (this.#originals + (gltf.nodes?.length ?? 0)) * LEAST_STORED_BYTES;
    checkExpansion(parts.context.limits, this.#bytes, stored, { pointer: '/nodes' });
  }
}

function withTargets({ targets, ...primitive }: GltfPrimitive, kept: readonly number[]): GltfPrimitive {
  return targets && kept.length > 0
    ? { ...primitive, targets: kept.map((target) => targets[target] ?? {}) }
    : primitive;
}
