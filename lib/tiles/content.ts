// One tile as a GLB.

import { vec3 } from 'gl-matrix';
import type { Asset } from '../asset/asset.js';
import { addPrimitive, defaultRoots } from '../edit/assembly.js';
import { Draft } from '../edit/draft.js';
import { saveToBytes } from '../formats/save.js';
import type { GltfPrimitive } from '../gltf/types.js';
import { addon } from '../native/addon.js';
import type { Grid } from '../native/cells.js';
import { AccessorData, Mode } from '../native/geometry.js';
import type { Bounds, Vector3 } from '../native/measure.js';
import { release } from '../native/memory.js';
import { type MadeTile, type Unpacked, unpackContent } from '../native/tiles.js';
import { DEFAULT_ERROR } from '../precision/bounds.js';
import { compressWithin } from '../steps/geometry/compress.js';
import { Gate } from '../tasks.js';
import type { PutFile } from './folder.js';
import type { Kind } from './kinds.js';
import { type Images, type Level, TileMaterials } from './materials.js';
import type { Settings } from './options.js';

/** What floats and the compressors hold exactly, on either side of a tile's centre. */
const MOST_STEPS = 2 ** 22;
/** An eighth of a texel, in the largest atlas that is usual. */
const UV_ERROR = 1 / 16_384;

export interface Written {
  uri: string;
  bytes: number;
  /** Of the images that it links to. */
  linkedBytes: number;
  /** In steps of the grid, like `rounding`. */
  bounds: Bounds;
  /** How far points have moved, in a tile that is too large for the grid. */
  rounding: number;
}

export interface ContentContext {
  asset: Asset;
  kinds: readonly Kind[];
  grid: Grid;
  images: Images;
  settings: Settings;
  put: PutFile;
  signal: AbortSignal;
}

export class ContentWriter {
  readonly #gate = new Gate(addon().threadCount() + 1);

  constructor(readonly context: ContentContext) {}

  write(made: MadeTile, level: Level): Promise<Written> {
    return this.#gate.run(() => this.#write(made, level));
  }

  async #write(made: MadeTile, level: Level): Promise<Written> {
    const { asset, grid, images, put, signal } = this.context;
    const { min, max } = made.bounds;
    const origin = min.map((low, axis) => Math.round((low + max[axis]) / 2)) as Vector3;
    const reach = Math.max(...max.map((high, axis) => high - min[axis])) / 2 + 1;
    const stride = 2 ** Math.max(Math.ceil(Math.log2(reach / MOST_STEPS)), 0);
    const patches = await unpackContent({ content: made.content, origin, step: grid.step, stride }, signal);

    const draft = new Draft(undefined, signal);
    if (asset.gltf.asset.copyright) draft.set(['asset', 'copyright'], asset.gltf.asset.copyright);
    const materials = new TileMaterials(draft, images, made.atlases, level);
    const primitives: GltfPrimitive[] = [];
    for (const patch of patches) primitives.push(await this.#addPatch(draft, patch, materials, level));
    const translation = vec3.scaleAndAdd([0, 0, 0], grid.origin, origin, grid.step) as Vector3;
    defaultRoots(draft).push(draft.add('nodes', { mesh: draft.add('meshes', { primitives }), translation }));

    const glb = await this.#encode(draft.toAsset({ extensions: asset.parts.extensions }), grid.step * stride);
    for (const { arrays, indices } of patches) [...arrays, ...(indices ? [indices] : [])].forEach(release);
    const uri = await put(glb, 'glb');
    const margin = stride - 1;
    const bounds = {
      min: min.map((value) => value - margin),
      max: max.map((value) => value + margin),
    } as Bounds;
    return { uri, bytes: glb.length, linkedBytes: materials.linkedBytes, bounds, rounding: margin };
  }

  async #addPatch(
    draft: Draft,
    patch: Unpacked,
    materials: TileMaterials,
    level: Level,
  ): Promise<GltfPrimitive> {
    const kind = this.context.kinds[patch.kind];
    const streams = kind.streams
      .map(
        ({ name, type, normalized }, at) =>
          [name, new AccessorData(patch.arrays[at], type, normalized)] as const,
      )
      // They belong to the charts of the source.
      .filter(([name]) => name !== 'TANGENT' || level.isLeaf || !materials.hasAtlas(kind));
    return addPrimitive(draft, {
      mode: kind.mode === Mode.TRIANGLES ? undefined : kind.mode,
      attributes: Object.fromEntries(streams),
      indices: patch.indices && new AccessorData(patch.indices, 'SCALAR'),
      material: await materials.add(kind),
      bounds: patch.bounds,
    });
  }

  async #encode(tile: Asset, positionStep: number): Promise<Uint8Array> {
    const { asset: source, settings, signal } = this.context;
    const hasDraco = source.gltf.extensionsUsed?.includes('KHR_draco_mesh_compression');
    const { compress = hasDraco ? 'draco' : 'meshopt' } = settings;
    try {
      const goal = { compress, error: settings.error ?? DEFAULT_ERROR, positionStep, uvError: UV_ERROR };
      const { asset } = await compressWithin(tile, goal, signal);
      return await saveToBytes(asset, { signal });
    } finally {
      await tile.close();
    }
  }
}
