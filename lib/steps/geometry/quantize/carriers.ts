// Integer positions need a transform that turns them back into lengths. Nodes, GPU instances and the inverse bind
// matrices of skins carry it.
import { mat4, vec3 } from 'gl-matrix';
import { rigOf } from '../../../animation/rig.js';
import { Decoding } from '../../../asset/decoding.js';
import { entry } from '../../../asset/parts.js';
import { localMatrix, MATRIX_LENGTH, readInstances } from '../../../asset/scene.js';
import { addAccessor } from '../../../edit/assembly.js';
import type { Draft } from '../../../edit/draft.js';
import type { UnknownReferences } from '../../../edit/unknown-references.js';
import type { GltfNode, GltfPrimitive, Vec3 } from '../../../gltf/types.js';
import { jointSetsOf } from '../../../native/deform.js';
import { AccessorData, Component } from '../../../native/geometry.js';
import { IDENTITY } from '../../../native/merge.js';
import { withDigits } from '../../../precision/digits.js';
import type { MeshUse } from '../../../precision/uses.js';
import { pause, shouldPause } from '../../../tasks.js';
import { hasOnlyIndifferentExtensions, hasVolume, materialsOf } from '../../scene/movable.js';

/** A position is the origin plus its integers times the step. */
export interface Dequantization {
  origin: Vec3;
  step: number;
}

/** None of these measures anything in the space of a mesh. */
const OF_DOCUMENTS = ['KHR_lights_punctual', 'KHR_materials_variants', 'KHR_xmp_json_ld'];
const OF_NODES = ['EXT_mesh_gpu_instancing', 'KHR_lights_punctual', 'KHR_node_visibility', 'KHR_xmp_json_ld'];

const hasOnly = ({ extensions = {} }: { extensions?: object }, names: readonly string[]): boolean =>
  Object.keys(extensions).every((name) => names.includes(name));

export class Carriers {
  /** Nodes whose transform means something of its own. */
  readonly #fixed = new Set<number>();
  /** Nodes that KHR_animation_pointer morphs. */
  readonly #pointedAt = new Set<number>();
  /** The child that has taken over a node's mesh. */
  readonly #heirs = new Map<number, number>();
  readonly #skins = new Set<number>();
  readonly #inverseBinds = new Map<string, number>();
  /** Extensions of the whole document, such as an avatar's, and the caller's own may find meshes by their nodes. */
  readonly #isOpaque: boolean;

  private constructor(
    private readonly draft: Draft,
    private readonly unknown: UnknownReferences,
    private readonly keepNames: boolean,
  ) {
    const { gltf, parts } = draft.asset;
    const mayNameNodes = (name: string): boolean =>
      draft.schema.extensions.has(name) && !OF_DOCUMENTS.includes(name);
    this.#isOpaque =
      Object.keys(gltf.extensions ?? {}).some(mayNameNodes) ||
      (parts.extensions ?? []).some(({ name }) => gltf.extensionsUsed?.includes(name));
  }

  /** With `keepNames`, named nodes keep their transforms. */
  static async of(draft: Draft, keepNames: boolean): Promise<Carriers> {
    const carriers = new Carriers(draft, await draft.unknownReferences(), keepNames);
    const { animations = [], skins = [] } = draft.gltf;
    for (const { joints, skeleton } of skins) {
      for (const node of joints.concat(skeleton ?? [])) carriers.#fixed.add(node);
    }
    for (const { channels } of animations) {
      for (const { target } of channels) {
        if (shouldPause(1)) await pause(draft.signal);
        if (target.node !== undefined && target.path !== 'weights') carriers.#fixed.add(target.node);
        const [, node, path] =
          /^\/nodes\/(\d+)\/(\w+)/.exec(target.extensions?.KHR_animation_pointer?.pointer ?? '') ?? [];
        if (node !== undefined)
          (path === 'weights' ? carriers.#pointedAt : carriers.#fixed).add(Number(node));
      }
    }
    return carriers;
  }

  /** Whether everything keeps its meaning if the space of the mesh changes. */
  canCarry(mesh: number, { nodes, skins }: MeshUse): boolean {
    const { gltf } = this.draft;
    const { primitives, extensions } = entry(gltf.meshes, mesh);
    if (this.#isOpaque || nodes.length === 0 || this.unknown.indices('meshes').has(mesh)) return false;
    const isBound = primitives.every(({ attributes }) => jointSetsOf(attributes).length > 0);
    const suits = (index: number): boolean => {
      const node = entry(gltf.nodes, index);
      if (this.#pointedAt.has(index) || this.unknown.indices('nodes').has(index) || !hasOnly(node, OF_NODES))
        return false;
      return (
        node.skin === undefined ||
        (isBound && skins.includes(node.skin) && !node.extensions?.EXT_mesh_gpu_instancing)
      );
    };
    return (
      hasOnly({ extensions }, OF_NODES) &&
      primitives.every((primitive) => this.#isScalable(primitive)) &&
      nodes.every(suits) &&
      !skins.some((skin) => this.unknown.indices('skins').has(skin))
    );
  }

  #isScalable(primitive: GltfPrimitive): boolean {
    const { gltf, schema } = this.draft;
    // Anything in an unknown extension may be a length in the space of the mesh.
    const isKnown = (material: number): boolean =>
      Object.keys(entry(gltf.materials, material).extensions ?? {}).every((name) =>
        schema.extensions.has(name),
      );
    return (
      gltf.accessors?.[primitive.attributes.POSITION]?.componentType === Component.FLOAT32 &&
      hasOnlyIndifferentExtensions(primitive) &&
      !hasVolume(gltf, primitive) &&
      materialsOf(primitive).every(isKnown)
    );
  }

  /** For a mesh that `canCarry`. Meshes that share a skin have the same transform. */
  async carry({ nodes, skins }: MeshUse, transform: Dequantization): Promise<void> {
    for (const skin of skins) await this.#inSkin(skin, transform);
    for (const index of nodes) {
      if (shouldPause(4)) await pause(this.draft.signal);
      const node = entry(this.draft.gltf.nodes, index);
      const isFree =
        !(node.children?.length || node.camera !== undefined || node.extensions?.KHR_lights_punctual) &&
        !this.#fixed.has(index) &&
        !(this.keepNames && node.name);
      if (node.extensions?.EXT_mesh_gpu_instancing) await this.#inInstances(index, transform);
      // Viewers ignore the node of a skinned mesh, but what measures or exports it without its skin does not.
      else this.#inNode(isFree ? index : this.#handDown(index), transform);
    }
  }

  /** Points the channels of morph weights at the nodes that now have the meshes. */
  async finish(): Promise<void> {
    const { draft } = this;
    for (const [animation, { channels }] of (this.#heirs.size > 0
      ? (draft.gltf.animations ?? [])
      : []
    ).entries()) {
      for (const [channel, { target }] of channels.entries()) {
        if (shouldPause(1)) await pause(draft.signal);
        const heir = target.path === 'weights' ? this.#heirs.get(target.node ?? -1) : undefined;
        if (heir !== undefined) draft.edit('animations', animation).channels[channel].target.node = heir;
      }
    }
  }

  #handDown(index: number): number {
    const node = this.draft.edit('nodes', index);
    const heir = this.draft.add('nodes', { mesh: node.mesh, skin: node.skin, weights: node.weights });
    Object.assign(node, {
      mesh: undefined,
      skin: undefined,
      weights: undefined,
      children: [...(node.children ?? []), heir],
    });
    this.#heirs.set(index, heir);
    return heir;
  }

  #inNode(index: number, { origin, step }: Dequantization): void {
    const node: GltfNode = this.draft.edit('nodes', index);
    const matrix = localMatrix(new Float64Array(MATRIX_LENGTH), node);
    const scaled = (length: number): number => withDigits(length * step, 9);
    const moved = Array.from(vec3.transformMat4([], origin, matrix), (at) => withDigits(at, 14)) as Vec3;
    if (node.matrix) node.matrix = [...node.matrix.slice(0, 12).map(scaled), ...moved, 1];
    else {
      if (origin.some(Boolean)) node.translation = moved;
      node.scale = (node.scale ?? [1, 1, 1]).map(scaled) as Vec3;
    }
  }

  async #inInstances(index: number, { origin, step }: Dequantization): Promise<void> {
    const { draft } = this;
    const instances = await readInstances(
      new Decoding(draft.asset.parts, draft.signal),
      entry(draft.gltf.nodes, index),
    );
    const instancing = draft.edit('nodes', index).extensions?.EXT_mesh_gpu_instancing;
    if (instances === undefined || instancing === undefined) return;
    const [translations, scales] = [0, 1].map(() => new Float32Array(3 * instances.count));
    const [matrix, moved] = [new Float64Array(MATRIX_LENGTH), new Float64Array(3)];
    for (let instance = 0; instance < instances.count; instance++) {
      if (shouldPause(1)) await pause(draft.signal);
      const transform = instances.transformOf(instance);
      translations.set(vec3.transformMat4(moved, origin, localMatrix(matrix, transform)), 3 * instance);
      scales.set(vec3.scale(moved, transform.scale ?? [1, 1, 1], step), 3 * instance);
    }
    if (origin.some(Boolean))
      instancing.attributes.TRANSLATION = addAccessor(draft, new AccessorData(translations, 'VEC3'));
    instancing.attributes.SCALE = addAccessor(draft, new AccessorData(scales, 'VEC3'));
  }

  async #inSkin(index: number, { origin, step }: Dequantization): Promise<void> {
    if (this.#skins.has(index)) return;
    this.#skins.add(index);
    const { draft } = this;
    const skin = draft.edit('skins', index);
    const key = [skin.inverseBindMatrices, skin.joints.length, step, origin].join();
    if (!this.#inverseBinds.has(key)) {
      const stored = await rigOf(draft.asset).inverseBindMatrices(index, draft.signal);
      const matrices = new Float32Array(skin.joints.length * MATRIX_LENGTH);
      const transform = mat4.fromRotationTranslationScale([], [0, 0, 0, 1], origin, [step, step, step]);
      for (let at = 0; at < matrices.length; at += MATRIX_LENGTH) {
        if (shouldPause(1)) await pause(draft.signal);
        const inverse = stored?.subarray(at, at + MATRIX_LENGTH) ?? IDENTITY;
        mat4.multiply(matrices.subarray(at, at + MATRIX_LENGTH), inverse, transform);
      }
      this.#inverseBinds.set(key, addAccessor(draft, new AccessorData(matrices, 'MAT4')));
    }
    skin.inverseBindMatrices = this.#inverseBinds.get(key);
  }
}
