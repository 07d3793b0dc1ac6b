// Which nodes and meshes the steps that rearrange a scene are free to change, and which move together.
import { entry } from '../../asset/parts.js';
import { rootNodes } from '../../asset/scene.js';
import type { Draft } from '../../edit/draft.js';
import { selectAll, selectSome } from '../../edit/unused.js';
import { isObject } from '../../gltf/json.js';
import type { GltfNamed, GltfNode } from '../../gltf/types.js';
import { forEachWithPauses, pause, shouldPause } from '../../tasks.js';
import { IDENTITY, type Matrix, matrixOf, multiply } from './matrices.js';

/** Stands for the scene, as a parent. */
export const SCENE = -1;

/** A mesh that its node can give up. */
export interface Placement {
  node: number;
  mesh: number;
  /** The nearest node, from this one up, that has to stay; or SCENE. All below one anchor move together. */
  anchor: number;
  /** From the mesh to the anchor. */
  matrix: Matrix;
}

export function hasExtras({ extras }: { extras?: unknown }): boolean {
  return extras !== undefined && extras !== null && !(isObject(extras) && Object.keys(extras).length === 0);
}

/** Whether it has extras, or an extension. */
export function isAnnotated(item: GltfNamed): boolean {
  return hasExtras(item) || Object.keys(item.extensions ?? {}).length > 0;
}

export class Hierarchy {
  /** By node: an animation, skin or extension refers to it, so its transform may be another when it is drawn. */
  readonly isDriven: Uint8Array;
  /** By node: it means something as it is, with its mesh. */
  readonly #isMeant: Uint8Array;
  /** By mesh: more than nodes refer to it. */
  readonly isMeshHeld: Uint8Array;
  /** By mesh: how many nodes show it. */
  readonly uses: Uint32Array;
  readonly parents: Int32Array;
  roots: readonly number[] = [];

  private constructor(readonly draft: Draft) {
    const { nodes = [], meshes = [] } = draft.gltf;
    this.isDriven = new Uint8Array(nodes.length);
    this.#isMeant = new Uint8Array(nodes.length);
    this.isMeshHeld = new Uint8Array(meshes.length);
    this.uses = new Uint32Array(meshes.length);
    this.parents = new Int32Array(nodes.length).fill(SCENE);
  }

  static async of(draft: Draft, keepNames: boolean): Promise<Hierarchy> {
    const hierarchy = new Hierarchy(draft);
    await hierarchy.#findReferences();
    await hierarchy.#findMeanings(keepNames);
    return hierarchy;
  }

  /** Whether nothing would miss the node, if what it shows were shown some other way. */
  isFree(node: number): boolean {
    return !this.isDriven[node] && !this.#isMeant[node];
  }

  async placements(): Promise<Placement[]> {
    const { gltf, signal } = this.draft;
    const placements: Placement[] = [];
    const pending = this.roots.map((node) => ({ node, anchor: SCENE, matrix: IDENTITY })).reverse();
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { node } = next;
      const source = entry(gltf.nodes, node);
      const { mesh, children = [] } = source;
      if (shouldPause(4 + children.length)) await pause(signal);
      const anchor = this.isFree(node) ? next.anchor : node;
      const matrix = this.isFree(node) ? multiply(next.matrix, matrixOf(source)) : IDENTITY;
      if (mesh !== undefined && !this.#isMeant[node]) placements.push({ node, mesh, anchor, matrix });
      for (let at = children.length - 1; at >= 0; at--) pending.push({ node: children[at], anchor, matrix });
    }
    return placements;
  }

  /** Adds a node, as the last child of an anchor. */
  attach(anchor: number, node: GltfNode): void {
    const index = this.draft.add('nodes', node);
    this.setChildren(anchor, (children) => {
      children.push(index);
      return children;
    });
  }

  /** Changes the children of a node, or the roots of the one scene. */
  setChildren(parent: number, change: (children: number[]) => number[]): void {
    const { draft } = this;
    const orNone = (nodes: number[]): number[] | undefined => (nodes.length > 0 ? nodes : undefined);
    if (parent !== SCENE) {
      const node = draft.edit('nodes', parent);
      node.children = orNone(change(node.children ?? []));
    } else if (draft.gltf.scenes?.length === 1) {
      const scene = draft.edit('scenes', 0);
      scene.nodes = orNone(change(scene.nodes ?? []));
    }
  }

  /** Takes their meshes from these nodes, and removes the nodes, meshes and data that are then of no use. */
  async takeMeshes(placements: Iterable<Placement>): Promise<void> {
    const { draft, parents } = this;
    const { nodes = [] } = draft.gltf;
    const meshes = new Set<number>();
    const bare = new Uint8Array(nodes.length);
    const gone = new Uint8Array(nodes.length);
    const lostChildren = new Map<number, number>();
    const isEmpty = (node: number): boolean =>
      (bare[node] === 1 || nodes[node].mesh === undefined) &&
      (nodes[node].children?.length ?? 0) === (lostChildren.get(node) ?? 0);
    await forEachWithPauses([...placements], draft.signal, ({ node: first, mesh }) => {
      meshes.add(mesh);
      bare[first] = 1;
      for (let node = first; node !== SCENE && this.isFree(node) && isEmpty(node); node = parents[node]) {
        gone[node] = 1;
        lostChildren.set(parents[node], 1 + (lostChildren.get(parents[node]) ?? 0));
      }
    });
    await forEachWithPauses(gone, draft.signal, (isGone, node) => {
      if (isGone) nodes[node] = {};
      else if (bare[node]) Object.assign(draft.edit('nodes', node), { mesh: undefined, skin: undefined });
    });
    for (const parent of lostChildren.keys())
      this.setChildren(parent, (all) => all.filter((node) => !gone[node]));
    await draft.dropUnused(
      new Map([
        ['nodes', gone],
        ...selectSome(draft.gltf, 'meshes', meshes),
        ...selectAll(draft.gltf, ['accessors', 'bufferViews']),
      ]),
    );
  }

  async #findReferences(): Promise<void> {
    const unknown = await this.draft.unknownReferences();
    for (const node of unknown.indices('nodes')) this.isDriven[node] = this.#isMeant[node] = 1;
    // Those before one that is held could not be removed.
    this.isMeshHeld.fill(1, 0, unknown.fixedLength('meshes'));
    await this.draft.visitReferences(
      (collection, index, path) => {
        const [from, , key] = path;
        if (collection === 'meshes' && !(from === 'nodes' && key === 'mesh')) this.isMeshHeld[index] = 1;
        if (collection !== 'nodes' || (from === 'scenes' && key === 'nodes')) return undefined;
        if (from === 'nodes' && key === 'children') this.parents[index] = path[1] as number;
        else {
          this.isDriven[index] = 1;
          if (path.includes('extensions')) this.#isMeant[index] = 1;
        }
        return undefined;
      },
      ['meshes', 'nodes'],
    );
  }

  async #findMeanings(keepNames: boolean): Promise<void> {
    const { gltf, signal } = this.draft;
    const { nodes = [], scenes = [] } = gltf;
    await forEachWithPauses(nodes, signal, (node, index) => {
      if (node.mesh !== undefined) this.uses[node.mesh]++;
      if (node.camera !== undefined || node.weights || isAnnotated(node) || (keepNames && node.name))
        this.#isMeant[index] = 1;
      // It may move the node, or swap it for another in its parent's space, as MSFT_lod does.
      for (const name in node.extensions)
        if (!this.draft.schema.extensions.has(name)) this.isDriven[index] = 1;
    });
    // Roots are shown together only if one scene has them all.
    this.roots = await rootNodes(gltf, signal);
    const isShown = new Uint8Array(nodes.length).fill(Number(scenes.length === 0));
    if (scenes.length === 1) for (const node of scenes[0].nodes ?? []) isShown[node] = 1;
    for (const root of this.roots) if (!isShown[root]) this.#isMeant[root] = 1;
    // A scene may list a node that has a parent, which then has to stay where both find it.
    for (const scene of scenes) {
      for (const node of scene.nodes ?? [])
        if (this.parents[node] !== SCENE) this.isDriven[node] = this.#isMeant[node] = 1;
    }
  }
}
