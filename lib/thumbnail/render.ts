// Draws a scene in two passes over its geometry: one to frame it, and one to paint it.
import type { Asset } from '../asset/asset.js';
import type { CallOptions } from '../context.js';
import { type Camera, Canvas, type Model, type RasterMaterial, reachOf } from '../native/raster.js';
import { Framing, type View } from './camera.js';
import { type Look, usesOf } from './looks.js';
import { type Piece, Scene, uvNameOf } from './scene.js';
import { Textures } from './textures.js';

// Smaller pictures may take as much work as one of this side, and get textures as fine.
const USUAL_SIDE = 512;

interface RenderOptions extends View, Pick<CallOptions, 'onProgress'> {
  scene: number | undefined;
}

/** The pixels: sRGB with alpha, row by row from the top. */
export async function render(asset: Asset, options: RenderOptions, signal: AbortSignal): Promise<Uint8Array> {
  const scene = await Scene.of(asset, options.scene, signal);
  const { width, height } = options;
  const canvas = new Canvas({ width, height, blends: scene.blends }, signal);
  const textures = new Textures(asset, 2 * Math.max(width, height, USUAL_SIDE), signal);
  const { context } = asset.parts;
  try {
    const camera = await frame(scene, options);
    const picture = async (bothSides: boolean): ReturnType<Canvas['develop']> => {
      await canvas.clear(context.limits.maxOverdraw * Math.max(width * height, USUAL_SIDE ** 2));
      if (camera) await new Painter(scene, { canvas, camera, textures, bothSides }).paint(options);
      return canvas.develop();
    };
    let { data, blank } = await picture(false);
    // A sign or a leaf may well face away from the camera.
    if (blank && scene.culls) ({ data, blank } = await picture(true));
    if (blank) context.warn('EMPTY_THUMBNAIL', 'the scene shows nothing from this side');
    return data;
  } finally {
    scene.release();
    canvas.release();
    await textures.keepOnly([]);
  }
}

async function frame(scene: Scene, options: RenderOptions): Promise<Camera | undefined> {
  const framing = new Framing(options);
  let reach = framing.directions.map(() => Number.NEGATIVE_INFINITY);
  for await (const { pieces, done } of scene.groups(true)) {
    const further = await reachOf(pieces, framing.directions, scene.signal);
    reach = reach.map((value, i) => Math.max(value, further[i]));
    options.onProgress?.({ stage: 'decode', done, total: 2 * scene.length });
  }
  return framing.camera(reach, scene.points);
}

/** Draws many primitives in one job, and early enough to let go of their textures. */
class Painter {
  readonly #materials = new Map<Look, RasterMaterial>();
  readonly #pending: Model[] = [];

  constructor(
    readonly scene: Scene,
    readonly tools: { canvas: Canvas; camera: Camera; textures: Textures; bothSides: boolean },
  ) {}

  async paint({ onProgress }: RenderOptions): Promise<void> {
    const { length } = this.scene;
    for await (const { pieces, done } of this.scene.groups(false)) {
      for (const piece of pieces) {
        const material = this.#materials.get(piece.look) ?? (await this.#load(piece.look));
        this.#pending.push(modelOf(piece, material));
      }
      await this.#flush();
      onProgress?.({ stage: 'decode', done: length + done, total: 2 * length });
    }
  }

  async #load(look: Look): Promise<RasterMaterial> {
    const { textures, bothSides } = this.tools;
    const uses = [...usesOf(look), ...usesOf(this.scene.successors.get(look))];
    if (textures.isFull && uses.length > 0) {
      await this.#flush();
      await textures.keepOnly(uses);
      this.#materials.clear();
    }
    // An image decodes on one core, so the next one starts now.
    for (const use of uses) textures.prepare(use);
    const emissiveMap = look.emissive && (await textures.map(look.emissive));
    const material: RasterMaterial = {
      ...look.material,
      baseMap: look.base && (await textures.map(look.base)),
      emissiveMap,
      // The factor of an emissive texture is usually white, which alone would drown the model.
      emissive: look.emissive && !emissiveMap ? [0, 0, 0, 0] : look.material.emissive,
      doubleSided: look.material.doubleSided || bothSides,
    };
    this.#materials.set(look, material);
    return material;
  }

  async #flush(): Promise<void> {
    const models = this.#pending.splice(0);
    if (models.length > 0) await this.tools.canvas.draw(models, this.tools.camera);
  }
}

function modelOf({ attributes, look: { base, emissive }, ...shape }: Piece, material: RasterMaterial): Model {
  return {
    ...shape,
    material,
    normals: attributes.NORMAL,
    colors: attributes.COLOR_0,
    baseUvs: base && attributes[uvNameOf(base)],
    emissiveUvs: emissive && attributes[uvNameOf(emissive)],
  };
}
