// The software rasteriser. The other side is native/addon/operations/raster.cc.
import { runNative } from './addon.js';
import { type AccessorData, COMPONENT_COUNTS, type PrimitiveMode } from './geometry.js';
import type { Vector3 } from './measure.js';
import { allocate, release } from './memory.js';

/** The longest side of a canvas, in pixels. */
export const LONGEST_SIDE = 4096;

// A depth and a colour for each of eight samples.
const LAYER_BYTES_PER_PIXEL = 64;

/** sRGB with alpha, a byte each, row by row from the top. */
export interface Pixels {
  width: number;
  height: number;
  data: Uint8Array;
}

export interface TextureMap {
  /** From `buildPyramid`. */
  pyramid: Pixels;
  wrapS: number;
  wrapT: number;
  /** Enlarged texels show as squares. */
  blocky: boolean;
  /** As a, b, c, d, e, f: u' = a u + c v + e, and v' = b u + d v + f. */
  transform: readonly number[];
}

export interface RasterMaterial {
  /** Both are linear, with alpha. */
  baseColor: readonly number[];
  emissive: readonly number[];
  baseMap?: TextureMap;
  emissiveMap?: TextureMap;
  roughness: number;
  alphaMode: 'OPAQUE' | 'MASK' | 'BLEND';
  alphaCutoff: number;
  unlit: boolean;
  doubleSided: boolean;
}

/** A primitive and its instances. */
export interface Shape {
  mode: PrimitiveMode;
  positions: AccessorData;
  indices?: AccessorData;
  /** 16 column-major numbers for each instance. */
  matrices: Float64Array;
}

export interface Model extends Shape {
  material: RasterMaterial;
  normals?: AccessorData;
  colors?: AccessorData;
  baseUvs?: AccessorData;
  emissiveUvs?: AccessorData;
}

/** It must have the whole scene in view: nothing is clipped. */
export interface Camera {
  /** 16 column-major numbers, to a space in which the camera is at the origin and looks along -Z. */
  view: number[];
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

function listOf(models: readonly (Shape & Partial<Model>)[], materials: RasterMaterial[] = []): unknown[] {
  const list: unknown[] = [];
  for (const {
    mode,
    indices,
    matrices,
    material,
    positions,
    normals,
    colors,
    baseUvs,
    emissiveUvs,
  } of models) {
    if (material && !materials.includes(material)) materials.push(material);
    list.push(mode, indices?.array, matrices, material && materials.indexOf(material));
    for (const data of [positions, normals, colors, baseUvs, emissiveUvs])
      list.push(data?.array, data && COMPONENT_COUNTS[data.type], data?.normalized);
  }
  return list;
}

/** For each of ten directions, the greatest dot product with a finite vertex in use, or -Infinity. */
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

/**
 * The image and its ever smaller copies, from the first that has no side over `longestSide`; and whether some
 * of its texels are close to transparent.
 */
export function buildPyramid(
  image: Pixels,
  settings: { longestSide: number; keepAlpha: boolean },
  signal: AbortSignal,
): Promise<Pixels & { hasHoles: boolean }> {
  return runNative('buildPyramid', { image, ...settings }, { cost: image.data.length, signal });
}

/** A picture being drawn. Run one call at a time, `clear` first and `release` last. */
export class Canvas {
  readonly #canvas: { memory: Uint8Array; width: number; height: number };
  #allowance = 0;

  /** A canvas that `blends` has a second layer, for materials that do. Draw those last. */
  constructor(
    { width, height, blends }: { width: number; height: number; blends: boolean },
    readonly signal: AbortSignal,
  ) {
    this.#canvas = {
      memory: allocate(width * height * LAYER_BYTES_PER_PIXEL * (blends ? 2 : 1)),
      width,
      height,
    };
  }

  /** Drawing fails with LIMIT_EXCEEDED once it would touch more pixels than `allowance`. */
  async clear(allowance: number): Promise<void> {
    this.#allowance = allowance;
    await this.#run('clearCanvas', {});
  }

  async draw(models: readonly Model[], camera: Camera): Promise<void> {
    const materials: RasterMaterial[] = [];
    const request = { models: listOf(models, materials), materials, camera, allowance: this.#allowance };
    this.#allowance = await this.#run('draw', request);
  }

  /** The pixels, and whether all of them are transparent. */
  develop(): Promise<{ data: Uint8Array; blank: boolean }> {
    return this.#run('develop', {});
  }

  release(): void {
    release(this.#canvas.memory);
  }

  #run<Reply>(operation: string, request: object): Promise<Reply> {
    // However small the canvas, there may be much to draw on it.
    const job = { cost: Number.POSITIVE_INFINITY, signal: this.signal };
    return runNative(operation, { canvas: this.#canvas, ...request }, job);
  }
}
