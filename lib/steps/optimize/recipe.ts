// The steps of `optimize`, in order.

import { Writable } from 'node:stream';
import type { Asset } from '../../asset/asset.js';
import { dracoOf } from '../../asset/draco-primitives.js';
import { meshoptOf } from '../../asset/views.js';
import { weigh } from '../../asset/weigh.js';
import { derive } from '../../edit/derive.js';
import type { Draft } from '../../edit/draft.js';
import { editSettled } from '../../edit/settle.js';
import { itemsOf } from '../../edit/unknown-references.js';
import { save } from '../../formats/save.js';
import type { GltfNamed } from '../../gltf/types.js';
import { Mode } from '../../native/geometry.js';
import { orderGeometry } from '../../native/order.js';
import { MOTION_PER_REST } from '../../precision/bounds.js';
import { forEachWithPauses } from '../../tasks.js';
import { resampleWithin } from '../animation/resample/within.js';
import { compressWithin, weld } from '../geometry/compress.js';
import { simplify } from '../geometry/simplify/index.js';
import { deduplicate } from '../scene/deduplicate.js';
import { flatten } from '../scene/flatten.js';
import { instance } from '../scene/instance.js';
import { join } from '../scene/join/index.js';
import { separateVertices } from '../scene/join/shared-vertices.js';
import { mergeDuplicates } from '../scene/merge-duplicates.js';
import { removeUnused } from '../scene/remove-unused.js';
import { type Resolved, withEncoding } from '../step.js';
import { optimizeTextures } from '../textures/optimize.js';
import { palette } from '../textures/palette/index.js';
import type { OptimizeOptions } from './options.js';

export type Goal = Resolved<OptimizeOptions, 'compress' | 'simplify'>;

type Storage = NonNullable<OptimizeOptions['compress']>;

export interface Optimized {
  asset: Asset;
  compress: Storage;
  /** How far a drawn point may have moved, in the scene's units, simplification aside. */
  error: { rest: number; motion: number };
}

/** Compressing again loses a little more, which must save at least this share of the bytes that are not images. */
const LEAST_GAIN = 0.02;

const DATA = ['accessors', 'bufferViews'] as const;

export async function optimizeAsset(source: Asset, goal: Goal, signal: AbortSignal): Promise<Optimized> {
  const had = compressionOf(source);
  const { compress = had === 'draco' ? 'draco' : 'meshopt' } = goal;
  const tidied = await tidy(source, goal, signal);
  const rebuilt = await rebuild(tidied, { ...goal, compress }, signal);
  if (had !== compress || goal.simplify !== undefined || source.format === 'drc') return rebuilt;
  const before = await bytesOf(tidied, signal);
  const saved = before - (await bytesOf(rebuilt.asset, signal));
  const { images } = (await weigh(tidied, {}, signal)).bytes;
  return saved > 0 && saved >= LEAST_GAIN * (before - images)
    ? rebuilt
    : { asset: tidied, compress, error: { rest: 0, motion: 0 } };
}

/** All that leaves geometry and keyframes as they are stored. */
async function tidy(source: Asset, goal: Goal, signal: AbortSignal): Promise<Asset> {
  const { textureFormat: format, textureSize: size, keepNames } = goal;
  const slim = (asset: Asset): Promise<Asset> =>
    editSettled(asset, signal, async (draft) => {
      await removeUnused(draft, { attributes: true, keepNames, later: DATA });
      await mergeDuplicates(draft, { keepNames, wholePrimitives: true });
      await dropNamesOfData(draft);
    });
  const slimmed = withEncoding(await slim(source), { repack: true });
  const recoded = await optimizeTextures(slimmed, { format, size, keepNames }, signal);
  // A texture that has become a factor may leave UVs unused, and materials equal.
  return recoded.gltf.textures?.length === slimmed.gltf.textures?.length ? recoded : slim(recoded);
}

async function rebuild(
  tidied: Asset,
  goal: Goal & { compress: Storage },
  signal: AbortSignal,
): Promise<Optimized> {
  const { compress, error, keepNames } = goal;
  const naming = { keepNames, signal };
  const separate = await separateVertices(tidied, signal);
  // The others are welded once they are joined and rounded, which is far less work where there are many.
  let asset = await derive(
    separate,
    (one) => (dracoOf(one) || (one.indices === undefined && one.mode !== Mode.POINTS) ? weld : undefined),
    signal,
  );
  if (compressionOf(tidied) === 'draco') asset = await deduplicate(asset, naming);
  if (goal.simplify !== undefined) asset = await simplify(asset, { ratio: goal.simplify, signal });

  // First, as a node whose channels were constant is then free to be joined.
  const keyframes = {
    error: MOTION_PER_REST * error,
    compressed: compress === 'meshopt',
    alone: compress === 'none',
  };
  const { asset: resampled, motion } = await resampleWithin(asset, keyframes, signal);
  asset = await join(await palette(resampled, naming), naming);
  asset = await instance(asset, naming);
  asset = await flatten(asset, naming);
  const { asset: rounded, rest } = await compressWithin(asset, { compress, error, keepNames }, signal);
  // The compressors choose an order of their own.
  const isPlain = compress === 'quantize' || compress === 'none';
  const ordered = isPlain ? await derive(rounded, () => orderGeometry, signal) : rounded;
  return { asset: ordered, compress, error: { rest, motion } };
}

function compressionOf({
  gltf: { meshes, bufferViews, extensionsUsed },
  format,
}: Asset): Storage | undefined {
  if (format === 'drc' || meshes?.some(({ primitives }) => primitives.some(dracoOf))) return 'draco';
  if (bufferViews?.some(meshoptOf)) return 'meshopt';
  return extensionsUsed?.includes('KHR_mesh_quantization') ? 'quantize' : undefined;
}

/** No viewer shows the name of an accessor or a view. */
async function dropNamesOfData(draft: Draft): Promise<void> {
  for (const list of DATA) {
    await forEachWithPauses(itemsOf(draft.gltf, list), draft.signal, ({ name }: GltfNamed, index) => {
      if (name !== undefined) draft.edit(list, index).name = undefined;
    });
  }
}

async function bytesOf(asset: Asset, signal: AbortSignal): Promise<number> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  return (await save(asset, nowhere, { signal })).files[0].size;
}
