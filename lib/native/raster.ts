// The software rasteriser. The other side is native/addon/operations/raster.cc.
import { runNative } from './addon.js';
import { type AccessorData, componentCount, type PrimitiveMode } from './geometry.js';
import type { Vector3 } from './measure.js';
import { allocate, release } from './memory.js';

// A depth and a colour for each of eight samples.
const LAYER_BYTES_PER_PIXEL = 64;

/** sRGB with alpha, a byte each, row by row from the top. */
export interface Pixels {
  width: number;
  height: number;
  data: Uint8Array;
}

/** sRGB with an alpha that says how much of it is there, sRGB with an unrelated alpha, or four numbers. */
export type Encoding = 'translucent' | 'srgb' | 'linear';

/** An image and its ever smaller copies. The size is that of the first. */
export interface Pyramid extends Pixels {
  encoding: Encoding;
  /** Whether some of its texels are close to transparent. */
  hasHoles: boolean;
}

export interface TextureMap {
  pyramid: Pyramid;
  /** In the model's `uvs`. */
  uvSet: number;
  wrapS: number;
  wrapT: number;
  /** Enlarged texels show as squares. */
  blocky: boolean;
  /** As a, b, c, d, e, f: u' = a u + c v + e, and v' = b u + d v + f. */
  transform: readonly number[];
}

export type InputName =
  | 'base'
  | 'emissive'
  | 'metallicRoughness'
  | 'specularGlossiness'
  | 'normal'
  | 'occlusion'
  | 'specular'
  | 'specularColor'
  | 'clearcoat'
  | 'clearcoatRoughness'
  | 'clearcoatNormal'
  | 'sheenColor'
  | 'sheenRoughness'
  | 'transmission'
  | 'thickness';

/** Four linear factors, times a texture. Each number is in the channel that glTF's texture has it in. */
export interface MaterialInput {
  factor: readonly number[];
  map?: TextureMap;
}

/** native/core/raster/scene.h explains the fields. */
export interface RasterMaterial {
  inputs: Partial<Record<InputName, MaterialInput>>;
  ior: number;
  absorption: readonly number[];
  creases: number;
  keyLight?: boolean;
  alphaMode: 'OPAQUE' | 'MASK' | 'BLEND';
  alphaCutoff: number;
  unlit: boolean;
  sides: 'front' | 'back' | 'both';
}

/** A primitive and its instances. */
export interface Shape {
  mode: PrimitiveMode;
  positions: AccessorData;
  indices?: AccessorData;
  /** 16 column-major numbers for each instance. */
  matrices: Float64Array;
  /** Makes Gaussian splats of points: their rotations, scales, opacities and harmonics of degree 0. */
  splats?: { attributes: (AccessorData | undefined)[]; linear: boolean };
}

export interface Model extends Shape {
  material: RasterMaterial;
  normals?: AccessorData;
  colors?: AccessorData;
  tangents?: AccessorData;
  uvs: (AccessorData | undefined)[];
}

/** It must have the whole scene in view: nothing is clipped. */
export interface Camera {
  /** 16 column-major numbers, to a space in which the camera is at the origin and looks along -Z. */
  view: number[];
  /** Likewise, a rotation from that space to the studio's. */
  toRoom: number[];
  /** These three are in pixels. */
  focalLength: number;
  pointSize: number;
  lineWidth: number;
  /** The share of points to draw. */
  pointShare: number;
  /** The distances between which the scene lies. */
  nearest: number;
  farthest: number;
}

/** What glass shows: the picture so far, and the linear colour of the page that it will lie on. */
export interface Backdrop {
  picture: Pyramid;
  page: readonly number[];
}

/** native/core/raster/shadow.h explains the fields. */
export interface Floor {
  fromBelow: Canvas;
  toBelow: number[];
  softness: number;
}

/** The layers that a canvas needs besides the solid one: for blended materials, splats, and darkened creases. */
export type Layers = Partial<Record<'veil' | 'splats' | 'creases', boolean>>;

function appendAttributes(list: unknown[], attributes: readonly (AccessorData | undefined)[]): unknown[] {
  for (const data of attributes) list.push(data?.array, data && componentCount(data.type), data?.normalized);
  return list;
}

function listOf(models: readonly (Shape & Partial<Model>)[], materials: RasterMaterial[] = []): unknown[] {
  const list: unknown[] = [];
  for (const { material, uvs = [], splats, ...model } of models) {
    if (material && !materials.includes(material)) materials.push(material);
    list.push(model.mode, model.indices?.array, model.matrices, material && materials.indexOf(material));
    appendAttributes(list, [model.positions, model.normals, model.colors]);
    list.push(
      uvs.length > 0 ? appendAttributes([], [model.tangents, ...uvs]) : undefined,
      splats && [...appendAttributes([], splats.attributes), splats.linear],
    );
  }
  return list;
}

/** For each of ten directions, in opposite pairs, the greatest dot product with a finite vertex in use, or -Infinity. */
export function reachOf(
  shapes: readonly Shape[],
  directions: Vector3[],
  signal: AbortSignal,
): Promise<number[]> {
  let cost = 0;
  for (const { positions, indices, matrices } of shapes)
    cost += (indices?.array.byteLength ?? 0) + (positions.array.byteLength * matrices.length) / 16;
  return runNative('reach', { models: listOf(shapes), directions: directions.flat() }, { cost, signal });
}

/** Leaves out the copies that have a side over `longestSide`. */
export function buildPyramid(
  image: Pixels,
  settings: { longestSide: number; encoding: Encoding },
  signal: AbortSignal,
): Promise<Pyramid> {
  return runNative('buildPyramid', { image, ...settings }, { cost: image.data.length, signal });
}

/** A picture being drawn. Run one call at a time, `clear` first and `release` last. */
export class Canvas {
  readonly #stage: { layers: Record<string, Uint8Array>; width: number; height: number; camera: Camera };
  #allowance = 0;

  constructor(
    { width, height, camera, ...needs }: { width: number; height: number; camera: Camera } & Layers,
    readonly signal: AbortSignal,
  ) {
    const layers: Record<string, Uint8Array> = {};
    for (const [name, isNeeded] of Object.entries({ solid: true, ...needs }))
      if (isNeeded)
        layers[name] = allocate(width * height * (name === 'creases' ? 1 : LAYER_BYTES_PER_PIXEL));
    this.#stage = { layers, width, height, camera };
  }

  /** Drawing fails with LIMIT_EXCEEDED once it would touch more pixels than `allowance`. */
  async clear(allowance: number): Promise<void> {
    this.#allowance = allowance;
    await this.#run('clearCanvas', {});
  }

  /** Draw blended materials after opaque ones. Without a `backdrop`, glass lets nothing through. */
  async draw(models: readonly Model[], backdrop?: Backdrop): Promise<void> {
    const materials: RasterMaterial[] = [];
    const request = { models: listOf(models, materials), materials, backdrop, allowance: this.#allowance };
    this.#allowance = await this.#run('draw', request);
  }

  async darkenCreases(): Promise<void> {
    if (this.#stage.layers.creases) await this.#run('darkenCreases', {});
  }

  /** The pixels, with the shadow on a floor if there is one, and whether all of them are transparent. */
  async develop(floor?: Floor): Promise<Pixels & { blank: boolean }> {
    const { width, height } = this.#stage;
    const request = { floor: floor && { ...floor, fromBelow: floor.fromBelow.#stage } };
    return { width, height, ...(await this.#run<{ data: Uint8Array; blank: boolean }>('develop', request)) };
  }

  release(): void {
    for (const layer of Object.values(this.#stage.layers)) release(layer);
  }

  #run<Reply>(operation: string, request: object): Promise<Reply> {
    // However small the canvas, there may be much to draw on it.
    const job = { cost: Number.POSITIVE_INFINITY, signal: this.signal };
    return runNative(operation, { stage: this.#stage, ...request }, job);
  }
}
