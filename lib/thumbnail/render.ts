// Draws a scene in two passes over its geometry: one to frame it, and one to paint it.
import { vec3 } from 'gl-matrix';
import type { Asset } from '../asset/asset.js';
import type { CallOptions } from '../context.js';
import { allocate } from '../native/memory.js';
import { type Camera, Canvas, type Floor, type Pixels, reachOf } from '../native/raster.js';
import { Framing, type View } from './camera.js';
import { GROUND_SIDE, Ground } from './ground.js';
import { Painter } from './painter.js';
import type { Finish } from './picture.js';
import { Scene } from './scene.js';
import { Textures } from './textures.js';

// Smaller pictures may take as much work as one of this side, and get textures as fine.
const USUAL_SIDE = 512;

interface RenderOptions extends View, Finish, Pick<CallOptions, 'onProgress'> {
  scene: number | undefined;
}

interface Shot {
  camera: Camera;
  ground?: ReturnType<Ground['place']>;
}

/** The background is left transparent. */
export async function render(asset: Asset, options: RenderOptions, signal: AbortSignal): Promise<Pixels> {
  const scene = await Scene.of(asset, options.scene, signal);
  const { width, height } = options;
  const textures = new Textures(asset, 2 * Math.max(width, height, USUAL_SIDE), signal);
  try {
    for (const use of scene.firstLook?.textures ?? []) textures.prepare(use);
    const shot = await frame(scene, options);
    const picture = shot && (await paint(scene, textures, shot, options));
    if (picture?.blank !== false)
      asset.parts.context.warn('EMPTY_THUMBNAIL', 'the scene shows nothing from this side');
    return picture ?? { width, height, data: allocate(4 * width * height).fill(0) };
  } finally {
    scene.release();
    await textures.keepOnly([]);
  }
}

/** Undefined if there is nothing to see. */
export async function frame(scene: Scene, options: RenderOptions): Promise<Shot | undefined> {
  const framing = new Framing(options);
  // From below, the floor would be in the way.
  const ground = options.shadow && options.elevation >= 0 ? new Ground(framing) : undefined;
  const measured = ground ? [framing, ground] : [framing];
  const reaches = measured.map(({ directions }) => directions.map(() => Number.NEGATIVE_INFINITY));
  const extend = (reach: number[], further: readonly number[]): void => {
    for (const [i, value] of further.entries()) reach[i] = Math.max(reach[i], value);
  };
  for await (const { pieces, done } of scene.groups(true)) {
    for (const [i, { directions }] of measured.entries())
      extend(reaches[i], await reachOf(pieces, directions, scene.signal));
    options.onProgress?.({ stage: 'decode', done, total: 2 * scene.length });
  }
  const [reach, groundReach] = reaches;
  for (const corner of ground?.outline(groundReach) ?? [])
    extend(
      reach,
      framing.directions.map((direction) => vec3.dot(direction, corner)),
    );
  const camera = framing.camera(reach, scene.points);
  return camera && { camera, ground: ground?.place(groundReach, camera) };
}

async function paint(
  scene: Scene,
  textures: Textures,
  { camera, ground }: Shot,
  { width, height, background, onProgress }: RenderOptions,
): ReturnType<Canvas['develop']> {
  const { signal, layers } = scene;
  const allowance = scene.asset.parts.context.limits.maxOverdraw * Math.max(width * height, USUAL_SIDE ** 2);
  const canvas = new Canvas({ width, height, camera, ...layers }, signal);
  const floor: Floor | undefined = ground && {
    fromBelow: new Canvas({ width: GROUND_SIDE, height: GROUND_SIDE, camera: ground.camera }, signal),
    toBelow: ground.toBelow,
    softness: ground.softness,
  };
  const attempt = async (bothSides: boolean): ReturnType<Canvas['develop']> => {
    await canvas.clear(allowance);
    await floor?.fromBelow.clear(allowance);
    await new Painter(scene, { canvas, fromBelow: floor?.fromBelow, textures, background, bothSides }).paint(
      onProgress,
    );
    return canvas.develop(floor);
  };
  try {
    const picture = await attempt(false);
    // A sign or a leaf may well face away from the camera.
    return picture.blank && scene.culls ? await attempt(true) : picture;
  } finally {
    canvas.release();
    floor?.fromBelow.release();
  }
}
