// The pass that paints: many primitives in one job, but early enough to let go of their textures.

import type { CallOptions } from '../context.js';
import { release } from '../native/memory.js';
import {
  type Backdrop,
  buildPyramid,
  type Canvas,
  type Model,
  type RasterMaterial,
} from '../native/raster.js';
import { srgbToLinear } from '../steps/textures/srgb.js';
import { type Look, WITHOUT_TEXTURE } from './looks.js';
import { LONGEST_SIDE } from './picture.js';
import type { Piece, Scene } from './scene.js';
import type { Textures } from './textures.js';

interface Tools {
  canvas: Canvas;
  /** For the shadow. */
  fromBelow: Canvas | undefined;
  textures: Textures;
  /** sRGB bytes. */
  background: readonly number[] | undefined;
  bothSides: boolean;
}

export class Painter {
  readonly #materials = new Map<Look, RasterMaterial>();
  readonly #pending: Model[] = [];
  #phase: Look['phase'] | 'done' = 'solid';
  #backdrop: Backdrop | undefined;

  constructor(
    readonly scene: Scene,
    readonly tools: Tools,
  ) {}

  async paint(onProgress: CallOptions['onProgress']): Promise<void> {
    const { length } = this.scene;
    for await (const { pieces, done } of this.scene.groups(false)) {
      for (const piece of pieces) {
        if (piece.look.phase !== this.#phase) await this.#begin(piece.look.phase);
        const material = this.#materials.get(piece.look) ?? (await this.#load(piece.look));
        this.#pending.push(modelOf(piece, material));
      }
      await this.#flush();
      onProgress?.({ stage: 'decode', done: length + done, total: 2 * length });
    }
    await this.#begin('done');
  }

  async #begin(phase: Look['phase'] | 'done'): Promise<void> {
    const { canvas, background } = this.tools;
    await this.#flush();
    if (this.#phase === 'solid') await canvas.darkenCreases();
    this.#phase = phase;
    if (this.#backdrop) release(this.#backdrop.picture.data);
    if (phase !== 'glass' && phase !== 'back of glass') return;
    const pixels = await canvas.develop();
    const picture = await buildPyramid(
      pixels,
      { longestSide: LONGEST_SIDE, encoding: 'translucent' },
      canvas.signal,
    );
    release(pixels.data);
    this.#backdrop = {
      picture,
      page: [...(background?.map((byte) => srgbToLinear(byte / 255)) ?? [1, 1, 1]), 1],
    };
  }

  async #load(look: Look): Promise<RasterMaterial> {
    const { textures, bothSides } = this.tools;
    const uses = [...look.textures, ...(this.scene.successors.get(look)?.textures ?? [])];
    if (textures.isFull && uses.length > 0) {
      await this.#flush();
      await textures.keepOnly(uses);
      this.#materials.clear();
    }
    // An image decodes on one core, so the next ones start now.
    for (const use of uses) textures.prepare(use);
    const inputs = { ...look.material.inputs };
    for (const use of look.textures) {
      const map = await textures.map(use);
      const standIn = map ? undefined : WITHOUT_TEXTURE[use.input];
      const factor = inputs[use.input]?.factor ?? [];
      inputs[use.input] = { factor: factor.map((value, i) => value * (standIn?.[i] ?? 1)), map };
    }
    const material: RasterMaterial = { ...look.material, inputs, ...(bothSides && { sides: 'both' }) };
    this.#materials.set(look, material);
    return material;
  }

  async #flush(): Promise<void> {
    const { canvas, fromBelow } = this.tools;
    const models = this.#pending.splice(0);
    if (models.length === 0) return;
    await canvas.draw(models, this.#backdrop);
    await fromBelow?.draw(silhouettesOf(models));
  }
}

function modelOf({ attributes, look, ...shape }: Piece, material: RasterMaterial): Model {
  const { NORMAL: normals, COLOR_0: colors, TANGENT: tangents } = attributes;
  return { ...shape, material, normals, colors, tangents, uvs: look.uvNames.map((name) => attributes[name]) };
}

/** With only what decides where they are opaque. Splats become points. */
function silhouettesOf(models: readonly Model[]): Model[] {
  const flat = new Map<RasterMaterial, RasterMaterial>();
  return models.map(({ material: source, ...model }) => {
    const inputs = source.alphaMode === 'OPAQUE' ? {} : { base: source.inputs.base };
    const material = flat.get(source) ?? { ...source, inputs, unlit: true, sides: 'both' };
    flat.set(source, material);
    return { ...model, material, normals: undefined, tangents: undefined, splats: undefined };
  });
}
