import type { Asset } from '../asset/asset.js';
import { type CallOptions, checkCallOptions } from '../context.js';
import { checkArgument } from '../errors.js';
import { type CleanReport, cleanGeometry } from '../native/clean.js';
import type { Geometry } from '../native/geometry.js';
import { releaseReplaced } from '../native/marshal-geometry.js';
import { type Merged, type MergePart, mergeGeometry } from '../native/merge.js';
import { checkCreaseAngle, checkShading, computeNormals, type Shading } from '../native/normals.js';
import { checkWeldOptions, type WeldOptions, weldGeometry } from '../native/weld.js';
import { completeNormals, NO_MATERIAL } from './content.js';
import { colorsToMaterials } from './facet-colors.js';
import { Mesh } from './mesh.js';
import { type Palette, readPalette } from './palette.js';
import { SceneParts } from './scene-parts.js';

/** How a scene becomes a Mesh. Welding comes first, then cleaning, then normals. */
export interface FlattenOptions extends CallOptions {
  /** The default is the document's default scene, else scene 0, else every root node, else every mesh once. */
  scene?: number;
  /** Merges equal vertices, or with tolerances close ones, in world space. Default: only for STL. */
  weld?: boolean | WeldOptions;
  /** Runs `Mesh.clean`, whose report is in `mesh.removed`. Default: false. */
  clean?: boolean;
  /** Computes the normals that the file lacks. Default: flat ones if other primitives have normals, else none. */
  normals?: Shading;
  /** For smooth normals: edges that bend by more than this many degrees stay sharp. Default: 180. */
  creaseAngle?: number;
}

export function checkFlattenOptions(options: FlattenOptions): void {
  checkCallOptions(options);
  const { weld = false, clean = false, normals = 'flat', creaseAngle } = options;
  if (typeof weld !== 'boolean') checkWeldOptions(weld);
  checkArgument(typeof clean === 'boolean', 'clean', 'a boolean', clean);
  checkShading('normals', normals);
  checkCreaseAngle(creaseAngle);
}

/** Bakes every instance of every triangle of a scene into one Mesh, which outlives the asset. Takes checked options. */
export async function flatten(asset: Asset, options: FlattenOptions): Promise<Mesh> {
  return asset.run(options, async (signal) => {
    const scene = await mergeScene(new SceneParts(asset, signal), options);
    const hasFacetColors =
      asset.format === 'stl' && scene.geometry.attributes.COLOR_0 && !scene.palette.gltf.materials;
    const { palette, ...merged } =
      hasFacetColors && options.weld
        ? await colorsToMaterials(scene, asset.parts.context.limits, signal)
        : scene;
    const { removed, ...refined } = await refine(merged, options, signal);
    return Mesh.create({ ...refined, palette, warnings: [...asset.warnings] }, signal, removed);
  });
}

async function mergeScene(
  scene: SceneParts,
  options: FlattenOptions,
): Promise<Merged & { palette: Palette }> {
  const { asset, parts, signal } = scene;
  let merged: Merged | undefined;
  try {
    await scene.read(options);
    const palette = await readPalette(asset.parts, renumberMaterials(parts), signal);
    await completeNormals(
      parts,
      { shading: options.normals ?? 'flat', creaseAngle: options.creaseAngle },
      signal,
    );
    const checkBytes = (bytes: number): Promise<void> => scene.checkBytes(bytes);
    merged = await mergeGeometry(parts, { limits: asset.parts.context.limits, checkBytes, signal });
    return { ...merged, palette };
  } finally {
    await scene.release(merged?.geometry);
  }
}

/** Numbers the materials in use from 0, in the document's order, and returns their old indices. */
function renumberMaterials(parts: MergePart[]): Int32Array {
  const inUse = new Set(parts.map(({ material }) => material));
  inUse.delete(NO_MATERIAL);
  const used = Int32Array.from(inUse).sort();
  const numbers = new Map(Array.from(used, (material, number) => [material, number]));
  for (const part of parts) part.material = numbers.get(part.material) ?? NO_MATERIAL;
  return used;
}

/** No Mesh has these arrays yet, so each stage recycles what it replaces. */
async function refine(
  merged: Merged,
  { weld, clean, normals, creaseAngle }: FlattenOptions,
  signal: AbortSignal,
): Promise<Merged & { removed?: CleanReport }> {
  let result: Merged & { removed?: CleanReport } = merged;
  const advance = (next: Partial<typeof result> & { geometry: Geometry }): void => {
    releaseReplaced(result.geometry, next.geometry);
    result = { ...result, ...next };
  };
  if (weld) advance({ geometry: await weldGeometry(result.geometry, weld === true ? {} : weld, signal) });
  if (clean) advance(await cleanGeometry(result.geometry, { faceMaterials: result.faceMaterials }, signal));
  if (normals && !result.geometry.attributes.NORMAL) {
    advance({ geometry: await computeNormals(result.geometry, { shading: normals, creaseAngle }, signal) });
  }
  return result;
}
