// Decides which primitives become one: first those of different nodes, and then those within each mesh that is left.

import { vec3 } from 'gl-matrix';
import type { Asset } from '../../../asset/asset.js';
import { entry, primitiveAt } from '../../../asset/parts.js';
import { Draft } from '../../../edit/draft.js';
import { copyJsonAtOnce } from '../../../gltf/json.js';
import type { GltfPrimitive } from '../../../gltf/types.js';
import { longestSide } from '../../../precision/matrices.js';
import { pause, shouldPause } from '../../../tasks.js';
import { type Blending, findBlending } from '../blending.js';
import { Hierarchy, type Placement } from '../hierarchy.js';
import {
  areEqual,
  decompose,
  fitsFloats,
  IDENTITY,
  multiply,
  nodeTransform,
  type Trs,
  translationBy,
} from '../matrices.js';
import { addTo } from '../movable.js';
import { kindsOfMeshes, type MeshKinds } from './kinds.js';
import { boundsOf, groupNeighbours } from './neighbours.js';
import { joinedPrimitive, type Part, partOf } from './parts.js';
import { separateVertices } from './shared-vertices.js';

/** Floats lose a bit for each doubling of the distance from the origin. Beyond this many sizes, a node takes it. */
const FARTHEST = 16;

interface PlacedPart extends Part {
  placement: Placement;
}

/** The asset must be settled. The joined primitives of the result are pending. */
export async function joinPrimitives(source: Asset, keepNames: boolean, signal: AbortSignal): Promise<Asset> {
  const asset = await separateVertices(source, signal);
  const draft = new Draft(asset, signal);
  const hierarchy = await Hierarchy.of(draft, keepNames);
  const { uses } = hierarchy;
  const blending = await findBlending(draft, uses);
  const kinds = await kindsOfMeshes(hierarchy, blending.sorted, keepNames);

  const groups = await groupAcrossNodes(hierarchy, kinds);
  const shared = groups.filter((parts) => parts.some(({ placement }) => placement !== parts[0].placement));
  // A node gives up all its primitives or none.
  const taken = new Set(shared.flatMap((parts) => parts.map(({ placement }) => placement)));
  await showJoined(
    hierarchy,
    groups.filter(([{ placement }]) => taken.has(placement)),
  );
  for (const [{ ref }] of shared) blending.noteMerged(primitiveAt(asset.gltf, ref));
  const remaining = uses.slice();
  for (const { mesh } of taken) remaining[mesh]--;

  let isChanged = taken.size > 0;
  for (const mesh of uses.keys()) {
    if (shouldPause(1)) await pause(signal);
    if (uses[mesh] > 0 && remaining[mesh] === 0) continue;
    isChanged = (await joinWithin(draft, mesh, kinds[mesh], blending)) || isChanged;
  }
  if (!isChanged) return source;
  await hierarchy.takeMeshes(taken);
  return draft.toAsset();
}

async function groupAcrossNodes(hierarchy: Hierarchy, meshes: MeshKinds[]): Promise<PlacedPart[][]> {
  const { gltf, signal } = hierarchy.draft;
  const alike = new Map<string, PlacedPart[]>();
  for (const placement of await hierarchy.placements()) {
    const { node, mesh, anchor, matrix } = placement;
    if (shouldPause(16)) await pause(signal);
    const { kinds, canLeave, hasVolume } = meshes[mesh];
    if (!canLeave || !fitsFloats(matrix)) continue;
    const { skin } = entry(gltf.nodes, node);
    // Their vertices must stay as they are, so they join only those that are placed alike.
    const isFixed = skin !== undefined || hasVolume;
    if (isFixed && !decompose(matrix)) continue;
    for (const [index, { material }] of entry(gltf.meshes, mesh).primitives.entries()) {
      if (shouldPause(16)) await pause(signal);
      const part = Object.assign(partOf(gltf, { mesh, index }, matrix), { placement });
      addTo(alike, `${anchor} ${isFixed && `${skin} ${matrix}`} ${material} ${kinds[index]}`, part);
    }
  }
  const groups: PlacedPart[][] = [];
  for (const parts of alike.values())
    for (const group of await groupNeighbours(parts, signal)) groups.push(group);
  return groups;
}

/** Groups that have the same anchor, skin, transform and about the same size share a mesh and a node. */
async function showJoined(hierarchy: Hierarchy, groups: PlacedPart[][]): Promise<void> {
  const { draft } = hierarchy;
  const { gltf } = draft.asset;
  const meshes = new Map<string, number>();
  for (const parts of groups) {
    if (shouldPause(4 * parts.length)) await pause(draft.signal);
    const [{ placement, matrix, ref }] = parts;
    const { skin } = entry(gltf.nodes, placement.node);
    const isPlacedAlike =
      parts.every((part) => areEqual(part.matrix, matrix)) && decompose(matrix) !== undefined;
    const frame = isPlacedAlike ? matrix : translationBy(originFor(parts));
    const intoFrame = translationBy([-frame[12], -frame[13], -frame[14]]);
    const moved = parts.map((part) => ({
      ref: part.ref,
      matrix: isPlacedAlike ? IDENTITY : multiply(intoFrame, part.matrix),
    }));
    const primitive =
      isPlacedAlike && parts.length === 1
        ? copyJsonAtOnce(primitiveAt(gltf, ref))
        : joinedPrimitive(draft, moved);

    const key = `${placement.anchor} ${skin} ${frame} ${cellOf(parts)}`;
    if (!meshes.has(key)) {
      const mesh = draft.add('meshes', { primitives: [] });
      meshes.set(key, mesh);
      hierarchy.attach(placement.anchor, { mesh, skin, ...nodeTransform(decompose(frame) as Trs) });
    }
    draft.edit('meshes', meshes.get(key) as number).primitives.push(primitive);
  }
}

function originFor(parts: Part[]): number[] {
  const bounds = boundsOf(parts);
  const centre = vec3.lerp([0, 0, 0], bounds.min, bounds.max, 0.5) as number[];
  const distance = vec3.length(centre);
  return distance > FARTHEST * longestSide(bounds) && Number.isFinite(distance) ? centre : [0, 0, 0];
}

/** Equal for groups of about one size and place, which can share the grid that quantising gives a mesh. */
function cellOf(parts: Part[]): string {
  const bounds = boundsOf(parts);
  const side = 4 ** Math.ceil(Math.log2(longestSide(bounds)) / 2);
  return `${side} ${bounds.min.map((low, axis) => Math.round((low + bounds.max[axis]) / 2 / side))}`;
}

/** Returns whether any were joined. */
async function joinWithin(
  draft: Draft,
  mesh: number,
  { kinds }: MeshKinds,
  blending: Blending,
): Promise<boolean> {
  const { gltf } = draft.asset;
  const { primitives } = entry(gltf.meshes, mesh);
  if (primitives.length < 2) return false;
  const alike = new Map<string, Part[]>();
  for (const [index, { material }] of primitives.entries()) {
    if (shouldPause(16)) await pause(draft.signal);
    if (kinds[index] !== undefined)
      addTo(alike, `${material} ${kinds[index]}`, partOf(gltf, { mesh, index }, IDENTITY));
  }
  // Each joined primitive takes the place of its first part.
  const replacements = new Map<number, GltfPrimitive[]>();
  for (const all of alike.values()) {
    for (const parts of await groupNeighbours(all, draft.signal)) {
      if (parts.length === 1) continue;
      blending.noteMerged(primitives[parts[0].ref.index]);
      for (const [at, { ref }] of parts.entries()) {
        if (shouldPause(1)) await pause(draft.signal);
        replacements.set(ref.index, at === 0 ? [joinedPrimitive(draft, parts)] : []);
      }
    }
  }
  if (replacements.size === 0) return false;
  // Not `edit`, which would copy all the primitives that are about to go.
  const { meshes = [] } = draft.gltf;
  meshes[mesh] = {
    ...meshes[mesh],
    primitives: primitives.flatMap((one, index) => replacements.get(index) ?? one),
  };
  return true;
}
