// A .drc file is one mesh or one point cloud, so the whole scene is baked into one, in memory.

import type { Asset } from '../../asset/asset.js';
import { MeshlodeError, quote } from '../../errors.js';
import { NO_MATERIAL } from '../../mesh/content.js';
import { SceneParts } from '../../mesh/scene-parts.js';
import { dropUnusedVertices } from '../../native/clean.js';
import { encodeDraco } from '../../native/draco-encode.js';
import {
  AccessorData,
  type Attributes,
  byteLengthOf,
  type Geometry,
  Mode,
  vertexCountOf,
} from '../../native/geometry.js';
import { hasTriangles, releaseReplaced, triangleCountOf } from '../../native/marshal-geometry.js';
import { IDENTITY, type MergePart, mergeGeometry } from '../../native/merge.js';
import { unweldGeometry } from '../../native/reshape.js';
import { DEFAULT_BITS } from '../../precision/bounds.js';
import { dracoGrids } from '../../precision/draco-grids.js';
import { measureAlone } from '../../precision/streams.js';
import type { FormatOutput } from '../format-output.js';
import { FlatScene, IMPLIED } from '../shared/write.js';

export async function writeDrc(asset: Asset, output: FormatOutput): Promise<void> {
  const { signal, context } = output;
  const scene = await FlatScene.of(asset, output, 'Draco');
  if (asset.gltf.materials?.length) scene.drop('materials');
  const geometry = await merge(await readParts(scene, output), scene, output);

  const compression = asset.parts.encoding?.compression;
  const { level, bits } =
    compression?.method === 'draco' ? compression : { level: undefined, bits: undefined };
  // Baking has taken rounded positions off their grids.
  const grids = dracoGrids(
    await measureAlone(geometry, signal),
    typeof bits === 'object' ? bits : { ...DEFAULT_BITS, texcoord: undefined },
  );
  const [{ bytes }] = await encodeDraco([{ geometry, grids }], {
    level,
    withNames: true,
    limits: context.limits,
    signal,
  });
  releaseReplaced(geometry);
  await output.write(bytes);
}

/** The triangles of the scene; or, if it has none, its points. */
async function readParts(scene: FlatScene, output: FormatOutput): Promise<MergePart[]> {
  const { asset, meshes } = scene;
  const { signal } = output;
  const held = new SceneParts(asset, signal);
  const [surfaces, clouds]: MergePart[][] = [[], []];
  let bytes = 0;
  for await (const primitive of asset.primitives({ meshes, targets: false, signal })) {
    const { mode, indices, attributes, mesh } = primitive;
    if (mode !== Mode.POINTS && !hasTriangles(primitive)) scene.drop('lines');
    const count =
      mode === Mode.POINTS ? (indices?.count ?? vertexCountOf(primitive)) : triangleCountOf(primitive);
    if (count === 0 || attributes.POSITION?.type !== 'VEC3') continue;
    const geometry = await drawnPartOf(
      { mode, indices, attributes: keptOf(attributes, scene), targets: [] },
      signal,
    );
    bytes += byteLengthOf(geometry);
    await held.checkBytes(bytes);
    (mode === Mode.POINTS ? clouds : surfaces).push({
      geometry,
      material: NO_MATERIAL,
      matrices: scene.matricesOf(mesh),
    });
  }
  if (surfaces.length === 0) return clouds;
  if (clouds.length > 0) scene.drop('points beside triangles');
  return surfaces;
}

function keptOf(attributes: Attributes, scene: FlatScene): Attributes {
  const isKept = ([name, { type }]: [string, AccessorData]): boolean => {
    if (type.startsWith('MAT')) scene.drop(`the values of ${quote(name)}`);
    return !type.startsWith('MAT') && (name === 'NORMAL' || !IMPLIED.test(name));
  };
  return Object.fromEntries(Object.entries(attributes).filter(isKept));
}

/** In a cloud every vertex shows; and primitives that share one list of vertices would each bring all of it. */
async function drawnPartOf(geometry: Geometry, signal: AbortSignal): Promise<Geometry> {
  const { mode, indices } = geometry;
  if (indices === undefined) return geometry;
  if (mode === Mode.POINTS) return { ...(await unweldGeometry(geometry, signal)), indices: undefined };
  return indices.count < vertexCountOf(geometry) ? dropUnusedVertices(geometry, signal) : geometry;
}

async function merge(
  parts: MergePart[],
  scene: FlatScene,
  { signal, context }: FormatOutput,
): Promise<Geometry> {
  if (parts.length === 0)
    throw new MeshlodeError(
      'UNSUPPORTED_FEATURE',
      'a .drc file cannot be empty, and the scene has no triangles or points',
    );
  const withNormals = parts.filter(({ geometry }) => geometry.attributes.NORMAL);
  if (withNormals.length > 0 && withNormals.length < parts.length) {
    scene.drop('normals that only some primitives have');
    for (const { geometry } of withNormals) delete geometry.attributes.NORMAL;
  }

  // A cloud merges as vertices that have no triangles.
  const [{ geometry: first, matrices = IDENTITY }] = parts;
  const noTriangles = { mode: Mode.TRIANGLES, indices: new AccessorData(new Uint32Array(0), 'SCALAR') };
  const isCloud = first.mode === Mode.POINTS;
  const { geometry } = await mergeGeometry(
    isCloud ? parts.map((part) => ({ ...part, geometry: { ...part.geometry, ...noTriangles } })) : parts,
    {
      limits: context.limits,
      checkBytes: (bytes) => new SceneParts(scene.asset, signal).checkBytes(bytes),
      signal,
    },
  );
  // Merging makes RGBA floats of all colours, which a single instance need not be.
  if (parts.length === 1 && matrices.length === IDENTITY.length) {
    for (const name in first.attributes)
      if (name.startsWith('COLOR_')) geometry.attributes[name] = first.attributes[name];
  }
  return isCloud ? { ...geometry, mode: Mode.POINTS, indices: undefined } : geometry;
}
