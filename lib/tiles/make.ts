// Tiling, from first to last: survey the scene, deal it out to cells, and build the tree from them.

import { freezePose } from '../animation/index.js';
import type { Asset } from '../asset/asset.js';
import type { CallOptions } from '../context.js';
import { Bins } from '../io/bins.js';
import { withInput } from '../io/byte-source.js';
import { Spool } from '../io/spool.js';
import { kindTable } from '../native/cells.js';
import { LinkedAbort } from '../tasks.js';
import { Cells, gridFor, survey } from './cells.js';
import { ContentWriter } from './content.js';
import type { PutFile } from './folder.js';
import { Kinds } from './kinds.js';
import { Images } from './materials.js';
import type { Settings } from './options.js';
import { Source } from './source.js';
import { planTexturing } from './texels.js';
import { describeTileset } from './tileset.js';
import { cellCapacity, type Tile, TreeBuilder } from './tree.js';

/** The size of a tileset. */
export interface TilesetFigures {
  tiles: number;
  /** From the root to the deepest leaf, both counted. */
  levels: number;
  /** Of the leaves together, with their lines and points. */
  triangles: number;
}

/** Puts all files but tileset.json, whose text it returns. */
export async function makeTileset(
  model: Asset,
  settings: Settings,
  put: PutFile,
  { signal: outer, onProgress }: CallOptions,
): Promise<{ text: string; figures: TilesetFigures }> {
  const { context } = model.parts;
  const stop = new LinkedAbort(outer);
  const { signal } = stop;
  // Texels are read a row at a time by many jobs, and each would get a copy of what is in memory.
  const [geometry, texels] = [new Bins(context.file), new Spool(context.file, 0)];
  try {
    warnOfLosses(model);
    const asset = await freezePose(model, { signal });
    const source = await Source.of(asset, new Kinds(asset), settings.scene, signal);
    const reading = (pass: number) => (done: number) =>
      onProgress?.({
        stage: 'decode',
        done: pass * source.elements + Math.min(done, source.elements),
        total: 2 * source.elements,
      });

    const found = await survey(source, settings, reading(0));
    const grid = await gridFor(found, settings, signal);
    const { list } = source.kinds;
    const texturings = await planTexturing(asset, list, texels, settings, signal);
    const kinds = kindTable(texturings);
    const cells = await Cells.fill(
      geometry,
      source,
      found,
      { grid, kinds, capacity: cellCapacity(settings) },
      settings,
      reading(1),
    );

    const images = new Images(asset, settings, put, signal);
    const writer = new ContentWriter({ asset, kinds: list, grid, images, settings, put, signal });
    const isPainted =
      texturings.includes('shared') ||
      list.some(({ streams }) => streams.some(({ name }) => name === 'COLOR_0'));
    let triangles = 0;
    const onLeaf = (elements: number): void => {
      triangles += elements;
      onProgress?.({ stage: 'write', done: triangles, total: found.elements });
    };
    const root = await withInput(texels, 0, texels.length, signal, (input) =>
      new TreeBuilder({
        cells,
        kinds,
        texels: input,
        writer,
        settings,
        limits: context.limits,
        isPainted,
        stop,
        onLeaf,
      }).build(),
    );
    const text = await describeTileset(root, grid, settings, put, signal);
    return { text, figures: { tiles: countOf(root), levels: levelsOf(root), triangles } };
  } finally {
    stop.unlink();
    await Promise.all([geometry.close(), texels.close()]);
  }
}

const countOf = ({ children }: Tile): number => children.reduce((sum, child) => sum + countOf(child), 1);
const levelsOf = ({ children }: Tile): number => 1 + Math.max(0, ...children.map(levelsOf));

function warnOfLosses({ gltf, parts: { context } }: Asset): void {
  const morphs = gltf.meshes?.some(({ primitives }) => primitives.some(({ targets }) => targets?.length));
  if (gltf.animations?.length || gltf.skins?.length || morphs)
    context.warn(
      'FROZEN_AT_REST',
      'tiles do not move: animations, skins and morph targets are frozen at rest',
    );
  if (gltf.cameras?.length || gltf.extensions?.KHR_lights_punctual)
    context.warn('NOT_TILED', 'tiles do not keep cameras and lights');
}
