import { checkArgument } from '../errors.js';
import { type OptionSpec, resolveOptions } from '../steps/step.js';

/** How a model is cut into tiles, and how they are stored. */
export interface TilingOptions {
  /** The most triangles, lines and points in one tile. The default is 65,536. */
  tileTriangles?: number;
  /** Where the model's own origin lies on the globe: longitude and latitude in degrees, and height in metres. */
  origin?: readonly [longitude: number, latitude: number, height: number];
  /** The model's up axis. The default is `'y'`, as in glTF. */
  up?: 'y' | 'z';
  /** The default is Draco for an input that has it, and otherwise meshopt. */
  compress?: 'meshopt' | 'draco' | 'quantize' | 'none';
  /**
   * How far a point of a leaf may move, as a share of the model's size. The default is 5e-5, or less where
   * millimetres or small triangles need it.
   */
  error?: number;
  /** With `'keep'`, JPEG for what was JPEG and otherwise PNG. The default is `'webp'`. */
  textureFormat?: 'webp' | 'avif' | 'ktx2' | 'keep';
  /** About the side of a tile's texture, in pixels. The default is 2048. */
  textureSize?: number;
  /** The default is the document's default scene, else scene 0, else every root node, else every mesh once. */
  scene?: number;
}

type Optional = 'origin' | 'compress' | 'error' | 'scene';

export type Settings = Required<Omit<TilingOptions, Optional>> & Pick<TilingOptions, Optional>;

/** For the command's flags and the pipeline's node too. */
export const TILING_OPTIONS: Readonly<Record<Exclude<keyof TilingOptions, 'origin'>, OptionSpec>> = {
  tileTriangles: {
    type: 'integer',
    min: 16,
    max: 2 ** 20,
    default: 65_536,
    description: 'the most triangles, lines and points in one tile',
  },
  up: { type: 'choice', values: ['y', 'z'], default: 'y', description: "the model's up axis" },
  compress: {
    type: 'choice',
    values: ['meshopt', 'draco', 'quantize', 'none'],
    description: 'how to store geometry, if not with Draco where the input has it and else with meshopt',
  },
  error: {
    type: 'number',
    above: 0,
    max: 1,
    description: "how far a point may move, as a share of the model's size",
  },
  textureFormat: {
    type: 'choice',
    values: ['webp', 'avif', 'ktx2', 'keep'],
    default: 'webp',
    description: 'how textures are stored',
  },
  textureSize: {
    type: 'integer',
    min: 32,
    max: 8192,
    default: 2048,
    description: "about the side of a tile's texture, in pixels",
  },
  scene: { type: 'integer', min: 0, description: 'the index of the scene, if not the default one' },
};

/** Checks the options that are about tiling, and fills in their defaults. */
export function tilingOf(options: TilingOptions): Settings {
  const { origin } = options;
  const isPlace =
    origin === undefined ||
    (Array.isArray(origin) &&
      origin.length === 3 &&
      origin.every(Number.isFinite) &&
      Math.abs(origin[0]) <= 180 &&
      Math.abs(origin[1]) <= 90);
  checkArgument(
    isPlace,
    'origin',
    'a longitude from -180 to 180, a latitude from -90 to 90, and a height',
    origin,
  );
  const own = Object.entries(options).filter(([name]) => Object.hasOwn(TILING_OPTIONS, name));
  const definition = { name: 'tile', description: '', options: TILING_OPTIONS };
  return { ...resolveOptions(definition, Object.fromEntries(own)), origin } as Settings;
}
