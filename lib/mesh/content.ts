// What a Mesh is made of, and the work on it that is more than one kernel.

import type { Asset } from '../asset/asset.js';
import { FileContext } from '../context.js';
import { addPrimitive, showMesh } from '../edit/assembly.js';
import { Draft } from '../edit/draft.js';
import type { Warning } from '../errors.js';
import type { GltfPrimitive } from '../gltf/types.js';
import { DEFAULT_LIMITS } from '../limits.js';
import { type Geometry, Mode } from '../native/geometry.js';
import { measure } from '../native/measure.js';
import { IDENTITY, type MergePart, mergeGeometry } from '../native/merge.js';
import { computeNormals, type NormalOptions } from '../native/normals.js';
import { type MaterialGroup, splitByMaterial } from '../native/reshape.js';
import { pause, shouldPause } from '../tasks.js';
import { copyMaterials, type Palette, paletteOf } from './palette.js';

export interface MeshContent {
  /** A list of triangles with float32 attributes, whose arrays are never changed or released. */
  geometry: Geometry;
  faceMaterials: Int32Array;
  palette: Palette;
  warnings: readonly Warning[];
}

export const NO_MATERIAL = -1;

/** Whether the test holds for every number, without holding the event loop. */
export async function holdsForAll(
  values: ArrayLike<number>,
  test: (value: number) => boolean,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  for (let at = 0; at < values.length; at++) {
    if (at % 65_536 === 0 && shouldPause()) await pause(signal);
    if (!test(values[at])) return false;
  }
  return true;
}

/** If some parts have normals, gives them to the others too: zeros would not do. */
export async function completeNormals(
  parts: MergePart[],
  options: NormalOptions,
  signal?: AbortSignal,
): Promise<void> {
  if (!parts.some(({ geometry }) => geometry.attributes.NORMAL)) return;
  for (const part of parts) {
    if (!part.geometry.attributes.NORMAL)
      part.geometry = await computeNormals(part.geometry, options, signal);
  }
}

/** Meshes that come from one file share their materials. */
export async function mergeContents(
  contents: readonly MeshContent[],
  signal?: AbortSignal,
): Promise<MeshContent> {
  const draft = new Draft();
  const offsets = new Map<Palette, number>();
  const parts: MergePart[] = [];
  for (const { geometry, faceMaterials, palette } of contents) {
    if (shouldPause()) await pause(signal);
    const material = offsets.get(palette) ?? draft.gltf.materials?.length ?? 0;
    if (!offsets.has(palette)) await copyMaterials(draft, palette, signal);
    offsets.set(palette, material);
    parts.push({ geometry, faceMaterials, material });
  }
  const limits = contents[0]?.palette.context.limits ?? DEFAULT_LIMITS;
  await completeNormals(parts, { shading: 'flat' }, signal);
  return {
    ...(await mergeGeometry(parts, { limits, signal })),
    palette: offsets.size === 1 ? contents[0].palette : paletteOf(draft, limits),
    warnings: [...new Set(contents.flatMap(({ warnings }) => warnings))],
  };
}

/** One node and one mesh, with a primitive for each material. */
export async function assetOf(content: MeshContent, signal?: AbortSignal): Promise<Asset> {
  const draft = new Draft();
  await copyMaterials(draft, content.palette, signal);
  const primitives: GltfPrimitive[] = [];
  for await (const { material, geometry, bounds } of groupsOf(content, signal)) {
    if (shouldPause()) await pause(signal);
    const { attributes, indices } = geometry;
    primitives.push(
      addPrimitive(draft, {
        attributes,
        indices,
        bounds,
        material: material === NO_MATERIAL ? undefined : material,
      }),
    );
  }
  if (primitives.length > 0) showMesh(draft, primitives);
  return draft.toAsset({
    format: 'mesh',
    context: new FileContext(undefined, { limits: content.palette.context.limits }),
  });
}

async function* groupsOf(
  { geometry, faceMaterials, palette }: MeshContent,
  signal: AbortSignal | undefined,
): AsyncGenerator<MaterialGroup> {
  if (faceMaterials.length === 0) return;
  const [material] = faceMaterials;
  const count = palette.gltf.materials?.length ?? 0;
  if (count > 0 && !(await holdsForAll(faceMaterials, (other) => other === material, signal))) {
    return yield* splitByMaterial(geometry, faceMaterials, count, signal);
  }
  const points = { mode: Mode.POINTS, positions: geometry.attributes.POSITION, matrices: IDENTITY };
  yield { material, geometry, bounds: (await measure([points], signal)).bounds };
}
