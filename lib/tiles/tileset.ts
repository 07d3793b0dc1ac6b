// The tree as 3D Tiles 1.1. Tiles are glTF, whose Y is up; viewers turn them so that Z is, as it is here.
import { vec3 } from 'gl-matrix';
import type { Grid } from '../native/cells.js';
import type { Bounds } from '../native/measure.js';
import { pause, shouldPause } from '../tasks.js';
import type { PutFile } from './folder.js';
import type { Settings } from './options.js';
import type { Tile } from './tree.js';

/** A tile takes up to about 330 bytes. */
const MOST_TILES_IN_A_FILE = 2000;

// The WGS 84 ellipsoid.
const EQUATOR_RADIUS = 6_378_137;
const FLATTENING = 1 / 298.257223563;

interface TileJson {
  boundingVolume: { box: number[] };
  geometricError: number;
  refine?: 'REPLACE';
  transform?: number[];
  content: { uri: string };
  children?: TileJson[];
}

/** A tile, and how many there are in it. */
interface Subtree {
  json: TileJson;
  count: number;
}

/** The text of `tileset.json`. A large tree's lower parts are put into files of their own. */
export async function describeTileset(
  root: Tile,
  grid: Grid,
  { origin }: Settings,
  put: PutFile,
  signal: AbortSignal,
): Promise<string> {
  const describe = async (tile: Tile): Promise<Subtree> => {
    if (shouldPause(1)) await pause(signal);
    let below: Subtree[] = [];
    for (const child of tile.children) below.push(await describe(child));
    const geometricError = roundUp(tile.error * grid.step);
    const countOf = (): number => below.reduce((sum, { count }) => sum + count, 1);
    if (countOf() > MOST_TILES_IN_A_FILE)
      below = await Promise.all(below.map((child) => moveOut(child, geometricError, put)));
    const json: TileJson = {
      boundingVolume: { box: boxOf(tile.bounds, grid) },
      geometricError,
      content: { uri: tile.uri },
    };
    if (below.length > 0) json.children = below.map((child) => child.json);
    return { json, count: countOf() };
  };
  const { json } = await describe(root);
  const size = vec3.distance(root.bounds.min, root.bounds.max) * grid.step;
  return textOf(
    { transform: origin && frameAt(origin), ...json },
    Math.max(roundUp(size), json.geometricError, grid.step),
  );
}

function textOf(root: TileJson, geometricError: number): string {
  const asset = { version: '1.1', generator: 'meshlode' };
  return `${JSON.stringify({ asset, geometricError, root: { refine: 'REPLACE', ...root } })}\n`;
}

/** The stand-in has its parent's error, so that a viewer that leaves the parent goes through it at once. */
async function moveOut(subtree: Subtree, geometricError: number, put: PutFile): Promise<Subtree> {
  if (subtree.count === 1) return subtree;
  const uri = await put(Buffer.from(textOf(subtree.json, geometricError)), 'json');
  return {
    json: { boundingVolume: subtree.json.boundingVolume, geometricError, content: { uri } },
    count: 1,
  };
}

/** To three digits. */
function roundUp(value: number): number {
  if (value === 0) return 0;
  const unit = 10 ** (Math.floor(Math.log10(value)) - 2);
  return Number((Math.ceil(value / unit) * unit).toPrecision(4));
}

/** Half a step larger all round: viewers cannot take a box without thickness. */
function boxOf({ min, max }: Bounds, { origin, step }: Grid): number[] {
  const [x, y, z] = origin.map((start, axis) => start + ((min[axis] + max[axis]) / 2) * step);
  const [halfX, halfY, halfZ] = min.map((low, axis) => ((max[axis] - low + 1) / 2) * step);
  return [x, -z, y, halfX, 0, 0, 0, halfZ, 0, 0, 0, halfY];
}

/** From east, north and up at that place to the coordinates of the globe. */
function frameAt([longitude, latitude, height]: readonly number[]): number[] {
  const [[sinLon, cosLon], [sinLat, cosLat]] = [longitude, latitude].map((degrees) =>
    [Math.sin, Math.cos].map((of) => of((degrees * Math.PI) / 180)),
  );
  const eccentricitySquared = FLATTENING * (2 - FLATTENING);
  const radius = EQUATOR_RADIUS / Math.sqrt(1 - eccentricitySquared * sinLat ** 2);
  const fromAxis = (radius + height) * cosLat;
  return [
    [-sinLon, cosLon, 0, 0],
    [-sinLat * cosLon, -sinLat * sinLon, cosLat, 0],
    [cosLat * cosLon, cosLat * sinLon, sinLat, 0],
    [fromAxis * cosLon, fromAxis * sinLon, (radius * (1 - eccentricitySquared) + height) * sinLat, 1],
  ].flat();
}
