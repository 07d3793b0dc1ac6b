// Which meshes must lie on one grid. Equal positions are rounded alike only there, and any others open a crack.
import { mat4 } from 'gl-matrix';
import { dracoOf } from '../asset/draco-primitives.js';
import { type AssetParts, eachPrimitive } from '../asset/parts.js';
import type { Gltf } from '../gltf/types.js';
import { MiB } from '../limits.js';
import { allocateInput } from '../native/memory.js';
import { findMeetings } from '../native/survey.js';
import { forEachWithPauses, pause, shouldPause } from '../tasks.js';
import { gridMapping } from './matrices.js';
import type { MeshUse } from './uses.js';

/** Meshes on one grid, which lies in the space of the first. */
export interface Group {
  meshes: number[];
  /** From that space to each mesh's own, where they differ. */
  mappings: Map<number, Float64Array>;
}

const MOST_BORDER_BYTES = 48 * MiB;

/** The points on the open borders of meshes. */
export class Borders {
  readonly #meshes: number[] = [];
  #borders: Float32Array[] = [];
  #bytes = 0;

  /** False if there were too many points to keep. */
  get areKnown(): boolean {
    return this.#bytes <= MOST_BORDER_BYTES;
  }

  add(mesh: number, border: Float32Array): void {
    if (border.length === 0) return;
    this.#meshes.push(mesh);
    this.#bytes += border.byteLength;
    if (this.areKnown) this.#borders.push(border);
    else this.#borders = [];
  }

  /** Pairs of meshes that have a point in common. With too many points to keep, all that are open are taken to. */
  async meetings(signal: AbortSignal): Promise<ArrayLike<number>> {
    const meshes = this.#meshes;
    if (meshes.length < 2) return [];
    if (!this.areKnown) return meshes.flatMap((mesh) => [meshes[0], mesh]);
    const points = new Float32Array(allocateInput(this.#bytes).buffer);
    let end = 0;
    await forEachWithPauses(this.#borders, signal, (border) => {
      points.set(border, end);
      end += border.length;
    });
    const counts = Uint32Array.from(this.#borders, ({ length }) => length / 3);
    return (await findMeetings(points, counts, signal)).map((border) => meshes[border]);
  }
}

/** Union-find with path halving. The root of a set is its lowest number. */
class Sets {
  readonly #links: Int32Array;

  constructor(count: number) {
    this.#links = new Int32Array(count).map((_, item) => item);
  }

  rootOf(item: number): number {
    const links = this.#links;
    let root = item;
    for (; links[root] !== root; root = links[root]) links[root] = links[links[root]];
    return root;
  }

  join(a: number, b: number): void {
    const roots = [this.rootOf(a), this.rootOf(b)];
    this.#links[Math.max(...roots)] = Math.min(...roots);
  }
}

/**
 * Groups the meshes that meet in the scene, those that share positions, and those that share a skin. It warns of
 * those that meet and can share no grid.
 */
export async function groupMeshes(
  { gltf, context }: AssetParts,
  uses: readonly MeshUse[],
  borders: Borders,
  signal: AbortSignal,
): Promise<Group[]> {
  const sets = new Sets(uses.length);
  const isTied = await joinSharers(gltf, uses, sets, signal);
  const isAlike = (a: number, b: number): boolean => mat4.exactEquals(uses[a].matrices, uses[b].matrices);
  const mappingOf = (from: number, to: number): Float64Array | undefined =>
    [from, to].every((mesh) => uses[mesh].isPlacedOnce && !isTied[mesh])
      ? gridMapping(uses[from].matrices, uses[to].matrices)
      : undefined;
  const misfits: [number, number][] = [];
  const pairs = await borders.meetings(signal);
  for (let at = 0; at < pairs.length; at += 2) {
    if (shouldPause(1)) await pause(signal);
    const [a, b] = [pairs[at], pairs[at + 1]];
    if (sets.rootOf(a) === sets.rootOf(b)) continue;
    if (isAlike(a, b) || mappingOf(a, b)) sets.join(a, b);
    else if (borders.areKnown) misfits.push([a, b]);
  }
  const [misfit] = misfits.find(([a, b]) => sets.rootOf(a) !== sets.rootOf(b)) ?? [];
  if (misfit !== undefined) {
    const message =
      'meshes that meet at odd angles or as instances share no grid, and may part by their rounding';
    context.warn('SEAM_NOT_HELD', message, { pointer: `/meshes/${misfit}` });
  }

  const groups = new Map<number, Group>();
  await forEachWithPauses(uses, signal, (_, mesh) => {
    const first = sets.rootOf(mesh);
    const group: Group = groups.get(first) ?? { meshes: [], mappings: NO_MAPPINGS };
    groups.set(first, group);
    group.meshes.push(mesh);
    const mapping = first === mesh || isAlike(first, mesh) ? undefined : mappingOf(first, mesh);
    if (mapping === undefined) return;
    if (group.mappings === NO_MAPPINGS) group.mappings = new Map();
    group.mappings.set(mesh, mapping);
  });
  return [...groups.values()];
}

const NO_MAPPINGS = new Map<number, Float64Array>();

/** Returns a flag for each mesh that shares something, and so cannot have a grid in a space of its own. */
async function joinSharers(
  gltf: Gltf,
  uses: readonly MeshUse[],
  sets: Sets,
  signal: AbortSignal,
): Promise<Uint8Array> {
  const { accessors = [], bufferViews = [], skins = [] } = gltf;
  const isTied = new Uint8Array(uses.length);
  const [byAccessor, byStream, bySkin] = [accessors, bufferViews, skins].map(({ length }) =>
    new Int32Array(length).fill(-1),
  );
  const share = (owners: Int32Array, item: number | undefined, mesh: number): void => {
    if (item === undefined || owners[item] === mesh) return;
    if (owners[item] >= 0) {
      sets.join(owners[item], mesh);
      [isTied[owners[item]], isTied[mesh]] = [1, 1];
    }
    owners[item] = mesh;
  };
  await eachPrimitive(gltf, signal, (primitive, { mesh, index }) => {
    share(byAccessor, primitive.attributes.POSITION, mesh);
    share(byStream, dracoOf(primitive)?.bufferView, mesh);
    if (index === 0) for (const skin of uses[mesh].skins) share(bySkin, skin, mesh);
  });
  return isTied;
}
